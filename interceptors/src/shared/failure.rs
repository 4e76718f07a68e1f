//! Bounds shared by the interceptors that act on a method's errors.

#[cfg(any(feature = "fallback", feature = "retry"))]
#[diagnostic::on_unimplemented(
    message = "this interceptor acts on errors, but the method returns `{Self}`, which cannot fail",
    label = "needs a method that returns a `Result`",
    note = "return `Result<{Self}, E>`, or remove the interceptor"
)]
pub trait IsResult {
    /// The `Result` as the method's author sees it.
    type Declared;

    fn from_declared(result: Self::Declared) -> Self;
}

#[cfg(any(feature = "fallback", feature = "retry"))]
impl<T, E> IsResult for Result<T, E> {
    type Declared = Self;

    #[inline]
    fn from_declared(result: Self) -> Self {
        result
    }
}

#[cfg(any(feature = "fallback", feature = "retry"))]
#[diagnostic::do_not_recommend]
impl<T, E, M> IsResult for crate::refusal::mapping::MappedResult<T, E, M> {
    type Declared = Result<T, E>;

    #[inline]
    fn from_declared(result: Result<T, E>) -> Self {
        result.into()
    }
}

/// What `retry_if` and `count_if` take. `()` stands for every error.
#[cfg(any(feature = "circuit-breaker", feature = "retry"))]
#[diagnostic::on_unimplemented(
    message = "the rule in `retry_if` or `count_if` does not take this method's error, `{E}`",
    note = "write it as `|error: &{E}| …`"
)]
pub trait ErrorFilter<E> {
    fn accepts(&self, error: &E) -> bool;
}

#[cfg(any(feature = "circuit-breaker", feature = "retry"))]
impl<E> ErrorFilter<E> for () {
    #[inline]
    fn accepts(&self, _: &E) -> bool {
        true
    }
}

#[cfg(any(feature = "circuit-breaker", feature = "retry"))]
impl<E, F: Fn(&E) -> bool> ErrorFilter<E> for F {
    #[inline]
    fn accepts(&self, error: &E) -> bool {
        self(error)
    }
}
