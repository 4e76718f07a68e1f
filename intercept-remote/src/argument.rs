//! One argument of a remote call.

use std::fmt;

use intercept_core::Param;
use serde::{Serialize, Serializer};

use crate::data::Data;
use crate::secrets::{Secrets, names_credential};
use crate::{Error, ErrorKind};

/// What the markers on a parameter say. Generated code fills it in.
#[doc(hidden)]
pub struct ParamSpec {
    pub name: &'static str,
    pub placement: Placement,
    pub item: Option<&'static str>,
    pub skip_none: bool,
    pub flatten: bool,
    pub header_block: bool,
}

/// An argument's value, or why it has none.
pub struct Encoded(pub(crate) Result<Data, String>);

/// An argument of a [`Call`](crate::Call). It implements `Serialize`, which is how an adapter gets its value.
pub struct Argument {
    param: &'static Param,
    spec: &'static ParamSpec,
    data: Data,
}

impl Argument {
    pub(crate) fn new(param: &'static Param, spec: &'static ParamSpec, value: Encoded) -> Result<Self, Error> {
        match value.0 {
            Ok(data) => Ok(Self { param, spec, data }),
            Err(_) if param.is_secret() => Err(refusal(param, "cannot be serialized")),
            Err(reason) => Err(refusal(param, format_args!("cannot be serialized: {reason}"))),
        }
    }

    /// The parameter as the trait declares it.
    pub fn param(&self) -> &'static Param {
        self.param
    }

    /// The name for protocols with named parameters: that of `#[param(name = "…")]`, or else the parameter's own.
    pub fn name(&self) -> &'static str {
        self.spec.name
    }

    /// Where the argument goes in a REST request.
    pub fn placement(&self) -> Placement {
        self.spec.placement
    }

    /// Whether a procedure call leaves this out: it is `None`, and marked `#[param(skip_none)]`.
    pub fn is_skipped(&self) -> bool {
        self.spec.skip_none && matches!(self.data, Data::Null)
    }

    /// Whether a procedure call takes this struct's fields as its parameters, as `#[param(flatten)]` asks.
    pub fn is_flattened(&self) -> bool {
        self.spec.flatten
    }

    pub(crate) fn spec(&self) -> &'static ParamSpec {
        self.spec
    }

    pub(crate) fn add_secrets_to(&self, secrets: &mut Secrets) {
        if self.param.is_secret() {
            self.data.each_scalar(&mut |text| secrets.add(text));
        }
        match self.placement() {
            Placement::Header(name) | Placement::Query(name) | Placement::Form(name) | Placement::Part(name) => {
                add_credentials(secrets, name, &self.data);
            }
            Placement::Headers | Placement::Parts => add_credentials(secrets, "", &self.data),
            Placement::Path | Placement::Url | Placement::Body | Placement::Text | Placement::Bytes => {}
        }
    }

    pub(crate) fn data(&self) -> &Data {
        &self.data
    }

    pub(crate) fn refuse(&self, reason: impl fmt::Display) -> Error {
        refusal(self.param, reason)
    }
}

/// Adds what `data` holds under a name that suggests a credential: `name` itself, or a field's at any depth.
pub(crate) fn add_credentials(secrets: &mut Secrets, name: &str, data: &Data) {
    if names_credential(name) {
        data.each_scalar(&mut |text| secrets.add_if_credential(name, text));
    }
    match data {
        Data::List(items) => items.iter().for_each(|item| add_credentials(secrets, "", item)),
        _ => data.members().into_iter().flatten().for_each(|(name, member)| add_credentials(secrets, name, member)),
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
        f.debug_struct("Argument")
            .field("name", &self.name())
            .field("placement", &self.placement())
            .finish_non_exhaustive()
    }
}

/// Where an [`Argument`] goes in a REST request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// In the path, at the placeholder `{name}` or `{*name}` that has the parameter's name.
    Path,
    /// In the query string, under this key.
    Query(&'static str),
    /// In the header of this name.
    Header(&'static str),
    /// In the body, as JSON.
    Body,
    /// It is the URL: a link that the server gave.
    Url,
    /// Each of its entries is a header.
    Headers,
    /// In the body, as plain text.
    Text,
    /// In the body, as it is.
    Bytes,
    /// In a URL-encoded form, under this key.
    Form(&'static str),
    /// In a multipart body, under this name.
    Part(&'static str),
    /// Each of its entries is a part of a multipart body.
    Parts,
}
