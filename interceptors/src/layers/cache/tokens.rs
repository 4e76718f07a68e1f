//! Tokens that Redis makes itself, and that count only in the life of the server that made them.
//!
//! A token that was deleted must never come back. A request that is sent twice would bring back one that the client
//! chose, and a snapshot or a replica that takes over brings back any. A server's replication id changes in both of the
//! latter cases, so each token carries a part of it.

use redis::Script;

/// A token with no stamp counts, since earlier builds make those, and so does any while `INFO` is forbidden.
const FUNCTIONS: &str = "
    local report = redis.pcall('INFO', 'replication')
    local at = type(report) == 'string' and string.find(report, 'master_replid:', 1, true)
    local stamp = at and '5ca1ab' .. string.sub(report, at + 14, at + 21)
    local function is_current(value)
        return value and (not stamp or #value ~= 32 or string.sub(value, 1, 6) ~= '5ca1ab' or string.sub(value, 1, 14) == stamp)
    end
    local function new_token(seed)
        local time = redis.call('TIME')
        return string.sub((stamp or '') .. redis.sha1hex(seed .. time[1] .. '.' .. time[2]), 1, 32)
    end
";

/// A script that can call `is_current(value)` and `new_token(seed)`.
pub(super) fn script_with_tokens(code: &str) -> Script {
    Script::new(&[FUNCTIONS, code].concat())
}
