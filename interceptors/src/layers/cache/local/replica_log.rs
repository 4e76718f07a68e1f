//! The log of evictions that replicas share in Redis, as `docs/redis.md` gives it.

use std::sync::{Arc, LazyLock};

use intercept_core::{Key, KeyBuf};
use redis::Script;

use super::table::AnyTable;
use super::tables::Tables;
use crate::layers::cache::guard_names::guard_name;
use crate::layers::cache::tokens::script_with_tokens;
use crate::shared::eviction::{Due, Target, Witness};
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
            request.arg(guard_name(&due.target, |key| self.redis.conceal(&key).into_owned()));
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
                // A snapshot may yet be asked for an entry that nothing here has heard of.
                if Witness::exists() && targets(&records, tables).any(|target| target.is_none()) {
                    Witness::tell_all(tables.owed.id(), &Target::All);
                }
                targets(&records, tables).flatten().map(Due::from).collect()
            }
        };
        tables.evict(&due, None);
    }
}

/// `None` for a record that names a method, tag or digest that is not known here.
fn targets(records: &[Vec<u8>], tables: &Tables) -> impl Iterator<Item = Option<Target>> {
    let (known, has_digests) = (tables.all(), tables.digester.is_some());
    records.iter().map(move |record| target(record, &known, has_digests))
}

fn target(record: &[u8], known: &[Arc<dyn AnyTable>], has_digests: bool) -> Option<Target> {
    let is_at = |table: &dyn AnyTable, path: &[u8]| table.names().method.path().as_bytes() == path;
    let method_at = |path| known.iter().find(|table| is_at(&***table, path)).map(|table| table.names().method);
    if let Some(rest) = record.strip_prefix(b"guard:key:") {
        let mut parts = rest.splitn(2, |byte| *byte == b'|');
        let (method, key) = (method_at(parts.next()?)?, parts.next());
        if let Some(digest @ [b'#', ..]) = key.filter(|_| has_digests) {
            let mut tables = known.iter().filter(|table| table.names().method == method);
            return Some(Target::Entry(method, tables.find_map(|table| table.key_of(digest))?));
        }
        Some(key.and_then(parse_key).map_or(Target::Method(method), |key| Target::Entry(method, key)))
    } else if let Some(path) = record.strip_prefix(b"guard:method:") {
        method_at(path).map(Target::Method)
    } else if let Some(tag) = record.strip_prefix(b"guard:tag:") {
        let is_it = |known: &&str| known.as_bytes() == tag;
        known.iter().find_map(|table| lock(&table.names().tags).iter().copied().find(is_it)).map(Target::Tag)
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
