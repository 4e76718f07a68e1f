//! What entries in memory take up, and for how long.

use std::sync::Arc;
use std::time::Duration;

use intercept::{Cache, Caches, Clock, intercept};

const MINUTE: Duration = Duration::from_secs(60);

fn on_each_engine() -> [(Caches, Clock); 2] {
    [(Caches::default(), Clock::manual()), (Caches::quick(), Clock::manual())]
        .map(|(caches, clock)| (caches.clock(&clock), clock))
}

#[intercept(Cache.using(caches).key(id).ttl(MINUTE).capacity(1000))]
fn brief(caches: &Caches, id: u32, value: &Arc<()>) -> Arc<()> {
    value.clone()
}

#[intercept(Cache.using(caches).key(()))]
fn lasting(caches: &Caches) {}

#[test]
fn expired_values_are_dropped_while_only_another_method_hits() {
    for (caches, clock) in on_each_engine() {
        let value = Arc::new(());
        lasting(&caches);
        (0..900).for_each(|id| drop(brief(&caches, id, &value)));
        clock.advance(MINUTE);
        // moka frees what it has removed once every thread has moved on.
        crate::servers::eventually(|| {
            (0..1000).for_each(|_| lasting(&caches));
            Arc::strong_count(&value) < 100
        });
    }
}

#[test]
fn expired_favourites_make_room() {
    for (caches, clock) in on_each_engine() {
        (0..10).flat_map(|_| 0..1000).for_each(|id| drop(brief(&caches, id, &Arc::new(()))));
        clock.advance(MINUTE);
        let before = caches.stats().hits;
        (0..2).flat_map(|_| 5000..5700).for_each(|id| drop(brief(&caches, id, &Arc::new(()))));
        assert!(caches.stats().hits - before > 650, "{caches:?}");
    }
}

#[test]
fn values_stay_within_their_weight() {
    #[intercept(Cache.using(caches).key(id).max_weight(1_000_000, String::len))]
    async fn page(caches: &Caches, id: u32, length: usize) -> String {
        "x".repeat(length)
    }
    for (caches, _) in on_each_engine() {
        let length = |id, length| futures_util::FutureExt::now_or_never(page(&caches, id, length)).unwrap().len();
        assert_eq!([length(0, 1_000_001), length(0, 600_000), length(0, 1)], [1_000_001, 600_000, 600_000]);
        (1..100).for_each(|id| _ = length(id, 100_000));
        let kept: usize = (0..100).map(|id| length(id, 2_000_000)).filter(|length| *length < 2_000_000).sum();
        assert!((500_000..=1_000_000).contains(&kept), "{kept}");
    }
}

#[test]
fn an_entry_is_fresh_then_due_then_stale_then_gone() {
    #[intercept(Cache.using(caches).key(()).ttl(MINUTE).refresh_ahead(MINUTE / 6).stale_if_error(MINUTE))]
    fn rate(caches: &Caches, answer: Result<u32, ()>) -> Result<u32, ()> {
        answer
    }
    for (caches, clock) in on_each_engine() {
        let after = |(seconds, answer)| {
            clock.advance(Duration::from_secs(seconds));
            rate(&caches, answer)
        };
        let calls = [(0, Ok(1)), (49, Ok(2)), (1, Ok(3)), (119, Err(())), (1, Err(()))];
        assert_eq!(calls.map(after), [Ok(1), Ok(1), Ok(3), Ok(3), Err(())]);
    }
}
