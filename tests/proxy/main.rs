//! Proxies of a trait: the holder with its hooks and events, lazy proxies, and narrowing ones.

mod asynchronous;
mod events;
mod fixtures;
mod foreign;
mod hooks;
mod interceptors;
mod lazy;
mod lints;
mod narrowing;
mod order;
mod signatures;
mod traits;
#[path = "../support/twice.rs"]
mod twice;
