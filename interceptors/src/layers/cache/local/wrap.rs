//! `Cache` around a call, with its entries in memory.

use std::any::{Any, TypeId};

use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, Interceptor, KeyBuf, Method, Next, Order, Outcome, Source, ValueOf,
};

use super::Caches;
use crate::layers::cache::access::{Access, after_all_commits};
use crate::layers::cache::flight::{Lead, Turn};
use crate::layers::cache::{Cache, KeyOf, Local, Options, StoreRule};
use crate::shared::block_on::block_on;
use crate::shared::scope::{Scope, Tick};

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

/// A call that found no entry at first sight.
struct Miss {
    caches: Caches,
    method: &'static Method,
    instantiation: TypeId,
    key: KeyBuf,
    options: Options,
}

/// A call that runs the layers inside.
struct Load {
    miss: Miss,
    scope: Scope,
    access: Access,
    /// What the body reads is no older than this.
    since: Tick,
    _lead: Option<Lead>,
}

impl Miss {
    #[cold]
    fn new(
        caches: &Caches,
        (method, instantiation): (&'static Method, TypeId),
        key: &KeyBuf,
        options: Options,
    ) -> Box<Self> {
        Box::new(Self { caches: caches.clone(), method, instantiation, key: key.clone(), options })
    }

    /// The value, if this call may have it from the cache or another call loads it.
    async fn resolve<V: Clone + Send + Sync + 'static>(self: Box<Self>) -> Result<V, Box<Load>> {
        let Self { caches, key, options, .. } = &*self;
        let table = caches.table::<V>(self.method, self.instantiation, options.capacity);
        table.add_tags(options.tags);
        let get = || table.get(key, &caches.0.clock);
        let mut scope = Scope::current();
        let access = Access::of(&scope, caches.id(), table.path, key, options.tags);
        let mut lead = None;
        match access {
            Access::None => {}
            // A transaction may write what it has read, so it gets no entry that might be behind the database.
            Access::InTransaction if caches.expects_eviction() || scope.journals().any(|open| open.has_own_view()) => {}
            Access::InTransaction => {
                if let Some(value) = get() {
                    return Ok(value);
                }
            }
            Access::Free => loop {
                let turn = table.flights.turn(key, &scope).await;
                if let Some(value) = get() {
                    return Ok(value);
                }
                if let Turn::Load(loading, led) = turn {
                    (scope, lead) = (loading, led);
                    break;
                }
            },
        }
        table.counters.miss();
        let since = scope.journals().map(|journal| journal.began()).min().unwrap_or_else(Tick::now);
        Err(Box::new(Load { miss: *self, scope, access, since, _lead: lead }))
    }

    fn insert<V: Clone + Send + Sync + 'static>(self, value: V, since: Tick) {
        let Self { caches, key, options, .. } = &self;
        let table = caches.table(self.method, self.instantiation, options.capacity);
        caches.0.ledger.insert_if_current(
            since,
            |target| target.covers(table.path, key, options.tags),
            || table.insert(key.clone(), value, options.ttl, &caches.0.clock),
        );
    }
}

impl Load {
    fn finish<O: Outcome<Value: Cacheable>>(self, output: &O::Output, rule: impl StoreRule<O::Value>) {
        let Some(value) = O::as_result(output).ok().filter(|value| rule.accepts(value)) else { return };
        let (miss, since) = (self.miss, self.since);
        match self.access {
            Access::Free => miss.insert(value.copy(), since),
            Access::InTransaction => {
                let value = value.copy();
                after_all_commits(&self.scope, move || miss.insert(value, since));
            }
            Access::None => {}
        }
    }
}

/// The hit of a call that has no transaction and no `Evict` around it, which allocates nothing.
#[inline(always)]
fn look<C>(caches: &Caches, call: &C, key: &KeyBuf, options: Options) -> Result<Stored<C>, Box<Miss>>
where
    C: Call<Outcome: Outcome<Value: Cacheable>>,
{
    let table = caches.table(call.method(), call.instantiation().id(), options.capacity);
    let hit = if Scope::is_writing() { None } else { table.get(key, &caches.0.clock) };
    hit.ok_or_else(|| Miss::new(caches, (call.method(), call.instantiation().id()), key, options))
}

#[inline(always)]
fn success<C: Call<Outcome: Outcome<Value: Cacheable>>>(value: Stored<C>) -> C::Output {
    C::Outcome::from_result(Ok(Cacheable::restore(value)))
}

impl<C: Next, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Local + Source<C, Caches>> Interceptor<C> for Cache<S, K, P>
where
    ValueOf<C>: Cacheable,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        if !self.options.when {
            return next.run();
        }
        let found = look(&self.caches.resource(&next), &next, &self.key.key_of(&next), self.options);
        found.map_or_else(|miss| load(miss, next, self.store_if), success::<C>)
    }
}

#[inline(never)]
fn load<C: Next<Outcome: Outcome<Value: Cacheable>>>(
    miss: Box<Miss>,
    next: C,
    rule: impl StoreRule<ValueOf<C>>,
) -> C::Output {
    let load = match block_on(miss.resolve()) {
        Ok(value) => return success::<C>(value),
        Err(load) => load,
    };
    let output = load.scope.run(|| next.run());
    load.finish::<C::Outcome>(&output, rule);
    output
}

impl<C, K: KeyOf<C>, P: StoreRule<ValueOf<C>>, S: Local + Source<C, Caches>> AsyncInterceptor<C> for Cache<S, K, P>
where
    C: AsyncNext,
    ValueOf<C>: Cacheable,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let mut load = None;
        if self.options.when {
            let miss = match look(&self.caches.resource(&next), &next, &self.key.key_of(&next), self.options) {
                Ok(value) => return success::<C>(value),
                Err(miss) => miss,
            };
            match Box::pin(miss.resolve::<Stored<C>>()).await {
                Ok(value) => return success::<C>(value),
                Err(loading) => load = Some(loading),
            }
        }
        let output = load.as_ref().map_or_else(Scope::current, |load| load.scope.clone()).around(next.run()).await;
        if let Some(load) = load {
            load.finish::<C::Outcome>(&output, self.store_if);
        }
        output
    }
}
