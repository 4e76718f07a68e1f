//! What an error keeps of the reply, in the form that the user wants.

use std::time::Duration;

use serde::de::DeserializeOwned;

use super::{Error, Fault};
use crate::{json, xml};

impl Error {
    /// The values of the reply's header `name`. There are none if no reply came.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.0.head.as_ref().map(|head| head.values(name)).into_iter().flatten()
    }

    /// How long the reply's `Retry-After` header asks the caller to wait.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.head.as_ref()?.retry_after()
    }

    /// Decodes [`body`](Self::body) as JSON.
    ///
    /// ```
    /// use intercept::remote::Error;
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Problem {
    ///     title: String,
    /// }
    ///
    /// let error = Error::from_status(409, r#"{"title":"Sold out"}"#);
    /// assert_eq!(error.decode_body::<Problem>()?.title, "Sold out");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Decode`](crate::ErrorKind::Decode) if the body is not a `T`. No body counts as null.
    pub fn decode_body<T: DeserializeOwned>(&self) -> Result<T, Self> {
        json::decode_within(self.body().unwrap_or_default(), json::DEEPEST)
    }

    /// Decodes the [`data`](Fault::data) of a fault. For SOAP, `T` is the detail's only element, or the whole detail.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Decode`](crate::ErrorKind::Decode) if the data is not a `T`. No data counts as null.
    pub fn decode_data<T: DeserializeOwned>(&self) -> Result<T, Self> {
        match self.fault().and_then(Fault::detail) {
            Some(detail) => xml::decode_outputs(detail).map_err(Self::mismatch),
            None => json::decode_part(&self.fault().and_then(Fault::data).map(ToString::to_string).unwrap_or_default()),
        }
    }

    pub(crate) fn mismatch(mismatch: xml::Mismatch) -> Self {
        Self::decode(mismatch.to_string(), mismatch.location())
    }
}
