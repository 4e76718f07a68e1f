//! One call's claim on a lock in Redis.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use intercept_core::KeyBuf;
use redis::{Script, ScriptInvocation};

use super::error::{LockError, LockFailure};
use super::renewer::{Claim, Renewer};
use crate::RedisError;
use crate::shared::backoff::Backoff;
use crate::shared::scope::CommitCondition;
use crate::shared::sync::new_token;
use crate::shared::timer;

const BETWEEN_TRIES: Backoff =
    Backoff { first: Duration::from_millis(2), longest: Duration::from_millis(20), jitter: true };

/// The keys are those of a [`Claim`]. The first waiter signs up as next, for a second at a time, or else a process
/// with a steady stream of calls would keep the lock for good. Sent twice, the script does no more than once.
static TAKE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local token, lease, will_wait = ARGV[1], ARGV[2], ARGV[3] == '1'
        if redis.call('EXISTS', KEYS[3]) == 1 then return 0 end
        local owner, waiter = redis.call('GET', KEYS[1]), redis.call('GET', KEYS[2])
        local is_next = not waiter or waiter == token
        local taken = owner == token or (not owner and is_next)
        if taken then redis.call('SET', KEYS[1], token, 'PX', lease) end
        if is_next and will_wait and not taken then
            redis.call('SET', KEYS[2], token, 'PX', 1000)
        elseif waiter == token then
            redis.call('DEL', KEYS[2])
        end
        return taken and 1 or 0",
    )
});

static RELEASE: LazyLock<Script> = LazyLock::new(|| {
    Script::new("if redis.call('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) else return 0 end")
});

/// Dropping it gives up the claim, however far that has come.
pub(super) struct Lease {
    renewer: Arc<Renewer>,
    claim: Arc<Claim>,
    state: LeaseState,
}

#[derive(PartialEq)]
enum LeaseState {
    /// Redis may hold something of this claim, and a drop must not block.
    Open,
    HeldByThread,
    /// Redis holds nothing of it.
    Closed,
}

impl Lease {
    pub(super) fn take(renewer: &Arc<Renewer>, key: &KeyBuf, wait: Duration) -> Result<Box<Self>, LockError> {
        let (mut lease, mut pauses) = (Self::new(renewer, key), Pauses::within(wait));
        loop {
            let (pause, asked) = (pauses.next(), Instant::now());
            if renewer.redis.invoke(&lease.take_request(pause.is_some())).map_err(failed)? {
                renewer.renew(&lease.claim, asked);
                lease.state = LeaseState::HeldByThread;
                return Ok(lease);
            }
            std::thread::sleep(pause.ok_or_else(|| lease.give_up())?);
        }
    }

    pub(super) async fn take_async(
        renewer: &Arc<Renewer>,
        key: &KeyBuf,
        wait: Duration,
    ) -> Result<Box<Self>, LockError> {
        let (mut lease, mut pauses) = (Self::new(renewer, key), Pauses::within(wait));
        loop {
            let (pause, asked) = (pauses.next(), Instant::now());
            if renewer.redis.invoke_async(&lease.take_request(pause.is_some())).await.map_err(failed)? {
                renewer.renew(&lease.claim, asked);
                return Ok(lease);
            }
            timer::sleep_until(timer::deadline(pause.ok_or_else(|| lease.give_up())?)).await;
        }
    }

    pub(super) fn condition(&self) -> CommitCondition {
        let claim = self.claim.clone();
        CommitCondition(Arc::new(move || claim.is_held()))
    }

    pub(super) async fn release_async(mut self: Box<Self>) {
        let reply = self.renewer.redis.invoke_async(&self.release_request()).await;
        self.released(reply);
    }

    fn new(renewer: &Arc<Renewer>, key: &KeyBuf) -> Box<Self> {
        let token = new_token();
        let name = [&KeyBuf::of(&renewer.name).to_bytes(), &*renewer.redis.conceal(&key.to_bytes())].concat();
        let keys = [("lock", &name[..]), ("lock-next", &name), ("lock-void", token.as_bytes())]
            .map(|(kind, rest)| renewer.redis.key_in_group(kind, rest, &name));
        Box::new(Self { renewer: renewer.clone(), claim: Arc::new(Claim::new(keys, token)), state: LeaseState::Open })
    }

    fn take_request(&self, will_wait: bool) -> ScriptInvocation<'static> {
        let mut request = TAKE.key(&self.claim.keys[..]);
        request.arg(&self.claim.token).arg(self.renewer.lease_millis()).arg(will_wait);
        request
    }

    fn release_request(&self) -> ScriptInvocation<'static> {
        let mut request = RELEASE.key(&self.claim.keys[0]);
        request.arg(&self.claim.token);
        request
    }

    fn give_up(&mut self) -> LockError {
        self.state = LeaseState::Closed;
        LockError::BUSY
    }

    /// The body has run, so its result stands whatever became of the lock.
    fn released(&mut self, reply: Result<bool, RedisError>) {
        let locks = &self.renewer.name;
        self.state = if reply.is_ok() { LeaseState::Closed } else { LeaseState::Open };
        match reply {
            Ok(true) => {}
            Ok(false) => tracing::error!(target: "intercept", locks, "a lock's lease was lost before its call ended"),
            Err(error) => tracing::warn!(target: "intercept", locks, %error, "a lock could not be released"),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.state == LeaseState::HeldByThread {
            self.released(self.renewer.redis.invoke(&self.release_request()));
        }
        self.renewer.forget(&self.claim);
        if self.state == LeaseState::Open {
            self.renewer.withdraw(&self.claim);
        }
    }
}

fn failed(cause: RedisError) -> LockError {
    LockError(LockFailure::Redis(Arc::new(cause)))
}

/// The pauses between tries, which end when the wait is over.
struct Pauses {
    start: Instant,
    wait: Duration,
    tries: u32,
}

impl Pauses {
    fn within(wait: Duration) -> Self {
        Self { start: Instant::now(), wait, tries: 0 }
    }

    fn next(&mut self) -> Option<Duration> {
        let left = self.wait.checked_sub(self.start.elapsed()).filter(|left| !left.is_zero())?;
        self.tries = self.tries.saturating_add(1);
        Some(BETWEEN_TRIES.after(self.tries).min(left))
    }
}
