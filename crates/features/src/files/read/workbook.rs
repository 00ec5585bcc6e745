//! One sheet of an Excel or OpenDocument workbook, which is then read as any table is.

use std::io::Cursor;

use calamine::{Data, Range, Reader, SheetType, SheetVisible, open_workbook_auto_from_rs};

use super::contain::contain;
use super::delimited;
use super::entry::Entry;
use super::fields::Dialect;
use super::limits::{MAX_BYTES, check_size, too_large};
use super::names;
use super::reading::Reading;
use crate::files::excerpt::{excerpt, list};
use crate::{Error, Result};

pub(super) fn read(bytes: &[u8], reading: &mut Reading) -> Result<Vec<Entry>> {
    let cells = contain(|| sheet(bytes, reading.options.sheet.as_deref()))
        .unwrap_or_else(|| Err(damaged("its contents don't match its description")))?;
    let (top, left) = cells.start().map_or((0, 0), |(row, column)| (row as usize, column as usize));
    check_size(top + cells.height(), cells.height().saturating_mul(left + cells.width()))?;

    // Empty rows and columns stand before the cells, so that messages count as the sheet does.
    let mut text = "\n".repeat(top);
    let skip = reading.options.skip_lines.unwrap_or(0);
    for (line, row) in (top..).zip(cells.rows()) {
        let fields = std::iter::repeat_n(String::new(), left).chain(row.iter().map(field));
        Dialect::OWN.write_row(&mut text, fields.filter(|_| line >= skip));
        if text.len() as u64 > MAX_BYTES {
            return Err(too_large());
        }
    }
    drop(cells);
    delimited::read_in(text, Dialect::OWN, reading)
}

/// The sheet that is `chosen`, or else the only one with cells.
fn sheet(bytes: &[u8], chosen: Option<&str>) -> Result<Range<Data>> {
    let unpacked =
        zip::ZipArchive::new(Cursor::new(bytes)).ok().and_then(|zip| zip.decompressed_size());
    if unpacked.is_some_and(|size| size > u128::from(MAX_BYTES)) {
        return Err(too_large());
    }
    let mut workbook = open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        Error::invalid(
            "this is no workbook that can be read; unpack an archive, remove a password, or save the sheet as CSV",
        )
    })?;

    let sheets = workbook.sheets_metadata().to_vec();
    let mut found = Vec::new();
    for (number, sheet) in (1..).zip(&sheets) {
        let is_wanted = chosen.map_or(sheet.visible == SheetVisible::Visible, |chosen| {
            names::same(chosen, &sheet.name) || chosen.parse() == Ok(number)
        });
        if is_wanted && sheet.typ == SheetType::WorkSheet {
            let cells = workbook.worksheet_range(&sheet.name).map_err(damaged)?;
            found.extend((!cells.is_empty() || chosen.is_some()).then_some((&sheet.name, cells)));
        }
        if found.len() > 1 {
            break;
        }
    }
    match (found.pop(), found.is_empty()) {
        (Some((_, cells)), true) => Ok(cells),
        (None, _) if chosen.is_none() => Err(Error::Empty),
        _ => Err(Error::invalid(format!(
            "the table could be on any of the sheets {}; choose one with --sheet",
            list(sheets.iter().map(|sheet| excerpt(&sheet.name)))
        ))),
    }
}

fn field(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) if time.is_datetime() => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        other => other.to_string(),
    }
}

fn damaged(cause: impl ToString) -> Error {
    Error::invalid(format!("this workbook is damaged: {}", cause.to_string()))
}
