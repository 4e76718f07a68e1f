//! The REST adapter.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;

use crate::http::{Request, Transport};
use crate::{Adapter, Argument, BlockingAdapter, Call, Error, ErrorKind, Http, Placement, Reply};

/// Everything that can mean something in a URL.
pub(crate) const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Sends each call to its endpoint's verb and path under a base URL, with JSON bodies.
///
/// Clones share their connections.
#[derive(Clone, Debug)]
pub struct Rest(Transport);

impl Rest {
    /// An adapter for a base URL or an [`Http`]. Paths go after the base URL's path, with or without its final slash.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Config`] if a setting is unusable.
    pub fn new(http: impl Into<Http>) -> Result<Self, Error> {
        http.into().into_transport().map(Self)
    }

    fn request(&self, call: &Call) -> Result<Request, Error> {
        let verb = Method::from_bytes(call.verb().as_bytes())
            .map_err(|error| Error::new(ErrorKind::Config, "not an HTTP verb").with_source(error))?;
        let mut request = self.0.request(verb, call, "application/json, */*;q=0.1")?;
        request.idempotent |= request.verb.is_idempotent();

        let (template, fixed_query) = call.path().split_once('?').unwrap_or((call.path(), ""));
        if !template.is_empty() {
            let base = request.url.path().trim_end_matches('/');
            let path = format!("{base}/{}", fill(template.trim_start_matches('/'), call)?);
            request.url.set_path(&path);
        }

        let fixed = [request.url.query().unwrap_or_default(), fixed_query];
        let mut query: Vec<_> = fixed.into_iter().filter(|part| !part.is_empty()).map(str::to_owned).collect();
        for argument in call.arguments() {
            match argument.placement() {
                Placement::Query(key) => add_pairs(&mut query, key, argument)?,
                Placement::Body => {
                    let body =
                        serde_json::to_vec(argument).map_err(|_| argument.refuse("cannot be written as JSON"))?;
                    request.set_body("application/json", body);
                }
                Placement::Path | Placement::Header(_) => {}
            }
        }
        if !query.is_empty() {
            request.url.set_query(Some(&query.join("&")));
        }
        Ok(request)
    }
}

fn fill(template: &str, call: &Call) -> Result<String, Error> {
    let mut path = template.to_owned();
    for argument in call.arguments().iter().filter(|argument| argument.placement() == Placement::Path) {
        let text = (argument.data().scalar())
            .ok_or_else(|| argument.refuse("is in the path, so it must be a string, number or boolean"))?;
        // No escape helps here: URL parsers read `%2E%2E` as `..` too.
        if matches!(&*text, "" | "." | "..") {
            return Err(argument.refuse("is empty, `.` or `..`, which would change the route"));
        }
        // Braces are escaped too, so a value is never taken for a later placeholder.
        let escaped = utf8_percent_encode(&text, RESERVED).to_string();
        path = path.replace(&format!("{{{}}}", argument.param().name()), &escaped);
    }
    Ok(path)
}

fn add_pairs(query: &mut Vec<String>, key: &str, argument: &Argument) -> Result<(), Error> {
    let data = argument.data();
    for (key, data) in data.members().unwrap_or_else(|| vec![(key, data)]) {
        let values = data.scalars().ok_or_else(|| argument.refuse("is nested, which a query string cannot express"))?;
        let key = utf8_percent_encode(key, RESERVED);
        query.extend(values.iter().map(|value| format!("{key}={}", utf8_percent_encode(value, RESERVED))));
    }
    Ok(())
}

impl Adapter for Rest {
    async fn call(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send(self.request(call)?, Reply::successful).await
    }
}

impl BlockingAdapter for Rest {
    fn call_blocking(&self, call: &Call) -> Result<Reply, Error> {
        self.0.send_blocking(self.request(call)?, Reply::successful)
    }
}
