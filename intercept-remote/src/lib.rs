//! Clients that call a REST, JSON-RPC or XML-RPC service through a trait.
//!
//! Depend on `intercept` with its `remote` feature, which re-exports this crate as `intercept::remote`.
//!
//! `#[remote]` implements a trait for [`Client`]. The client hands each [`Call`] to an adapter: [`Rest`],
//! [`JsonRpc`], [`XmlRpc`], or your own [`Adapter`] or [`BlockingAdapter`]. [`Http`] holds the settings of the first
//! three.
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
mod call;
mod client;
mod data;
mod error;
mod http;
mod json;
mod json_rpc;
mod reply;
mod rest;
mod secrets;
mod xml_rpc;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use adapter::{Adapter, BlockingAdapter};
pub use call::{Argument, Call, Placement};
pub use client::Client;
pub use error::{Error, ErrorKind, Fault};
pub use http::Http;
pub use json_rpc::JsonRpc;
pub use reply::Reply;
/// The HTTP client of the built-in adapters, for [`Http::configure`] and [`Http::client`].
pub use reqwest;
pub use rest::Rest;
pub use xml_rpc::XmlRpc;
