//! Bounds how many calls run at once.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, CanFail, FromReceiver, Given, Interceptor, Next, Order, Role, Source,
};

use crate::shared::scope::Sequels;
use crate::shared::sync::lock;
use crate::shared::telemetry;
use crate::shared::waiting_line::{DEFAULT_WAIT, HasLine, Line, Place};

/// Runs a call in one of a [`Compartment`]'s places, or fails it with [`BulkheadError`] when the queue is full too.
///
/// Queued calls start in the order in which they came. A panic or a cancellation frees the place, once the
/// database work that the call has left running is over.
///
/// ```
/// # use intercept::{Bulkhead, BulkheadError, Compartment, intercept};
/// #[intercept(Bulkhead.using(reports))]
/// fn render(reports: &Compartment) -> Result<usize, BulkheadError> {
///     Ok(reports.running())
/// }
/// assert_eq!(render(&Compartment::new(4).queue(16)), Ok(1));
/// ```
///
/// Needs the feature `bulkhead`.
#[derive(Clone, Copy, Debug)]
pub struct Bulkhead<S = FromReceiver> {
    source: S,
    wait: Duration,
}

/// Uses the instance's [`Compartment`], and stays in its queue for up to 30 seconds.
#[allow(non_upper_case_globals)]
pub const Bulkhead: Bulkhead = Bulkhead { source: FromReceiver, wait: DEFAULT_WAIT };

impl Role for Bulkhead {
    const NAME: &'static str = "Bulkhead";
}

impl<S> Bulkhead<S> {
    /// Uses `compartment` in place of the instance's.
    #[must_use]
    pub fn using(self, compartment: &Compartment) -> Bulkhead<Given<Compartment>> {
        Bulkhead { source: Given(compartment.clone()), wait: self.wait }
    }

    /// The longest that a call stays in the queue before it is refused.
    #[must_use]
    pub fn wait(self, at_most: Duration) -> Self {
        Self { wait: at_most, ..self }
    }
}

impl<C: Next + CanFail<BulkheadError>, S: Source<C, Compartment>> Interceptor<C> for Bulkhead<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Bulkhead>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        let compartment = self.source.resource(&next);
        let Some(place) = compartment.ask(self.wait) else { return refuse(&next) };
        if place.had_to_queue() && !place.wait(self.wait) {
            return refuse(&next);
        }
        next.run()
    }
}

impl<C: AsyncNext + CanFail<BulkheadError>, S: Source<C, Compartment>> AsyncInterceptor<C> for Bulkhead<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Bulkhead>();

    async fn wrap(self, next: C) -> C::Output {
        let compartment = self.source.resource(&next);
        let Some(place) = compartment.ask(self.wait) else { return refuse(&next) };
        // Boxed, so that the timer does not swell the future of every call.
        if place.had_to_queue() && !Box::pin(place.wait_async(self.wait)).await {
            return refuse(&next);
        }
        let mut running = Running { place: Some(place), sequels: Sequels::default() };
        running.sequels.watch(next.run()).await
    }
}

impl<C, S> HoldsInline<C> for Bulkhead<S> {}

#[cold]
fn refuse<C: CanFail<BulkheadError>>(call: &C) -> C::Output {
    telemetry::refused(call.method(), "Bulkhead");
    C::fail(BulkheadError {})
}

/// Hands a call's place to the work that the call has left running.
struct Running<'a> {
    place: Option<Place<&'a Compartment>>,
    sequels: Sequels,
}

impl Drop for Running<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.sequels.is_empty() {
            self.sequels
                .keep(self.place.take().map(|place| place.move_to(|compartment| Compartment::clone(compartment))));
        }
    }
}

/// The places and the queue that the calls of a [`Bulkhead`](struct@Bulkhead) share. Clones share them too.
#[derive(Clone, Debug)]
pub struct Compartment(Arc<Places>);

intercept_core::__lasting_state!(Compartment);

#[derive(Debug)]
struct Places {
    places: usize,
    queue: usize,
    line: Mutex<Line>,
}

impl Compartment {
    /// Room for `places` calls at once, with no queue. With 0, every call is refused.
    pub fn new(places: usize) -> Self {
        Self(Arc::new(Places { places, queue: 0, line: Mutex::default() }))
    }

    /// A new compartment in which up to `calls` more may wait for a place.
    #[must_use]
    pub fn queue(self, calls: usize) -> Self {
        Self(Arc::new(Places { places: self.0.places, queue: calls, line: Mutex::default() }))
    }

    /// How many calls have a place.
    pub fn running(&self) -> usize {
        self.line(|line| line.running)
    }

    /// How many calls wait for one.
    pub fn waiting(&self) -> usize {
        self.line(|line| line.waiting.len())
    }

    #[inline]
    fn ask(&self, wait: Duration) -> Option<Place<&Self>> {
        let Places { places, queue, .. } = *self.0;
        Place::ask(self, places, if places == 0 || wait.is_zero() { 0 } else { queue })
    }
}

impl HasLine for Compartment {
    #[inline]
    fn line<R>(&self, visit: impl FnOnce(&mut Line) -> R) -> R {
        visit(&mut lock(&self.0.line))
    }
}

/// The call got no place in the [`Compartment`], and did not run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BulkheadError {}

impl fmt::Display for BulkheadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("too many calls are under way")
    }
}

impl std::error::Error for BulkheadError {}
