//! Sync methods on rusqlite, and what SQLite does by itself.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use intercept::{Cache, Caches, Database, Isolation, Propagation, Provide, Rusqlite, Transactional, intercept};
use rusqlite::Connection;

use crate::backend::Backend;
use crate::{Done, Items, by, cause};

#[derive(Provide)]
struct Store {
    #[provide]
    db: Database<Rusqlite>,
}

impl Store {
    fn on(driver: Rusqlite) -> Self {
        let db = Database::new(driver);
        db.execute_batch("CREATE TABLE IF NOT EXISTS item (n INTEGER PRIMARY KEY)").unwrap();
        Self { db }
    }

    fn new() -> Self {
        Self::on(Rusqlite::new(Connection::open_in_memory().unwrap()))
    }

    #[intercept(how)]
    fn with(&self, how: Transactional, body: impl FnOnce() -> Done) -> Done {
        body()
    }

    fn tx(&self, body: impl FnOnce() -> Done) -> Done {
        self.with(Transactional, body)
    }

    fn add(&self, n: i64) -> Done {
        Ok(self.db.execute("INSERT INTO item VALUES (?)", [n]).map(drop)?)
    }

    #[intercept(Transactional)]
    fn add_twice(&mut self, n: i64) -> Done {
        self.add(n).and(self.add(n))
    }

    fn all(&self) -> Vec<i64> {
        self.db.query_map("SELECT n FROM item ORDER BY n", [], |row| row.get(0)).unwrap()
    }
}

#[test]
fn err_and_panic_undo_only_their_own_call() {
    let store = Store::new();
    let body = || {
        store.add(1)?;
        store.tx(|| store.add(2).and(Err("refused".into()))).unwrap_err();
        catch_unwind(AssertUnwindSafe(|| store.tx(|| store.add(3).map(|()| panic!("in the body"))))).unwrap_err();
        store.tx(|| store.add(4))
    };
    store.tx(body).unwrap();
    catch_unwind(AssertUnwindSafe(|| store.tx(|| store.add(5).map(|()| panic!("in the body"))))).unwrap_err();
    assert_eq!(store.all(), [1, 4]);
}

#[test]
fn propagation_holds_for_sync_methods() {
    let store = Store::new();
    assert_eq!(cause(store.with(by(Propagation::Mandatory), || store.add(1))), "NoneOpen");
    assert_eq!(cause(store.tx(|| store.with(by(Propagation::RequiresNew), || store.add(2)))), "WouldDeadlock");
    assert_eq!(cause(store.tx(|| store.with(by(Propagation::NotSupported), || store.add(3)))), "WouldDeadlock");
    assert_eq!(
        cause(store.tx(|| store.with(by(Propagation::Join), || Err("refused".into())).or(store.add(4)))),
        "Doomed"
    );
    assert!(store.all().is_empty());
}

#[test]
fn a_method_that_takes_mut_self_finds_its_database() {
    let mut store = Store::new();
    assert!(cause(store.add_twice(1)).contains("UNIQUE"));
    assert!(store.all().is_empty());
}

#[test]
fn a_failed_commit_is_the_methods_error() {
    let store = Store::new();
    let child = "PRAGMA foreign_keys = ON; CREATE TABLE child (n REFERENCES item DEFERRABLE INITIALLY DEFERRED)";
    store.db.execute_batch(child).unwrap();
    let result = store.tx(|| store.add(1).and_then(|()| Ok(store.db.execute_batch("INSERT INTO child VALUES (9)")?)));
    assert_eq!((cause(result), store.all()), ("FOREIGN KEY constraint failed".into(), vec![]));
}

#[test]
fn threads_share_a_handle_and_no_update_is_lost() {
    let files = tempfile::tempdir().unwrap();
    let connect = || {
        let connection = Connection::open(files.path().join("db")).unwrap();
        connection.busy_timeout(Duration::from_secs(60)).unwrap();
        connection.execute_batch("PRAGMA synchronous = OFF").unwrap();
        connection
    };
    let store = Store::on(Rusqlite::new(connect()).connection(connect()));
    // Each call reads and then writes, which fails at once with BUSY unless the transaction began as a writer.
    let append = || (0..50).for_each(|_| store.tx(|| store.add(store.all().len() as i64)).unwrap());
    std::thread::scope(|threads| (0..4).for_each(|_| drop(threads.spawn(append))));
    assert_eq!(store.all(), (0..200).collect::<Vec<_>>());
}

#[test]
fn a_thread_that_cannot_get_the_connection_times_out() {
    let store = Store::on(Rusqlite::new(Connection::open_in_memory().unwrap()).timeout(Duration::ZERO));
    let result = store.tx(|| std::thread::scope(|threads| threads.spawn(|| store.add(1)).join().unwrap()));
    assert_eq!(cause(result), "TimedOut");
}

#[test]
fn using_the_handle_while_it_has_lent_the_connection_is_an_error() {
    let store = Store::new();
    let nested = || store.db.query_row("SELECT 1", [], |_| Ok(store.add(1)))?;
    assert_eq!((cause(nested()), cause(store.tx(nested))), ("WouldDeadlock".into(), "WouldDeadlock".into()));
}

#[test]
fn transactions_by_hand_are_refused() {
    let store = Store::new();
    let left_open = store.db.execute_batch("BEGIN; INSERT INTO item VALUES (1)");
    assert_eq!(cause(left_open.map_err(Into::into)), "LeftOpen");
    assert_eq!(cause(store.tx(|| store.db.execute_batch("ROLLBACK").map_or(Ok(()), |()| store.add(2)))), "Ended");
    assert!(store.all().is_empty());
}

async fn after_sqlite_rolls_back_by_itself_nothing_autocommits<D: Backend>() {
    let items = Items::<D>::new(1).await;
    let body = async {
        items.add(1).await?;
        items.tx(async { items.sql("INSERT OR ROLLBACK INTO item VALUES (1)").await.map(drop) }).await.unwrap_err();
        assert!(cause(items.add(2).await).contains("UNIQUE"));
        Ok(())
    };
    assert!(cause(items.tx(body).await).contains("UNIQUE"));
    items.tx(items.add(3)).await.unwrap();
    assert_eq!(items.all().await, [3]);
}

#[tokio::test]
async fn after_sqlite_rolls_back_by_itself_nothing_autocommits_on_either_driver() {
    after_sqlite_rolls_back_by_itself_nothing_autocommits::<Rusqlite>().await;
    after_sqlite_rolls_back_by_itself_nothing_autocommits::<sqlx::SqlitePool>().await;
}

#[test]
fn a_future_dropped_outside_its_runtime_rolls_back() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (items, written) = (runtime.block_on(Items::<sqlx::SqlitePool>::new(1)), tokio::sync::Notify::new());
    let mut call = items.tx(async {
        items.add(1).await?;
        written.notify_one();
        std::future::pending().await
    });
    runtime.block_on(async {
        tokio::select! { _ = &mut call => {}, () = written.notified() => {} }
    });
    drop(call);
    runtime.block_on(items.tx(items.add(2))).unwrap();
    assert_eq!(runtime.block_on(items.all()), [2]);
}

#[test]
fn insert_gives_the_row_id_and_a_statement_inside_a_row_closure_is_an_error() {
    let store = Store::new();
    assert_eq!(store.db.insert("INSERT INTO item VALUES (?)", [7]), Ok(7));
    let nested = || store.db.query_row("SELECT n FROM item", [], |_| Ok(store.add(1)))?;
    assert_eq!([cause(nested()), cause(store.tx(nested))], ["WouldDeadlock"; 2]);
}

#[test]
fn a_nested_call_that_asks_for_repeatable_reads_gets_no_cache_hit() {
    #[intercept(Cache.using(caches).key(()))]
    fn read(caches: &Caches, value: u8) -> u8 {
        value
    }
    let (store, caches) = (Store::new(), Caches::default());
    read(&caches, 1);
    for (how, expected) in [(Transactional, 1), (Transactional.isolation(Isolation::Serializable), 2)] {
        let nested = || {
            assert_eq!(read(&caches, 2), expected);
            Ok(())
        };
        store.tx(|| store.with(how, nested)).unwrap();
    }
}

#[test]
fn a_thread_locals_destructor_gets_its_transaction() {
    struct AtExit(Arc<Store>);
    impl Drop for AtExit {
        fn drop(&mut self) {
            let _ = self.0.tx(|| self.0.add(2));
        }
    }
    thread_local!(static AT_EXIT: OnceCell<AtExit> = const { OnceCell::new() });
    let store = Arc::new(Store::on(Rusqlite::new(Connection::open_in_memory().unwrap()).timeout(Duration::ZERO)));
    let theirs = store.clone();
    // Set before the thread's first transaction, so that it is destroyed after whatever that sets up.
    let thread = std::thread::spawn(move || {
        AT_EXIT.with(|cell| drop(cell.set(AtExit(theirs.clone()))));
        theirs.tx(|| theirs.add(1))
    });
    thread.join().unwrap().unwrap();
    assert_eq!(store.all(), [1, 2]);
}
