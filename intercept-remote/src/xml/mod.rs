//! XML, as XML-RPC and SOAP use it.

mod decode;
mod element;
mod mismatch;
mod parse;
mod place;
mod shapes;
mod text;

pub(crate) use decode::{decode_element, decode_outputs};
pub(crate) use element::{Element, local_part};
pub(crate) use mismatch::Mismatch;
pub(crate) use parse::{ENCODING_1_1, ENCODING_1_2, SCHEMA_INSTANCE, parse};
pub(crate) use text::{Refusal, base64, declared_encoding, entity, escape, position};
