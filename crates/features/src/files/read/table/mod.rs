//! From a table of any format to examples: its columns are profiled, given their roles, and read.

mod cells;
mod columns;
mod layout;
mod long;
mod profile;
mod roles;
mod rows;

pub(super) use self::cells::{Cell, Steps, Table};
use self::columns::Input;
use super::entry::Entry;
use super::reading::Reading;
use crate::{Error, Result};

pub(super) fn entries(table: &Table, reading: &mut Reading) -> Result<Vec<Entry>> {
    if table.len() == 0 {
        return Err(Error::Empty);
    }
    let choice = columns::choose(table, reading)?;
    match &choice.input {
        Input::Long { channels, times } => long::entries(table, &choice, channels, times, reading),
        Input::Wide(channels) => rows::wide(table, &choice, channels, reading),
        Input::Lists(columns) => rows::lists(table, &choice, columns, reading),
        &Input::Text(at) => rows::texts(table, &choice, at, reading),
    }
}
