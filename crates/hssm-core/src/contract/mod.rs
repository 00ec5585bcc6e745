//! What client and server agree on: the parameters, the keys, and where each value lies in the slots.

mod check;
mod keys;
mod layout;
mod lifting;
mod packing;
mod reply;
pub(crate) mod runs;
mod schedule;
mod shape;
mod slots;
mod terms;
mod tiling;

pub use keys::KeyList;
pub(crate) use lifting::Lifting;
pub(crate) use packing::{Calibration, Growth, Layout, Packing, RANGE_MARGIN};
pub use schedule::{Form, Schedule};
pub use shape::Shape;
pub use terms::Contract;
pub(crate) use terms::SharedClient;
pub(crate) use tiling::Tiling;
