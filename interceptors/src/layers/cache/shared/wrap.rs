//! `Cache` around a call, with its entries in a shared store.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use intercept_core::{AsyncInterceptor, AsyncNext, Call, Interceptor, KeyBuf, Next, Order, Outcome, Source, ValueOf};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Inner, SharedCaches, format};
use crate::layers::cache::access::Access;
use crate::layers::cache::flight::{Lead, Turn};
use crate::layers::cache::stats::Counters;
use crate::layers::cache::{Cache, KeyOf, Options, Shared, StoreRule};
use crate::shared::BoxError;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::Scope;
use crate::shared::sync::{lock, new_token};

const DEFAULT_TTL: Duration = Duration::from_secs(3600);

/// Guards are claimed before the load, so they must live this much longer than the entry.
const LOAD_TIME: Duration = Duration::from_secs(300);

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be kept in a shared cache",
    label = "stores each success as JSON",
    note = "derive `serde::Serialize` and `serde::Deserialize` for `{Self}`"
)]
pub trait Shareable: Sized {
    fn encode(&self) -> Result<Vec<u8>, BoxError>;
    fn decode(json: &[u8]) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<V: Serialize + DeserializeOwned> Shareable for V {
    fn encode(&self) -> Result<Vec<u8>, BoxError> {
        Ok(serde_json::to_vec(self)?)
    }

    fn decode(json: &[u8]) -> Option<V> {
        serde_json::from_slice(json).ok()
    }
}

struct Request {
    caches: Arc<Inner>,
    counters: Arc<Counters>,
    path: &'static str,
    /// The entry's key, then those of its guards.
    keys: Vec<Vec<u8>>,
    ttl: Duration,
    caller: Caller,
    scope: Scope,
    /// The guards' tokens from before the load, if its value is to be stored.
    header: Option<Vec<u8>>,
    lead: Option<Lead>,
}

impl Request {
    /// `None` if the call must leave the store alone.
    fn new(
        caches: &SharedCaches,
        call: &impl Call,
        key: &KeyBuf,
        options: Options,
        caller: Caller,
    ) -> Option<Box<Self>> {
        if !options.when {
            return None;
        }
        let (caches, path, scope) = (caches.0.clone(), call.method().path(), Scope::current());
        let counters = lock(&caches.counters).entry(path).or_default().clone();
        // A transaction may write what it has read, and another process may owe an eviction for it.
        if caches.backlog.len() > 0 || Access::of(&scope, caches.id(), path, key, options.tags) != Access::Free {
            counters.miss();
            return None;
        }
        let keys = format::keys(path, call.instantiation(), key, options.tags);
        let ttl = options.ttl.unwrap_or(DEFAULT_TTL);
        Some(Box::new(Self { caches, counters, path, keys, ttl, caller, scope, header: None, lead: None }))
    }

    async fn look<V: Shareable>(&mut self) -> Option<V> {
        let found = self.try_look().await.inspect_err(|error| self.failed(error)).unwrap_or(None);
        if found.is_some() {
            self.counters.hit();
        } else {
            self.counters.miss();
        }
        found
    }

    async fn try_look<V: Shareable>(&mut self) -> Result<Option<V>, BoxError> {
        let Inner { store, flights, stored, .. } = &*self.caches;
        loop {
            let stored_before = stored.load(SeqCst);
            let json = format::current_json(store.get(&self.keys, self.caller).await?);
            if let Some(value) = json.and_then(|json| V::decode(&json)) {
                return Ok(Some(value));
            }
            if self.lead.is_some() {
                return Ok(None);
            }
            let (token, ttl) = (new_token(), self.ttl.saturating_add(LOAD_TIME));
            let header = format::header(&store.claim(&self.keys[1..], token.as_bytes(), ttl, self.caller).await?);
            // With the tokens in its name, no call waits for a load that an eviction has overtaken.
            if let Turn::Load(scope, lead) = flights.turn(&KeyBuf::of(&(&self.keys[0], &header)), &self.scope).await {
                (self.scope, self.lead, self.header) = (scope, lead, Some(header));
                // Another call may have loaded the value, and left, since this one looked.
                if self.lead.is_none() || stored.load(SeqCst) == stored_before {
                    return Ok(None);
                }
            }
        }
    }

    /// The value to store, if any.
    fn encode<O: Outcome<Value: Shareable>>(
        &mut self,
        output: &O::Output,
        rule: impl StoreRule<O::Value>,
    ) -> Option<Vec<u8>> {
        let header = self.header.take().filter(|_| !self.ttl.is_zero())?;
        let value = O::as_result(output).ok().filter(|value| rule.accepts(value))?;
        Some([header, value.encode().inspect_err(|error| self.failed(error)).ok()?].concat())
    }

    async fn store(&self, value: &[u8]) {
        if let Err(error) = self.caches.store.set(&self.keys[0], value, self.ttl, self.caller).await {
            self.failed(&error);
        }
        self.caches.stored.fetch_add(1, SeqCst);
    }

    fn failed(&self, error: &BoxError) {
        self.counters.failure();
        tracing::warn!(target: "intercept", method = self.path, %error, "a call could not use its shared cache");
    }
}

impl<C, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Source<C, SharedCaches>> Interceptor<C> for Cache<Shared<S>, K, P>
where
    C: Next,
    ValueOf<C>: Shareable,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    fn wrap(self, next: C) -> C::Output {
        let key = self.key.key_of(&next);
        let request = Request::new(&self.caches.0.resource(&next), &next, &key, self.options, Caller::Sync);
        let Some(mut request) = request else { return next.run() };
        if let Some(value) = block_on(request.look()) {
            return C::Outcome::from_result(Ok(value));
        }
        let output = request.scope.run(|| next.run());
        if let Some(value) = request.encode::<C::Outcome>(&output, self.store_if) {
            block_on(request.store(&value));
        }
        output
    }
}

impl<C, K, P: StoreRule<ValueOf<C>>, S: Source<C, SharedCaches>> AsyncInterceptor<C> for Cache<Shared<S>, K, P>
where
    C: AsyncNext,
    K: KeyOf<C>,
    ValueOf<C>: Shareable,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let mut request =
            Request::new(&self.caches.0.resource(&next), &next, &self.key.key_of(&next), self.options, Caller::Async);
        if let Some(request) = &mut request
            && let Some(value) = Box::pin(request.look::<ValueOf<C>>()).await
        {
            return C::Outcome::from_result(Ok(value));
        }
        let scope = request.as_ref().map_or_else(Scope::current, |request| request.scope.clone());
        let output = scope.around(next.run()).await;
        if let Some(request) = &mut request
            && let Some(value) = request.encode::<C::Outcome>(&output, self.store_if)
        {
            request.store(&value).await;
        }
        output
    }
}
