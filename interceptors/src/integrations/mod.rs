//! The frameworks around a service.

#[cfg(feature = "axum")]
mod axum;
