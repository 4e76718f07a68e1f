//! The latest calls, over which a circuit takes its rate of failures.

use std::collections::VecDeque;
use std::time::Duration;

use crate::Clock;

/// How far back a window reaches.
#[derive(Clone, Copy, Debug)]
pub(super) enum WindowSize {
    Calls(usize),
    Time(Duration),
}

/// A window of time counts calls in this many slices, so that its memory does not grow with the traffic.
const SLICES: u32 = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct CallCounts {
    pub(super) calls: usize,
    pub(super) failures: usize,
}

#[derive(Debug)]
pub(super) struct Window {
    pub(super) total: CallCounts,
    recent: Recent,
}

#[derive(Debug)]
enum Recent {
    /// Whether each call failed.
    Calls(usize, VecDeque<bool>),
    /// Each slice with the time of its first call.
    Slices(Duration, VecDeque<(Duration, CallCounts)>),
}

impl Window {
    pub(super) fn new(reach: WindowSize) -> Self {
        let recent = match reach {
            WindowSize::Calls(calls) => Recent::Calls(calls, VecDeque::with_capacity(calls)),
            WindowSize::Time(time) => Recent::Slices(time, VecDeque::with_capacity(SLICES as usize + 1)),
        };
        Self { total: CallCounts::default(), recent }
    }

    #[inline]
    pub(super) fn push(&mut self, failed: bool, clock: &Clock) {
        match &mut self.recent {
            Recent::Calls(most, calls) => {
                if calls.len() == *most {
                    self.total.remove(CallCounts { calls: 1, failures: usize::from(calls.pop_front() == Some(true)) });
                }
                calls.push_back(failed);
            }
            Recent::Slices(reach, slices) => push_at(slices, &mut self.total, *reach, clock.now(), failed),
        }
        self.total.add(failed);
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        matches!(self.recent, Recent::Calls(most, _) if self.total.calls == most)
    }
}

fn push_at(
    slices: &mut VecDeque<(Duration, CallCounts)>,
    total: &mut CallCounts,
    reach: Duration,
    now: Duration,
    failed: bool,
) {
    while let Some((_, aged)) = slices.pop_front_if(|(start, _)| now.saturating_sub(*start) >= reach) {
        total.remove(aged);
    }
    match slices.back_mut() {
        Some((start, tally)) if now.saturating_sub(*start) <= reach / SLICES => tally.add(failed),
        _ => slices.push_back((now, CallCounts { calls: 1, failures: failed.into() })),
    }
}

impl CallCounts {
    #[inline]
    fn add(&mut self, failed: bool) {
        self.calls += 1;
        self.failures += usize::from(failed);
    }

    #[inline]
    fn remove(&mut self, part: Self) {
        self.calls -= part.calls;
        self.failures -= part.failures;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_window_of_calls_forgets_the_oldest() {
        let mut window = Window::new(WindowSize::Calls(2));
        [true, true, false].into_iter().for_each(|failed| window.push(failed, &Clock::manual()));
        assert_eq!(window.total, CallCounts { calls: 2, failures: 1 });
        assert!(window.is_full());
    }

    #[test]
    fn a_window_of_time_forgets_what_is_as_old_as_its_reach() {
        let (mut window, clock) = (Window::new(WindowSize::Time(10 * SECOND)), Clock::manual());
        let mut after = |seconds: u32, failed| {
            clock.advance(seconds * SECOND);
            window.push(failed, &clock);
            (window.total.calls, window.total.failures)
        };
        assert_eq!(
            [after(0, true), after(9, true), after(1, false), after(60, false)],
            [(1, 1), (2, 2), (2, 1), (1, 0)]
        );
    }

    #[test]
    fn a_window_of_time_keeps_few_slices_under_any_traffic() {
        let (mut window, clock) = (Window::new(WindowSize::Time(SECOND)), Clock::manual());
        for _ in 0..5000 {
            clock.advance(SECOND / 1000);
            window.push(false, &clock);
        }
        assert!(matches!(&window.recent, Recent::Slices(_, slices) if slices.len() <= SLICES as usize));
        assert!((968..=1000).contains(&window.total.calls), "{:?}", window.total);
    }
}
