//! One call's requests and replies: hooks, redirects, and what `Retry` is told at the end.

use std::sync::Arc;
use std::time::Duration;

use intercept_core::RetryVeto;
use reqwest::Response;
use reqwest::header::{ACCEPT_ENCODING, CONTENT_TYPE};
use url::Url;

use super::clients::Clients;
use super::deadline::Progress;
use super::hook::{AfterReply, ErasedHook, Outgoing};
use super::incoming::{Incoming, failure};
use super::payload::Payload;
use super::redirect::{Redirect, redirect};
use super::request::HttpRequest;
use super::runtime::{self, Within};
use super::write_watch::{WriteWatch, is_refusal};
use crate::head::Head;
use crate::secrets::Secrets;
use crate::{Error, ErrorKind, Reply};

const MAX_REDIRECTS: usize = 10;

/// An adapter's way to get the result, or the error, out of a reply of any status.
pub(super) type Interpret<'a> = &'a (dyn Fn(Reply) -> Result<Reply, Error> + Sync);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(super) timeout: Duration,
    pub(crate) size: usize,
    pub(crate) depth: usize,
}

/// What all the calls of an adapter share.
pub(super) struct CallSettings {
    pub(super) limits: Limits,
    pub(super) secrets: Secrets,
    pub(super) clients: Clients,
    pub(super) hooks: Vec<Arc<dyn ErasedHook>>,
}

struct Exchange<'a> {
    settings: &'a CallSettings,
    request: HttpRequest,
    interpret: Interpret<'a>,
    write: WriteWatch,
    progress: Progress,
    secrets: Secrets,
    redirected_from: Vec<Url>,
    /// The positions of the hooks that have had their resend.
    resent_by: Vec<usize>,
    /// A body that a 303 has taken out of the request.
    delivered: Payload,
}

pub(super) async fn run(
    settings: &CallSettings,
    mut request: HttpRequest,
    interpret: Interpret<'_>,
) -> Result<Reply, Error> {
    request.default_header(ACCEPT_ENCODING, "gzip");
    let progress = Progress::default();
    let mut exchange = Exchange {
        settings,
        interpret,
        write: WriteWatch::new(request.idempotent),
        request,
        progress: progress.clone(),
        secrets: settings.secrets.clone(),
        redirected_from: Vec::new(),
        resent_by: Vec::new(),
        delivered: Payload::None,
    };
    let reply = progress.limit(settings.limits.timeout, exchange.final_reply()).await;
    exchange.conclude(reply.and_then(interpret))
}

impl Exchange<'_> {
    async fn final_reply(&mut self) -> Result<Reply, Error> {
        loop {
            let mut outgoing = Outgoing::of(&self.request);
            for hook in &self.settings.hooks {
                hook.before(&mut outgoing).await?;
            }
            self.secrets.add_sent(outgoing.url(), outgoing.headers());
            let response = self.send(&outgoing).await?;
            let (reply, redirect) = self.receive(response).await?;
            if is_refusal(reply.status()) {
                self.write.refused();
            }
            if self.hooks_resend(&outgoing, &reply).await? {
                continue;
            }
            let Some(redirect) = redirect else { return Ok(reply) };
            if matches!(redirect, Redirect::Fetch(_)) && self.request.payload.is_spent() {
                self.delivered = std::mem::replace(&mut self.request.payload, Payload::None);
            }
            self.redirected_from.push(self.request.url.clone());
            self.request.follow(redirect);
            self.write.redirected();
        }
    }

    async fn send(&mut self, outgoing: &Outgoing) -> Result<Response, Error> {
        let HttpRequest { verb, url, payload, is_download, .. } = &self.request;
        // A download may be read from any runtime, or by blocking this one.
        let in_background = *is_download || matches!(self.settings.clients, Clients::Given(_));
        let runtime = if in_background { runtime::background()? } else { runtime::current_or_background()? };
        let client = self.settings.clients.on(&runtime)?;
        runtime::notice_closed_connections(&runtime).await;

        let mut headers = outgoing.headers().clone();
        if matches!(payload, Payload::Multipart(_)) {
            // Only the HTTP client knows the boundary.
            headers.remove(CONTENT_TYPE);
        }
        let mut request = reqwest::Request::new(verb.clone(), url.clone());
        *request.headers_mut() = headers;
        let request = payload.attach(reqwest::RequestBuilder::from_parts(client, request), verb, &self.progress)?;

        self.write.sending();
        let response = Within::new(runtime, async { request.send().await }).await.map_err(|error| {
            let error = failure(error);
            if matches!(error.kind(), ErrorKind::Connect | ErrorKind::Argument) {
                self.write.refused();
            }
            let unsent = error.kind() == ErrorKind::Connect;
            error.with_retry_safe(unsent)
        })?;
        if response.url().origin() != url.origin() {
            return Err(Error::new(
                ErrorKind::Config,
                "the HTTP client followed a redirect to another origin; build it with `redirect(Policy::none())`",
            ));
        }
        if response.url() != url {
            self.write.redirected();
        }
        Ok(response)
    }

    async fn receive(&mut self, mut response: Response) -> Result<(Reply, Option<Redirect>), Error> {
        let limits = self.settings.limits;
        let head = Head {
            status: response.status().as_u16(),
            headers: std::mem::take(response.headers_mut()),
            url: Some(Box::new(response.url().clone())),
        };
        let redirect = redirect(&self.request.verb, &self.redirected_from, &self.request.url, &head)
            .filter(|redirect| matches!(redirect, Redirect::Fetch(_)) || !self.request.payload.is_spent());
        if redirect.is_some() && self.redirected_from.len() < MAX_REDIRECTS {
            return Ok((Reply::http(head, Vec::new(), limits.depth), redirect));
        }
        let incoming = Incoming::new(response, &head);
        if self.request.is_download && head.is_success() {
            return Ok((Reply::streamed(head, incoming.stream(runtime::background()?, limits.timeout)), None));
        }
        match incoming.read(limits.size).await {
            // An error status matters more than the rest of its body.
            (_, Err(error)) if head.is_success() => Err(error.with_head(&head)),
            (body, _) => Ok((Reply::http(head, body, limits.depth), None)),
        }
    }

    /// Shows the reply to every hook, and says whether the request goes again.
    async fn hooks_resend(&mut self, outgoing: &Outgoing, reply: &Reply) -> Result<bool, Error> {
        let asked_before = self.resent_by.len();
        for (position, hook) in self.settings.hooks.iter().enumerate().rev() {
            if hook.after(outgoing, reply).await? == AfterReply::Resend && !self.resent_by.contains(&position) {
                self.resent_by.push(position);
            }
        }
        if self.resent_by.len() == asked_before || self.request.payload.is_spent() {
            return Ok(false);
        }
        let is_fault = || (self.interpret)(reply.clone()).is_err_and(|error| error.is_plain_fault());
        if is_refusal(reply.status()) || reply.is_success() && is_fault() {
            self.write.refused();
            return Ok(true);
        }
        Ok(self.request.idempotent || self.request.verb.is_safe())
    }

    fn conclude(mut self, result: Result<Reply, Error>) -> Result<Reply, Error> {
        let is_spent = self.request.payload.is_spent() || self.delivered.is_spent();
        let error = match result {
            Ok(reply) => {
                self.write.succeeded();
                return Ok(reply.concluded(self.request.idempotent && !is_spent, self.secrets));
            }
            Err(error) => error,
        };
        if error.is_plain_fault() && matches!(error.status(), Some(200..300)) {
            self.write.refused();
        }
        if is_spent {
            // Another attempt could only hide this error behind a complaint about the stream.
            RetryVeto::cast();
        }
        if let Some(pause) = error.retry_after() {
            RetryVeto::cast_for(pause);
        }
        let may_pass = error.is_retry_safe() || self.request.idempotent && is_transient(&error);
        Err(error.with_retry_safe(may_pass && !is_spent && !self.write.may_have_happened()).without(&self.secrets))
    }
}

fn is_transient(error: &Error) -> bool {
    match error.status() {
        // Any SOAP fault comes with it.
        Some(500) => error.kind() == ErrorKind::Status,
        Some(status) => matches!(status, 408 | 429 | 502..=504),
        None => matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Transport),
    }
}
