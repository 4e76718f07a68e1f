//! What a protocol implements.

use std::sync::Arc;

use crate::{Call, Error, Reply};

/// A protocol for a trait's async methods: takes a call, gives a value or an error.
///
/// ```
/// use intercept::remote::{Adapter, Call, Error, ErrorKind, Reply};
///
/// /// Answers every call with its own arguments.
/// struct Echo;
///
/// impl Adapter for Echo {
///     async fn call(&self, call: &Call) -> Result<Reply, Error> {
///         let value = serde_json::to_value(call.arguments())
///             .map_err(|error| Error::new(ErrorKind::Argument, "not JSON").with_source(error))?;
///         Ok(value.into())
///     }
/// }
/// ```
///
/// Needs the feature `remote`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot carry the async methods of a remote trait",
    note = "use `Rest`, `JsonRpc`, `XmlRpc` or `Soap`, or implement `Adapter` for it"
)]
pub trait Adapter: Send + Sync {
    /// Carries out `call`. The client decodes the reply into the method's result type.
    fn call(&self, call: &Call) -> impl Future<Output = Result<Reply, Error>> + Send;
}

/// A protocol for a trait's blocking methods; otherwise the same as [`Adapter`].
///
/// ```
/// use intercept::remote::{BlockingAdapter, Call, Error, Fault, Reply};
///
/// /// Knows one procedure.
/// struct Canned;
///
/// impl BlockingAdapter for Canned {
///     fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
///         match call.name() {
///             "version" => Ok(serde_json::json!("1.0").into()),
///             _ => Err(Fault::new(404, "no such procedure", None).into()),
///         }
///     }
/// }
/// ```
///
/// Needs the feature `remote`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot carry the blocking methods of a remote trait",
    note = "use `Rest`, `JsonRpc`, `XmlRpc` or `Soap`, or implement `BlockingAdapter` for it"
)]
pub trait BlockingAdapter {
    /// Carries out `call` and waits for its reply.
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error>;
}

impl<A: Adapter> Adapter for Arc<A> {
    fn call(&self, call: &Call) -> impl Future<Output = Result<Reply, Error>> + Send {
        A::call(self, call)
    }
}

impl<A: BlockingAdapter + ?Sized> BlockingAdapter for Arc<A> {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        A::call_blocking(self, call)
    }
}
