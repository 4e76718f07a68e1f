//! Clients that call a REST, JSON-RPC, XML-RPC or SOAP service through a trait.
//!
//! Depend on `intercept` with its `remote` feature, which re-exports this crate as `intercept::remote`.
//!
//! `#[remote]` implements a trait for [`Client`]. The client hands each [`Call`] to an adapter: [`Rest`],
//! [`JsonRpc`], [`XmlRpc`], [`Soap`], or your own [`Adapter`] or [`BlockingAdapter`]. [`Http`] holds the settings of
//! the first four.
//!
//! ```no_run
//! use intercept::remote;
//! use intercept::remote::{Client, Error, Rest};
//!
//! #[remote]
//! trait Library {
//!     #[endpoint(path = "books/{id}/authors")]
//!     fn authors(&self, id: &str) -> Result<Vec<String>, Error>;
//! }
//!
//! let library = Client::new(Rest::new("http://localhost:8080/api")?);
//! println!("{:?}", library.authors("42")?);
//! # Ok::<(), Error>(())
//! ```

mod adapter;
mod argument;
mod call;
mod client;
mod data;
mod decoded;
mod download;
mod error;
mod escapes;
mod head;
mod http;
mod json;
mod json_rpc;
mod procedure;
mod reply;
mod rest;
mod secrets;
mod soap;
mod upload;
mod xml;
mod xml_rpc;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use adapter::{Adapter, BlockingAdapter};
pub use argument::{Argument, Placement};
pub use call::Call;
pub use client::Client;
pub use decoded::Decoded;
pub use download::Download;
pub use error::{Error, ErrorKind, Fault};
pub use http::{AfterReply, HookError, Http, HttpHook, Outgoing};
pub use json_rpc::JsonRpc;
pub use reply::Reply;
/// The HTTP client of the built-in adapters, for [`Http::configure`] and [`Http::client`].
pub use reqwest;
pub use rest::Rest;
pub use soap::Soap;
pub use upload::Upload;
pub use xml_rpc::XmlRpc;
