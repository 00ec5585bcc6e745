//! Users' files: reading examples and word vectors, writing results, and the flags that say how.

pub mod arguments;
mod excerpt;
mod options;
mod read;
pub mod vectors;
mod write;

pub use self::options::{Decimal, Format, ReadOptions};
pub use self::read::{
    read, read_bytes_for, read_for, read_labelled, read_like, read_lines, read_steps,
    read_with_validation,
};
pub use self::write::{check_table_path, write_table};
