//! The option `future`.

use std::future::ready;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use intercept::proxy::{Dispatcher, Holder, Lazy};
use intercept::{Flow, Recorder, Step, layer, proxy};
use tower_service::Service;

use crate::fixtures::Notes;

#[proxy(restates = Service<R>)]
trait Tower<R> {
    type Response;
    type Error;
    type Future: Future<Output = Result<Self::Response, Self::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>>;
    #[proxy(future)]
    fn call(&mut self, request: R) -> Self::Future;
}

struct Halve;

impl Service<u8> for Halve {
    type Response = u8;
    type Error = String;
    type Future = std::future::Ready<Result<u8, String>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), String>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, n: u8) -> Self::Future {
        ready(if n.is_multiple_of(2) { Ok(n / 2) } else { Err("odd".into()) })
    }
}

#[tokio::test]
async fn a_failure_of_towers_future_is_a_failure_to_layers_and_observers() {
    let (mut service, recorder, notes) = (TowerProxy(Holder::new(Halve)), Recorder::default(), Notes::default());
    assert_eq!(service.call(4).await, Ok(2));
    let (own, all, seen) = (recorder.layer("own"), recorder.layer("all"), notes.clone());
    service.on_call().layer(layer!(own.clone()));
    Holder::hooks(&service).layer(layer!(all.clone()));
    Holder::hooks(&service).observe(move |call| seen.add(call.failed().to_string()));
    let future = service.call(3);
    drop(service);
    assert_eq!((recorder.take(), notes.take()), (vec![], vec!["false".into()]));
    assert_eq!(tokio::spawn(future).await.unwrap(), Err("odd".into()));
    let (own, all) = (|| String::from("own"), || String::from("all"));
    assert_eq!(recorder.take(), [Step::Enter(all()), Step::Enter(own()), Step::Failure(own()), Step::Failure(all())]);
    assert_eq!(notes.take(), ["true"]);
}

#[tokio::test]
async fn hooks_and_listeners_get_the_output() {
    let (mut service, dispatcher) = (TowerProxy(Holder::new(TowerProxy(Lazy::new(|| Halve)))), Dispatcher::default());
    service.on_call().prefix(|_, _, args| if args.request == 0 { Flow::Return(Ok(99)) } else { Flow::Continue(()) });
    service.on_call().suffix(|_, _, _, result| *result = result.clone().or(Ok(7)));
    service.on_call().layer(layer!(around(async |next| next.run().await.map(|n| n * 10))));
    service.on_call().dispatch(&dispatcher);
    dispatcher.listen("*.post", 0, |event| {
        event.change_result(|n: &mut Result<u8, String>| *n = n.clone().map(|n| n + 1)).unwrap()
    });
    assert_eq!((service.call(0).await, service.call(1).await, service.call(4).await), (Ok(99), Ok(8), Ok(21)));
}

type Reply<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

#[proxy]
trait Spellings {
    type Item;
    type Lent<'a>: Future<Output = usize> + Send
    where
        Self: 'a;

    #[proxy(future)]
    fn alias<'a>(&'a self, text: &'a str) -> Reply<'a, usize>;
    #[proxy(future)]
    fn elided(&mut self) -> Reply<'_, usize>;
    #[proxy(future)]
    fn detached(&self, text: &str) -> BoxFuture<'static, Self::Item>;
    #[proxy(future)]
    fn opaque(&self) -> impl Future<Output = usize> + Send + 'static;
    #[proxy(future)]
    fn lent(&self) -> Self::Lent<'_>;
    fn unmarked(&self) -> Self::Lent<'_>;
}

#[rustfmt::skip]
impl Spellings for String {
    type Item = usize;
    type Lent<'a> = Reply<'a, usize>;

    fn alias<'a>(&'a self, text: &'a str) -> Reply<'a, usize> { Box::pin(async { self.len() + text.len() }) }
    fn elided(&mut self) -> Reply<'_, usize> { Box::pin(async { self.len() }) }
    fn detached(&self, text: &str) -> BoxFuture<'static, usize> { Box::pin(ready(text.len())) }
    fn opaque(&self) -> impl Future<Output = usize> + Send + 'static { ready(self.len()) }
    fn lent(&self) -> Reply<'_, usize> { Box::pin(async { self.len() }) }
    fn unmarked(&self) -> Reply<'_, usize> { self.lent() }
}

#[tokio::test]
async fn a_future_may_be_an_alias_a_box_an_opaque_or_a_borrowing_associated_type() {
    let (mut holder, recorder) = (Holder::new(String::from("a")), Recorder::default());
    macro_rules! hook {
        (suffix $($on:ident)*) => { $(holder.$on().suffix(|_, _, _, n| *n *= 10);)* };
        (layer $($on:ident)*) => {$(
            let record = recorder.layer("layer");
            holder.$on().layer(layer!(record.clone()));
        )*};
    }
    hook!(suffix on_alias on_elided on_detached on_opaque on_lent on_unmarked);
    hook!(layer on_alias on_elided on_detached on_lent);
    let task = tokio::spawn(async move {
        let (text, elided) = (String::from("bc"), holder.elided().await);
        let named = [holder.alias(&text).await, elided, holder.detached(&text).await];
        (named, [holder.opaque().await, holder.lent().await, holder.unmarked().await])
    });
    assert_eq!((task.await.unwrap(), recorder.take().len()), (([30, 10, 20], [10; 3]), 8));
}
