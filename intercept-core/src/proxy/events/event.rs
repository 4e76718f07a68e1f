//! What a listener gets, and how it answers for the method.

use std::any::{Any, type_name};
use std::convert::Infallible;
use std::fmt;
use std::ops::Deref;

use super::edit::{CallPart, ChangeError, Edit};
use crate::proxy::observed::{Observed, Phase};

/// The answer that the listeners of one call have given so far.
pub(in crate::proxy) struct AnswerSlot<'a> {
    /// An `Option` of the method's result.
    slot: &'a mut dyn Any,
    expected: &'static str,
    given: bool,
    locked: bool,
}

impl<'a> AnswerSlot<'a> {
    /// `R` is `Infallible` where no answer is possible.
    pub(in crate::proxy) fn new<R: Any>(slot: &'a mut Option<R>) -> Self {
        Self { slot, expected: type_name::<R>(), given: false, locked: false }
    }
}

/// A call on its way through a dispatcher's listeners. It dereferences to the [`Observed`] call.
///
/// What a listener reads stays valid while it runs, so its changes are made when it returns. Later listeners see them.
///
/// ```
/// # use intercept_core::proxy::Dispatcher;
/// # let dispatcher = Dispatcher::default();
/// dispatcher.listen("*.shop.price.pre", 0, |event| {
///     event.change_arg("count", |count: &mut u32| *count = 10.min(*count)).expect("`count` is a `u32`");
/// });
/// ```
pub struct Event<'a> {
    name: &'a str,
    call: Observed<'a>,
    slot: &'a mut dyn Any,
    expected: &'static str,
    given: &'a mut bool,
    locked: &'a mut bool,
    edits: &'a mut Vec<Edit>,
}

impl<'a> Event<'a> {
    pub(super) fn new(
        name: &'a str,
        call: Observed<'a>,
        answer: &'a mut AnswerSlot<'_>,
        edits: &'a mut Vec<Edit>,
    ) -> Self {
        let AnswerSlot { slot, expected, given, locked } = answer;
        Self { name, call, slot: &mut **slot, expected, given, locked, edits }
    }

    /// The event's name, such as `app.entity.user.save.pre`.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Answers for the method, in place of any earlier answer. The remaining listeners of this event still run; the
    /// method, its hooks and its `.post` event do not.
    ///
    /// `result` must have the method's result type exactly, with `'static` for any lifetime.
    ///
    /// # Errors
    ///
    /// If the answer is refused, the event stays as it was.
    pub fn answer<R: Any>(&mut self, result: R) -> Result<(), AnswerError> {
        if self.call.phase() == Phase::Post {
            return Err(AnswerError::TooLate);
        }
        if self.slot.is::<Option<Infallible>>() {
            return Err(AnswerError::Unanswerable);
        }
        if *self.locked {
            return Err(AnswerError::Locked);
        }
        let wrong_type = AnswerError::WrongType { expected: self.expected, found: type_name::<R>() };
        *self.slot.downcast_mut().ok_or(wrong_type)? = Some(result);
        *self.given = true;
        Ok(())
    }

    /// Answers as [`answer`](Self::answer) does, and refuses the answers of later listeners.
    ///
    /// # Errors
    ///
    /// If the answer is refused, nothing is locked.
    pub fn answer_and_lock<R: Any>(&mut self, result: R) -> Result<(), AnswerError> {
        self.answer(result)?;
        *self.locked = true;
        Ok(())
    }

    /// Before the call, replaces the argument called `name`. For a `&str` or another `&T`, give a `'static` one.
    ///
    /// # Errors
    ///
    /// If the change is refused, nothing changes.
    pub fn set_arg<T: Any>(&mut self, name: &str, value: T) -> Result<(), ChangeError> {
        Edit::set(&self.call, Edit::argument(&self.call, name)?, value).map(|edit| self.edits.push(edit))
    }

    /// Before the call, changes the argument called `name`, which is a `T` or a `&mut T`.
    ///
    /// # Errors
    ///
    /// If the change is refused, nothing changes.
    pub fn change_arg<T: Any>(&mut self, name: &str, change: impl FnOnce(&mut T) + 'static) -> Result<(), ChangeError> {
        Edit::change(&self.call, Edit::argument(&self.call, name)?, change).map(|edit| self.edits.push(edit))
    }

    /// Before the call of a method that takes `&mut self` or `self`, changes the [`subject`](Observed::subject).
    ///
    /// # Errors
    ///
    /// If the change is refused, nothing changes.
    pub fn change_subject<T: Any>(&mut self, change: impl FnOnce(&mut T) + 'static) -> Result<(), ChangeError> {
        Edit::change_subject(&self.call, change).map(|edit| self.edits.push(edit))
    }

    /// After the call, replaces its result. For a `&str` or another `&T`, give a `'static` one.
    ///
    /// # Errors
    ///
    /// If the change is refused, nothing changes.
    pub fn set_result<T: Any>(&mut self, value: T) -> Result<(), ChangeError> {
        Edit::set(&self.call, CallPart::Result, value).map(|edit| self.edits.push(edit))
    }

    /// After the call, changes its result, which is a `T` or a `&mut T`.
    ///
    /// # Errors
    ///
    /// If the change is refused, nothing changes.
    pub fn change_result<T: Any>(&mut self, change: impl FnOnce(&mut T) + 'static) -> Result<(), ChangeError> {
        Edit::change(&self.call, CallPart::Result, change).map(|edit| self.edits.push(edit))
    }

    /// Whether a listener has answered.
    pub fn is_answered(&self) -> bool {
        *self.given
    }

    /// Whether a listener has locked its answer.
    pub fn is_locked(&self) -> bool {
        *self.locked
    }
}

impl<'a> Deref for Event<'a> {
    type Target = Observed<'a>;

    fn deref(&self) -> &Observed<'a> {
        &self.call
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event").field("name", &self.name).field("answered", self.given).finish_non_exhaustive()
    }
}

/// Why a listener's answer was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnswerError {
    /// The answer does not have the method's result type.
    #[non_exhaustive]
    WrongType {
        /// The name of the method's result type.
        expected: &'static str,
        /// The name of the answer's type.
        found: &'static str,
    },
    /// An earlier listener has locked its answer.
    Locked,
    /// The event is a `.post` event.
    TooLate,
    /// The method's result is generic, or borrows in such a way that a `'static` value cannot stand in for it.
    Unanswerable,
}

impl fmt::Display for AnswerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongType { expected, found } => write!(f, "the method returns `{expected}`, not `{found}`"),
            Self::Locked => f.write_str("an earlier listener has locked its answer"),
            Self::TooLate => f.write_str("the method has already returned; answer its `.pre` event"),
            Self::Unanswerable => f.write_str("a listener cannot make this method's generic or borrowed result"),
        }
    }
}

impl std::error::Error for AnswerError {}
