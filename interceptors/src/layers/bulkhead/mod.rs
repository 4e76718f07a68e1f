//! Bounds how many calls run at once.

mod compartment;

use std::fmt;
use std::ops::Deref;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, FromReceiver, Given, Interceptor, Method, Next, Order, Role, Source,
};

pub use self::compartment::Compartment;
use crate::shared::gate::{Gate, Gated, InnerCall, Opens};
use crate::shared::scope::Sequels;
use crate::shared::telemetry;
use crate::shared::timer::{self, Alarm};
use crate::shared::waiting_line::{DEFAULT_WAIT, DetachedPlace, Place};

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
        let Some(place) = compartment.ask(self.wait) else { return C::fail(refuse(next.method())) };
        if place.had_to_queue() && !place.wait(self.wait) {
            return C::fail(refuse(next.method()));
        }
        next.run()
    }
}

impl<C: AsyncNext + CanFail<BulkheadError>, S: Source<C, Compartment>> AsyncInterceptor<C> for Bulkhead<S> {
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Bulkhead>();

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Gated::<_, BulkheadGate<S::Handle>, _, _, _>::new(self, next, |next: C| next.run())
    }
}

impl<C, S> HoldsInline<C> for Bulkhead<S> {}

#[cold]
fn refuse(method: &'static Method) -> BulkheadError {
    telemetry::refused(method, "Bulkhead");
    BulkheadError {}
}

/// An async call's place. Dropping it hands that to the work that the call has left running, if there is any.
struct BulkheadGate<H: Deref<Target = Compartment>> {
    compartment: H,
    /// `None` if the queue was full.
    place: Option<DetachedPlace>,
    /// Set while the call is in the queue.
    patience: Option<Pin<Box<Alarm>>>,
    sequels: Sequels,
    method: &'static Method,
}

impl<H: Deref<Target = Compartment>> Unpin for BulkheadGate<H> {}

impl<H: Deref<Target = Compartment>> BulkheadGate<H> {
    #[inline]
    fn new(compartment: H, wait: Duration, method: &'static Method) -> Self {
        let place = compartment.ask(wait).map(Place::detach);
        let is_queued = place.as_ref().is_some_and(DetachedPlace::had_to_queue);
        let patience = is_queued.then(|| timer::boxed_alarm(wait));
        Self { compartment, place, patience, sequels: Sequels::default(), method }
    }
}

impl<C: Call, S: Source<C, Compartment>> Opens<C, BulkheadGate<S::Handle>> for Bulkhead<S> {
    #[inline(always)]
    fn open(self, call: &C) -> BulkheadGate<S::Handle> {
        BulkheadGate::new(self.source.resource(call), self.wait, call.method())
    }
}

impl<H: Deref<Target = Compartment>, T> Gate<T> for BulkheadGate<H> {
    type Error = BulkheadError;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(
        self: Pin<&mut Self>,
        call: Pin<&mut dyn InnerCall<T>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, BulkheadError>> {
        let this = self.get_mut();
        let Some(place) = &this.place else { return Poll::Ready(Err(refuse(this.method))) };
        if let Some(patience) = &mut this.patience {
            if place.poll(&*this.compartment, cx.waker()).is_pending() {
                ready!(patience.as_mut().poll_as_limit(cx));
                return Poll::Ready(Err(refuse(this.method)));
            }
            this.patience = None;
        }
        let _collector = this.sequels.collect();
        call.poll(cx).map(Ok)
    }

    fn cancel(self: Pin<&mut Self>, call: Pin<&mut dyn InnerCall<T>>) {
        let this = self.get_mut();
        let _collector = this.patience.is_none().then(|| this.sequels.collect());
        call.cancel();
    }
}

impl<H: Deref<Target = Compartment>> Drop for BulkheadGate<H> {
    #[inline]
    fn drop(&mut self) {
        match self.place.take() {
            Some(place) if self.sequels.is_empty() => drop(place.attach(&*self.compartment)),
            Some(place) => self.sequels.keep(place.attach(Compartment::clone(&self.compartment))),
            None => {}
        }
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
