//! Lets one call load a key while others with that key wait.
//!
//! A waiter gets nothing from the loader: it looks in the cache again, and loads if it still finds nothing. So an error
//! is never shared, a loader may fail or vanish any number of times, and an eviction holds for waiters too.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use event_listener::Event;
use intercept_core::KeyBuf;

use crate::shared::scope::Scope;
use crate::shared::sync::lock;

#[derive(Clone, Default)]
pub(super) struct Flights(Arc<Mutex<HashMap<KeyBuf, Arc<Flight>>>>);

struct Flight {
    id: FlightId,
    landed: Event,
}

/// In a scope, marks a load that the running call is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FlightId(u64);

pub(super) enum Turn {
    /// Load, in this scope. With no lead, waiting would have been a deadlock.
    Load(Scope, Option<Lead>),
    /// Another call has finished loading.
    LookAgain,
}

/// Wakes the waiters when dropped.
pub(super) struct Lead {
    flights: Flights,
    key: KeyBuf,
    flight: Arc<Flight>,
}

impl Flights {
    pub(super) async fn turn(&self, key: &KeyBuf, scope: &Scope) -> Turn {
        static IDS: AtomicU64 = AtomicU64::new(0);
        let (wanted, landed) = {
            let mut flights = lock(&self.0);
            let Some(flight) = flights.get(key) else {
                let flight = Arc::new(Flight { id: FlightId(IDS.fetch_add(1, SeqCst)), landed: Event::new() });
                flights.insert(key.clone(), flight.clone());
                let scope = scope.clone().with(flight.id);
                return Turn::Load(scope, Some(Lead { flights: self.clone(), key: key.clone(), flight }));
            };
            (flight.id, flight.landed.listen())
        };
        let Some(_waiting) = Waiting::start(scope, wanted) else { return Turn::Load(scope.clone(), None) };
        landed.await;
        Turn::LookAgain
    }

    /// Keeps later calls from waiting for a load whose value will not be stored. `None` stands for every key.
    pub(super) fn abandon(&self, key: Option<&KeyBuf>) {
        match key {
            Some(key) => drop(lock(&self.0).remove(key)),
            None => lock(&self.0).clear(),
        }
    }
}

impl Drop for Lead {
    fn drop(&mut self) {
        let mut flights = lock(&self.flights.0);
        if flights.get(&self.key).is_some_and(|flight| flight.id == self.flight.id) {
            flights.remove(&self.key);
        }
        drop(flights);
        self.flight.landed.notify(usize::MAX);
    }
}

/// Each load that cannot finish before another one does, across all caches.
static WAITS: Mutex<Vec<(FlightId, FlightId)>> = Mutex::new(Vec::new());

/// The entries of [`WAITS`] for one waiting call.
struct Waiting(Vec<(FlightId, FlightId)>);

impl Waiting {
    /// `None` if `wanted` is, or waits for, a load in `scope`.
    fn start(scope: &Scope, wanted: FlightId) -> Option<Self> {
        let mine: Vec<_> = scope.entries::<FlightId>().map(|held| (*held, wanted)).collect();
        if mine.is_empty() {
            return Some(Self(mine));
        }
        let mut waits = lock(&WAITS);
        let (mut reached, mut at) = (vec![wanted], 0);
        while let Some(&flight) = reached.get(at) {
            if mine.iter().any(|(held, _)| *held == flight) {
                return None;
            }
            for (waiter, awaited) in &*waits {
                if *waiter == flight && !reached.contains(awaited) {
                    reached.push(*awaited);
                }
            }
            at += 1;
        }
        waits.extend(&mine);
        Some(Self(mine))
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        for wait in &self.0 {
            let mut waits = lock(&WAITS);
            if let Some(at) = waits.iter().position(|other| other == wait) {
                waits.swap_remove(at);
            }
        }
    }
}
