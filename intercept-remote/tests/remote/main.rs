//! Remote proxies, tested over loopback.

mod adapters;
mod compile_errors;
mod credentials;
mod failures;
mod interceptors;
mod json_rpc;
mod limits;
mod proxies;
mod redirects;
mod replies;
mod resilience;
mod rest;
mod servers;
mod settings;
mod traits;
#[path = "../../../tests/support/twice.rs"]
mod twice;
mod xml_rpc;
mod xml_rpc_python;
