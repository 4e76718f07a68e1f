//! Random lists of the built-in layers in any legal order, nested and run side by side, with errors and cancellation.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::{LocalBoxFuture, join_all};
use intercept::{
    AsyncInterceptor, AsyncNext, Bulkhead, Circuit, CircuitBreaker, Clock, Compartment, Evict, Fallback, Lock, Log,
    Outcome, Repeat, Retry, Rusqlite, Timeout, Transactional, intercept,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sqlx::{PgPool, SqlitePool};

use crate::backend::{Backend, Failure, open_transactions};
use crate::cancel::cancel_at;
use crate::{Done, Items, eventually};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layer {
    Retry,
    Transactional,
    Lock,
    Fallback,
    Bulkhead,
    Timeout,
    CircuitBreaker,
    Evict,
    Log,
    /// Drops the layers inside at one of their awaits.
    Cancel,
    /// Fails after the layers inside have succeeded.
    Spoil,
}

#[derive(Clone, Debug)]
struct Call {
    layers: Vec<Layer>,
    key: i64,
    cancel_at: usize,
    /// How many runs of the body fail, after their write.
    failures: u32,
    /// With whether an error of each is swallowed.
    nested: Vec<(Call, bool)>,
}

fn call() -> impl Strategy<Value = Call> {
    use Layer::*;
    let essential = proptest::sample::subsequence(vec![Retry, Transactional, Lock, Fallback], 1..=4);
    let others =
        proptest::sample::subsequence(vec![Bulkhead, Timeout, CircuitBreaker, Evict, Log, Cancel, Spoil], 0..=2);
    let layers = (essential, others).prop_map(|(first, second)| [first, second].concat()).prop_shuffle();
    let leaf = (layers, 0..2_i64, 0..12_usize, 0..6_u32).prop_map(|(mut layers, key, cancel_at, failures)| {
        let position = |wanted| layers.iter().position(|layer| *layer == wanted);
        if let (Some(retry), Some(transactional)) = (position(Retry), position(Transactional))
            && retry > transactional
        {
            layers.swap(retry, transactional);
        }
        Call { layers, key, cancel_at, failures: failures.saturating_sub(3), nested: Vec::new() }
    });
    let leaf = leaf.boxed();
    leaf.clone().prop_recursive(2, 6, 2, move |inner| {
        (leaf.clone(), proptest::collection::vec((inner, any::<bool>()), 1..=2))
            .prop_map(|(call, nested)| Call { nested, ..call })
    })
}

struct World<D: Backend> {
    items: Items<D>,
    places: Compartment,
    circuit: Circuit,
    ids: Cell<i64>,
    /// The runs of a body under `Transactional` that have not returned `Ok`.
    unfinished: RefCell<HashSet<i64>>,
}

/// Stands for the layer at one position of a call's list.
struct Slot<'w, 'c, D: Backend>(&'w World<D>, &'c Call, usize);

impl<D: Backend> Clone for Slot<'_, '_, D> {
    fn clone(&self) -> Self {
        Self(self.0, self.1, self.2)
    }
}

impl<C, D: Backend> AsyncInterceptor<C> for Slot<'_, '_, D>
where
    C: AsyncNext<Output = Done, Outcome: Outcome<Value = (), Error = Failure>> + Repeat,
{
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> Done {
        fn boxed<'a, C: AsyncNext + 'a>(
            layer: impl AsyncInterceptor<C, Outcome: Outcome<Output = Done>> + 'a,
            next: C,
        ) -> LocalBoxFuture<'a, Done> {
            Box::pin(layer.wrap(next))
        }
        let Self(World { items, places, circuit, .. }, call, at) = self;
        match call.layers.get(at) {
            None => boxed((), next),
            Some(Layer::Retry) => boxed(Retry.clock(&Clock::manual()), next),
            Some(Layer::Transactional) => boxed(Transactional.using(&items.db), next),
            Some(Layer::Lock) => boxed(Lock.using(&items.locks).key(call.key).wait(Duration::from_millis(200)), next),
            Some(Layer::Fallback) => boxed(Fallback.recover(|_: Failure| Ok(())), next),
            Some(Layer::Bulkhead) => boxed(Bulkhead.using(places), next),
            Some(Layer::Timeout) => boxed(Timeout.after(Duration::from_micros(300 * call.cancel_at as u64)), next),
            Some(Layer::CircuitBreaker) => boxed(CircuitBreaker.using(circuit), next),
            Some(Layer::Evict) => boxed(Evict.tag("all").using(&items.caches), next),
            Some(Layer::Log) => boxed(Log, next),
            Some(Layer::Cancel) => {
                Box::pin(async { cancel_at(call.cancel_at, boxed((), next)).await.unwrap_or(Err("dropped".into())) })
            }
            Some(Layer::Spoil) => Box::pin(async { boxed((), next).await.and(Err("spoilt".into())) }),
        }
        .await
    }
}

impl<D: Backend> World<D> {
    fn next_id(&self) -> i64 {
        self.ids.replace(self.ids.get() + 1)
    }

    fn invoke<'a>(&'a self, call: &'a Call, id: i64) -> LocalBoxFuture<'a, Done> {
        Box::pin(async move { self.method(call, id, &Cell::new(0)).await })
    }

    /// Writes a row: the call, this run of it, and under `Lock` how many rows of its key it has read.
    #[intercept(
        Slot(self, call, 0),
        Slot(self, call, 1),
        Slot(self, call, 2),
        Slot(self, call, 3),
        Slot(self, call, 4),
        Slot(self, call, 5)
    )]
    async fn method(&self, call: &Call, id: i64, runs: &Cell<u32>) -> Done {
        let (run, is_atomic) = (self.next_id(), call.layers.contains(&Layer::Transactional));
        self.unfinished.borrow_mut().extend(is_atomic.then_some(run));
        let key = if call.layers.contains(&Layer::Lock) { call.key } else { -1 - run };
        let seen = self.items.sql(&format!("SELECT count(*) FROM history WHERE k = {key}")).await?[0];
        let once = if is_atomic { id } else { run };
        self.items.sql(&format!("INSERT INTO history VALUES ({id}, {run}, {once}, {key}, {seen})")).await?;
        for (nested, swallows) in &call.nested {
            self.invoke(nested, self.next_id()).await.or_else(|error| if *swallows { Ok(()) } else { Err(error) })?;
        }
        if runs.replace(runs.get() + 1) < call.failures {
            return Err("refused".into());
        }
        self.unfinished.borrow_mut().remove(&run);
        Ok(())
    }

    async fn check(&self, calls: &[Call]) {
        let (items, ids) = (&self.items, calls.iter().map(|_| self.next_id()).collect::<Vec<_>>());
        items.sql("DELETE FROM history").await.unwrap();
        let results = join_all(calls.iter().zip(&ids).map(|(call, id)| self.invoke(call, *id))).await;
        eventually("a key or a place stays taken", async || items.locks.keys() + self.places.running() == 0).await;
        assert_eq!(open_transactions(&items.db).await, 0);

        let column = async |sql: &str| items.sql(sql).await.unwrap();
        assert_eq!(
            column("SELECT k FROM history GROUP BY k, seen HAVING count(*) > 1").await,
            [0; 0],
            "a lock let two in"
        );
        assert_eq!(
            column("SELECT once FROM history GROUP BY once HAVING count(*) > 1").await,
            [0; 0],
            "a commit was repeated"
        );
        let (runs, written) = (column("SELECT run FROM history").await, column("SELECT id FROM history").await);
        assert!(!runs.iter().any(|run| self.unfinished.borrow().contains(run)), "a failed body has left its write");
        for ((call, id), result) in calls.iter().zip(&ids).zip(results) {
            assert!(
                result.is_err() || call.layers.contains(&Layer::Fallback) || written.contains(id),
                "a write was lost"
            );
        }
    }
}

fn no_list_loses_a_write_or_repeats_a_commit<D: Backend>(connections: u32, side_by_side: usize, cases: u32) {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let items = runtime.block_on(Items::<D>::new(connections));
    runtime
        .block_on(items.sql("CREATE TABLE history (id BIGINT, run BIGINT, once BIGINT, k BIGINT, seen BIGINT)"))
        .unwrap();
    let circuit = Circuit::default().window(u16::MAX);
    let world =
        World { items, places: Compartment::new(3), circuit, ids: Cell::new(0), unfinished: RefCell::default() };
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    };
    let check = |calls: Vec<Call>| {
        runtime.block_on(world.check(&calls));
        Ok(())
    };
    TestRunner::new(config).run(&proptest::collection::vec(call(), 1..=side_by_side), check).unwrap();
    let _entered = runtime.enter();
    drop(world);
}

#[test]
fn rusqlite() {
    no_list_loses_a_write_or_repeats_a_commit::<Rusqlite>(1, 3, 200);
}

#[test]
fn sqlite() {
    no_list_loses_a_write_or_repeats_a_commit::<SqlitePool>(1, 3, 100);
}

#[test]
#[ignore = "needs scripts/with-services"]
fn postgres() {
    no_list_loses_a_write_or_repeats_a_commit::<PgPool>(6, 4, 400);
}
