//! `Transactional`, and where it meets the cache: one suite on every driver, then what is special to each.

#[path = "../support/backend.rs"]
#[allow(dead_code)]
mod backend;
#[path = "../support/cancel.rs"]
mod cancel;
#[path = "../support/drivers.rs"]
mod drivers;
mod endings;
mod growth;
mod guards;
mod lists;
mod lock_waits;
mod own_driver;
mod own_layer;
mod redis_lock;
#[path = "../support/relay.rs"]
#[allow(dead_code)]
mod relay;
mod servers;
mod sqlite;
#[macro_use]
mod suite;
mod sync;

use suite::items::{Done, Items, by, cause, eventually};

suite!(rusqlite_suite, intercept::Rusqlite, cfg(all()));
suite!(sqlite_suite, sqlx::SqlitePool, cfg(all()));
suite!(postgres_suite, sqlx::PgPool, ignore = "needs scripts/with-services");
suite!(mysql_suite, sqlx::MySqlPool, ignore = "needs scripts/with-services");
server_suite!(postgres_server, sqlx::PgPool);
server_suite!(mysql_server, sqlx::MySqlPool);
