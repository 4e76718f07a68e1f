//! The log of evictions that replicas share in Redis, as `docs/redis.md` gives it.

use std::sync::LazyLock;

use intercept_core::{Key, KeyBuf};
use redis::Script;

use super::tables::Tables;
use crate::layers::cache::guard_names::guard_name;
use crate::layers::cache::tokens::script_with_tokens;
use crate::shared::eviction::{Due, Target};
use crate::shared::sync::{lock, new_token};
use crate::{Redis, RedisError};

/// Appends, and gives the log's token, its last number, and the others' records; or none if any is missing.
///
/// A member that falls silent may have died with evictions unsent, so whoever notices evicts everything.
static EXCHANGE: LazyLock<Script> = LazyLock::new(|| {
    script_with_tokens(
        "local log, members, member, kept = KEYS[1], KEYS[2], ARGV[1], 20000
        local token = redis.call('HGET', log, 'token')
        if not is_current(token) then
            token = new_token(member)
            redis.call('DEL', log)
            redis.call('HSET', log, 'token', token, 'last', 0)
        end
        local function append(record)
            local number = redis.call('HINCRBY', log, 'last', 1)
            redis.call('HSET', log, number, record)
            redis.call('HDEL', log, number - kept)
        end
        local time = redis.call('TIME')
        local now = time[1] * 1000 + math.floor(time[2] / 1000)
        redis.call('ZADD', members, now, member)
        if redis.call('ZREMRANGEBYSCORE', members, '-inf', now - 5000) > 0 then append(' guard:all') end
        for i = 5, #ARGV do append(member .. ' ' .. ARGV[i]) end
        if ARGV[4] == '1' then redis.call('ZREM', members, member) end
        redis.call('PEXPIRE', log, 3600000)
        redis.call('PEXPIRE', members, 3600000)

        local last, seen, records = tonumber(redis.call('HGET', log, 'last')), tonumber(ARGV[3]), {}
        if token ~= ARGV[2] or seen > last or seen < last - kept then return {token, last, false} end
        for number = seen + 1, last do
            local author, guard = string.match(redis.call('HGET', log, number), '^(%x*) (.*)$')
            if author ~= member then records[#records + 1] = guard end
        end
        return {token, last, records}",
    )
});

/// One replica's place in the log.
pub(super) struct ReplicaLog {
    redis: Redis,
    keys: [Vec<u8>; 2],
    member: String,
    token: String,
    seen: u64,
}

/// The names of what the others have evicted. `None` if some are lost.
pub(super) struct News(Option<Vec<Vec<u8>>>);

impl ReplicaLog {
    pub(super) fn new(redis: &Redis, name: &str) -> Self {
        let keys = ["evictions", "replicas"].map(|kind| redis.key(kind, name.as_bytes()));
        Self { redis: redis.clone(), keys, member: new_token(), token: String::new(), seen: 0 }
    }

    pub(super) fn exchange(&mut self, due: &[Due], is_leaving: bool) -> Result<News, RedisError> {
        let mut request = EXCHANGE.key(&self.keys[..]);
        request.arg(&self.member).arg(&self.token).arg(self.seen).arg(is_leaving);
        for due in due {
            request.arg(guard_name(&due.target, |key| key));
        }
        let records;
        (self.token, self.seen, records) = self.redis.invoke(&request)?;
        Ok(News(records))
    }
}

impl News {
    pub(super) fn apply(self, tables: &Tables) {
        let due: Vec<Due> = match self.0 {
            None => vec![Target::All.into()],
            Some(records) if records.is_empty() => return,
            Some(records) => {
                let mut known = Vec::new();
                for table in tables.all() {
                    known.push(Target::Method(table.names().method));
                    known.extend(lock(&table.names().tags).iter().copied().map(Target::Tag));
                }
                records.iter().filter_map(|record| target(record, &known)).map(Due::from).collect()
            }
        };
        tables.evict(&due, None);
    }
}

/// `None` if the record names a method or tag that is not among those `known` here.
fn target(record: &[u8], known: &[Target]) -> Option<Target> {
    let find = |is_named: &dyn Fn(&Target) -> bool| known.iter().find(|target| is_named(target)).cloned();
    let is_method =
        |target: &Target, path: &[u8]| matches!(target, Target::Method(name) if name.path().as_bytes() == path);
    if let Some(rest) = record.strip_prefix(b"guard:key:") {
        let mut parts = rest.splitn(2, |byte| *byte == b'|');
        let (path, key) = (parts.next()?, parts.next().and_then(parse_key));
        match (find(&|target| is_method(target, path))?, key) {
            (Target::Method(method), Some(key)) => Some(Target::Entry(method, key)),
            (whole_method, _) => Some(whole_method),
        }
    } else if let Some(path) = record.strip_prefix(b"guard:method:") {
        find(&|target| is_method(target, path))
    } else if let Some(tag) = record.strip_prefix(b"guard:tag:") {
        find(&|target| matches!(target, Target::Tag(known) if known.as_bytes() == tag))
    } else {
        Some(Target::All)
    }
}

/// The inverse of `KeyBuf::to_bytes`. `None` for a path that is not UTF-8.
fn parse_key(bytes: &[u8]) -> Option<KeyBuf> {
    let (mut rest, mut key) = (std::str::from_utf8(bytes).ok()?, KeyBuf::of(&()));
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find([';', '.', ':', '*'])?);
        let (mark, after) = after.split_at(1);
        rest = after;
        match mark {
            ";" if number.starts_with('-') => number.parse::<i128>().ok()?.write_key(&mut key),
            ";" => number.parse::<u128>().ok()?.write_key(&mut key),
            "." => f64::from_bits(number.parse().ok()?).write_key(&mut key),
            "*" => vec![(); number.parse().ok().filter(|count| *count <= bytes.len())?].write_key(&mut key),
            _ => {
                let text;
                (text, rest) = rest.split_at_checked(number.parse().ok()?)?;
                text.write_key(&mut key);
            }
        }
    }
    Some(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_survives_the_log() {
        let long = "é;:*|".repeat(80);
        let keys = [
            KeyBuf::of(&()),
            KeyBuf::of(&(0, -1, 256, u64::MAX, u128::MAX, i128::MIN)),
            KeyBuf::of(&("", &long, 'x', -0.5, f64::NAN)),
            KeyBuf::of(&(vec![Some("a"), None], vec![7_u8; 300])),
        ];
        for key in keys {
            assert_eq!(parse_key(&key.to_bytes()), Some(key));
        }
    }

    #[test]
    fn a_damaged_key_is_refused() {
        for bytes in [&b"7"[..], b"9:short", b"x;", b"1:\xff", b"99999999999*", b"1:\xc3\xa9"] {
            assert_eq!(parse_key(bytes), None);
        }
    }
}
