//! Counting round trips.

use crate::relay::Relay;

/// The round trips of `work` on a warm pool, up to when `is_idle` says that its connection is back.
///
/// The first run prepares statements, and an answer that comes in two packets may count twice: so this is the least.
pub async fn round_trips(relay: &Relay, is_idle: impl Fn() -> bool, work: impl AsyncFn()) -> u32 {
    let mut least = u32::MAX;
    for _ in 0..5 {
        let before = relay.round_trips();
        work().await;
        while !is_idle() {
            tokio::task::yield_now().await;
        }
        least = least.min(relay.round_trips() - before);
    }
    least
}

#[track_caller]
pub fn compare(what: &str, ours: u32, by_hand: u32, allowed_extra: u32) {
    println!("{what}: {ours} round trips, and {by_hand} by hand.");
    assert!((3..=by_hand + allowed_extra).contains(&ours), "{what}: {ours} against {by_hand}");
}
