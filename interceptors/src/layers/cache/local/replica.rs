//! Keeps caches in memory in step with those of other processes.
//!
//! A thread appends this replica's evictions to a log in Redis and reads the others'. Unlike a subscription, a log
//! shows when something was missed, on every topology.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::replica_log::ReplicaLog;
use super::tables::Tables;
use crate::layers::cache::options::nanos;
use crate::layers::cache::unsent::Unsent;
use crate::shared::backoff::Backoff;
use crate::shared::eviction::Due;
use crate::shared::sync::lock;
use crate::{Clock, Redis};

const POLL: Duration = Duration::from_millis(100);

/// Entries are served for this long after the start of the last complete read of the log.
const TRUST: Duration = Duration::from_secs(1);

const RETRY: Backoff = Backoff { first: Duration::from_millis(20), longest: Duration::from_millis(500), jitter: true };

/// The side that calls see. Dropping it ends the thread.
pub(super) struct Replica {
    pub(super) redis: Redis,
    pub(super) name: String,
    exchange: Arc<Exchange>,
}

#[derive(Default)]
struct Exchange {
    /// In nanoseconds of the system's clock.
    trusted_until: AtomicU64,
    outbox: Mutex<Outbox>,
    changed: Condvar,
}

#[derive(Default)]
struct Outbox {
    unsent: Unsent,
    is_closed: bool,
    has_published: bool,
    /// The log has this replica as a member, so the others would notice its silence; or the thread has ended.
    is_accounted_for: bool,
}

/// The thread's side.
pub(super) struct LogFollower {
    log: ReplicaLog,
    name: String,
    exchange: Arc<Exchange>,
}

impl Replica {
    pub(super) fn new(redis: &Redis, name: &str) -> (Self, LogFollower) {
        let (exchange, name) = (Arc::<Exchange>::default(), name.to_owned());
        let follower =
            LogFollower { log: ReplicaLog::new(redis, &name), name: name.clone(), exchange: exchange.clone() };
        (Self { redis: redis.clone(), name, exchange }, follower)
    }

    #[inline(never)]
    pub(super) fn is_in_sync(&self) -> bool {
        nanos(Clock::system().now()) < self.exchange.trusted_until.load(SeqCst)
    }

    pub(super) fn publish(&self, due: &[Due]) {
        let mut outbox = lock(&self.exchange.outbox);
        outbox.unsent.add(due.iter().cloned());
        outbox.has_published = true;
        drop(outbox);
        self.exchange.changed.notify_one();
    }
}

impl Drop for Replica {
    /// A short job may write and exit before Redis has heard of it, and then nobody would make up for its evictions.
    fn drop(&mut self) {
        let mut outbox = lock(&self.exchange.outbox);
        outbox.is_closed = true;
        self.exchange.changed.notify_one();
        drop(self.exchange.changed.wait_while(outbox, |outbox| outbox.has_published && !outbox.is_accounted_for));
    }
}

impl Drop for LogFollower {
    fn drop(&mut self) {
        self.note_accounted_for();
    }
}

impl LogFollower {
    pub(super) fn start<T: Send + Sync + 'static>(self, caches: Weak<T>, tables: fn(&T) -> &Tables) {
        let thread = std::thread::Builder::new().name("intercept-replica".into());
        if let Err(error) = thread.spawn(move || self.run(&caches, tables)) {
            tracing::error!(target: "intercept", %error, "no thread could be started, so these caches serve nothing");
        }
    }

    fn note_accounted_for(&self) {
        lock(&self.exchange.outbox).is_accounted_for = true;
        self.exchange.changed.notify_one();
    }

    fn run<T>(mut self, caches: &Weak<T>, tables: fn(&T) -> &Tables) {
        let mut failures = 0_u32;
        loop {
            let (due, is_leaving) = {
                let mut outbox = lock(&self.exchange.outbox);
                (outbox.unsent.take(), outbox.is_closed)
            };
            let began = Clock::system().now();
            match self.log.exchange(&due, is_leaving) {
                // The others notice the silence, and drop all that this replica might have evicted.
                _ if is_leaving => return,
                Ok(news) => {
                    // First, since this thread may be the one that drops the caches.
                    self.note_accounted_for();
                    if let Some(caches) = caches.upgrade() {
                        news.apply(tables(&caches));
                    }
                    self.exchange.trusted_until.store(nanos(began + TRUST), SeqCst);
                    failures = 0;
                    let is_idle = |outbox: &mut Outbox| outbox.unsent.is_empty() && !outbox.is_closed;
                    let woken = self.exchange.changed.wait_timeout_while(lock(&self.exchange.outbox), POLL, is_idle);
                    drop(woken.unwrap_or_else(PoisonError::into_inner));
                }
                Err(error) => {
                    if failures == 0 {
                        tracing::warn!(target: "intercept", caches = self.name, %error, "replicas cannot exchange evictions");
                    }
                    lock(&self.exchange.outbox).unsent.add(due);
                    failures = failures.saturating_add(1);
                    std::thread::sleep(RETRY.after(failures));
                }
            }
        }
    }
}
