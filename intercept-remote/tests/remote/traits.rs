//! The shapes of trait that `#[remote]` takes. The generated code has to pass strict lints too.
#![deny(clippy::pedantic, unused, unused_qualifications)]

use std::fmt::Debug;
use std::sync::Arc;
use std::task::{Context, Waker};
use std::time::Duration;

use async_trait::async_trait;
use axum::Json;
use intercept::remote;
use intercept::remote::{Client, Error, ErrorKind, Http, Rest};
use serde::de::DeserializeOwned;

use crate::servers::{Server, rest, silent};

/// Answers with the request's path and query.
fn echoing() -> Client<Rest> {
    rest(Server::new(|request| Json(request.target.clone())).url)
}

#[remote]
trait Plain {
    async fn find(&self, id: &str) -> Result<String, Error>;
    fn opaque(&self, id: &str) -> impl Future<Output = Result<String, Error>> + Send;
    fn blocking(&self, id: &str) -> Result<String, Error>;
}

#[tokio::test]
async fn futures_can_be_spawned() {
    fn spawn_generic(client: impl Plain + Send + 'static) -> tokio::task::JoinHandle<Result<String, Error>> {
        tokio::spawn(async move { client.opaque("b").await })
    }
    let client = echoing();
    assert_eq!(tokio::spawn(async move { client.find("a").await }).await.unwrap().unwrap(), "/find?id=a");
    assert_eq!(spawn_generic(echoing()).await.unwrap().unwrap(), "/opaque?id=b");
}

#[test]
fn a_blocking_method_needs_no_runtime_and_times_out() {
    assert_eq!(echoing().blocking("a").unwrap(), "/blocking?id=a");
    let client = rest(Http::new(silent()).timeout(Duration::from_millis(50)));
    assert_eq!(client.blocking("a").unwrap_err().kind(), ErrorKind::Timeout);
}

#[tokio::test]
async fn a_blocking_method_works_inside_a_runtime_after_an_async_one() {
    let client = echoing();
    client.find("a").await.unwrap();
    tokio::task::yield_now().await;
    assert_eq!(client.blocking("a").unwrap(), "/blocking?id=a");
}

#[test]
fn an_async_method_works_outside_tokio() {
    let client = echoing();
    let mut call = std::pin::pin!(client.find("a"));
    let result = loop {
        if let std::task::Poll::Ready(result) = call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            break result;
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    assert_eq!(result.unwrap(), "/find?id=a");
}

#[remote]
#[async_trait]
trait Below: Send + Sync {
    #[endpoint(path = "below/{id}")]
    async fn get(
        &self,
        id: &str,
        #[secret]
        #[query]
        key: u8,
    ) -> Result<String, Error>;
}

#[async_trait]
#[remote]
trait Above: Send + Sync {
    #[endpoint(path = "above/{id}")]
    async fn get(
        &self,
        id: &str,
        #[secret]
        #[query]
        key: u8,
    ) -> Result<String, Error>;
}

#[remote]
#[async_trait]
trait Mixed {
    async fn rewritten(&self) -> Result<String, Error>;
    fn left_alone(&self) -> impl Future<Output = Result<String, Error>> + Send;
    fn pinned<'a>(&'a self, id: &'a str) -> futures_util::future::BoxFuture<'a, Result<String, Error>>;
}

#[tokio::test]
async fn one_trait_can_mix_the_spellings_of_async() {
    let client = echoing();
    assert_eq!(client.rewritten().await.unwrap(), "/rewritten");
    assert_eq!(client.left_alone().await.unwrap(), "/left_alone");
    assert_eq!(client.pinned("a").await.unwrap(), "/pinned?id=a");
}

struct Local;

#[async_trait]
impl Below for Local {
    async fn get(&self, id: &str, _: u8) -> Result<String, Error> {
        Ok(id.into())
    }
}

#[tokio::test]
async fn async_trait_goes_above_or_below_and_a_client_stands_in_for_a_local_value() {
    let below: [Box<dyn Below>; 2] = [Box::new(echoing()), Box::new(Local)];
    assert_eq!(below[0].get("a", 1).await.unwrap(), "/below/a?key=1");
    assert_eq!(below[1].get("a", 1).await.unwrap(), "a");
    let above: Arc<dyn Above> = Arc::new(echoing());
    assert_eq!(above.get("a", 1).await.unwrap(), "/above/a?key=1");
}

#[derive(Debug, PartialEq)]
struct Own(ErrorKind);

impl From<Error> for Own {
    fn from(error: Error) -> Self {
        Self(error.kind())
    }
}

type Outcome<T> = Result<T, Own>;

mod renamed {
    pub(super) use ::intercept as aop;
}

#[remote(crate = renamed::aop)]
trait Shapes<'a, T: DeserializeOwned = String>: Plain + Clone + Debug
where
    T: Debug,
{
    const VERSION: u8 = 2;

    fn exclusive(&mut self, adapter: &'a str, call: u8) -> Outcome<T>;
    fn owned(self) -> Outcome<T>;
    fn shared(self: Arc<Self>) -> Outcome<T>;
    fn r#loop(&self, #[cfg(any())] absent: Absent, #[cfg(test)] r#in: u8) -> Outcome<T>;
    #[cfg(any())]
    fn absent(&self) -> Absent;

    fn local(&self) -> u8 {
        Self::VERSION
    }

    #[endpoint(path = "sent/{n}")]
    fn overridden(&self, mut n: u8) -> Outcome<String> {
        n += 1;
        Ok(n.to_string())
    }
}

#[test]
fn generic_traits_supertraits_and_any_receiver_work() {
    let mut client = echoing();
    assert_eq!(client.exclusive("a", 1), Ok("/exclusive?adapter=a&call=1".to_owned()));
    assert_eq!(client.r#loop(1), Ok("/loop?in=1".to_owned()));
    assert_eq!(Arc::new(client.clone()).shared(), Ok("/shared".to_owned()));
    assert_eq!(client.owned(), Ok("/owned".to_owned()));
}

#[test]
fn the_error_type_needs_only_from() {
    assert_eq!(Shapes::<u8>::owned(echoing()), Err(Own(ErrorKind::Decode)));
}

#[test]
fn a_default_method_stays_local_unless_it_has_an_endpoint() {
    assert_eq!(Shapes::<String>::local(&echoing()), 2);
    assert_eq!(Shapes::<String>::overridden(&echoing(), 1), Ok("/sent/1".to_owned()));
}

macro_rules! service {
    ($name:ident, $path:literal, $param:ident, $output:ty) => {
        #[remote]
        trait $name {
            #[endpoint(path = $path)]
            fn generated(&self, $param: u8) -> $output;
        }
    };
}

service!(Generated, "made/{id}", id, impl Future<Output = Result<String, Error>>);

#[tokio::test]
async fn a_trait_written_by_a_macro_works() {
    assert_eq!(echoing().generated(1).await.unwrap(), "/made/1");
}

#[test]
fn what_an_adapter_handles_can_cross_threads_and_panics() {
    fn is_plain<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_plain::<(remote::Reply, remote::Fault, remote::Call, remote::Upload, remote::Decoded<u8>)>();
}
