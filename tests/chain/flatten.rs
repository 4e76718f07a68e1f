//! `#[provide(flatten)]`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use edition2021::Upstream;
use intercept::{Cache, Caches, IsDatabase, Provide, ProvideDatabase, intercept};

use crate::provide::{Count, Counter};

#[derive(Clone, Default, Debug, PartialEq)]
struct Pool(u8);

impl IsDatabase for Pool {}

#[derive(Default, Provide)]
struct App {
    #[provide]
    caches: Caches,
    #[provide]
    pool: Pool,
}

type SharedApp = Arc<App>;

#[derive(Default, Provide)]
pub struct Prices {
    #[provide(flatten)]
    app: SharedApp,
    #[provide]
    counter: Counter,
}

#[intercept(Count, Cache)]
impl Prices {
    fn shared(&self) {}
    fn unique(&mut self) {}
    async fn counted(self: Arc<Self>) {}
}

fn database<S: ProvideDatabase + Provide<S::Database>>(provider: &S) -> &S::Database {
    provider.provide()
}

#[tokio::test]
async fn every_kind_of_receiver_passes_on_beside_its_own_fields() {
    let mut prices = Prices::default();
    for _ in 0..2 {
        prices.shared();
        prices.unique();
    }
    let prices = Arc::new(prices);
    tokio::spawn(prices.clone().counted()).await.unwrap();
    let stats = prices.app.caches.stats();
    assert_eq!((stats.hits, stats.misses, prices.counter.0.load(Relaxed)), (2, 3, 5));
}

#[test]
fn the_database_is_passed_on_through_several_structs() {
    #[derive(Provide)]
    struct Shop(#[provide(flatten)] Prices, #[provide] u8);
    #[derive(Provide)]
    struct Visit<'a>(#[provide(flatten)] &'a Shop);
    let app = Arc::new(App { pool: Pool(7), ..App::default() });
    let shop = Shop(Prices { app, ..Prices::default() }, 1);
    assert_eq!(database(&Visit(&shop)), &Pool(7));
}

#[test]
fn another_crates_struct_is_passed_on_beside_a_database() {
    #[derive(Provide)]
    struct Shop(#[provide(flatten)] Arc<Upstream>, #[provide] Pool, #[provide] Caches);
    let shop = Shop(Arc::new(Upstream { name: "tea" }), Pool(7), Caches::default());
    assert_eq!((*Provide::<&str>::provide(&shop), database(&shop)), ("tea", &Pool(7)));
}

#[test]
fn alone_the_field_passes_on_any_provider() {
    struct ByHand(Counter);
    impl Provide<Counter> for ByHand {
        fn provide(&self) -> &Counter {
            &self.0
        }
    }
    #[derive(Provide)]
    struct Shop<P>(#[provide(flatten)] Arc<P>);
    impl<P: Provide<Counter>> Shop<P> {
        #[intercept(Count)]
        fn sell(&mut self) {}
    }
    let mut shop = Shop(Arc::new(ByHand(Counter::default())));
    shop.sell();
    assert_eq!(shop.0.0.0.load(Relaxed), 1);
}
