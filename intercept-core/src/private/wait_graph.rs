//! Who waits for whom, to refuse a wait that could never end. Lazy proxies, cache loads and locks share it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Something that can wait or be waited for: a factory, a load, a lock or a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Party(u64);

impl Party {
    #[must_use]
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    pub fn number(self) -> u64 {
        self.0
    }
}

/// For each pair of a waiter and what it awaits, how many calls say so. It has no cycle.
type Edges = BTreeMap<(Party, Party), usize>;

fn edges() -> MutexGuard<'static, Edges> {
    static EDGES: Mutex<Edges> = Mutex::new(BTreeMap::new());
    EDGES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Says, until it is dropped, that some parties cannot finish before another does.
#[derive(Debug)]
pub struct Waiting {
    waiters: Vec<Party>,
    awaited: Party,
}

impl Waiting {
    /// `None` if `awaited` is one of the `waiters`, or waits for one. With no waiters it takes no lock.
    #[must_use]
    pub fn start(waiters: Vec<Party>, awaited: Party) -> Option<Self> {
        if !waiters.is_empty() {
            let mut edges = edges();
            let reached = reached_from(&edges, awaited);
            if waiters.iter().any(|waiter| reached.contains(waiter)) {
                return None;
            }
            waiters.iter().for_each(|waiter| *edges.entry((*waiter, awaited)).or_default() += 1);
        }
        Some(Self { waiters, awaited })
    }
}

fn reached_from(edges: &Edges, start: Party) -> BTreeSet<Party> {
    let (mut reached, mut unvisited) = (BTreeSet::from([start]), vec![start]);
    while let Some(from) = unvisited.pop() {
        let awaited = edges.range((from, Party(0))..=(from, Party(u64::MAX))).map(|((_, to), _)| *to);
        unvisited.extend(awaited.filter(|to| reached.insert(*to)));
    }
    reached
}

impl Drop for Waiting {
    fn drop(&mut self) {
        for waiter in &self.waiters {
            let (mut edges, edge) = (edges(), (*waiter, self.awaited));
            if let Some(count @ 2..) = edges.remove(&edge) {
                edges.insert(edge, count - 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_that_closes_a_cycle_is_refused_until_the_cycle_opens() {
        let [a, b, c] = [(); 3].map(|()| Party::unique());
        assert!(Waiting::start(vec![a], a).is_none());
        let (_first, second, twin) =
            (Waiting::start(vec![a], b), Waiting::start(vec![b], c), Waiting::start(vec![b], c));
        drop(second);
        assert!(Waiting::start(vec![c], a).is_none());
        drop(twin);
        assert!(Waiting::start(vec![c], a).is_some());
    }
}
