//! A factory that is an `FnOnce`. It cannot start again, so it keeps its future, its error, and its target for clones.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use super::factory::{FactoryOutput, MakesTarget, Sharing};
use crate::dynamic::{BoxFuture, boxed_future};

enum FactoryProgress<T, F> {
    Unused(Box<dyn FnOnce() -> FactoryOutput<T, F> + Send>),
    Suspended(BoxFuture<'static, Result<T, F>>),
    /// The factory's code is running, with no mutex held. A later caller finds this only after a panic.
    Running,
    Finished(Result<T, F>),
    /// The proxy had no clone, and has taken the target.
    HandedOver,
}

struct FactoryState<T, F> {
    progress: FactoryProgress<T, F>,
    /// Set once the proxy has a clone.
    copy: Option<fn(&T) -> T>,
}

pub(super) struct SingleUse<T, F>(Arc<Mutex<FactoryState<T, F>>>);

impl<T, F: Clone> SingleUse<T, F> {
    pub(super) fn new(factory: impl FnOnce() -> FactoryOutput<T, F> + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(FactoryState { progress: FactoryProgress::Unused(Box::new(factory)), copy: None })))
    }

    fn state(&self) -> MutexGuard<'_, FactoryState<T, F>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(&self) -> FactoryOutput<T, F> {
        let progress = std::mem::replace(&mut self.state().progress, FactoryProgress::Running);
        match progress {
            FactoryProgress::Unused(factory) => factory(),
            FactoryProgress::Suspended(future) => FactoryOutput::Later(future),
            FactoryProgress::Finished(made) => FactoryOutput::Now(made),
            FactoryProgress::Running | FactoryProgress::HandedOver => {
                panic!("this lazy proxy's factory has panicked, and as an `FnOnce` it cannot run again")
            }
        }
    }

    fn poll(&self, cx: &mut Context<'_>) -> Poll<Result<T, F>> {
        let polled = match self.start() {
            FactoryOutput::Now(made) => Poll::Ready(made),
            FactoryOutput::Later(mut future) => {
                let polled = future.as_mut().poll(cx);
                if polled.is_pending() {
                    self.state().progress = FactoryProgress::Suspended(future);
                }
                polled
            }
        };
        polled.map(|made| self.finish(made))
    }

    fn finish(&self, made: Result<T, F>) -> Result<T, F> {
        let mut state = self.state();
        let copied = match (&made, state.copy) {
            (Ok(target), Some(copy)) => Ok(copy(target)),
            (Err(failure), _) => Err(failure.clone()),
            (Ok(_), None) => {
                state.progress = FactoryProgress::HandedOver;
                return made;
            }
        };
        state.progress = FactoryProgress::Finished(copied);
        made
    }
}

impl<T: Send + 'static, F: Clone + Send + 'static> MakesTarget<T, F> for SingleUse<T, F> {
    fn make(&self) -> FactoryOutput<T, F> {
        match self.start() {
            FactoryOutput::Now(made) => FactoryOutput::Now(self.finish(made)),
            FactoryOutput::Later(future) => {
                self.state().progress = FactoryProgress::Suspended(future);
                let shared = Self(self.0.clone());
                FactoryOutput::Later(boxed_future(poll_fn(move |cx| shared.poll(cx))))
            }
        }
    }

    fn share(&self, copy: fn(&T) -> T) -> Sharing {
        let mut state = self.state();
        state.copy = Some(copy);
        if matches!(state.progress, FactoryProgress::HandedOver) { Sharing::TooLate } else { Sharing::OneTarget }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn made(factory: &SingleUse<u8, &'static str>) -> Result<u8, &'static str> {
        let FactoryOutput::Now(made) = factory.make() else { panic!("the factory is not async") };
        made
    }

    #[test]
    fn a_clone_is_in_time_until_the_only_target_is_handed_over() {
        let [shared, alone] = [(); 2].map(|()| SingleUse::new(|| FactoryOutput::Now(Ok(7))));
        assert!(matches!(shared.share(u8::clone), Sharing::OneTarget));
        assert_eq!([made(&shared), made(&shared), made(&alone)], [Ok(7); 3]);
        assert!(matches!(shared.share(u8::clone), Sharing::OneTarget));
        assert!(matches!(alone.share(u8::clone), Sharing::TooLate));
    }
}
