//! Runs a failed call again.

mod conflict;

use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, ErrorOf, Interceptor, Next, Order, Outcome, Repeat, RetryVeto, Role,
};

pub use conflict::is_conflict;

use super::failure::{ErrorFilter, IsResult};
use super::timer::FOREVER;
use crate::Clock;

/// Runs a call again when it returns an error, after a pause that doubles each time. The caller gets the last error.
///
/// Each attempt gets a clone of the arguments and of the interceptors inside. A panic is not retried, nor is a call
/// in which a [`RetryVeto`] was cast.
///
/// ```
/// # use intercept::{Retry, intercept};
/// # use std::io;
/// #[intercept(Retry.attempts(5).retry_if(|error: &io::Error| error.kind() == io::ErrorKind::TimedOut))]
/// fn read(path: &str) -> io::Result<String> {
///     std::fs::read_to_string(path)
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Retry<P = ()> {
    attempts: u32,
    delay: Duration,
    max_delay: Duration,
    jitter: bool,
    clock: Clock,
    rule: P,
}

/// Makes up to 3 attempts on any error, with jittered pauses that start at 100 ms and never exceed 5 s.
#[allow(non_upper_case_globals)]
pub const Retry: Retry = Retry {
    attempts: 3,
    delay: Duration::from_millis(100),
    max_delay: Duration::from_secs(5),
    jitter: true,
    clock: Clock::system(),
    rule: (),
};

impl Role for Retry {
    const NAME: &'static str = "Retry";
}

#[cfg(feature = "transactional")]
const ORDER: Order = Order::of::<Retry>()
    .never_inside::<crate::Transactional>("each attempt would run in the transaction that has already failed");
#[cfg(not(feature = "transactional"))]
const ORDER: Order = Order::of::<Retry>();

impl<P> Retry<P> {
    /// The most times that the call runs, the first included. It always runs once.
    #[must_use]
    pub const fn attempts(mut self, attempts: u32) -> Self {
        self.attempts = attempts;
        self
    }

    /// The pause after the first failure.
    #[must_use]
    pub const fn delay(mut self, delay: Duration) -> Self {
        self.delay = delay;
        self
    }

    /// The longest pause.
    #[must_use]
    pub const fn max_delay(mut self, max_delay: Duration) -> Self {
        self.max_delay = max_delay;
        self
    }

    /// Whether each pause is cut at random by up to half, so that callers who failed together return apart.
    #[must_use]
    pub const fn jitter(mut self, jitter: bool) -> Self {
        self.jitter = jitter;
        self
    }

    /// Pauses on `clock`. A manual clock is advanced by each pause, and nothing sleeps.
    #[must_use]
    pub fn clock(self, clock: &Clock) -> Self {
        Self { clock: clock.clone(), ..self }
    }

    /// Retries only the errors for which `rule` is true, such as [`is_conflict`].
    #[must_use]
    pub fn retry_if<E, Q: Fn(&E) -> bool>(self, rule: Q) -> Retry<Q> {
        let Self { attempts, delay, max_delay, jitter, clock, .. } = self;
        Retry { attempts, delay, max_delay, jitter, clock, rule }
    }

    #[inline]
    fn wants_another<C: Call>(&self, output: &C::Output) -> bool
    where
        P: ErrorFilter<ErrorOf<C>>,
    {
        C::Outcome::as_result(output).is_err_and(|error| self.rule.accepts(error))
    }

    #[inline]
    fn pause_after(&self, attempt: u32) -> Duration {
        pause(self.delay, self.max_delay, self.jitter, attempt)
    }
}

#[cold]
fn pause(first: Duration, longest: Duration, jitter: bool, attempt: u32) -> Duration {
    let longest = longest.min(FOREVER);
    let backoff = ExponentialBuilder::new().without_max_times();
    // backon's jitter adds up to as much again, which would pass the cap unless it starts from half.
    let (backoff, share) = if jitter { (backoff.with_jitter(), 2) } else { (backoff, 1) };
    // Even a nanosecond has reached the cap after 64 doublings.
    let doublings = (attempt - 1).min(64) as usize;
    let pause =
        backoff.with_min_delay(first.min(longest) / share).with_max_delay(longest / share).build().nth(doublings);
    pause.map_or(longest, |pause| pause.min(longest))
}

impl<C: Next<Output: IsResult> + Repeat, P: ErrorFilter<ErrorOf<C>>> Interceptor<C> for Retry<P> {
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let mut attempt = 1;
        loop {
            let veto = RetryVeto::watch();
            let output = next.repeat().run();
            if attempt >= self.attempts || !self.wants_another::<C>(&output) || veto.was_cast() {
                return output;
            }
            drop(output);
            self.clock.sleep(self.pause_after(attempt));
            attempt += 1;
        }
    }
}

impl<C: AsyncNext<Output: IsResult> + Repeat, P: ErrorFilter<ErrorOf<C>>> AsyncInterceptor<C> for Retry<P> {
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline]
    async fn wrap(self, next: C) -> C::Output {
        let mut attempt = 1;
        loop {
            // The block ends before the pause, so that a result that is not `Send` is not held across it.
            {
                let (mut future, mut vetoed) = (pin!(next.repeat().run()), false);
                let (output, vetoed) = poll_fn(move |cx| {
                    let veto = RetryVeto::watch();
                    let poll = future.as_mut().poll(cx);
                    vetoed |= veto.was_cast();
                    poll.map(|output| (output, vetoed))
                })
                .await;
                if attempt >= self.attempts || !self.wants_another::<C>(&output) || vetoed {
                    return output;
                }
            }
            let pause = self.pause_after(attempt);
            // Boxed, so that the timer does not swell the future of every call.
            Box::pin(self.clock.sleep_async(pause)).await;
            attempt += 1;
        }
    }
}
