//! The description of one remote call.

use std::fmt;

use intercept_core::Method;

use crate::argument::{Encoded, ParamSpec};
use crate::secrets::Secrets;
use crate::{Argument, Error};

/// What the attributes of a method say. Generated code fills it in.
#[doc(hidden)]
pub struct Endpoint {
    pub method: &'static Method,
    pub name: &'static str,
    pub verb: &'static str,
    pub path: &'static str,
    pub idempotent: bool,
    pub headers: &'static [(&'static str, &'static str)],
    pub action: Option<&'static str>,
    pub params: &'static [ParamSpec],
}

/// One call of a remote method, as an adapter sees it. `Debug` shows no argument's value.
pub struct Call {
    endpoint: &'static Endpoint,
    arguments: Vec<Argument>,
    is_download: bool,
}

impl Call {
    pub(crate) fn new(
        endpoint: &'static Endpoint,
        values: impl IntoIterator<Item = Encoded>,
        is_download: bool,
    ) -> Result<Self, Error> {
        let described = endpoint.method.params().iter().zip(endpoint.params);
        let arguments = described.zip(values).map(|((param, spec), value)| Argument::new(param, spec, value));
        Ok(Self { endpoint, arguments: arguments.collect::<Result<_, _>>()?, is_download })
    }

    /// The trait's name, such as `Library`.
    pub fn service(&self) -> &'static str {
        self.endpoint.method.type_name().unwrap_or_default()
    }

    /// The trait's method.
    pub fn method(&self) -> &'static Method {
        self.endpoint.method
    }

    /// The procedure's name: the endpoint's `name`, or else the method's name after the trait's `namespace`.
    pub fn name(&self) -> &'static str {
        self.endpoint.name
    }

    /// The HTTP verb in upper case; `GET` unless the endpoint gives another.
    pub fn verb(&self) -> &'static str {
        self.endpoint.verb
    }

    /// The endpoint's `path` with its placeholders unfilled, or else the method's name.
    pub fn path(&self) -> &'static str {
        self.endpoint.path
    }

    /// Whether the endpoint is marked `idempotent`.
    pub fn is_idempotent(&self) -> bool {
        self.endpoint.idempotent
    }

    /// The arguments, in the order of the parameters.
    pub fn arguments(&self) -> &[Argument] {
        &self.arguments
    }

    /// The fixed headers of the trait and the endpoint, as names in lower case and values.
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
        self.endpoint.headers.iter().copied()
    }

    pub(crate) fn action(&self) -> Option<&'static str> {
        self.endpoint.action
    }

    pub(crate) fn is_download(&self) -> bool {
        self.is_download
    }

    pub(crate) fn secrets(&self) -> Secrets {
        let mut secrets = Secrets::default();
        self.arguments.iter().for_each(|argument| argument.add_secrets_to(&mut secrets));
        secrets
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").field("method", &self.method().path()).field("arguments", &self.arguments).finish()
    }
}
