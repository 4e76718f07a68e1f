//! Takes the running call's surroundings to another task or thread.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use intercept_core::RetryVeto;
use pin_project_lite::pin_project;

use super::attempt::Attempt;
use super::holders::LockHolder;
use super::list::Scope;
use super::sequel::Sequel;

/// Runs `future` in the caller's transaction, wherever it is polled: `tokio::spawn(carry(async move { … }))`.
///
/// The caller's pending evictions cover it, and a [`RetryVeto`] cast in it reaches the caller's `Retry`. Wait for it
/// before the transaction ends; a statement sent later fails with `TransactionError::Ended`.
///
/// ```
/// use intercept::{Database, Rusqlite, Transactional, carry, intercept};
///
/// #[intercept(Transactional.using(db))]
/// async fn import(db: &Database<Rusqlite>) -> Result<usize, Box<dyn std::error::Error + Send + Sync>> {
///     let db = db.clone();
///     Ok(tokio::spawn(carry(async move { db.execute("INSERT INTO item VALUES (1)", []) })).await??)
/// }
/// ```
///
/// Needs the feature `transactional`, `cache` or `retry`.
pub fn carry<F: Future>(future: F) -> impl Future<Output = F::Output> + use<F> {
    Carried { future: Some(future), luggage: Some(Luggage::pack()) }
}

/// As [`carry`], for a closure: `spawn_blocking(carry_blocking(move || …))`, or the same with a thread.
pub fn carry_blocking<T, F: FnOnce() -> T>(work: F) -> impl FnOnce() -> T + use<T, F> {
    let luggage = Luggage::pack();
    move || luggage.run(work)
}

/// In a scope, marks work that was carried.
struct CarriedWork(Arc<Sequel>);

/// Equal for calls that one task polls, as far as a transaction can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TaskId(usize);

impl TaskId {
    #[inline]
    pub(crate) fn of(scope: &Scope) -> Self {
        Self(scope.entries::<CarriedWork>().next().map_or(0, |work| Arc::as_ptr(&work.0).addr()))
    }
}

struct Luggage {
    scope: Scope,
    locks: Vec<LockHolder>,
}

impl Luggage {
    fn pack() -> Self {
        Self {
            scope: Scope::current().with(CarriedWork(Sequel::carried())),
            locks: LockHolder::with_all(<[_]>::to_vec),
        }
    }

    fn is_in_transaction(&self) -> bool {
        self.scope.active_journals().next().is_some()
    }

    fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        struct PassVeto<'a> {
            scope: &'a Scope,
            veto: RetryVeto,
            doubts: u32,
        }
        impl Drop for PassVeto<'_> {
            fn drop(&mut self) {
                if self.veto.was_cast() {
                    self.scope.entries::<CarriedWork>().for_each(|work| work.0.veto());
                }
                if let Some(pause) = self.veto.pause() {
                    self.scope.entries::<CarriedWork>().for_each(|work| work.0.ask_for(pause));
                }
                if Attempt::doubts() != self.doubts {
                    self.scope.entries::<CarriedWork>().for_each(|work| work.0.doubt());
                }
            }
        }
        let _veto = PassVeto { scope: &self.scope, veto: RetryVeto::watch(), doubts: Attempt::doubts() };
        // Only a transaction is sure to keep the caller's locks for as long as this work can write.
        let _locks = LockHolder::push(if self.is_in_transaction() { &self.locks } else { &[] });
        self.scope.run(work)
    }
}

impl Drop for Luggage {
    /// The methods with `Evict` may have returned before this work changed anything.
    fn drop(&mut self) {
        if !self.is_in_transaction() {
            drop(self.scope.owed());
        }
    }
}

pin_project! {
    struct Carried<F> {
        #[pin]
        future: Option<F>,
        luggage: Option<Luggage>,
    }

    impl<F> PinnedDrop for Carried<F> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            this.luggage.iter().for_each(|luggage| luggage.run(|| this.future.set(None)));
        }
    }
}

impl<F: Future> Future for Carried<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        let (Some(future), Some(luggage)) = (this.future.as_mut().as_pin_mut(), &*this.luggage) else {
            return Poll::Pending;
        };
        let poll = luggage.run(|| future.poll(cx));
        if poll.is_ready() {
            luggage.run(|| this.future.set(None));
            *this.luggage = None;
        }
        poll
    }
}
