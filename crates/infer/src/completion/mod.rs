//! A text that a language model continues, in this process or on a server.

mod session;
mod text;

pub use session::Completion;
pub use text::Text;
