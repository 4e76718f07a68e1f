//! The time, as interceptors read it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

/// The system's monotonic clock by default, or one that a test moves by hand. Clones share their time.
///
/// ```
/// use intercept::Clock;
/// use std::time::Duration;
///
/// let clock = Clock::manual();
/// let start = clock.now();
/// clock.clone().advance(Duration::from_secs(60));
/// assert_eq!(clock.now() - start, Duration::from_secs(60));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Clock(Option<Arc<AtomicU64>>);

impl Clock {
    /// The system's clock, as [`Clock::default`] gives it.
    pub const fn system() -> Self {
        Self(None)
    }

    /// A clock that stands still until it is advanced. `Retry` and `RateLimit` advance it instead of sleeping.
    pub fn manual() -> Self {
        Self(Some(Arc::default()))
    }

    /// Moves a manual clock forward. The system's clock ignores it.
    pub fn advance(&self, by: Duration) {
        if let Some(nanos) = &self.0 {
            let by = u64::try_from(by.as_nanos()).unwrap_or(u64::MAX);
            nanos.update(Ordering::SeqCst, Ordering::SeqCst, |now| now.saturating_add(by));
        }
    }

    /// The time since a fixed start.
    #[inline]
    pub fn now(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        match &self.0 {
            Some(nanos) => Duration::from_nanos(nanos.load(Ordering::SeqCst)),
            None => START.elapsed(),
        }
    }

    #[inline]
    pub(crate) fn is_manual(&self) -> bool {
        self.0.is_some()
    }
}
