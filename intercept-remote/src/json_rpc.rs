//! The JSON-RPC 2.0 adapter.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use reqwest::Method;
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::http::{Request, Transport};
use crate::{Adapter, BlockingAdapter, Call, Error, ErrorKind, Fault, Http, Reply, json};

/// Posts each call to one URL as a JSON-RPC 2.0 request.
///
/// Clones share their connections.
#[derive(Clone, Debug)]
pub struct JsonRpc {
    transport: Transport,
    named: bool,
    next_id: Arc<AtomicU32>,
}

impl JsonRpc {
    /// An adapter for a URL or an [`Http`], which sends parameters by position.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`] if a setting is unusable.
    pub fn new(http: impl Into<Http>) -> Result<Self, Error> {
        Ok(Self { transport: http.into().into_transport()?, named: false, next_id: Arc::new(AtomicU32::new(1)) })
    }

    /// Sends parameters by name instead.
    #[must_use]
    pub fn named_params(self) -> Self {
        Self { named: true, ..self }
    }

    fn request(&self, call: &Call) -> Result<(Request, u32), Error> {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let body = serde_json::to_vec(&Message { id, params: Params { call, named: self.named } })
            .map_err(|_| Error::new(ErrorKind::Argument, "an argument cannot be written as JSON"))?;
        let mut request = self.transport.request(Method::POST, call, "application/json")?;
        request.set_body("application/json", body);
        Ok((request, id))
    }

    fn read(&self, reply: Reply, id: u32) -> Result<Reply, Error> {
        reply.unwrap_envelope(|reply| result(&reply.text()?, id, self.transport.max_depth()))
    }
}

fn result(text: &str, id: u32, max_depth: usize) -> Result<String, Error> {
    if text.trim_ascii().is_empty() {
        return Ok(String::new());
    }
    // The limit is on the result, and the envelope is one level more.
    if json::is_deeper(text, max_depth + 1) {
        return Err(Error::too_deep(max_depth));
    }
    // A map rather than a struct of `Option`s, where a null result would look like none.
    let envelope: BTreeMap<String, &RawValue> = json::decode(text)?;
    let member = |name: &str| envelope.get(name).map(|value| value.get());
    let error = member("error").filter(|&error| error != "null");
    match member("id").filter(|&answered| answered != "null") {
        Some(answered) if answered.trim_matches('"') == id.to_string() => {}
        // A server that could not read the request does not know its id.
        None if error.is_some() => {}
        _ => return Err(Error::decode("it does not have the request's id", "id")),
    }
    match (error, member("result")) {
        (Some(error), _) => Err(fault(json::decode_part(error)?)?.into()),
        (None, Some(result)) => Ok(result.to_owned()),
        (None, None) => Err(Error::decode("it has neither a result nor an error", "result")),
    }
}

fn fault(mut error: Value) -> Result<Fault, Error> {
    let code = error["code"].as_i64().ok_or_else(|| Error::decode("expected an integer", "error.code"))?;
    let data = error.get_mut("data").map(Value::take);
    Ok(Fault::new(code, error["message"].as_str().unwrap_or_default(), data))
}

struct Message<'a> {
    id: u32,
    params: Params<'a>,
}

impl Serialize for Message<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut message = serializer.serialize_struct("Message", 4)?;
        message.serialize_field("jsonrpc", "2.0")?;
        message.serialize_field("id", &self.id)?;
        message.serialize_field("method", self.params.call.name())?;
        message.serialize_field("params", &self.params)?;
        message.end()
    }
}

struct Params<'a> {
    call: &'a Call,
    named: bool,
}

impl Serialize for Params<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let arguments = self.call.procedure_arguments();
        if self.named {
            serializer.collect_map(arguments.map(|argument| (argument.name(), argument)))
        } else {
            serializer.collect_seq(arguments)
        }
    }
}

impl Adapter for JsonRpc {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        let (request, id) = self.request(call)?;
        self.transport.send(request, |reply| self.read(reply, id)).await
    }
}

impl BlockingAdapter for JsonRpc {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        let (request, id) = self.request(call)?;
        self.transport.send_blocking(request, |reply| self.read(reply, id))
    }
}
