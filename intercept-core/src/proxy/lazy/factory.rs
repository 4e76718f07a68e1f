//! What creates a lazy proxy's target.

use std::convert::Infallible;

use super::error::Failed;
use crate::dynamic::{BoxFuture, boxed_future};

pub(super) enum FactoryOutput<T, F> {
    Now(Result<T, F>),
    Later(BoxFuture<'static, Result<T, F>>),
}

impl<T> FactoryOutput<T, Infallible> {
    pub(super) fn later(future: impl Future<Output = T> + Send + 'static) -> Self {
        Self::Later(boxed_future(async { Ok(future.await) }))
    }
}

impl<T, E> FactoryOutput<T, Failed<E>> {
    pub(super) fn try_later(future: impl Future<Output = Result<T, E>> + Send + 'static) -> Self {
        Self::Later(boxed_future(async { future.await.map_err(Failed) }))
    }
}

/// How a clone of a proxy that has no target yet will get one.
pub(super) enum Sharing {
    /// It runs the factory for itself.
    OwnTarget,
    /// The factory runs once for all clones, so they must take turns.
    OneTarget,
    /// The original has just been handed the only target, and is storing it.
    TooLate,
}

pub(super) trait MakesTarget<T, F>: Send + Sync {
    /// The caller holds the factory's lock until it has the result.
    fn make(&self) -> FactoryOutput<T, F>;

    fn share(&self, _copy: fn(&T) -> T) -> Sharing {
        Sharing::OwnTarget
    }
}

pub(super) struct Repeatable<C>(pub(super) C);

impl<T, F, C: Fn() -> FactoryOutput<T, F> + Send + Sync> MakesTarget<T, F> for Repeatable<C> {
    fn make(&self) -> FactoryOutput<T, F> {
        self.0()
    }
}

/// The factory of a proxy that has its target from the start.
pub(super) struct NeverRun;

impl<T, F> MakesTarget<T, F> for NeverRun {
    fn make(&self) -> FactoryOutput<T, F> {
        unreachable!("a lazy proxy never loses its target")
    }
}
