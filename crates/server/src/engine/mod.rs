//! A backend with its options, and all that is done with one whatever its type.

mod any;
mod choice;
mod cpu;
#[cfg(feature = "fides")]
mod fides;
mod lifted;
mod name;
mod options;
mod served;
mod survey;
mod typed;

pub(crate) use any::{AnyKeys, AnyServer, AnySession, AnyStream, Steps};
pub use choice::Trial;
pub use name::BackendName;
pub use options::Engine;
pub use served::DeviceFacts;
pub use survey::Availability;
