//! The steps of `Transactional` around an async call.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use intercept_core::{Method, Outcome};
use pin_project_lite::pin_project;

use super::database::Database;
use super::driver::Driver;
use super::enter::{Demands, Entered};
use super::rule::{CommitRule, conclude};
use crate::shared::BoxFuture;
use crate::shared::gate::{Gate, InnerCall, polled_too_late};

pin_project! {
    /// `O` tells a success from a failure in the output `T`.
    pub(super) struct TransactionGate<D: Driver, P, O, T> {
        step: TransactionStep<D, T>,
        method: &'static Method,
        commit_if: Option<P>,
        outcome: PhantomData<fn() -> O>,
    }
}

enum TransactionStep<D: Driver, T> {
    Entering(BoxFuture<'static, Result<Entered<D>, D::Error>>),
    Running(Entered<D>),
    Leaving(BoxFuture<'static, Result<(), D::Error>>, T),
    Left,
}

impl<D: Driver, P, O, T> TransactionGate<D, P, O, T> {
    pub(super) fn new(database: Database<D>, demands: Demands, method: &'static Method, commit_if: P) -> Self {
        let step = TransactionStep::Entering(database.enter_async(demands));
        Self { step, method, commit_if: Some(commit_if), outcome: PhantomData }
    }
}

impl<D: Driver, P: CommitRule<O::Error>, O: Outcome<Output = T>, T> Gate<T> for TransactionGate<D, P, O, T> {
    type Error = D::Error;

    fn poll(self: Pin<&mut Self>, call: Pin<&mut dyn InnerCall<T>>, cx: &mut Context<'_>) -> Poll<Result<T, D::Error>> {
        use TransactionStep::{Entering, Leaving, Left, Running};
        let this = self.project();
        if let Entering(entering) = this.step {
            *this.step = Running(ready!(entering.as_mut().poll(cx))?);
        }
        if let Running(entered) = this.step {
            let output = ready!(entered.scope.run(|| entered.poll(call, cx)));
            let accepts = |error| this.commit_if.take().is_some_and(|rule| rule.commits(error));
            let commit = O::as_result(&output).err().is_none_or(accepts);
            if let Running(entered) = std::mem::replace(this.step, Left) {
                *this.step = Leaving(entered.leave_async(commit), output);
            }
        }
        let Leaving(leaving, _) = this.step else { polled_too_late() };
        let ended = ready!(leaving.as_mut().poll(cx));
        let Leaving(_, output) = std::mem::replace(this.step, Left) else { polled_too_late() };
        Poll::Ready(conclude::<O, _>(this.method, ended, output))
    }

    fn cancel(self: Pin<&mut Self>, call: Pin<&mut dyn InnerCall<T>>) {
        let _inside =
            if let TransactionStep::Running(entered) = &self.step { Some(entered.scope.enter()) } else { None };
        call.cancel();
    }
}
