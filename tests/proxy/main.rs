//! Proxies of traits and structs: the holder with its hooks and events, lazy proxies, and narrowing ones.

mod all_methods;
mod asynchronous;
mod changes;
mod events;
mod fields;
mod fixtures;
mod foreign;
mod hooks;
mod interceptors;
mod lazy;
mod lazy_once;
mod lints;
mod mocks;
mod named_futures;
mod narrowing;
mod order;
mod receivers;
mod self_results;
mod serialization;
mod signatures;
mod structs;
mod traits;
#[path = "../support/twice.rs"]
mod twice;
