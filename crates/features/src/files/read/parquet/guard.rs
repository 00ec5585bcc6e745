//! The `parquet` crate trusts the sizes in a page's header. These checks come first.

use bytes::Bytes;
use parquet::column::page::Page;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};

use crate::{Error, Result};

type Outcome<T> = Result<T, ParquetError>;

pub(super) fn damaged(cause: impl ToString) -> Error {
    Error::invalid(format!("this Parquet file is damaged: {}", cause.to_string()))
}

pub(super) fn open(bytes: Vec<u8>) -> Outcome<impl FileReader> {
    let bytes = Bytes::from(bytes);
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&bytes)?;
    let columns = metadata.row_groups().iter().flat_map(|group| group.columns());
    let largest = columns.map(|column| column.uncompressed_size()).max().unwrap_or(0);
    SerializedFileReader::new(Checked { bytes, largest })
}

/// Checks each page's count of values before a decoder makes room for them.
pub(super) fn check_pages(file: &impl FileReader) -> Outcome<()> {
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group)?;
        for at in 0..group.num_columns() {
            let mut left = group.metadata().column(at).num_values();
            for page in group.get_column_page_reader(at)? {
                let fits = match page? {
                    Page::DictionaryPage { buf, num_values, .. } => {
                        num_values as usize <= buf.len()
                    }
                    page => {
                        left -= i64::from(page.num_values());
                        left >= 0
                    }
                };
                if !fits {
                    return Err(ParquetError::General("a page counts too many values".into()));
                }
            }
        }
    }
    Ok(())
}

/// A file that refuses to hand out a page that claims to be larger than any column.
struct Checked {
    bytes: Bytes,
    largest: i64,
}

impl Length for Checked {
    fn len(&self) -> u64 {
        self.bytes.len() as u64
    }
}

impl ChunkReader for Checked {
    type T = <Bytes as ChunkReader>::T;

    fn get_read(&self, start: u64) -> Outcome<Self::T> {
        // In Thrift's compact form, a page header starts with its type and its unpacked size.
        if let Some([0x15, _, 0x15, rest @ ..]) = self.bytes.get(start as usize..) {
            let length = rest.iter().take(5).take_while(|&&byte| byte >= 0x80).count() + 1;
            let zigzag =
                rest.iter().take(length).rfold(0, |n, &byte| n << 7 | i64::from(byte & 0x7F));
            if zigzag / 2 > self.largest {
                return Err(ParquetError::General("a page is larger than its column".into()));
            }
        }
        self.bytes.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Outcome<Bytes> {
        self.bytes.get_bytes(start, length)
    }
}
