//! Runs a failed call again.

mod advice;
mod future;

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, ErrorOf, Interceptor, Method, Next, Order, Outcome, Repeat, RetryVeto, Role,
};

use self::advice::{Advice, DelayFrom, OnRetry};
use self::future::{Attempts, Retried};
use crate::Clock;
use crate::shared::backoff::Backoff;
use crate::shared::conflict::finds_conflict;
use crate::shared::failure::{ErrorFilter, IsResult};
use crate::shared::scope::{Attempt, AttemptWatch, Scope};
use crate::shared::telemetry;
use crate::shared::timer::{Alarm, FOREVER};

/// Runs a call again when it returns an error, after a pause that doubles each time. The caller gets the last error.
///
/// Each attempt gets a clone of the arguments and of the interceptors inside. A panic is not retried, nor is a call
/// whose own `Transactional` has committed, nor one in which a [`RetryVeto`] was cast. Inside a caller's transaction, a
/// conflict goes straight to the caller, since only a new transaction can cure it.
///
/// ```
/// # use intercept::{Retry, intercept};
/// # use std::io;
/// #[intercept(Retry.attempts(5).retry_if(|error: &io::Error| error.kind() == io::ErrorKind::TimedOut))]
/// fn read(path: &str) -> io::Result<String> {
///     std::fs::read_to_string(path)
/// }
/// ```
///
/// Needs the feature `retry`.
#[derive(Clone, Debug)]
pub struct Retry<P = (), H = ()> {
    attempts: u32,
    delay: Duration,
    max_delay: Duration,
    jitter: bool,
    clock: Clock,
    rule: P,
    advice: H,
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
    advice: (),
};

impl Role for Retry {
    const NAME: &'static str = "Retry";
}

#[cfg(feature = "transactional")]
const ORDER: Order = Order::of::<Retry>()
    .never_inside::<crate::Transactional>("each attempt would run in the transaction that has already failed");
#[cfg(not(feature = "transactional"))]
const ORDER: Order = Order::of::<Retry>();

impl<P, H> Retry<P, H> {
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

    /// Retries only the errors for which `rule` is true, such as [`is_conflict`](crate::is_conflict).
    #[must_use]
    pub fn retry_if<E, Q: Fn(&E) -> bool>(self, rule: Q) -> Retry<Q, H> {
        self.map(|_, advice| (rule, advice))
    }

    /// Takes the pause from the error, as for `Retry-After`. `None` leaves it to the backoff, and a pause over
    /// [`max_delay`](Self::max_delay) ends the retries.
    #[must_use]
    pub fn delay_from<E, F: Fn(&E) -> Option<Duration>>(self, delay: F) -> Retry<P, DelayFrom<F, H>> {
        self.map(|rule, advice| (rule, DelayFrom(delay, advice)))
    }

    /// Calls `callback` before each pause, with the error, the number of the attempt that failed, and the pause.
    #[must_use]
    pub fn on_retry<E, F: Fn(&E, u32, Duration)>(self, callback: F) -> Retry<P, OnRetry<F, H>> {
        self.map(|rule, advice| (rule, OnRetry(callback, advice)))
    }

    fn map<Q, G>(self, map: impl FnOnce(P, H) -> (Q, G)) -> Retry<Q, G> {
        let Self { attempts, delay, max_delay, jitter, clock, rule, advice } = self;
        let (rule, advice) = map(rule, advice);
        Retry { attempts, delay, max_delay, jitter, clock, rule, advice }
    }

    /// The pause before another attempt, if there is to be one.
    #[cold]
    fn pause_after<E>(
        &self,
        method: &'static Method,
        error: &E,
        number: u32,
        attempt: &Attempt,
        before: Tally,
    ) -> Option<Duration>
    where
        P: ErrorFilter<E>,
        H: Advice<E>,
    {
        if attempt.was_vetoed_elsewhere() {
            RetryVeto::cast();
        }
        if number >= self.attempts {
            return None;
        }
        let ((is_wanted, is_conflict), now) = (finds_conflict(|| self.rule.accepts(error)), Tally::now());
        // A helper's conflict is seen only by the rule. It is the caller's, unless the attempt had its own connection.
        let is_callers_conflict = now.conflicts != before.conflicts
            || (is_conflict && now.is_in_transaction && now.works_apart == before.works_apart);
        let asked = self.advice.delay(error).or_else(|| attempt.pause());
        if !is_wanted
            || is_callers_conflict
            || attempt.is_final()
            || (attempt.is_in_doubt() && !is_conflict)
            || asked > Some(self.max_delay)
        {
            return None;
        }
        let backoff = Backoff { first: self.delay, longest: self.max_delay.min(FOREVER), jitter: self.jitter };
        let pause = asked.unwrap_or_else(|| backoff.after(number)).min(FOREVER);
        telemetry::retried(method, number, pause);
        self.advice.retrying(error, number, pause);
        Some(pause)
    }
}

/// What has happened so far in the caller's transactions.
#[derive(Clone, Copy, Default)]
struct Tally {
    is_in_transaction: bool,
    conflicts: u32,
    works_apart: u32,
}

impl Tally {
    #[inline]
    fn now() -> Self {
        if Scope::is_writing() { Self::count() } else { Self::default() }
    }

    fn count() -> Self {
        Scope::current().active_journals().fold(Self::default(), |sum, journal| Self {
            is_in_transaction: true,
            conflicts: sum.conflicts.wrapping_add(journal.conflicts()),
            works_apart: sum.works_apart.wrapping_add(journal.works_apart()),
        })
    }
}

impl<C, P, H> Interceptor<C> for Retry<P, H>
where
    C: Next<Output: IsResult> + Repeat,
    P: ErrorFilter<ErrorOf<C>>,
    H: Advice<ErrorOf<C>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let mut number = 1;
        loop {
            let (before, watch) = (Tally::now(), AttemptWatch::start(next.method()));
            let output = next.repeat().run();
            let Err(error) = C::Outcome::as_result(&output) else {
                watch.end();
                return output;
            };
            let mut attempt = Attempt::default();
            watch.report(&mut attempt);
            let Some(pause) = self.pause_after(next.method(), error, number, &attempt, before) else { return output };
            drop(output);
            self.clock.sleep(pause);
            number += 1;
        }
    }
}

impl<C, P, H> AsyncInterceptor<C> for Retry<P, H>
where
    C: AsyncNext<Output: IsResult> + Repeat,
    P: ErrorFilter<ErrorOf<C>>,
    H: Advice<ErrorOf<C>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = ORDER;

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Retried::new(AsyncAttempts::new(self), next, |next: C| next.run())
    }
}

/// The attempts of one async call.
struct AsyncAttempts<P, H> {
    retry: Retry<P, H>,
    number: u32,
    attempt: Attempt,
    before: Tally,
    pause: Option<Pin<Box<Alarm>>>,
}

impl<P, H> AsyncAttempts<P, H> {
    #[inline]
    fn new(retry: Retry<P, H>) -> Self {
        Self { retry, number: 0, attempt: Attempt::default(), before: Tally::default(), pause: None }
    }
}

impl<O: Outcome, P: ErrorFilter<O::Error>, H: Advice<O::Error>> Attempts<O> for AsyncAttempts<P, H> {
    #[inline]
    fn poll_begin(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Some(pause) = &mut self.pause {
            ready!(pause.as_mut().poll(cx));
            self.pause = None;
        }
        (self.number, self.before) = (self.number + 1, Tally::now());
        Poll::Ready(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll_attempt(
        &mut self,
        method: &'static Method,
        future: Pin<&mut dyn Future<Output = O::Output>>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<O::Output>> {
        let watch = AttemptWatch::start(method);
        let Poll::Ready(output) = future.poll(cx) else {
            watch.report(&mut self.attempt);
            return Poll::Pending;
        };
        let Err(error) = O::as_result(&output) else { return Poll::Ready(Some(output)) };
        watch.report(&mut self.attempt);
        let Some(pause) = self.retry.pause_after(method, error, self.number, &self.attempt, self.before) else {
            return Poll::Ready(Some(output));
        };
        (self.attempt, self.pause) = (Attempt::default(), self.retry.clock.alarm(pause));
        Poll::Ready(None)
    }
}

impl<C, P, H> HoldsInline<C> for Retry<P, H> {}
