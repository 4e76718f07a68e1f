//! The interceptors that request and message handlers need.
