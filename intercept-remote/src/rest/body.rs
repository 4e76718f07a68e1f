//! The body of a REST request.

use super::route::add_pairs;
use crate::data::Data;
use crate::http::{HttpRequest, NamedPart, PartContent, Payload};
use crate::{Argument, Call, Error, Placement, Upload};

/// The macro has seen to it that the arguments ask for one kind of body.
pub(super) fn set(request: &mut HttpRequest, call: &Call) -> Result<(), Error> {
    let (mut form, mut parts) = (None::<Vec<String>>, None::<Vec<NamedPart>>);
    for argument in call.arguments() {
        match (argument.placement(), argument.data()) {
            (Placement::Body | Placement::Text, Data::Upload(upload)) => {
                request.set_body(upload.content_type(), Payload::Upload(upload.clone()))?;
            }
            (Placement::Body, _) => request.set_message("application/json", json(argument.data(), argument)?.into()),
            (Placement::Text, Data::Null) => {}
            (Placement::Text, data) => {
                let text = data.scalar().ok_or_else(|| argument.refuse("must be a string, number or boolean"))?;
                request.set_body("text/plain; charset=utf-8", Payload::Bytes(text.into_owned().into()))?;
            }
            (Placement::Bytes, data) => {
                request.set_body("application/octet-stream", Payload::Bytes(data.bytes().unwrap_or_default()))?;
            }
            (Placement::Form(key), _) => add_pairs(form.get_or_insert_default(), key, argument)?,
            (Placement::Part(name), data) => add_parts(parts.get_or_insert_default(), name, data, argument)?,
            (Placement::Parts, Data::Null) => _ = parts.get_or_insert_default(),
            (Placement::Parts, data) => {
                let parts = parts.get_or_insert_default();
                for (name, data) in data.members().ok_or_else(|| argument.refuse("must be a struct or a map"))? {
                    add_parts(parts, name, data, argument)?;
                }
            }
            (Placement::Path | Placement::Url | Placement::Query(_) | Placement::Header(_) | Placement::Headers, _) => {
            }
        }
    }
    if let Some(pairs) = form {
        request.set_body("application/x-www-form-urlencoded", Payload::Bytes(pairs.join("&").into()))?;
    }
    if let Some(parts) = parts {
        request.payload = Payload::Multipart(parts);
    }
    Ok(())
}

fn json(data: &Data, argument: &Argument) -> Result<String, Error> {
    serde_json::to_string(data).map_err(|error| argument.refuse(format_args!("cannot be written as JSON: {error}")))
}

fn add_parts(parts: &mut Vec<NamedPart>, name: &str, data: &Data, argument: &Argument) -> Result<(), Error> {
    let content = match (data, data.bytes(), data.scalar()) {
        (Data::Null, ..) => return Ok(()),
        (Data::Upload(upload), ..) => PartContent::File(upload.clone()),
        (_, Some(bytes), _) => PartContent::File(Upload::bytes(bytes)),
        (_, _, Some(text)) => PartContent::Text(text.into_owned()),
        (Data::List(items), ..) => return items.iter().try_for_each(|item| add_parts(parts, name, item, argument)),
        _ => PartContent::Json(json(data, argument)?),
    };
    // These names go between quotes, in a header. The HTTP client escapes a file name's quotes only.
    let file_name = if let PartContent::File(upload) = &content { upload.name().unwrap_or_default() } else { "" };
    if name.contains(|c: char| c.is_control() || matches!(c, '"' | '\\')) || file_name.contains(char::is_control) {
        return Err(argument.refuse("has a name that a multipart body cannot carry"));
    }
    parts.push(NamedPart { name: name.into(), content });
    Ok(())
}
