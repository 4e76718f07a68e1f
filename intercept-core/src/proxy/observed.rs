//! A call as code that serves every method sees it.

use std::any::Any;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use super::subject::{self, CallSubject};
use super::value::{Returned, Typed, Value};
use crate::{Method, Param, Printed};

/// Whether a call is about to run or has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Before the call.
    Pre,
    /// After it has returned. A call that panics or is cancelled has no such phase.
    Post,
}

/// A call of any method, as an observer or a listener sees it.
///
/// After the call, only the arguments that outlive it have a value. One marked `#[secret]` never has.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    pub(super) method: &'static Method,
    pub(super) subject: Option<&'a dyn CallSubject>,
    pub(super) args: &'a [Value<'a>],
    pub(super) returned: Option<Returned<'a>>,
}

impl<'a> Observed<'a> {
    /// The method that was called.
    pub fn method(&self) -> &'static Method {
        self.method
    }

    /// Whether this is before or after the call.
    pub fn phase(&self) -> Phase {
        if self.returned.is_some() { Phase::Post } else { Phase::Pre }
    }

    /// The holder's target if it is a `T`, or else the `T` behind it: through inner holders, `Indirect`, pointers and
    /// lazy proxies that have their target. It does not look into a `dyn` value for the type that it was made from.
    ///
    /// After a call that consumed the target, or whose result borrows it mutably, `None`.
    pub fn subject<T: Any>(&self) -> Option<&'a T> {
        let target = self.subject?;
        subject::find(target)
            .or_else(|| subject::find::<Arc<T>>(target).map(Arc::as_ref))
            .or_else(|| subject::find::<Rc<T>>(target).map(Rc::as_ref))
            .or_else(|| subject::find::<Box<T>>(target).map(Box::as_ref))
            .or_else(|| subject::find::<&T>(target).copied())
    }

    /// The argument called `name`, if it is a `T` or a reference to one.
    pub fn arg<T: Any>(&self, name: &str) -> Option<&'a T> {
        self.named(name)?.downcast()
    }

    /// The argument called `name`, if it is a `&str` or a `String`.
    pub fn arg_str(&self, name: &str) -> Option<&'a str> {
        match self.named(name)? {
            Typed::Str(text) => Some(text),
            other => other.downcast().map(String::as_str),
        }
    }

    /// Visits each parameter with its value. A value that is secret, gone, or has no `Debug` comes as `None`.
    pub fn print_args(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>)) {
        self.method.params().iter().zip(self.args).for_each(|(param, value)| visit(param, value.printed));
    }

    /// After the call, its result, if that is a `T` or a reference to one.
    pub fn result<T: Any>(&self) -> Option<&'a T> {
        self.returned?.value.typed.downcast()
    }

    /// After the call, its success or its error as text, if the type can be printed.
    pub fn print_result(&self) -> Option<Printed<'a>> {
        self.returned?.value.printed
    }

    /// Whether the call has returned an `Err`.
    pub fn failed(&self) -> bool {
        self.returned.is_some_and(|returned| returned.failed)
    }

    fn named(&self, name: &str) -> Option<Typed<'a>> {
        let (_, value) = self.method.params().iter().zip(self.args).find(|(param, _)| param.name() == name)?;
        Some(value.typed)
    }
}

impl fmt::Debug for Observed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut observed = f.debug_struct("Observed");
        observed.field("method", &self.method.path()).field("phase", &self.phase()).finish_non_exhaustive()
    }
}
