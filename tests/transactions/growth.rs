//! Nested calls cost the same at any depth.

use intercept::{Cache, Caches, Database, Evict, Lock, Locks, Provide, Rusqlite, Transactional, intercept};

use crate::Done;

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
