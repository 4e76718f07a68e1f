//! A listener's changes to a call. Each is checked when it is asked for, and made when the listener returns.

use std::any::{Any, TypeId, type_name};
use std::fmt;

use crate::proxy::observed::{Observed, Phase};
use crate::proxy::subject::{self, PendingChange};
use crate::proxy::value::{Editable, Value};

#[derive(Clone, Copy)]
pub(in crate::proxy) enum CallPart {
    Subject,
    Argument(usize),
    Result,
}

pub(in crate::proxy) struct Edit {
    pub(in crate::proxy) part: CallPart,
    /// A [`PendingChange`], or the reference that replaces another.
    pub(in crate::proxy) change: Box<dyn Any>,
}

impl Edit {
    pub(super) fn argument(call: &Observed<'_>, name: &str) -> Result<CallPart, ChangeError> {
        let index = call.method.params().iter().position(|param| param.name() == name);
        index.map(CallPart::Argument).ok_or(ChangeError::NoSuchArgument)
    }

    pub(super) fn set<T: Any>(call: &Observed<'_>, part: CallPart, new: T) -> Result<Self, ChangeError> {
        match value(call, part)?.editable {
            Editable::ByReference(id) if id == TypeId::of::<T>() => Ok(Self { part, change: Box::new(new) }),
            Editable::ByReference(_) => Err(wrong_type::<T>()),
            Editable::InPlace | Editable::No => Self::change(call, part, |old| *old = new),
        }
    }

    pub(super) fn change<T: Any>(
        call: &Observed<'_>,
        part: CallPart,
        change: impl FnOnce(&mut T) + 'static,
    ) -> Result<Self, ChangeError> {
        let value = value(call, part)?;
        if value.editable != Editable::InPlace {
            return Err(ChangeError::ReadOnly);
        }
        value.typed.downcast::<T>().map(|_| Self::pending(part, change)).ok_or_else(wrong_type::<T>)
    }

    pub(super) fn change_subject<T: Any>(
        call: &Observed<'_>,
        change: impl FnOnce(&mut T) + 'static,
    ) -> Result<Self, ChangeError> {
        if call.phase() == Phase::Post {
            return Err(ChangeError::WrongPhase);
        }
        let target = call.subject.filter(|subject| subject.is_mutable()).ok_or(ChangeError::ReadOnly)?;
        match subject::find::<T>(target) {
            Some(_) => Ok(Self::pending(CallPart::Subject, change)),
            None if call.subject::<T>().is_some() => Err(ChangeError::ReadOnly),
            None => Err(wrong_type::<T>()),
        }
    }

    fn pending<T: Any>(part: CallPart, change: impl FnOnce(&mut T) + 'static) -> Self {
        let change: PendingChange<T> = Some(Box::new(change));
        Self { part, change: Box::new(change) }
    }
}

fn value<'a>(call: &Observed<'a>, part: CallPart) -> Result<Value<'a>, ChangeError> {
    match (part, call.returned) {
        (CallPart::Argument(index), None) => call.args.get(index).copied().ok_or(ChangeError::NoSuchArgument),
        (CallPart::Result, Some(returned)) => Ok(returned.value),
        _ => Err(ChangeError::WrongPhase),
    }
}

fn wrong_type<T>() -> ChangeError {
    ChangeError::WrongType { found: type_name::<T>() }
}

/// Why a listener's change to an argument, the subject or the result was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeError {
    /// The method has no parameter of that name.
    NoSuchArgument,
    /// The value has another type. A lazy proxy that has no target yet gives this too.
    #[non_exhaustive]
    WrongType {
        /// The name of the type that the listener gave.
        found: &'static str,
    },
    /// The value is secret, generic, behind a shared reference, or of a type that borrows.
    ReadOnly,
    /// Arguments and the subject change in a `.pre` event, and the result in a `.post` event.
    WrongPhase,
}

impl fmt::Display for ChangeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchArgument => f.write_str("the method has no parameter of that name"),
            Self::WrongType { found } => write!(f, "the value is not a `{found}`"),
            Self::ReadOnly => f.write_str("a listener cannot change a secret, generic or borrowed value in place"),
            Self::WrongPhase => f.write_str("change arguments and the subject in `.pre`, and the result in `.post`"),
        }
    }
}

impl std::error::Error for ChangeError {}
