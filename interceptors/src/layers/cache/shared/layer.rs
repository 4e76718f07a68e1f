//! `Cache` around a call, with its entries in a shared store.

use intercept_core::{AsyncInterceptor, AsyncNext, Interceptor, Next, Order, Outcome, Source, ValueOf};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::caches::SharedCaches;
use super::lookup::{BodyEnd, SharedLoad};
use crate::layers::cache::entry::Cache;
use crate::layers::cache::parameters::{KeyOf, Shared, StoreRule};
use crate::shared::BoxError;
use crate::shared::block_on::{Caller, block_on};
use crate::shared::scope::Scope;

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

fn body_end<O: Outcome<Value: Shareable>>(
    load: &SharedLoad,
    output: &O::Output,
    rule: impl StoreRule<O::Value>,
) -> BodyEnd {
    match O::as_result(output) {
        Ok(value) if load.is_wanted() && rule.accepts(value) => BodyEnd::Value(value.encode()),
        Ok(_) => BodyEnd::Rejected,
        Err(_) => BodyEnd::Failed,
    }
}

fn success<O: Outcome<Value: Shareable>>(json: Vec<u8>) -> Option<O::Output> {
    Some(O::from_result(Ok(Shareable::decode(&json)?)))
}

impl<C, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Source<C, SharedCaches>> Interceptor<C> for Cache<Shared<S>, K, P>
where
    C: Next,
    ValueOf<C>: Shareable,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    fn wrap(self, next: C) -> C::Output {
        if !self.options.when && !Scope::current().is_loading() {
            return next.run();
        }
        let key = self.key.with_key(&next, Clone::clone);
        let mut load = SharedLoad::new(&self.caches.0.resource(&next), &next, key, self.options, Caller::Sync);
        // JSON that does not decode is refused by asking again.
        while let Some(json) = block_on(load.look()) {
            if let Some(output) = success::<C::Outcome>(json) {
                load.accept();
                return output;
            }
        }
        let output = load.scope().run(|| next.run());
        let end = body_end::<C::Outcome>(&load, &output, self.store_if);
        block_on(load.finish(end)).and_then(success::<C::Outcome>).unwrap_or(output)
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
        let mut load = None;
        if self.options.when || Scope::current().is_loading() {
            let key = self.key.with_key(&next, Clone::clone);
            load = Some(SharedLoad::new(&self.caches.0.resource(&next), &next, key, self.options, Caller::Async));
        }
        if let Some(load) = &mut load {
            while let Some(json) = load.look().await {
                if let Some(output) = success::<C::Outcome>(json) {
                    load.accept();
                    return output;
                }
            }
        }
        let output = load.as_ref().map_or_else(Scope::current, |load| load.scope()).around(next.run()).await;
        let Some(load) = &mut load else { return output };
        let end = body_end::<C::Outcome>(load, &output, self.store_if);
        load.finish(end).await.and_then(success::<C::Outcome>).unwrap_or(output)
    }
}
