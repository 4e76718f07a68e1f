//! The databases and stores that interceptors talk to.

#[cfg(feature = "redis")]
#[cfg_attr(not(any(feature = "cache", feature = "lock", feature = "rate-limit")), allow(dead_code))]
pub(crate) mod redis;
#[cfg(feature = "rusqlite")]
pub(crate) mod rusqlite;
#[cfg(feature = "sqlx")]
pub(crate) mod sqlx;

/// How each built-in driver recognises a conflict, which works with no `Database` too.
#[cfg(any(feature = "lock", feature = "retry", feature = "transactional"))]
pub(crate) const CONFLICT_RULES: &[crate::shared::conflict::ConflictRule] = &[
    #[cfg(feature = "rusqlite")]
    rusqlite::is_conflict,
    #[cfg(feature = "sqlx")]
    sqlx::errors::is_conflict,
];

#[cfg(feature = "transactional")]
type Unwrap = for<'a> fn(&'a (dyn std::error::Error + 'static)) -> Option<&'a crate::TransactionError>;

/// For the libraries whose errors hold a `TransactionError` without showing it as their source.
#[cfg(feature = "transactional")]
pub(crate) const UNWRAPPERS: &[Unwrap] = &[
    #[cfg(feature = "sqlx")]
    sqlx::errors::unwrap,
];
