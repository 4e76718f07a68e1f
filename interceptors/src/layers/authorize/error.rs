//! A policy's refusal.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// A policy did not allow the call, which did not run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AuthorizeError(Denial);

#[derive(Clone, Debug)]
enum Denial {
    Unauthenticated,
    Forbidden,
    Unavailable(Arc<dyn Error + Send + Sync>),
}

impl AuthorizeError {
    /// The caller has not shown who they are.
    pub fn unauthenticated() -> Self {
        Self(Denial::Unauthenticated)
    }

    /// The caller may not do this.
    pub fn forbidden() -> Self {
        Self(Denial::Forbidden)
    }

    /// The policy could not decide, because of `cause`, which becomes the [`source`](Error::source).
    pub fn unavailable(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(Denial::Unavailable(cause.into().into()))
    }

    /// Whether this is [`unauthenticated`](Self::unauthenticated).
    pub fn is_unauthenticated(&self) -> bool {
        matches!(self.0, Denial::Unauthenticated)
    }

    /// Whether this is [`forbidden`](Self::forbidden).
    pub fn is_forbidden(&self) -> bool {
        matches!(self.0, Denial::Forbidden)
    }
}

impl fmt::Display for AuthorizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Denial::Unauthenticated => "the caller is not authenticated",
            Denial::Forbidden => "the caller is not allowed to do this",
            Denial::Unavailable(_) => "the caller's rights could not be checked",
        })
    }
}

impl Error for AuthorizeError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.0 {
            Denial::Unavailable(cause) => Some(&**cause),
            _ => None,
        }
    }
}
