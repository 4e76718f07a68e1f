//! The databases and stores that interceptors talk to.

#[cfg(feature = "diesel-async")]
mod diesel_async;
#[cfg(any(
    feature = "diesel-async",
    feature = "sqlx-0-8-mysql",
    feature = "sqlx-0-8-postgres",
    feature = "sqlx-mysql",
    feature = "sqlx-postgres"
))]
mod isolation_name;
#[cfg(any(feature = "diesel-async", feature = "sqlx", feature = "sqlx-0-8"))]
#[cfg_attr(
    not(any(feature = "diesel-async", feature = "sqlx-0-8-postgres", feature = "sqlx-postgres")),
    allow(dead_code)
)]
mod postgres_sql;
#[cfg(feature = "redis")]
pub(crate) mod redis;
#[cfg(feature = "rusqlite")]
pub(crate) mod rusqlite;
#[cfg(feature = "sea-orm")]
pub(crate) mod sea_orm;
#[cfg(any(feature = "diesel-async", feature = "sqlx", feature = "sqlx-0-8"))]
mod spawn;
#[cfg(any(feature = "sqlx", feature = "sqlx-0-8"))]
pub(crate) mod sqlx;

/// How each built-in driver recognises a conflict, which works with no `Database` too.
#[cfg(any(feature = "lock", feature = "retry", feature = "transactional"))]
pub(crate) const CONFLICT_RULES: &[crate::shared::conflict::ConflictRule] = &[
    #[cfg(feature = "rusqlite")]
    rusqlite::is_conflict,
    #[cfg(feature = "sqlx")]
    sqlx::v0_9::errors::is_conflict,
    #[cfg(feature = "sqlx-0-8")]
    sqlx::v0_8::errors::is_conflict,
    #[cfg(feature = "sea-orm")]
    sea_orm::errors::is_conflict,
    #[cfg(feature = "diesel-async")]
    diesel_async::errors::is_conflict,
];

#[cfg(feature = "transactional")]
type Unwrap = for<'a> fn(&'a (dyn std::error::Error + 'static)) -> Option<&'a crate::TransactionError>;

/// For the libraries whose errors hold a `TransactionError` without showing it as their source.
#[cfg(feature = "transactional")]
pub(crate) const UNWRAPPERS: &[Unwrap] = &[
    #[cfg(feature = "sqlx")]
    sqlx::v0_9::errors::unwrap,
    #[cfg(feature = "sqlx-0-8")]
    sqlx::v0_8::errors::unwrap,
    #[cfg(feature = "sea-orm")]
    sea_orm::errors::unwrap,
];
