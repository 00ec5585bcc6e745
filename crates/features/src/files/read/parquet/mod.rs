//! Apache Parquet, with the class names that Hugging Face keeps in its metadata.

mod guard;

use parquet::basic::Compression;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::FileReader;
use parquet::record::Field;
use serde_json::Value;

use self::guard::damaged;
use super::contain::contain;
use super::entry::Entry;
use super::limits::{MAX_BYTES, check_size, too_large};
use super::reading::Reading;
use super::table::{self, Table};
use super::tree::Tree;
use crate::{Error, Place, Result};

/// Whether Cargo.toml turns on the `parquet` crate's zstd.
const HAS_ZSTD: bool = cfg!(any(feature = "zstd", target_os = "linux"));

pub(super) fn read(bytes: Vec<u8>, reading: &mut Reading) -> Result<Vec<Entry>> {
    // A model that was trained on the numbers of classes goes on using them.
    let keeps_numbers = reading.known.labels.iter().any(|label| label == "0");
    let table = contain(|| table(bytes, keeps_numbers))
        .unwrap_or_else(|| Err(damaged("its contents don't match its description")))?;
    table::entries(&table, reading)
}

fn table(bytes: Vec<u8>, keeps_numbers: bool) -> Result<Table> {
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
    let names = Vec::from_iter(fields.iter().map(|field| field.name().to_string()));
    let features = features(metadata.file_metadata()).unwrap_or_default();
    let classes = Vec::from_iter(names.iter().map(|name| class_names(&features[name])));

    let mut table = Table::new(names, Place::Row);
    // A dictionary lets a small file repeat a long text without end.
    let mut text = 0;
    for (number, row) in (1..).zip(file.get_row_iter(None).map_err(damaged)?) {
        let row = row.map_err(damaged)?;
        let cell = |((_, field), classes): (_, &Vec<&str>)| {
            named(value(field, &mut text), classes, keeps_numbers).into()
        };
        table.push(number, row.get_column_iter().zip(&classes).map(cell).collect());
        if text > MAX_BYTES {
            return Err(too_large());
        }
    }
    if table.len() != rows {
        return Err(damaged(format!("it promises {rows} rows and has {}", table.len())));
    }
    Ok(table)
}

/// The numbers of classes as their names, where the column has any.
fn named(value: Tree, classes: &[&str], keeps_numbers: bool) -> Tree {
    match value {
        _ if classes.is_empty() => value,
        // The mark of a test split whose labels are withheld.
        Tree::Whole(-1) => Tree::Null,
        Tree::Whole(class) if !keeps_numbers => {
            classes.get(class as usize).map_or(value, |&name| Tree::Text(name.into()))
        }
        Tree::List(items) => {
            Tree::List(items.into_iter().map(|item| named(item, classes, keeps_numbers)).collect())
        }
        _ => value,
    }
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
fn value(field: &Field, text: &mut u64) -> Tree {
    let value = match field {
        Field::Null => Tree::Null,
        Field::Str(text) => Tree::Text(text.clone()),
        Field::Bytes(bytes) => Tree::Text(String::from_utf8_lossy(bytes.data()).into()),
        Field::Int(number) => Tree::Whole((*number).into()),
        Field::Long(number) => Tree::Whole(*number),
        Field::Float(number) => Tree::Number((*number).into()),
        Field::Double(number) => Tree::Number(*number),
        Field::ListInternal(list) => {
            Tree::List(list.elements().iter().map(|item| value(item, text)).collect())
        }
        Field::Group(_) | Field::MapInternal(_) => Tree::Record(Vec::new()),
        other => serde_json::from_str(&other.to_string())
            .unwrap_or_else(|_| Tree::Text(other.to_string())),
    };
    if let Tree::Text(own) = &value {
        *text += own.len() as u64;
    }
    value
}

fn features(metadata: &FileMetaData) -> Option<Value> {
    let entry = metadata.key_value_metadata()?.iter().find(|entry| entry.key == "huggingface")?;
    let description: Value = entry.value.as_ref()?.parse().ok()?;
    description.pointer("/info/features").cloned()
}

fn class_names(feature: &Value) -> Vec<&str> {
    // A list of labels has their names one level down.
    let names = feature["names"]
        .as_array()
        .or(feature["feature"]["names"].as_array())
        .into_iter()
        .flatten();
    match names.map(Value::as_str).collect::<Option<Vec<_>>>().unwrap_or_default() {
        // Rotten Tomatoes abbreviates what SST-2 and the built-in model spell out.
        names if names == ["neg", "pos"] => vec!["negative", "positive"],
        names => names,
    }
}
