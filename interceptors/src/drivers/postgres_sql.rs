//! What every driver says to Postgres, and how it reads the answers.

use std::time::Duration;

use crate::TransactionMode;

pub(super) const ABORTED: &str = "25P02";
pub(super) const NO_TRANSACTION: &str = "25P01";

/// Fails unless a transaction is open and able to go on.
pub(super) const PROBE: &str = "SAVEPOINT intercept_probe; RELEASE intercept_probe";
/// The server answers a plain `COMMIT` in an aborted transaction as if it had worked, but it refuses a savepoint.
pub(super) const CHECKED_COMMIT: &str = "SAVEPOINT intercept_probe; COMMIT";

pub(super) fn is_conflict(code: &str) -> bool {
    matches!(code, "40001" | "40P01")
}

pub(super) fn begin(mode: TransactionMode) -> String {
    let mut begin = String::from("BEGIN");
    begin.extend(mode.isolation.into_iter().flat_map(|level| [" ISOLATION LEVEL ", level.as_sql()]));
    begin.extend(mode.read_only.then_some(" READ ONLY"));
    begin
}

/// `limit` as a value of `lock_timeout`, where 0 would mean none.
pub(super) fn lock_timeout(limit: Duration) -> u128 {
    limit.as_millis().clamp(1, i32::MAX as u128)
}

/// The user's `lock_timeout`, as `SHOW` gives it, if that is shorter than `limit`.
pub(super) fn shorter_lock_timeout(setting: &str, limit: u128) -> Option<u128> {
    let number = setting.trim_end_matches(char::is_alphabetic);
    let units = [("", 1), ("ms", 1), ("s", 1000), ("min", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
    let (_, unit) = units.into_iter().find(|(name, _)| *name == &setting[number.len()..])?;
    Some(u128::from(number.parse::<u32>().ok()?) * unit).filter(|own| (1..limit).contains(own))
}

#[cfg(test)]
mod tests {
    use super::shorter_lock_timeout;

    #[test]
    fn only_a_limit_that_is_set_and_shorter_counts() {
        let read = ["0", "250ms", "2s", "1min", "soon"].map(|setting| shorter_lock_timeout(setting, 30_000));
        assert_eq!(read, [None, Some(250), Some(2000), None, None]);
    }
}
