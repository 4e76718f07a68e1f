//! The run time of `#[proxy]`.
