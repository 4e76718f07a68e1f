//! Turns a method's value into JSON or another format.

mod entry;
mod format;
#[cfg(feature = "axum")]
mod nothing;
#[cfg(feature = "axum")]
mod response;

pub use entry::{Serialization, Serialize, SerializeError};
pub use format::{Format, JsonFormat};
#[cfg(feature = "axum")]
pub use response::SerializeResponse;
