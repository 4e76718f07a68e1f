//! Opens an envelope.

use std::sync::Arc;

use super::dialect::{SoapDialect, Version};
use super::references;
use crate::reply::Content;
use crate::xml::{self, Element, local_part};
use crate::{Error, Fault, Reply};

/// The envelope, the body and the wrapper lie around a result, and the innermost struct's fields are elements too.
const UNCOUNTED_LEVELS: usize = 4;
const RPC_1_2: &str = "http://www.w3.org/2003/05/soap-rpc";

pub(super) fn outputs(
    reply: &Reply,
    dialect: &SoapDialect,
    max_depth: usize,
    max_size: usize,
) -> Result<Content, Error> {
    let text = reply.xml_text()?;
    if text.trim_ascii().is_empty() {
        return if reply.status() == 202 { Ok(Content::Nothing) } else { Err(Error::empty_reply()) };
    }
    let envelope = xml::parse(&text, max_depth + UNCOUNTED_LEVELS)?.ok_or_else(|| Error::too_deep(max_depth))?;
    if !is_soap(&envelope, "Envelope") {
        return Err(Error::decode("expected a SOAP envelope", "the root element"));
    }
    let body = envelope.children.into_iter().find(|child| is_soap(child, "Body"));
    let mut body = body.ok_or_else(|| Error::decode("the envelope has no body", "Envelope"))?;
    if dialect.is_encoded {
        body = references::resolve(&body, max_depth, max_size)?;
    }
    if let Some(fault) = body.children.iter().find(|child| is_soap(child, "Fault")) {
        return Err(read_fault(fault).into());
    }
    let Some(mut wrapper) = body.children.into_iter().next() else { return Ok(Content::Nothing) };
    // It only names the element that follows.
    wrapper.children.retain(|child| &*child.namespace != RPC_1_2);
    Ok(Content::Xml(Arc::new(wrapper)))
}

/// Either version will do, since a server answers a version that it does not speak with a fault in its own.
fn is_soap(element: &Element, name: &str) -> bool {
    let is_in = |version: Version| version.envelope_namespace() == &*element.namespace;
    element.name == name && (is_in(Version::V1_1) || is_in(Version::V1_2))
}

fn read_fault(fault: &Element) -> Fault {
    let codes = std::iter::successors(fault.child("Code"), |code| code.child("Subcode"));
    let codes = fault.child("faultcode").into_iter().chain(codes.filter_map(|code| code.child("Value")));
    let codes: Vec<_> = codes.map(|code| unprefixed(code.text.trim_ascii())).collect();
    let reason = fault.child("Reason").map(|reason| reason.child("Text").unwrap_or(reason));
    let message = fault.child("faultstring").or(reason).unwrap_or(fault).text.trim_ascii();
    let detail = fault.child("detail").or_else(|| fault.child("Detail"));
    let detail = detail.filter(|detail| detail.has_text() || !detail.children.is_empty());
    Fault::soap(codes.join("."), message.into(), detail.cloned())
}

/// A code should be a qualified name. One that is a URI stays whole.
fn unprefixed(code: &str) -> &str {
    Some(local_part(code)).filter(|local| !local.contains([':', '/'])).unwrap_or(code)
}
