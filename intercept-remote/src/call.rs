//! The description of one remote call.

use std::fmt;

use intercept_core::{Method, Param};
use serde::{Serialize, Serializer};

use crate::__private::{Encoded, Endpoint};
use crate::data::Data;
use crate::secrets::Secrets;
use crate::{Error, ErrorKind};

/// One call of a remote method, as an adapter sees it. `Debug` shows no argument's value.
pub struct Call {
    endpoint: &'static Endpoint,
    arguments: Vec<Argument>,
}

impl Call {
    pub(crate) fn new(endpoint: &'static Endpoint, values: impl IntoIterator<Item = Encoded>) -> Result<Self, Error> {
        let described = endpoint.method.params().iter().zip(endpoint.params);
        let arguments = described.zip(values).map(|((param, &(name, placement)), value)| match value.0 {
            Ok(data) => Ok(Argument { param, name, placement, data }),
            Err(_) if param.is_secret() => Err(refusal(param, "cannot be serialized")),
            Err(reason) => Err(refusal(param, format_args!("cannot be serialized: {reason}"))),
        });
        Ok(Self { endpoint, arguments: arguments.collect::<Result<_, _>>()? })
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

    /// The arguments of a procedure call, where headers travel beside the message.
    pub(crate) fn procedure_arguments(&self) -> impl Iterator<Item = &Argument> {
        self.arguments.iter().filter(|argument| !matches!(argument.placement, Placement::Header(_)))
    }

    pub(crate) fn secrets(&self) -> Secrets {
        let mut secrets = Secrets::default();
        for argument in &self.arguments {
            argument.data.each_scalar(&mut |text| match argument.placement {
                _ if argument.param.is_secret() => secrets.add(text),
                Placement::Header(name) | Placement::Query(name) => secrets.add_if_credential(name, text),
                Placement::Path | Placement::Body => {}
            });
        }
        secrets
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").field("method", &self.method().path()).field("arguments", &self.arguments).finish()
    }
}

/// An argument of a [`Call`]. It implements `Serialize`, which is how an adapter gets its value.
pub struct Argument {
    param: &'static Param,
    name: &'static str,
    placement: Placement,
    data: Data,
}

impl Argument {
    /// The parameter as the trait declares it.
    pub fn param(&self) -> &'static Param {
        self.param
    }

    /// The name for protocols with named parameters: that of `#[param(name = "…")]`, or else the parameter's own.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Where the argument goes in a REST request.
    pub fn placement(&self) -> Placement {
        self.placement
    }

    pub(crate) fn data(&self) -> &Data {
        &self.data
    }

    pub(crate) fn refuse(&self, reason: impl fmt::Display) -> Error {
        refusal(self.param, reason)
    }
}

fn refusal(param: &Param, reason: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Argument, format!("`{}` {reason}", param.name()))
}

impl Serialize for Argument {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.data.serialize(serializer)
    }
}

impl fmt::Debug for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Argument").field("name", &self.name).field("placement", &self.placement).finish_non_exhaustive()
    }
}

/// Where an [`Argument`] goes in a REST request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// In the path, at the placeholder that has the parameter's name.
    Path,
    /// In the query string, under this key.
    Query(&'static str),
    /// In the header of this name.
    Header(&'static str),
    /// In the body, as JSON.
    Body,
}
