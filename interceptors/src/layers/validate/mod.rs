//! Checks arguments before the body runs.

mod rules;

use std::fmt;

use intercept_core::{Call, CanFail, Flow, Hooks, Order, Role};
use intercept_derive::hooks;

use self::rules::{FieldFault, Newest, Rules};
use crate::shared::telemetry;

/// Fails a call with [`ValidateError`] when its arguments break their rules. An entry starts with [`Validate`].
/// Needs the feature `validate` for validator 0.21, or `validator-0-20` in its place.
///
/// `.subject(…)` and `.require(…)` check at once, as the entry is evaluated, and so need no copy of an argument. The
/// refusal comes at the entry's place in the list.
///
/// ```
/// # use intercept::{Validate, ValidateError, intercept};
/// #[derive(validator::Validate)]
/// struct Order {
///     #[validate(length(min = 1, message = "must not be empty"))]
///     item: String,
/// }
///
/// #[intercept(Validate.subject(&order).require("count", count > 0, "must be positive"))]
/// fn place(order: Order, count: u32) -> Result<(), ValidateError> {
///     Ok(())
/// }
/// let error = place(Order { item: String::new() }, 0).unwrap_err();
/// assert_eq!(error.to_string(), "invalid arguments: count: must be positive; item: must not be empty");
/// ```
#[derive(Clone, Debug)]
pub struct Validation<const HAS_SUBJECT: bool = true> {
    faults: Vec<FieldFault>,
}

/// Alone, checks a method's only parameter, whose type implements `validator::Validate`. See [`Validation`].
///
/// In a set's `Members`, its type is `Validation<false>`.
#[allow(non_upper_case_globals)]
pub const Validate: Validation<false> = Validation { faults: Vec::new() };

impl Role for Validation {
    const NAME: &'static str = "Validate";
}

impl<const HAS_SUBJECT: bool> Validation<HAS_SUBJECT> {
    /// Checks `subject` by the rules of its type.
    #[must_use]
    pub fn subject<V>(mut self, subject: &(impl Rules<V> + ?Sized)) -> Validation {
        subject.check(&mut self.faults);
        Validation { faults: self.faults }
    }

    /// Reports `problem` for `field` unless `holds` is true.
    #[must_use]
    pub fn require(mut self, field: &str, holds: bool, problem: &str) -> Validation {
        if !holds {
            self.faults.push((field.to_owned(), problem.to_owned()));
        }
        Validation { faults: self.faults }
    }
}

impl Validation {
    #[inline]
    fn decide<C: CanFail<ValidateError>>(&mut self, call: &C) -> Flow<C::Output> {
        if self.faults.is_empty() {
            return Flow::Continue(());
        }
        telemetry::refused(call.method(), Self::NAME);
        self.faults.sort();
        Flow::Return(C::fail(ValidateError { faults: std::mem::take(&mut self.faults) }))
    }
}

#[hooks(crate = intercept_core)]
impl<C: CanFail<ValidateError>> Hooks<C> for Validation {
    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        self.decide(call)
    }
}

#[hooks(crate = intercept_core)]
impl<C: Call<Args: OneSubject> + CanFail<ValidateError>> Hooks<C> for Validation<false> {
    const ORDER: Order = Order::of::<Validation>();

    #[inline]
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        Validate.subject(call.args().subject()).decide(call)
    }
}

#[diagnostic::on_unimplemented(
    message = "`Validate` alone needs one parameter that implements `validator::Validate`, but the method takes `{Self}`",
    note = "say what to check, as in `Validate.subject(&order)` or `Validate.require(\"count\", count > 0, \"…\")`",
    note = "a type that derives it with validator 0.20 needs intercept's feature `validator-0-20` in place of `validate`"
)]
pub trait OneSubject {
    fn subject(&self) -> &impl Rules<Newest>;
}

#[diagnostic::do_not_recommend]
impl<T: Rules<Newest>> OneSubject for (T,) {
    fn subject(&self) -> &impl Rules<Newest> {
        &self.0
    }
}

/// The arguments broke their rules, and the call did not run. It holds none of their values.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValidateError {
    faults: Vec<FieldFault>,
}

impl ValidateError {
    /// Each field at fault with its problem, sorted by field.
    ///
    /// A field is a path such as `lines[2].item`, which is empty for a rule on a whole subject. A problem is the
    /// rule's message, or else its code.
    pub fn faults(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.faults.iter().map(|(field, problem)| (field.as_str(), problem.as_str()))
    }
}

impl fmt::Display for ValidateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("invalid arguments")?;
        for (index, (field, problem)) in self.faults().enumerate() {
            f.write_str(if index == 0 { ": " } else { "; " })?;
            if !field.is_empty() {
                write!(f, "{field}: ")?;
            }
            f.write_str(problem)?;
        }
        Ok(())
    }
}

impl std::error::Error for ValidateError {}
