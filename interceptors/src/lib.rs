//! The built-in interceptors of `intercept`.
