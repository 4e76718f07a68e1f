//! Ordinary interceptors on a holder's methods.

use std::sync::Arc;
use std::time::Duration;

use intercept::proxy::Holder;
use intercept::{Cache, Caches, Evict, Log, Provide, Record, Recorder, Retry, Set, Step, layer, proxy, set};

use crate::fixtures::{LogText, Notes, Store, StoreHooks, shelf};
use crate::twice::Twice;

#[test]
fn log_names_the_method_and_its_arguments_and_hides_a_secret() {
    let log = LogText::default();
    let mut holder = Holder::new(shelf());
    holder.on_unlock().layer(layer!(Log.args().result()));
    holder.on_remove().layer(layer!(Log));
    tracing::subscriber::with_default(log.subscriber(), || {
        assert!(holder.unlock("ann", 1234) && holder.remove("z").is_err())
    });
    log.expect(&[r#"unlock{user="ann" pin=<secret>}: proxy::fixtures"#, "result=true", "remove failed", "error=no z"]);
}

#[derive(Clone)]
struct Audited(Recorder);

#[set]
impl Set for Audited {
    type Members = (Record, Twice, Record);

    fn members(self) -> Self::Members {
        (self.0.layer("outer"), Twice, self.0.layer("inner"))
    }
}

#[test]
fn a_set_repeats_a_method_that_takes_mut_self_until_it_is_removed() {
    let (mut holder, recorder) = (Holder::new(shelf()), Recorder::default());
    let audited = Audited(recorder.clone());
    let hook = holder.on_remove().layer(layer!(audited.clone()));
    assert_eq!(holder.remove("a"), Err("no a".into()));
    let (outer, inner) = (|| String::from("outer"), || String::from("inner"));
    let attempts = [Step::Enter(inner()), Step::Success(inner()), Step::Enter(inner()), Step::Failure(inner())];
    assert_eq!(recorder.take(), [&[Step::Enter(outer())], &attempts[..], &[Step::Failure(outer())]].concat());
    holder.on_remove().remove(hook);
    assert_eq!((holder.remove("b"), recorder.take()), (Ok(2), vec![]));
}

#[test]
fn a_layer_changes_borrowed_arguments_inside_the_hooks() {
    let holder = Holder::new(shelf());
    holder.on_get().layer(layer!(prefix(|_, (key,)| *key = &key[1..])));
    holder.on_get().prefix(|_, _, args| args.key = &args.key[1..]);
    holder.on_get().suffix(|shelf, _, args, _| shelf.notes.add(args.key));
    assert_eq!(holder.get(&String::from("xyb")), Some(2));
    assert_eq!(Holder::target(&holder).notes.take(), ["get b", "yb"]);
}

#[proxy]
trait Rates {
    fn rate(&self, currency: &str) -> Result<usize, String>;
    fn refresh(&mut self, currency: &str) -> usize;
    async fn fetch(&self, currency: &str) -> usize;
}

#[derive(Default, Provide)]
struct Exchange {
    #[provide]
    caches: Caches,
    notes: Notes,
}

impl Rates for Exchange {
    fn rate(&self, currency: &str) -> Result<usize, String> {
        self.notes.add(currency);
        if currency.is_empty() { Err("no currency".into()) } else { Ok(currency.len()) }
    }

    fn refresh(&mut self, currency: &str) -> usize {
        self.rate(currency).unwrap()
    }

    async fn fetch(&self, currency: &str) -> usize {
        tokio::task::yield_now().await;
        self.rate(currency).unwrap()
    }
}

#[test]
fn cache_uses_the_caches_that_the_target_provides_or_that_it_is_given() {
    let (mut holder, caches) = (Holder::new(Holder::new(Exchange::default())), Caches::default());
    holder.on_rate().layer(layer!(Log, Cache));
    holder.on_refresh().layer(layer!(Cache.using(&caches)));
    assert_eq!(["eur", "eur", "", ""].map(|currency| holder.rate(currency).ok()), [Some(3), Some(3), None, None]);
    assert_eq!((holder.refresh("yen"), holder.refresh("yen")), (3, 3));
    assert_eq!(Holder::into_target(Holder::into_target(holder)).notes.take(), ["eur", "", "", "yen"]);
}

#[tokio::test]
async fn concurrent_misses_of_an_async_method_run_it_once() {
    let holder = Arc::new(Holder::new(Exchange::default()));
    holder.on_fetch().layer(layer!(Log, Twice, Cache));
    let spawn = |holder: Arc<Holder<Exchange>>| tokio::spawn(async move { holder.fetch(&String::from("eur")).await });
    assert_eq!(tokio::try_join!(spawn(holder.clone()), spawn(holder.clone())).unwrap(), (3, 3));
    assert_eq!(Holder::target(&holder).notes.take(), ["eur"]);
}

#[test]
fn layers_keep_the_state_that_they_are_given_and_name_the_arguments() {
    let (mut holder, caches) = (Holder::new(Exchange::default()), Caches::default());
    holder.on_rate().layer(layer!(Cache.using(&caches)));
    let evict = Evict.method(Exchange::rate);
    holder.on_refresh().layer(layer!(|currency| evict.clone().using(&caches).key(currency)));
    holder.on_refresh().layer(layer!(Cache.using(&Caches::default())));
    assert_eq!(["eur", "yen", "eur"].map(|currency| holder.rate(currency)), [Ok(3), Ok(3), Ok(3)]);
    assert_eq!((holder.refresh("eur"), holder.refresh("eur")), (3, 3));
    assert_eq!(Holder::target(&holder).notes.take(), ["eur", "yen", "eur"]);
    assert_eq!(["eur", "yen"].map(|currency| holder.rate(currency)), [Ok(3), Ok(3)]);
    assert_eq!((Holder::target(&holder).notes.take(), caches.stats().hits), (vec!["eur".into()], 2));
}

#[tokio::test]
async fn retry_repeats_a_method_and_an_async_layer_names_its_arguments() {
    let holder = Holder::new(Exchange::default());
    holder.on_rate().layer(layer!(Retry.attempts(2).delay(Duration::ZERO)));
    holder.on_fetch().layer(layer!(|currency| Cache.key(currency.to_lowercase())));
    assert_eq!(
        (holder.rate(""), holder.fetch("eur").await, holder.fetch("EUR").await),
        (Err("no currency".into()), 3, 3)
    );
    assert_eq!(Holder::target(&holder).notes.take(), ["", "", "eur"]);
}

#[tokio::test]
async fn around_closures_wrap_sync_and_async_methods() {
    let holder = Holder::new(Exchange::default());
    holder.on_rate().layer(layer!(Log, around(|next| next.repeat().run().and(next.run()).map(|rate| rate + 1))));
    holder.on_fetch().layer(layer!(around(async |mut next| {
        next.args_mut().0 = &next.args().0[1..];
        next.run().await * 10
    })));
    assert_eq!((holder.rate("eur"), Holder::target(&holder).notes.take().len()), (Ok(4), 2));
    assert_eq!(tokio::spawn(async move { holder.fetch(&String::from("eur")).await }).await.unwrap(), 20);
}
