//! The formats that a value can be encoded in.

use std::error::Error;

/// A serde format, for [`Serialization::format`](crate::Serialization::format).
///
/// ```
/// # use intercept::Format;
/// struct Pretty;
///
/// impl Format for Pretty {
///     type Output = String;
///
///     const CONTENT_TYPE: &'static str = "application/json";
///
///     fn encode<T: serde::Serialize>(&self, value: &T) -> Result<String, Box<dyn std::error::Error + Send + Sync>> {
///         Ok(serde_json::to_string_pretty(value)?)
///     }
/// }
/// ```
///
/// Needs the feature `serialize`.
pub trait Format {
    /// An encoded value, usually a `String` or a `Vec<u8>`.
    type Output;

    /// The media type, such as `application/json`.
    const CONTENT_TYPE: &'static str;

    /// Encodes `value`.
    ///
    /// # Errors
    ///
    /// Whatever the format cannot express.
    fn encode<T: serde::Serialize>(&self, value: &T) -> Result<Self::Output, Box<dyn Error + Send + Sync>>;
}

/// Compact JSON, the default [`Format`].
#[derive(Clone, Copy, Debug, Default)]
pub struct JsonFormat;

impl Format for JsonFormat {
    type Output = String;

    const CONTENT_TYPE: &'static str = "application/json";

    fn encode<T: serde::Serialize>(&self, value: &T) -> Result<String, Box<dyn Error + Send + Sync>> {
        Ok(serde_json::to_string(value)?)
    }
}
