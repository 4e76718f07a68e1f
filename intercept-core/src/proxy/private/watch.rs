//! Shows a call to its observers and listeners, and makes the listeners' changes.

use std::any::Any;
use std::convert::Infallible;

use super::probe::ValueAccess;
use crate::print::Print;
use crate::private::Of;
use crate::proxy::events::{AnswerSlot, CallPart, Edit, PausedCall, Route};
use crate::proxy::list::HookList;
use crate::proxy::observed::{Observed, Phase};
use crate::proxy::subject::CallSubject;
use crate::proxy::table::{Lists, Observer, Snapshot};
use crate::proxy::value::{Returned, Value};
use crate::{Method, Outcome};

pub trait AnyArgument {
    fn value(&self) -> Value<'_>;
    fn edit(&mut self, change: &mut dyn Any);
}

/// An argument with its printer.
pub struct EditableArgument<'a, P, V>(pub P, pub ValueAccess<V>, pub &'a mut V);

impl<P: Print<V>, V> AnyArgument for EditableArgument<'_, P, V> {
    #[inline(always)]
    fn value(&self) -> Value<'_> {
        let Self(_, access, value) = self;
        Value { editable: access.editable, typed: (access.typed)(value), printed: P::print(value) }
    }

    fn edit(&mut self, change: &mut dyn Any) {
        (self.1.edit)(self.2, change);
    }
}

pub struct SecretArgument;

impl AnyArgument for SecretArgument {
    fn value(&self) -> Value<'_> {
        Value::HIDDEN
    }

    fn edit(&mut self, _: &mut dyn Any) {}
}

pub trait AnyResult {
    fn returned(&self) -> Returned<'_>;
    fn edit(&mut self, change: &mut dyn Any);
}

pub struct CallResult<'a, O: Outcome>(pub Of<O>, pub ValueAccess<O::Output>, pub &'a mut O::Output);

impl<O: Outcome> AnyResult for CallResult<'_, O> {
    #[inline(always)]
    fn returned(&self) -> Returned<'_> {
        let Self(_, access, output) = self;
        let result = O::as_result(output);
        let printed = result.map_or_else(O::print_error, O::print_value);
        let value = Value { editable: access.editable, typed: (access.typed)(output), printed };
        Returned { value, failed: result.is_err() }
    }

    fn edit(&mut self, change: &mut dyn Any) {
        (self.1.edit)(self.2, change);
    }
}

struct BeforeCall<'a, const N: usize> {
    method: &'static Method,
    subject: &'a mut dyn CallSubject,
    args: [&'a mut dyn AnyArgument; N],
}

impl<const N: usize> PausedCall for BeforeCall<'_, N> {
    const PHASE: Phase = Phase::Pre;

    #[inline(always)]
    fn show(&self, look: impl FnOnce(Observed<'_>)) {
        let args = &mut [Value::HIDDEN; N];
        args.iter_mut().zip(&self.args).for_each(|(value, arg)| *value = arg.value());
        look(Observed { method: self.method, subject: Some(self.subject), args, returned: None });
    }

    fn apply(&mut self, mut edit: Edit) {
        match edit.part {
            CallPart::Argument(index) => self.args[index].edit(&mut *edit.change),
            CallPart::Subject => self.subject.change(&mut *edit.change),
            CallPart::Result => unreachable!("the listener was told that there is no result yet"),
        }
    }
}

struct AfterCall<'a> {
    method: &'static Method,
    subject: Option<&'a dyn CallSubject>,
    args: &'a [Value<'a>],
    result: &'a mut dyn AnyResult,
}

impl PausedCall for AfterCall<'_> {
    const PHASE: Phase = Phase::Post;

    #[inline(always)]
    fn show(&self, look: impl FnOnce(Observed<'_>)) {
        let Self { method, subject, args, .. } = *self;
        look(Observed { method, subject, args, returned: Some(self.result.returned()) });
    }

    fn apply(&mut self, mut edit: Edit) {
        self.result.edit(&mut *edit.change);
    }
}

/// The observers and dispatchers of one call.
pub struct Watchers<'a> {
    observers: &'a HookList<Observer>,
    routes: &'a HookList<Route>,
}

impl<'a> Watchers<'a> {
    #[inline(always)]
    pub fn is_on<M, P: ?Sized, S: ?Sized, L: ?Sized>(lists: &Lists<M, P, S, L>) -> bool {
        lists.watched
    }

    #[inline(always)]
    pub fn of<M, P: ?Sized, S: ?Sized, L: ?Sized>(snapshot: &'a Snapshot, lists: &'a Lists<M, P, S, L>) -> Self {
        Self { observers: &snapshot.observers, routes: &lists.routes }
    }

    /// Gives a listener's answer, if there is one.
    // Inlined, the observers' view is built with no call through `dyn`.
    #[inline(always)]
    pub fn before<'c, R: Any, const N: usize>(
        self,
        method: &'static Method,
        subject: &'c mut dyn CallSubject,
        args: [&'c mut dyn AnyArgument; N],
    ) -> Option<R> {
        std::hint::cold_path();
        let (call, mut result) = (BeforeCall { method, subject, args }, None);
        call.show(|call| tell_first_to_last(self.observers, &call));
        if !self.routes.is_empty() {
            send(self.routes, &mut { call }, &mut AnswerSlot::new(&mut result));
        }
        result
    }

    /// `ran` is false after an early answer.
    #[inline(always)]
    pub fn after(
        self,
        method: &'static Method,
        subject: Option<&dyn CallSubject>,
        args: &[Value<'_>],
        result: &mut dyn AnyResult,
        ran: bool,
    ) {
        std::hint::cold_path();
        if ran && !self.routes.is_empty() {
            send(
                self.routes,
                &mut AfterCall { method, subject, args, result },
                &mut AnswerSlot::new(&mut None::<Infallible>),
            );
        }
        AfterCall { method, subject, args, result }.show(|call| tell_last_to_first(self.observers, &call));
    }
}

#[inline(never)]
fn tell_first_to_last(observers: &HookList<Observer>, call: &Observed<'_>) {
    observers.iter().for_each(|observer| observer(call));
}

#[inline(never)]
fn tell_last_to_first(observers: &HookList<Observer>, call: &Observed<'_>) {
    observers.iter().rev().for_each(|observer| observer(call));
}

#[inline(never)]
fn send(routes: &HookList<Route>, call: &mut impl PausedCall, answer: &mut AnswerSlot<'_>) {
    routes.iter().for_each(|route| route.send(call, answer));
}
