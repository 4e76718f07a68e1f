//! HTTP, as the built-in adapters use it.

mod background;
mod body;
mod clients;
mod request;
mod settings;
mod transport;

pub(crate) use request::Request;
pub(crate) use settings::DEEPEST;
pub use settings::Http;
pub(crate) use transport::Transport;
