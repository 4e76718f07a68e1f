//! The driver for sqlx pools. The files here are compiled once for each version of sqlx, whose folder has what differs.

#[cfg(feature = "sqlx-0-8")]
#[allow(clippy::duplicate_mod)]
pub(crate) mod v0_8;
#[cfg(feature = "sqlx")]
#[allow(clippy::duplicate_mod)]
pub(crate) mod v0_9;
