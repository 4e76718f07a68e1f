//! The layers' errors as gRPC statuses, and calls that are seen by their messages.

mod message;

use std::sync::Arc;

pub use message::{ByMessage, by_message};
use tonic::{Code, Status};

use super::reply;
use crate::{MapRefusal, Refusal};

/// The code that matches the HTTP status, and `retry-after` as metadata. The refusal is the status's source.
impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        let mut status = Self::new(Code::from_i32(reply::grpc_code(&refusal)), reply::grpc_message(&refusal));
        for (name, value) in reply::headers(&refusal) {
            if let Ok(value) = value.parse() {
                status.metadata_mut().insert(name, value);
            }
        }
        status.set_source(Arc::new(refusal));
        status
    }
}

impl MapRefusal for Status {
    type Error = Self;

    fn map(refusal: Refusal) -> Self {
        refusal.into()
    }
}

#[allow(unused_macros)]
macro_rules! layer_error {
    ($Error:ty) => {
        /// As its [`Refusal`].
        impl From<$Error> for Status {
            fn from(error: $Error) -> Self {
                Refusal::from(error).into()
            }
        }
    };
}

each_layer_error!(layer_error);
