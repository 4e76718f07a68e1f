//! Nested calls cost the same at any depth, and work in any number.

use std::time::Duration;

use futures_util::future::try_join_all;
use intercept::{Cache, Caches, Database, Evict, Lock, Locks, Provide, Rusqlite, Transactional, intercept};

use crate::{Done, Items};

#[derive(Provide)]
struct Tree {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    caches: Caches,
    #[provide]
    locks: Locks,
}

impl Tree {
    #[intercept(Cache)]
    fn node(&self, id: u32) -> u32 {
        id
    }

    #[intercept(Evict.method(Self::node).key(id), Lock.key(()), Transactional)]
    fn walk(&self, id: u32) -> Done {
        self.db.execute("INSERT INTO item VALUES (?)", [self.node(0)])?;
        self.db.after_commit(|| ());
        if id > 1 { self.walk(id - 1) } else { Ok(()) }
    }
}

#[test]
fn memory_is_linear_in_the_depth() {
    let measure = || {
        let db = Database::new(Rusqlite::new(rusqlite::Connection::open_in_memory().unwrap()));
        db.execute_batch("CREATE TABLE item (n)").unwrap();
        let tree = Tree { db, caches: Caches::default(), locks: Locks::default() };
        [5, 50, 500].map(|depth| allocation_counter::measure(|| tree.walk(depth).unwrap()).bytes_total)
    };
    let [_, shallow, deep] = std::thread::Builder::new().stack_size(64 << 20).spawn(measure).unwrap().join().unwrap();
    assert!(deep < shallow * 15, "{shallow} bytes at depth 50, and {deep} at 500");
}

#[tokio::test]
async fn a_queue_of_siblings_that_moves_may_outlast_the_wait_limit() {
    let items = &Items::<Rusqlite>::waiting(1, Duration::from_secs(1)).await;
    let slowly = |n| {
        items.tx(async move {
            tokio::time::sleep(Duration::from_millis(20)).await;
            items.add(n).await
        })
    };
    items.tx(async { try_join_all((0..75).map(slowly)).await.map(drop) }).await.unwrap();
    assert_eq!(items.all().await.len(), 75);
}
