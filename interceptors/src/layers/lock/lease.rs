//! One call's claim on a lock in Redis.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use intercept_core::KeyBuf;
use redis::{Script, ScriptInvocation};

use super::keeper::{Claim, Keeper};
use super::{LockError, Reason};
use crate::RedisError;
use crate::shared::sync::new_token;
use crate::shared::timer;

/// The longest pause between two tries.
const POLL: Duration = Duration::from_millis(20);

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
    keeper: Arc<Keeper>,
    claim: Arc<Claim>,
    state: State,
}

#[derive(PartialEq)]
enum State {
    /// Redis may hold something of this claim, and a drop must not block.
    Open,
    HeldByThread,
    /// Redis holds nothing of it.
    Closed,
}

impl Lease {
    pub(super) fn take(keeper: &Arc<Keeper>, key: &KeyBuf, wait: Duration) -> Result<Box<Self>, LockError> {
        let (mut lease, mut pauses) = (Self::new(keeper, key), Pauses::within(wait));
        loop {
            let pause = pauses.next();
            if keeper.redis.invoke(&lease.take_request(pause.is_some())).map_err(failed)? {
                keeper.renew(&lease.claim);
                lease.state = State::HeldByThread;
                return Ok(lease);
            }
            std::thread::sleep(pause.ok_or_else(|| lease.give_up())?);
        }
    }

    pub(super) async fn take_async(keeper: &Arc<Keeper>, key: &KeyBuf, wait: Duration) -> Result<Box<Self>, LockError> {
        let (mut lease, mut pauses) = (Self::new(keeper, key), Pauses::within(wait));
        loop {
            let pause = pauses.next();
            if keeper.redis.invoke_async(&lease.take_request(pause.is_some())).await.map_err(failed)? {
                keeper.renew(&lease.claim);
                return Ok(lease);
            }
            timer::sleep_until(timer::deadline(pause.ok_or_else(|| lease.give_up())?)).await;
        }
    }

    pub(super) async fn release_async(mut self: Box<Self>) {
        let reply = self.keeper.redis.invoke_async(&self.release_request()).await;
        self.released(reply);
    }

    fn new(keeper: &Arc<Keeper>, key: &KeyBuf) -> Box<Self> {
        let token = new_token();
        let name = KeyBuf::of(&(&keeper.name, key)).to_bytes();
        let keys = [("lock", &name[..]), ("lock-next", &name), ("lock-void", token.as_bytes())]
            .map(|(kind, rest)| keeper.redis.key(kind, rest));
        Box::new(Self { keeper: keeper.clone(), claim: Arc::new(Claim { keys, token }), state: State::Open })
    }

    fn take_request(&self, will_wait: bool) -> ScriptInvocation<'static> {
        let mut request = TAKE.key(&self.claim.keys[..]);
        request.arg(&self.claim.token).arg(self.keeper.lease_millis()).arg(will_wait);
        request
    }

    fn release_request(&self) -> ScriptInvocation<'static> {
        let mut request = RELEASE.key(&self.claim.keys[0]);
        request.arg(&self.claim.token);
        request
    }

    fn give_up(&mut self) -> LockError {
        self.state = State::Closed;
        LockError::BUSY
    }

    /// The body has run, so its result stands whatever became of the lock.
    fn released(&mut self, reply: Result<bool, RedisError>) {
        let locks = &self.keeper.name;
        self.state = if reply.is_ok() { State::Closed } else { State::Open };
        match reply {
            Ok(true) => {}
            Ok(false) => tracing::error!(locks, "a lock's lease was lost before its call ended"),
            Err(error) => tracing::warn!(locks, %error, "a lock could not be released"),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.state == State::HeldByThread {
            self.released(self.keeper.redis.invoke(&self.release_request()));
        }
        self.keeper.forget(&self.claim);
        if self.state == State::Open {
            self.keeper.withdraw(&self.claim);
        }
    }
}

fn failed(cause: RedisError) -> LockError {
    LockError(Reason::Redis(Arc::new(cause)))
}

/// The pauses between tries, which end when the wait is over.
struct Pauses {
    start: Instant,
    wait: Duration,
    longest: Duration,
}

impl Pauses {
    fn within(wait: Duration) -> Self {
        Self { start: Instant::now(), wait, longest: Duration::from_millis(1) }
    }

    fn next(&mut self) -> Option<Duration> {
        let left = self.wait.checked_sub(self.start.elapsed()).filter(|left| !left.is_zero())?;
        self.longest = (self.longest * 2).min(POLL);
        Some(self.longest.mul_f32(0.5 + fastrand::f32() / 2.0).min(left))
    }
}
