//! Reading with a size limit, and writing all or nothing.

mod draft;
mod interrupt;
mod magic;
mod read;

pub use draft::{Draft, Role, check_folder, check_writable, write, write_output};
pub use interrupt::{Unfinished, clean_up_on_interrupt};
pub(crate) use magic::{MAGIC, SECRET_KEY, claimed_kind};
pub use read::{input_name, parse_versioned, read, read_input};
