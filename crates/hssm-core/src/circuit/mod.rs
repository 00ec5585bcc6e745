//! From a model to programs. Each circuit is written once, and every backend runs it.

mod attention;
mod cell;
mod choose;
mod folded;
mod interface;
mod language;
mod lifted;
mod packed;
mod recurrent;
mod vector;

pub(crate) use choose::choose;
pub(crate) use interface::{Circuit, Debt, Grid, Needs, Outline, Setting, Sizing};
pub(crate) use lifted::{Functional, Lifted, Track};
pub(crate) use packed::{REPLY_NOISE, rescale_noise};
