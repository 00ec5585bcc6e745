//! Finds circles among the imports of a crate, from its sources alone.
//!
//! A file uses another if it names an item that the other defines, directly or through re-exports.
//! Declaring a module, re-exporting an item, linking to it in a doc comment and naming it in
//! `#[cfg(test)]` code don't count. Nor does a call of a method, since that takes types to resolve.

mod circles;
mod modules;
mod names;
mod uses;

pub use circles::{Circle, circles};
