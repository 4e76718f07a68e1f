//! Remote proxies, tested over loopback.

mod adapters;
mod bodies;
mod compile_errors;
mod credentials;
mod error_details;
mod failures;
mod headers;
mod hooks;
mod interceptors;
mod json_rpc;
mod limits;
mod links;
mod own_client;
mod parameters;
mod proxies;
mod redirects;
mod replies;
mod resilience;
mod rest;
mod retries;
mod runtimes;
mod servers;
mod settings;
mod soap;
mod soap_peers;
mod streams;
mod traits;
#[path = "../../../tests/support/twice.rs"]
mod twice;
mod xml_rpc;
mod xml_rpc_python;
