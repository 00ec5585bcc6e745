//! Apache Parquet, with the class names that Hugging Face keeps in its metadata.

mod guard;

use parquet::basic::Compression;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::FileReader;
use parquet::record::Field;
use serde_json::Value;

use self::guard::damaged;
use super::entry::{Entry, Place};
use super::limits::{MAX_BYTES, check_size, too_large};
use super::reading::Reading;
use super::rows;
use super::table::{Cell, Table};
use crate::{Error, Result};

/// Whether Cargo.toml turns on the `parquet` crate's zstd.
const HAS_ZSTD: bool = cfg!(any(feature = "zstd", target_os = "linux"));

pub(super) fn read(bytes: Vec<u8>, reading: &mut Reading) -> Result<Vec<Entry>> {
    let (mut table, features) = guard::contain(|| table(bytes))?;
    for (at, name) in table.names.iter().enumerate() {
        let classes = class_names(&features[name]);
        // A model that was trained on the numbers goes on using them.
        let numbered = reading.known.labels.iter().any(|label| label == "0");
        if !classes.is_empty() {
            for cell in table.rows.iter_mut().filter_map(|row| row.1.get_mut(at)) {
                match cell.text().parse().ok().and_then(|class: usize| classes.get(class)) {
                    Some(&class) if !numbered => *cell = Cell::Text(class.into()),
                    // The mark of a test split whose labels are withheld.
                    None if cell.text() == "-1" => *cell = Cell::Missing,
                    _ => {}
                }
            }
        }
    }
    rows::entries(table, reading)
}

/// The rows, and Hugging Face's description of each column.
fn table(bytes: Vec<u8>) -> Result<(Table, Value)> {
    let file = guard::open(bytes).map_err(damaged)?;
    let metadata = file.metadata();
    let (mut rows, mut values, mut size) = (0_usize, 0_usize, 0_u64);
    for group in metadata.row_groups() {
        rows = rows.saturating_add(usize::try_from(group.num_rows()).map_err(damaged)?);
        for column in group.columns() {
            values = values.saturating_add(usize::try_from(column.num_values()).map_err(damaged)?);
            size = size.saturating_add(u64::try_from(column.uncompressed_size()).map_err(damaged)?);
            check_compression(column.compression())?;
        }
    }
    check_size(rows, values)?;
    if size > MAX_BYTES {
        return Err(too_large());
    }
    guard::check_pages(&file).map_err(damaged)?;

    let fields = metadata.file_metadata().schema().get_fields();
    let names = fields.iter().map(|field| field.name().into()).collect();
    let mut table = Table { names, rows: Vec::new(), delimiter: ',' };
    // A dictionary lets a small file repeat a long text without end.
    let mut text = 0;
    for (number, row) in (1..).zip(file.get_row_iter(None).map_err(damaged)?) {
        let row = row.map_err(damaged)?;
        let cells = row.get_column_iter().map(|(_, field)| value(field, &mut text).into());
        table.rows.push((Place::Row(number), cells.collect()));
        if text > MAX_BYTES {
            return Err(too_large());
        }
    }
    if table.rows.len() != rows {
        return Err(damaged(format!("it promises {rows} rows and has {}", table.rows.len())));
    }
    Ok((table, features(metadata.file_metadata()).unwrap_or_default()))
}

fn check_compression(compression: Compression) -> Result<()> {
    use Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
    match compression {
        ZSTD(_) if !HAS_ZSTD => Err(Error::invalid(
            "this build doesn't read Parquet compressed with zstd; save it with snappy or gzip, or \
             build with the cargo feature `zstd`",
        )),
        UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_) => Ok(()),
        other => Err(Error::invalid(format!(
            "Parquet compressed with {other} isn't read; save it with snappy, gzip or zstd"
        ))),
    }
}

/// A field as JSON would have it. Adds the bytes of its text to `text`.
fn value(field: &Field, text: &mut u64) -> Value {
    let value = match field {
        Field::Null => Value::Null,
        Field::Str(text) => text.as_str().into(),
        Field::Bytes(bytes) => String::from_utf8_lossy(bytes.data()).into(),
        Field::Bool(flag) => (*flag).into(),
        Field::Int(number) => (*number).into(),
        Field::Long(number) => (*number).into(),
        Field::Float(number) => (*number).into(),
        Field::Double(number) => (*number).into(),
        Field::ListInternal(list) => list.elements().iter().map(|item| value(item, text)).collect(),
        Field::Group(_) | Field::MapInternal(_) => Value::Object(Default::default()),
        other => other.to_string().parse().unwrap_or_else(|_| other.to_string().into()),
    };
    *text += value.as_str().map_or(0, str::len) as u64;
    value
}

fn features(metadata: &FileMetaData) -> Option<Value> {
    let entry = metadata.key_value_metadata()?.iter().find(|entry| entry.key == "huggingface")?;
    let description: Value = entry.value.as_ref()?.parse().ok()?;
    description.pointer("/info/features").cloned()
}

fn class_names(feature: &Value) -> Vec<&str> {
    let names = feature["names"].as_array().into_iter().flatten();
    match names.map(Value::as_str).collect::<Option<Vec<_>>>().unwrap_or_default() {
        // Rotten Tomatoes abbreviates what SST-2 and the built-in model spell out.
        names if names == ["neg", "pos"] => vec!["negative", "positive"],
        names => names,
    }
}
