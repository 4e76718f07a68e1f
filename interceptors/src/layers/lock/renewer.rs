//! The thread that renews leases, and withdraws the claims of calls that could not do so themselves.
//!
//! It is a thread and not a task, so that a lease outlasts a body that blocks, and a claim is withdrawn even after its
//! runtime has gone. It runs only while there is work.

use std::collections::HashMap;
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use redis::Script;

use crate::Redis;
use crate::shared::block_on::block_on;
use crate::shared::sync::lock;

/// The most claims in one request.
const BATCH: usize = 500;

/// Both scripts take the lease, and then each claim's three keys and its token.
static RENEW: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local renewed = {}
        for claim = 1, #ARGV - 1 do
            local lock = KEYS[claim * 3 - 2]
            renewed[claim] = redis.pcall('GET', lock) == ARGV[claim + 1] and redis.call('PEXPIRE', lock, ARGV[1]) or 0
        end
        return renewed",
    )
});

/// Voids the token too, since the request to take the lock may still be on its way over another connection.
static WITHDRAW: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for claim = 1, #ARGV - 1 do
            for key = claim * 3 - 2, claim * 3 - 1 do
                if redis.pcall('GET', KEYS[key]) == ARGV[claim + 1] then redis.call('DEL', KEYS[key]) end
            end
            redis.call('SET', KEYS[claim * 3], '', 'PX', 10000)
        end
        return {}",
    )
});

pub(super) struct Claim {
    /// The lock, its next holder, and the mark that voids the token.
    pub(super) keys: [Vec<u8>; 3],
    pub(super) token: String,
    /// Until when the lock is sure to be this claim's.
    held_until: Mutex<Option<Instant>>,
}

impl Claim {
    pub(super) fn new(keys: [Vec<u8>; 3], token: String) -> Self {
        Self { keys, token, held_until: Mutex::new(None) }
    }

    /// False once Redis has said that the lease is gone, and while no renewal has been confirmed for a whole lease.
    pub(super) fn is_held(&self) -> bool {
        lock(&self.held_until).is_some_and(|until| Instant::now() < until)
    }
}

pub(super) struct Renewer {
    pub(super) redis: Redis,
    pub(super) name: String,
    lease: Duration,
    work: Mutex<Work>,
    withdrawn: Condvar,
}

#[derive(Default)]
struct Work {
    held: HashMap<String, Arc<Claim>>,
    withdrawn: Vec<Arc<Claim>>,
    has_thread: bool,
}

impl Renewer {
    pub(super) fn new(redis: &Redis, name: &str, lease: Duration) -> Self {
        Self { redis: redis.clone(), name: name.to_owned(), lease, work: Mutex::default(), withdrawn: Condvar::new() }
    }

    pub(super) fn lease_millis(&self) -> u64 {
        self.lease.as_millis() as u64
    }

    /// Renews the claim's lease, which was asked for at `asked`, until it is forgotten.
    pub(super) fn renew(self: &Arc<Self>, claim: &Arc<Claim>, asked: Instant) {
        self.redis.warn_if_evicting();
        *lock(&claim.held_until) = Some(asked + self.lease);
        let mut work = self.work();
        work.held.insert(claim.token.clone(), claim.clone());
        self.start(&mut work);
    }

    pub(super) fn forget(&self, claim: &Claim) {
        self.work().held.remove(&claim.token);
    }

    /// Removes the claim from Redis soon. There is one try; if that fails, the lease runs out.
    pub(super) fn withdraw(self: &Arc<Self>, claim: &Arc<Claim>) {
        let mut work = self.work();
        work.withdrawn.push(claim.clone());
        self.start(&mut work);
        self.withdrawn.notify_one();
    }

    fn start(self: &Arc<Self>, work: &mut Work) {
        if work.has_thread {
            return;
        }
        let renewer = self.clone();
        match std::thread::Builder::new().name("intercept-leases".to_owned()).spawn(move || renewer.run()) {
            Ok(_) => work.has_thread = true,
            Err(error) => {
                work.withdrawn.clear();
                tracing::error!(target: "intercept", locks = self.name, %error, "the thread that renews leases did not start");
            }
        }
    }

    fn run(&self) {
        let (period, mut renewed) = (self.lease / 3, Instant::now());
        loop {
            let left = period.saturating_sub(renewed.elapsed());
            let woken = self.withdrawn.wait_timeout_while(self.work(), left, |work| work.withdrawn.is_empty());
            let (mut work, _) = woken.unwrap_or_else(PoisonError::into_inner);
            if work.held.is_empty() && work.withdrawn.is_empty() {
                *work = Work::default();
                return;
            }
            let (withdrawn, mut held) = (std::mem::take(&mut work.withdrawn), Vec::new());
            if renewed.elapsed() >= period {
                renewed = Instant::now();
                held.extend(work.held.values().cloned());
            }
            drop(work);
            self.send(&RENEW, &held, "leases could not be renewed");
            self.send(&WITHDRAW, &withdrawn, "claims on locks could not be withdrawn");
        }
    }

    fn send(&self, script: &Script, claims: &[Arc<Claim>], failure: &str) {
        let send = |batch: &'_ [Arc<Claim>]| {
            let (mut request, batch) = (script.arg(self.lease_millis()), batch.to_vec());
            for claim in &batch {
                request.key(&claim.keys[..]).arg(&claim.token);
            }
            async move {
                let asked = Instant::now();
                for (claim, is_renewed) in batch.iter().zip(self.redis.invoke_async::<Vec<bool>>(&request).await?) {
                    *lock(&claim.held_until) = is_renewed.then(|| asked + self.lease);
                }
                Ok::<_, crate::RedisError>(())
            }
        };
        // On a cluster each claim has a slot of its own. They go side by side, so that a silent node holds up no other.
        let batches = claims.chunks(if self.redis.is_cluster() { 1 } else { BATCH });
        if let Some(error) = block_on(join_all(batches.map(send))).into_iter().find_map(Result::err) {
            tracing::warn!(target: "intercept", locks = self.name, %error, "{failure}");
        }
    }

    fn work(&self) -> MutexGuard<'_, Work> {
        lock(&self.work)
    }
}
