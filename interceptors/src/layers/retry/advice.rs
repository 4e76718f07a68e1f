//! The closures that `Retry` consults between attempts, as a list.

use std::time::Duration;

#[diagnostic::on_unimplemented(
    message = "a closure in `delay_from` or `on_retry` does not take this method's error, `{E}`",
    note = "write its first parameter as `error: &{E}`"
)]
pub trait Advice<E> {
    fn delay(&self, _: &E) -> Option<Duration> {
        None
    }

    fn retrying(&self, _: &E, _attempt: u32, _pause: Duration) {}
}

impl<E> Advice<E> for () {}

#[derive(Clone, Debug)]
pub struct DelayFrom<F, H>(pub(super) F, pub(super) H);

#[diagnostic::do_not_recommend]
impl<E, F: Fn(&E) -> Option<Duration>, H: Advice<E>> Advice<E> for DelayFrom<F, H> {
    fn delay(&self, error: &E) -> Option<Duration> {
        self.0(error).or_else(|| self.1.delay(error))
    }

    fn retrying(&self, error: &E, attempt: u32, pause: Duration) {
        self.1.retrying(error, attempt, pause);
    }
}

#[derive(Clone, Debug)]
pub struct OnRetry<F, H>(pub(super) F, pub(super) H);

#[diagnostic::do_not_recommend]
impl<E, F: Fn(&E, u32, Duration), H: Advice<E>> Advice<E> for OnRetry<F, H> {
    fn delay(&self, error: &E) -> Option<Duration> {
        self.1.delay(error)
    }

    fn retrying(&self, error: &E, attempt: u32, pause: Duration) {
        self.1.retrying(error, attempt, pause);
        self.0(error, attempt, pause);
    }
}
