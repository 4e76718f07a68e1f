//! The kinds of SOAP.

use crate::xml::{ENCODING_1_1, ENCODING_1_2};

#[derive(Clone, Debug)]
pub(super) struct SoapDialect {
    pub(super) namespace: String,
    pub(super) version: Version,
    pub(super) is_encoded: bool,
    pub(super) is_qualified: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Version {
    V1_1,
    V1_2,
}

impl Version {
    pub(super) fn envelope_namespace(self) -> &'static str {
        match self {
            Self::V1_1 => "http://schemas.xmlsoap.org/soap/envelope/",
            Self::V1_2 => "http://www.w3.org/2003/05/soap-envelope",
        }
    }

    pub(super) fn encoding_namespace(self) -> &'static str {
        match self {
            Self::V1_1 => ENCODING_1_1,
            Self::V1_2 => ENCODING_1_2,
        }
    }
}
