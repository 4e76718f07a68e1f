//! Why a lazy proxy has no target.

use std::convert::Infallible;
use std::error::Error;
use std::{fmt, io};

use crate::private::Sealed;

/// Why a [`Lazy`](super::Lazy) could not create its target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LazyError<E> {
    /// The factory failed. The next call runs it again.
    Factory(E),
    /// The caller is the factory itself.
    Reentered(Reentered),
}

impl<F: Failure> LazyError<F> {
    pub(super) fn unwrapped(self) -> LazyError<F::Error> {
        match self {
            Self::Factory(failure) => LazyError::Factory(failure.into_error()),
            Self::Reentered(error) => LazyError::Reentered(error),
        }
    }
}

impl<E> From<Reentered> for LazyError<E> {
    fn from(error: Reentered) -> Self {
        Self::Reentered(error)
    }
}

impl<E: fmt::Display> fmt::Display for LazyError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Factory(error) => error.fmt(f),
            Self::Reentered(error) => error.fmt(f),
        }
    }
}

impl<E: Error> Error for LazyError<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Factory(error) => error.source(),
            Self::Reentered(_) => None,
        }
    }
}

/// A lazy proxy was called by its own factory, which would wait for itself.
///
/// A method whose error type is `From<Reentered>` returns it. Any other method can only panic with its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reentered;

impl fmt::Display for Reentered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a lazy proxy was called by its own factory; make the call after the factory has returned")
    }
}

impl Error for Reentered {}

impl From<Reentered> for io::Error {
    fn from(error: Reentered) -> Self {
        Self::new(io::ErrorKind::Deadlock, error)
    }
}

/// A factory's error. The wrapper keeps the rules for fallible factories apart from those for `Infallible`.
#[derive(Clone)]
pub struct Failed<E>(pub(in crate::proxy) E);

pub trait Failure: Sealed {
    type Error;

    fn into_error(self) -> Self::Error;
}

impl Sealed for Infallible {}
impl<E> Sealed for Failed<E> {}

impl Failure for Infallible {
    type Error = Self;

    fn into_error(self) -> Self {
        self
    }
}

impl<E> Failure for Failed<E> {
    type Error = E;

    fn into_error(self) -> E {
        self.0
    }
}
