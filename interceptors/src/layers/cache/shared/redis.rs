//! Redis as a [`Store`], and the notices that only it takes.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use redis::{FromRedisValue, Script};

use super::store::{Store, StoreFuture};
use crate::layers::cache::tokens::script_with_tokens;
use crate::{Caller, Redis, RedisError};

/// Lua can spread only so many keys over one command.
const KEYS_PER_REQUEST: usize = 1000;

/// On a cluster most requests have one key. On one server they are full, and each one's time limit runs while it queues.
const SMALL_REQUESTS_AT_ONCE: usize = 64;
const FULL_REQUESTS_AT_ONCE: usize = 2;

// `MGET`, unlike `GET`, reads a key of the wrong type as missing.
static GET: LazyLock<Script> = LazyLock::new(|| {
    script_with_tokens(
        "local values = redis.call('MGET', unpack(KEYS))
        for i = 1, #KEYS do values[i] = is_current(values[i]) and values[i] end
        return values",
    )
});

/// In this script and the next two, each guard is followed by the set of the notices on it.
static CLAIM: LazyLock<Script> = LazyLock::new(|| {
    script_with_tokens(
        "local values, token = {}, #ARGV[1] == 32 and new_token(ARGV[1]) or ARGV[1]
        for i = 1, #KEYS / 2 do
            local guard, life, notice = KEYS[i * 2 - 1], ARGV[2], redis.call('PTTL', KEYS[i * 2])
            values[i] = redis.call('MGET', guard)[1]
            if not is_current(values[i]) then
                values[i] = token
                redis.call('SET', guard, token, 'PX', notice >= 0 and notice + 1 or life)
            elseif notice < 0 and redis.call('PTTL', guard) < tonumber(life) then
                redis.call('PEXPIRE', guard, life)
            end
        end
        return values",
    )
});

static ANNOUNCE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for i = 1, #KEYS / 2 do
            local guard, notices = KEYS[i * 2 - 1], KEYS[i * 2]
            local left = redis.call('PTTL', guard)
            if left == -1 or left > tonumber(ARGV[1]) then redis.call('PEXPIRE', guard, ARGV[1]) end
            redis.call('SADD', notices, ARGV[i + 1])
            redis.call('PEXPIRE', notices, ARGV[1])
        end
        return {}",
    )
});

static DELETE: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for i = 1, #KEYS / 2 do
            redis.call('DEL', KEYS[i * 2 - 1])
            if ARGV[i] then redis.pcall('SREM', KEYS[i * 2], ARGV[i]) end
        end
        return {}",
    )
});

static SET: LazyLock<Script> = LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])"));

/// Redis refuses zero, and a time that overflows when added to now.
fn milliseconds(ttl: Duration) -> Vec<u8> {
    ttl.as_millis().clamp(1, 1 << 50).to_string().into_bytes()
}

/// A key of the cache without its prefix, and its group on a cluster: an entry is in one with its own guard.
struct CacheKey {
    name: Vec<u8>,
    group: Vec<u8>,
}

/// A script, and what it takes beside its keys.
struct KeyedScript<'a> {
    script: &'static Script,
    with_notices: bool,
    arguments: &'a [&'a [u8]],
    /// One more argument for each key, or none.
    notice_ids: &'a [&'a str],
}

impl Redis {
    fn cache_key(&self, key: &[u8]) -> CacheKey {
        let (start, parts) = match key {
            _ if key.starts_with(b"entry:") => (b"entry:".len(), 3),
            _ if key.starts_with(b"guard:key:") => (b"guard:key:".len(), 2),
            _ => return CacheKey { name: key.to_vec(), group: key.to_vec() },
        };
        let mut parts = key[start..].splitn(parts, |byte| *byte == b'|');
        let (method, users) = (parts.next().unwrap_or_default(), parts.last().unwrap_or_default());
        let concealed = self.conceal(users);
        CacheKey { name: [&key[..key.len() - users.len()], &concealed].concat(), group: [method, &concealed].concat() }
    }

    /// Runs the script on as few parts of `keys` as the server allows, and gives its answers in the keys' order.
    async fn on_keys<T: FromRedisValue + Send>(
        &self,
        run: KeyedScript<'_>,
        keys: &[Vec<u8>],
    ) -> Result<Vec<T>, RedisError> {
        let keys: Vec<_> = keys.iter().map(|key| self.cache_key(key)).collect();
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for (index, key) in keys.iter().enumerate() {
            groups.entry((self.is_cluster().then_some(&key.group), index / KEYS_PER_REQUEST)).or_default().push(index);
        }
        let mut requests = Vec::new();
        for indexes in groups.into_values() {
            let mut request = run.script.prepare_invoke();
            run.arguments.iter().for_each(|argument| _ = request.arg(*argument));
            for &index in &indexes {
                let CacheKey { name, group } = &keys[index];
                request.key(self.key_in_group("cache", name, group)).arg(run.notice_ids.get(index));
                request.key(run.with_notices.then(|| self.key_in_group("notices", name, group)));
            }
            requests.push(async move { Ok(indexes.into_iter().zip(self.invoke_async::<Vec<T>>(&request).await?)) });
        }
        let at_once = if self.is_cluster() { SMALL_REQUESTS_AT_ONCE } else { FULL_REQUESTS_AT_ONCE };
        let replies: Vec<_> = stream::iter(requests).buffer_unordered(at_once).try_collect().await?;
        Ok(replies.into_iter().flatten().collect::<BTreeMap<_, _>>().into_values().collect())
    }

    /// Makes the guards, and any that take their place, expire within `life` unless the notices are taken down.
    pub(super) async fn post_notices(
        &self,
        guards: &[Vec<u8>],
        ids: &[&str],
        life: Duration,
    ) -> Result<(), RedisError> {
        let life = milliseconds(life);
        let run = KeyedScript { script: &ANNOUNCE, with_notices: true, arguments: &[&life], notice_ids: ids };
        self.on_keys::<bool>(run, guards).await.map(drop)
    }

    /// Deletes the guards, and takes down one notice on each if `ids` are given.
    pub(super) async fn delete_guards(&self, guards: &[Vec<u8>], ids: &[&str]) -> Result<(), RedisError> {
        let run = KeyedScript { script: &DELETE, with_notices: true, arguments: &[], notice_ids: ids };
        self.on_keys::<bool>(run, guards).await.map(drop)
    }
}

impl Store for Redis {
    fn get<'a>(&'a self, keys: &'a [Vec<u8>], _: Caller) -> StoreFuture<'a, Vec<Option<Vec<u8>>>> {
        let run = KeyedScript { script: &GET, with_notices: false, arguments: &[], notice_ids: &[] };
        Box::pin(async move { Ok(self.on_keys(run, keys).await?) })
    }

    fn claim<'a>(
        &'a self,
        keys: &'a [Vec<u8>],
        value: &'a [u8],
        ttl: Duration,
        _: Caller,
    ) -> StoreFuture<'a, Vec<Vec<u8>>> {
        Box::pin(async move {
            let ttl = milliseconds(ttl);
            let run = KeyedScript { script: &CLAIM, with_notices: true, arguments: &[value, &ttl], notice_ids: &[] };
            Ok(self.on_keys(run, keys).await?)
        })
    }

    fn set<'a>(&'a self, key: &'a [u8], value: &'a [u8], ttl: Duration, _: Caller) -> StoreFuture<'a, ()> {
        let CacheKey { name, group } = self.cache_key(key);
        let mut request = SET.key(self.key_in_group("cache", &name, &group));
        request.arg(value).arg(milliseconds(ttl));
        Box::pin(async move { Ok(self.invoke_async(&request).await?) })
    }

    fn delete<'a>(&'a self, keys: &'a [Vec<u8>], _: Caller) -> StoreFuture<'a, ()> {
        Box::pin(async move { Ok(self.delete_guards(keys, &[]).await?) })
    }
}
