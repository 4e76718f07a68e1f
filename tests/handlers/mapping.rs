//! Error types from other crates.

use std::io;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use intercept::{
    Cache, Caches, Database, Fallback, FromReceiver, Log, MapRefusal, MapRefusals, Provide, RateLimit, RateLimiter,
    Refusal, Retry, Rusqlite, Serialize, Set, Timeout, Transactional, Validate, intercept, map_refusals, set,
};

use crate::observed::{recorded, warnings};
use crate::refusal::spent;
use crate::support::{HOUR, SECOND};

struct AsIo;

impl MapRefusal for AsIo {
    type Error = io::Error;

    fn map(refusal: Refusal) -> io::Error {
        let kind = if refusal.status() == 504 { io::ErrorKind::TimedOut } else { io::ErrorKind::Other };
        io::Error::new(kind, refusal)
    }
}

struct Guarded;

#[set]
impl Set for Guarded {
    type Members = MapRefusals<AsIo, (Log, RateLimit<FromReceiver>)>;

    fn members(self) -> Self::Members {
        map_refusals(AsIo, (Log, RateLimit))
    }
}

#[derive(Provide)]
struct Files {
    #[provide]
    limiter: RateLimiter,
    #[provide]
    caches: Caches,
    runs: AtomicU8,
}

fn files(limiter: RateLimiter) -> Files {
    Files { limiter, caches: Caches::default(), runs: AtomicU8::new(0) }
}

impl Files {
    #[intercept(Guarded)]
    fn size(&self) -> io::Result<u8> {
        Ok(1)
    }
}

#[intercept(Log, refusals = AsIo)]
impl Files {
    #[intercept(Cache, Retry.retry_if(|error: &io::Error| error.kind() == io::ErrorKind::TimedOut), Timeout.after(SECOND))]
    async fn read(&self, name: &str) -> io::Result<String> {
        tokio::time::sleep(HOUR * u32::from(self.runs.fetch_add(1, Relaxed) == 0)).await;
        Ok(name.to_owned())
    }

    #[intercept(Guarded, Validate.require("n", n > 0, "is zero"), Serialize, returns = io::Result<String>)]
    fn list(&self, n: u8) -> io::Result<Vec<u8>> {
        Ok(vec![n])
    }

    #[intercept(Fallback.recover(|_: io::Error| Ok(0)), RateLimit)]
    fn count(&self) -> io::Result<u8> {
        Ok(1)
    }

    #[intercept(Retry.attempts(1), RateLimit)]
    fn reset<'a>(&mut self, name: &'a str) -> io::Result<&'a str> {
        self.runs = 0.into();
        Ok(name)
    }

    fn runs(&self) -> u8 {
        self.runs.load(Relaxed)
    }
}

#[test]
fn a_set_maps_its_members_errors_and_log_keeps_the_text() {
    assert_eq!(files(RateLimiter::new(1, HOUR)).size().unwrap(), 1);
    let files = files(spent());
    let lines = warnings(|| assert_eq!(Refusal::find(&files.size().unwrap_err()).unwrap().status(), 429));
    assert_eq!(lines.last().unwrap(), "ERROR handlers::mapping: size failed error=too many calls");
}

#[tokio::test(start_paused = true)]
async fn a_blocks_mapping_serves_its_methods_lists_whose_rules_see_the_mapped_error() {
    let work = tokio::spawn(async {
        let (files, name) = (files(spent()), String::from("a"));
        (files.read(&name).await.unwrap(), files.read(&name).await.unwrap(), files.runs())
    });
    assert_eq!(work.await.unwrap(), ("a".to_owned(), "a".to_owned(), 2));
}

#[test]
fn layers_that_change_the_result_work_inside_a_mapping() {
    let open = files(RateLimiter::new(9, HOUR));
    assert_eq!(open.list(1).unwrap(), "[1]");
    assert_eq!(open.list(0).unwrap_err().to_string(), "invalid arguments: n: is zero");
    assert_eq!((open.count().unwrap(), files(spent()).count().unwrap()), (1, 0));
}

#[test]
fn a_method_that_takes_mut_self_and_returns_a_borrow_is_mapped() {
    let mut files = files(RateLimiter::new(1, HOUR));
    assert_eq!([(); 2].map(|()| files.reset("a").ok()), [Some("a"), None]);
}

#[test]
fn a_transaction_fails_through_a_mapping_and_its_rollback_is_counted() {
    #[intercept(Transactional.using(db).propagation(propagation), refusals = AsIo)]
    fn store(db: &Database<Rusqlite>, propagation: intercept::Propagation) -> io::Result<()> {
        db.execute("INSERT INTO secrets VALUES (1)", []).map_err(|error| AsIo::map(error.into())).map(drop)
    }

    let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
    let refused = store(&db, intercept::Propagation::Mandatory).unwrap_err();
    assert_eq!(Refusal::find(&refused).unwrap().status(), 500);
    let metrics = recorded(|| {
        let failed = store(&db, intercept::Propagation::Savepoint).unwrap_err();
        assert_eq!(failed.to_string(), "the database failed");
        assert!(format!("{failed:#}").contains("no such table: secrets"));
    });
    assert!(
        matches!(&metrics[..], [line] if line.starts_with("intercept_rollbacks_total ") && line.ends_with("store 1"))
    );
}

#[test]
fn a_frameworks_error_type_is_its_own_mapping() {
    use axum::http::StatusCode;

    #[intercept(Transactional.using(db).propagation(intercept::Propagation::Mandatory), refusals = (StatusCode, String))]
    fn store(db: &Database<Rusqlite>) -> Result<(), (StatusCode, String)> {
        Ok(())
    }
    let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
    assert_eq!(store(&db), Err((StatusCode::INTERNAL_SERVER_ERROR, "the database failed".to_owned())));
}
