use intercept::{Cache, Caches, Evict, EvictError, SharedCaches, intercept};
use metrics_util::debugging::{DebugValue, DebuggingRecorder};

use crate::own_store::Map;

#[intercept(Cache.using(caches).key(id))]
fn local(caches: &Caches, id: u32) {}

#[intercept(Cache.shared().using(caches).key(id).tags(&["tag"]))]
fn shared(caches: &SharedCaches, id: u32) {}

#[intercept(Evict.using(caches).method(local).key(1))]
fn drop_local(caches: &Caches) {}

#[intercept(Evict.shared().using(caches).tag("tag"))]
fn drop_shared(caches: &SharedCaches) -> Result<(), EvictError> {
    Ok(())
}

#[test]
fn hits_misses_loads_and_evictions_are_counted_for_the_cached_method() {
    let (recorder, in_memory, in_store) =
        (DebuggingRecorder::new(), Caches::default(), SharedCaches::new(Map::default()));
    metrics::with_local_recorder(&recorder, || {
        for id in [1, 1, 1, 1, 2] {
            local(&in_memory, id);
            shared(&in_store, id);
        }
        drop_local(&in_memory);
        drop_shared(&in_store).unwrap();
    });
    let series = recorder.snapshotter().snapshot().into_vec();
    for method in ["cache::metrics::local", "cache::metrics::shared"] {
        let count = |event| {
            let is_it = |key: &metrics::Key| {
                key.name() == format!("intercept_cache_{event}_total")
                    && key.labels().any(|label| label.value() == method)
            };
            series.iter().find_map(|(key, _, _, value)| match value {
                DebugValue::Counter(count) if is_it(key.key()) => Some(*count),
                _ => None,
            })
        };
        assert_eq!(["hits", "misses", "loads", "evictions"].map(count), [3, 2, 2, 1].map(Some), "{method}");
    }
}
