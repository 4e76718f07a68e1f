//! HTTP, as the built-in adapters use it.

mod clients;
mod deadline;
mod exchange;
mod hook;
mod incoming;
mod payload;
mod redirect;
mod request;
mod runtime;
mod settings;
mod transport;
mod write_watch;

pub use hook::{AfterReply, HookError, HttpHook, Outgoing};
pub(crate) use payload::{NamedPart, PartContent, Payload};
pub(crate) use redirect::is_same_origin;
pub(crate) use request::HttpRequest;
pub(crate) use runtime::block_on;
pub use settings::Http;
pub(crate) use transport::Transport;
