//! The JSON-RPC 2.0 adapter.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use reqwest::Method;
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::http::{HttpRequest, Transport};
use crate::procedure::{self, Parameter};
use crate::reply::Content;
use crate::{Adapter, Argument, BlockingAdapter, Call, Error, ErrorKind, Fault, Http, Reply, json};

/// Posts each call to one URL as a JSON-RPC 2.0 request.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Error, JsonRpc};
///
/// #[remote(namespace = "math")]
/// trait Math {
///     fn round(&self, x: f64, #[param(skip_none)] digits: Option<u8>) -> Result<f64, Error>;
/// }
///
/// // {"jsonrpc":"2.0","id":1,"method":"math.round","params":[2.5]}
/// Client::new(JsonRpc::new("http://localhost:8080/rpc")?).round(2.5, None)?;
/// # Ok::<(), Error>(())
/// ```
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

    /// Sends parameters by name instead. A call with a `#[param(flatten)]` argument does so in any case.
    #[must_use]
    pub fn named_params(self) -> Self {
        Self { named: true, ..self }
    }

    fn request(&self, call: &Call) -> Result<(HttpRequest, u32), Error> {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let params = if self.named || call.arguments().iter().any(Argument::is_flattened) {
            Params::Named(procedure::by_name(call)?)
        } else {
            Params::Positional(procedure::by_position(call)?)
        };
        let body = serde_json::to_vec(&Message { id, method: call.name(), params })
            .map_err(|_| Error::new(ErrorKind::Argument, "an argument cannot be written as JSON"))?;
        let mut request = self.transport.request(Method::POST, call, "application/json")?;
        request.set_message("application/json", body);
        Ok((request, id))
    }

    fn read(&self, reply: Reply, id: u32) -> Result<Reply, Error> {
        reply.unwrap_envelope(|reply| result(reply, id, self.transport.limits().depth).map(Content::Json))
    }
}

fn result(reply: &Reply, id: u32, max_depth: usize) -> Result<String, Error> {
    let text = &*reply.text()?;
    if text.trim_ascii().is_empty() {
        return Err(Error::empty_reply());
    }
    // The limit is on the result, and the envelope is one level more.
    if json::is_deeper(text, max_depth + 1) {
        return Err(Error::too_deep(max_depth));
    }
    // A map rather than a struct of `Option`s, where a null result would look like none.
    let envelope: BTreeMap<String, &RawValue> = json::decode(text)?;
    let member = |name: &str| envelope.get(name).map(|value| value.get());
    // Some servers fill the member in on success too. Taken for a fault, that would let `Retry` repeat a write.
    let has_result = member("result").is_some_and(|result| result != "null");
    let is_absent = |error| {
        matches!(error, "null" | "false") || has_result && json::decode_part(error).is_ok_and(|error| is_blank(&error))
    };
    let error = member("error").filter(|&error| !is_absent(error));
    match member("id").filter(|&answered| answered != "null") {
        Some(answered) if answered.trim_matches('"') == id.to_string() => {}
        // A server that could not read the request does not know its id. With no id at all and an error status,
        // `{"error":"…"}` is a gateway's page.
        None if error
            .is_some_and(|error| reply.is_success() || envelope.contains_key("id") || error.starts_with('{')) => {}
        _ => return Err(Error::decode("it does not have the request's id", "id")),
    }
    match (error, member("result")) {
        (Some(error), _) => Err(Error::from(fault(json::decode_part(error)?)).beside_result(has_result)),
        (None, Some(result)) => Ok(result.to_owned()),
        (None, None) => Err(Error::decode("it has neither a result nor an error", "result")),
    }
}

fn is_blank(error: &Value) -> bool {
    match error {
        Value::Null => true,
        Value::Bool(is_set) => !is_set,
        Value::Number(code) => code.as_i64() == Some(0),
        Value::String(message) => message.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(members) => members.values().all(is_blank),
    }
}

fn fault(error: Value) -> Fault {
    match error {
        Value::Object(mut members) if members.contains_key("code") || members.contains_key("message") => {
            Fault::of_members(members.remove("code"), members.remove("message"), members.remove("data"))
        }
        other => Fault::of_value(other),
    }
}

struct Message<'a> {
    id: u32,
    method: &'a str,
    params: Params<'a>,
}

impl Serialize for Message<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut message = serializer.serialize_struct("Message", 4)?;
        message.serialize_field("jsonrpc", "2.0")?;
        message.serialize_field("id", &self.id)?;
        message.serialize_field("method", self.method)?;
        message.serialize_field("params", &self.params)?;
        message.end()
    }
}

enum Params<'a> {
    Positional(Vec<Parameter<'a>>),
    Named(Vec<Parameter<'a>>),
}

impl Serialize for Params<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Positional(params) => serializer.collect_seq(params.iter().map(|param| param.data)),
            Self::Named(params) => serializer.collect_map(params.iter().map(|param| (param.name, param.data))),
        }
    }
}

impl Adapter for JsonRpc {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        let (request, id) = self.request(call)?;
        self.transport.send(request, &|reply| self.read(reply, id)).await
    }
}

impl BlockingAdapter for JsonRpc {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        let (request, id) = self.request(call)?;
        self.transport.send_blocking(request, &|reply| self.read(reply, id))
    }
}
