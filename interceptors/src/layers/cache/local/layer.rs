//! `Cache` around a call, with its entries in memory.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Duration;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, Interceptor, KeyBuf, Method, Next, Order, Outcome, Source, ValueOf,
};

use super::caches::{Caches, InMemory};
use super::lookup::{LocalLoad, Step, look_closely, note_source};
use super::tables::TableId;
use crate::layers::cache::entry::Cache;
use crate::layers::cache::options::{Bound, CacheOptions};
use crate::layers::cache::parameters::{KeyOf, Local, StoreRule, Weigher};
use crate::shared::block_on::block_on;
use crate::shared::scope::Scope;

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be cached",
    label = "keeps a copy of each success, for any thread",
    note = "a cached value is `Clone + Send + Sync` and borrows nothing: derive `Clone`, or return it in an `Arc`"
)]
pub trait Cacheable: Any {
    type Value: Clone + Send + Sync + 'static;

    fn copy(&self) -> Self::Value;
    fn restore(value: Self::Value) -> Self;
}

#[diagnostic::do_not_recommend]
impl<V: Clone + Send + Sync + 'static> Cacheable for V {
    type Value = V;

    fn copy(&self) -> V {
        self.clone()
    }

    #[inline(always)]
    fn restore(value: V) -> V {
        value
    }
}

type Stored<C> = <ValueOf<C> as Cacheable>::Value;

/// The first part is the whole of a fresh hit with nothing around it.
#[inline(always)]
fn look<C>(Caches(caches): &Caches, call: &C, key: &KeyBuf, options: CacheOptions) -> Step<Stored<C>>
where
    C: Call<Outcome: Outcome<Value: Cacheable>>,
{
    let (tables, method, instantiation) = (&caches.tables, call.method(), call.instantiation().id());
    let CacheOptions { bound, ttl, stale_if_error, refresh_ahead, tags, .. } = options;
    let table = tables.table(TableId { method, instantiation }, bound);
    if Scope::is_empty()
        && caches.is_trusted()
        && let Some(value) = table.get_if(key, |expires| tables.now().saturating_add(refresh_ahead) < expires)
    {
        tables.note_hit(table);
        return Step::Hit(value);
    }
    // They go in pieces, or a hit would pay for writing them to the stack.
    look_again(caches, (method, instantiation), key, bound, ttl, (stale_if_error, refresh_ahead), tags)
}

#[cold]
#[inline(never)]
fn look_again<V: Clone + Send + Sync + 'static>(
    caches: &Arc<InMemory>,
    (method, instantiation): (&'static Method, TypeId),
    key: &KeyBuf,
    bound: Bound,
    ttl: Option<Duration>,
    (stale_if_error, refresh_ahead): (u64, u64),
    tags: &'static [&'static str],
) -> Step<V> {
    let (id, options) = (
        TableId { method, instantiation },
        CacheOptions { when: true, bound, ttl, stale_if_error, refresh_ahead, tags },
    );
    look_closely(caches, caches.tables.table(id, bound), id, key, options)
}

/// A call that `when` keeps from the cache is still a source of the load around it.
#[inline(always)]
fn pass_by<C>(caches: impl Source<C, Caches>, call: &C, key: &impl KeyOf<C>, options: CacheOptions)
where
    C: Call<Outcome: Outcome<Value: Cacheable>>,
{
    if let Some(scope) = (!Scope::is_empty()).then(Scope::current).filter(Scope::is_loading) {
        let caches = caches.resource(call);
        let (tables, id) =
            (&caches.0.tables, TableId { method: call.method(), instantiation: call.instantiation().id() });
        let table = tables.table::<Stored<C>>(id, options.bound);
        key.with_key(call, |key| note_source(tables, table, key, options.tags, &scope));
    }
}

#[inline(always)]
fn success<O: Outcome<Value: Cacheable>>(value: <O::Value as Cacheable>::Value) -> O::Output {
    O::from_result(Ok(Cacheable::restore(value)))
}

fn finish<O: Outcome<Value: Cacheable>>(
    load: Box<LocalLoad>,
    output: O::Output,
    rule: impl StoreRule<O::Value>,
    weigher: impl Weigher<O::Value>,
) -> O::Output {
    match O::as_result(&output) {
        Ok(value) if load.can_store() && rule.accepts(value) => load.store(|| value.copy(), weigher.weigh(value)),
        Ok(_) => load.reject::<<O::Value as Cacheable>::Value>(),
        Err(_) => return load.fail().map_or(output, success::<O>),
    }
    output
}

impl<C: Next, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Local + Source<C, Caches>, W> Interceptor<C>
    for Cache<S, K, P, W>
where
    ValueOf<C>: Cacheable,
    W: Weigher<ValueOf<C>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        if !self.options.when {
            pass_by(self.caches, &next, &self.key, self.options);
            return next.run();
        }
        let step = self.key.with_key(
            &next,
            #[inline(always)]
            |key| look(&self.caches.resource(&next), &next, key, self.options),
        );
        match step {
            Step::Hit(value) => success::<C::Outcome>(value),
            step => go_on(step, next, self.store_if, self.weigher),
        }
    }
}

#[inline(never)]
fn go_on<C: Next<Outcome: Outcome<Value: Cacheable>>>(
    mut step: Step<Stored<C>>,
    next: C,
    rule: impl StoreRule<ValueOf<C>>,
    weigher: impl Weigher<ValueOf<C>>,
) -> C::Output {
    let load = loop {
        match step {
            Step::Hit(value) => return success::<C::Outcome>(value),
            Step::Load(load) => break load,
            Step::Wait(waiting) => step = block_on(waiting),
        }
    };
    let output = load.scope().run(|| next.run());
    finish::<C::Outcome>(load, output, rule, weigher)
}

impl<C, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Local + Source<C, Caches>, W> AsyncInterceptor<C>
    for Cache<S, K, P, W>
where
    C: AsyncNext,
    ValueOf<C>: Cacheable,
    W: Weigher<ValueOf<C>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let mut load = None;
        if self.options.when {
            let mut step = self.key.with_key(
                &next,
                #[inline(always)]
                |key| look(&self.caches.resource(&next), &next, key, self.options),
            );
            load = loop {
                match step {
                    Step::Hit(value) => return success::<C::Outcome>(value),
                    Step::Load(load) => break Some(load),
                    Step::Wait(waiting) => step = waiting.await,
                }
            };
        } else {
            pass_by(self.caches, &next, &self.key, self.options);
        }
        let output = load.as_ref().map_or_else(Scope::current, |load| load.scope()).around(next.run()).await;
        match load {
            Some(load) => finish::<C::Outcome>(load, output, self.store_if, self.weigher),
            None => output,
        }
    }
}

impl<C, S, K, P, W> HoldsInline<C> for Cache<S, K, P, W> {}
