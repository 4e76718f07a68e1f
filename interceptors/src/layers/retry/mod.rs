//! Runs a failed call again.

mod conflict;

use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, ErrorOf, Interceptor, Next, Order, Outcome, Repeat, RetryVeto, Role,
};

pub use conflict::is_conflict;

use crate::Clock;
use crate::shared::backoff::Backoff;
use crate::shared::failure::{ErrorFilter, IsResult};
use crate::shared::timer::FOREVER;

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
    fn pause_after(&self, attempt: u32, asked: Option<Duration>) -> Duration {
        let backoff = Backoff { first: self.delay, longest: self.max_delay.min(FOREVER), jitter: self.jitter };
        asked.unwrap_or_else(|| backoff.after(attempt))
    }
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
            if attempt >= self.attempts
                || !self.wants_another::<C>(&output)
                || veto.was_cast()
                || veto.pause() > Some(self.max_delay)
            {
                return output;
            }
            drop(output);
            self.clock.sleep(self.pause_after(attempt, veto.pause()));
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
            let asked = {
                let (mut future, mut vetoed, mut asked) = (pin!(next.repeat().run()), false, None);
                let (output, vetoed, asked) = poll_fn(move |cx| {
                    let veto = RetryVeto::watch();
                    let poll = future.as_mut().poll(cx);
                    vetoed |= veto.was_cast();
                    asked = veto.pause().or(asked);
                    poll.map(|output| (output, vetoed, asked))
                })
                .await;
                if attempt >= self.attempts
                    || !self.wants_another::<C>(&output)
                    || vetoed
                    || asked > Some(self.max_delay)
                {
                    return output;
                }
                asked
            };
            let pause = self.pause_after(attempt, asked);
            // Boxed, so that the timer does not swell the future of every call.
            Box::pin(self.clock.sleep_async(pause)).await;
            attempt += 1;
        }
    }
}
