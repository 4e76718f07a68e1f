//! A database of its own for each test, and what the suite needs to know of each server.

use sqlx::{AssertSqlSafe, Connection, Executor, MySqlConnection, PgConnection};

type Pair = Option<(&'static str, &'static str)>;

pub const POSTGRES_VICTIM: Pair = Some((
    "SELECT pid::bigint FROM pg_stat_activity \
     WHERE application_name = current_setting('application_name') AND pid <> pg_backend_pid()",
    "SELECT pg_terminate_backend({}, 10000)::int::bigint",
));
pub const POSTGRES_SLEEP: Pair = Some((
    "SELECT 1::bigint FROM pg_sleep(60)",
    "SELECT pid::bigint FROM pg_stat_activity \
     WHERE application_name = current_setting('application_name') AND wait_event = 'PgSleep'",
));
pub const POSTGRES_IS_OPEN: &str = "SAVEPOINT is_open";

pub const MYSQL_VICTIM: Pair = Some((
    "SELECT CAST(id AS SIGNED) FROM information_schema.processlist WHERE db = database() AND id <> connection_id()",
    "KILL {}",
));
pub const MYSQL_SLEEP: Pair = Some((
    "SELECT SLEEP(60)",
    "SELECT CAST(id AS SIGNED) FROM information_schema.processlist WHERE db = database() AND info = 'SELECT SLEEP(60)'",
));
/// The server refuses this exactly in a transaction.
pub const MYSQL_IS_CLOSED: &str = "SET TRANSACTION READ WRITE";

fn server_and_new_name(variable: &str) -> (String, String) {
    let url = std::env::var(variable).unwrap_or_else(|_| panic!("{variable} is not set; use scripts/with-services"));
    (url, format!("test_{:x}", fastrand::u64(..)))
}

pub async fn postgres_url() -> String {
    let (url, name) = server_and_new_name("POSTGRES_URL");
    let mut admin = PgConnection::connect(&url).await.unwrap();
    admin.execute(AssertSqlSafe(format!("CREATE SCHEMA {name}"))).await.unwrap();
    let next = if url.contains('?') { '&' } else { '?' };
    format!("{url}{next}application_name={name}&options=-c%20search_path%3D{name}")
}

pub async fn mysql_url() -> String {
    let (url, name) = server_and_new_name("MYSQL_URL");
    let mut admin = MySqlConnection::connect(&url).await.unwrap();
    admin.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
    format!("{}/{name}", url.splitn(4, '/').take(3).collect::<Vec<_>>().join("/"))
}
