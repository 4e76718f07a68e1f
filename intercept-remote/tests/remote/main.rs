//! Remote proxies, tested over loopback.

mod adapters;
mod compile_errors;
mod credentials;
mod failures;
mod interceptors;
mod json_rpc;
mod limits;
mod redirects;
mod replies;
mod resilience;
mod rest;
mod servers;
mod settings;
mod traits;
mod xml_rpc;
mod xml_rpc_python;
