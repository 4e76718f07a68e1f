//! Redis as a [`Store`].

use std::sync::LazyLock;
use std::time::Duration;

use redis::{FromRedisValue, Script, ScriptInvocation};

use super::{Store, StoreFuture};
use crate::{Caller, Redis};

// `MGET`, unlike `GET`, reads a key of the wrong type as missing.
static GET: LazyLock<Script> = LazyLock::new(|| Script::new("return redis.call('MGET', unpack(KEYS))"));

static CLAIM: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local values = redis.call('MGET', unpack(KEYS))
        for i, key in ipairs(KEYS) do
            if not values[i] then
                redis.call('SET', key, ARGV[1], 'PX', ARGV[2])
                values[i] = ARGV[1]
            elseif redis.call('PTTL', key) < tonumber(ARGV[2]) then
                redis.call('PEXPIRE', key, ARGV[2])
            end
        end
        return values",
    )
});

static SET: LazyLock<Script> = LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])"));

static DELETE: LazyLock<Script> =
    LazyLock::new(|| Script::new("for _, key in ipairs(KEYS) do redis.call('DEL', key) end"));

/// Redis refuses zero, and a time that overflows when added to now.
fn milliseconds(ttl: Duration) -> u64 {
    ttl.as_millis().clamp(1, 1 << 50) as u64
}

impl Redis {
    fn on_keys(&self, script: &'static Script, keys: &[impl AsRef<[u8]>]) -> ScriptInvocation<'static> {
        let mut invocation = script.prepare_invoke();
        for key in keys {
            invocation.key(self.key("cache", key.as_ref()));
        }
        invocation
    }

    fn send<T: FromRedisValue + Send>(&self, script: ScriptInvocation<'static>, caller: Caller) -> StoreFuture<'_, T> {
        Box::pin(async move {
            Ok(match caller {
                Caller::Sync => self.invoke(&script)?,
                Caller::Async => self.invoke_async(&script).await?,
            })
        })
    }
}

impl Store for Redis {
    fn get<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>> {
        self.send(self.on_keys(&GET, keys), caller)
    }

    fn claim<'a>(
        &'a self,
        keys: &'a [Vec<u8>],
        value: &'a [u8],
        ttl: Duration,
        caller: Caller,
    ) -> StoreFuture<'a, Vec<Vec<u8>>> {
        let mut script = self.on_keys(&CLAIM, keys);
        script.arg(value).arg(milliseconds(ttl));
        self.send(script, caller)
    }

    fn set<'a>(&'a self, key: &'a [u8], value: &'a [u8], ttl: Duration, caller: Caller) -> StoreFuture<'a, ()> {
        let mut script = self.on_keys(&SET, &[key]);
        script.arg(value).arg(milliseconds(ttl));
        self.send(script, caller)
    }

    fn delete<'a>(&'a self, keys: &'a [Vec<u8>], caller: Caller) -> StoreFuture<'a, ()> {
        self.send(self.on_keys(&DELETE, keys), caller)
    }
}
