//! What `Retry` repeats, and when.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use axum::response::IntoResponse;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc, Rest, Soap, XmlRpc};
use intercept::{Clock, Retry, intercept, remote};

use crate::servers::{Server, status};
use crate::settings::own_client;
use crate::soap::envelope;

#[remote(context = Clock)]
trait Shop {
    #[endpoint(post, path = "orders")]
    #[intercept(Retry.clock(self.context()))]
    async fn order(&self) -> Result<u32, Error>;

    #[endpoint(post, path = "orders")]
    #[intercept(Retry.clock(self.context()))]
    fn order_blocking(&self) -> Result<u32, Error>;

    #[endpoint(idempotent)]
    #[intercept(Retry.clock(self.context()).max_delay(Duration::from_secs(60)).retry_if(Error::is_retry_safe))]
    async fn stock(&self) -> Result<u32, Error>;
}

fn shop<A>(adapter: Result<A, Error>) -> Client<A, Clock> {
    Client::with_context(adapter.unwrap(), Clock::manual())
}

fn orders(server: &Server) -> usize {
    server.requests().iter().filter(|request| request.target == "/orders").count()
}

fn redirecting_orders(first: u16, then: u16) -> Server {
    Server::new(move |request| match &*request.target {
        "/orders" => (status(first), [("location", "/orders/1")]).into_response(),
        _ => status(then).into_response(),
    })
}

#[tokio::test]
async fn a_redirected_write_is_not_repeated_whatever_follows() {
    for first in [301, 302, 303, 307, 308] {
        for then in [200, 404, 429, 500, 503] {
            let server = redirecting_orders(first, then);
            let shop = shop(Rest::new(&server.url));
            assert!(!shop.order().await.unwrap_err().is_retry_safe());
            shop.order_blocking().unwrap_err();
            assert_eq!(orders(&server), 2, "{first}, then {then}");
        }
    }
}

#[tokio::test]
async fn a_write_that_a_finished_client_has_redirected_is_not_repeated() {
    let server = redirecting_orders(303, 503);
    shop(Rest::new(Http::new(&server.url).client(own_client().build().unwrap()))).order().await.unwrap_err();
    assert_eq!(orders(&server), 1);
}

const JSON_FAULT: &str = r#"{"id":null,"error":{"code":1,"message":"upstream"}}"#;
const XML_FAULT: &str = "<methodResponse><fault><value>upstream</value></fault></methodResponse>";

#[tokio::test]
async fn a_gateways_fault_keeps_its_status_and_the_write_is_not_repeated() {
    let soap_fault = envelope("<s:Fault><faultcode>s:Server</faultcode><faultstring>upstream</faultstring></s:Fault>");
    for (code, attempts) in [(502, 1), (504, 1), (524, 1), (200, 3), (503, 3)] {
        let servers = [JSON_FAULT, XML_FAULT, &soap_fault].map(|body| Server::always((status(code), body.to_owned())));
        let results = [
            shop(JsonRpc::new(&servers[0].url)).order().await,
            shop(XmlRpc::new(&servers[1].url)).order().await,
            shop(Soap::new(&servers[2].url, "urn:a")).order().await,
        ];
        for (error, server) in results.map(Result::unwrap_err).iter().zip(&servers) {
            assert_eq!((error.kind(), error.status()), (ErrorKind::Fault, Some(code)));
            assert_eq!((error.fault().unwrap().message(), server.requests().len()), ("upstream", attempts), "{code}");
        }
    }
}

#[tokio::test]
async fn a_fault_is_safe_to_retry_only_under_a_status_that_passes() {
    for (code, attempts) in [(200, 1), (500, 1), (429, 3), (502, 3)] {
        let server = Server::always((status(code), JSON_FAULT));
        shop(JsonRpc::new(&server.url)).stock().await.unwrap_err();
        assert_eq!(server.requests().len(), attempts, "{code}");
    }
}

fn busy_once(retry_after: &'static str) -> Server {
    let requests = std::sync::Arc::new(AtomicU32::new(0));
    Server::new(move |_| match requests.fetch_add(1, SeqCst) {
        0 => Err((status(429), [("retry-after", retry_after), ("date", "Sun, 06 Nov 1994 08:49:00 GMT")])),
        _ => Ok("7"),
    })
}

#[tokio::test]
async fn retry_waits_as_long_as_the_server_asks() {
    for retry_after in ["40", "Sun, 06 Nov 1994 08:49:40 GMT"] {
        let shop = shop(Rest::new(busy_once(retry_after).url));
        assert_eq!((shop.stock().await.unwrap(), shop.context().now()), (7, Duration::from_secs(40)));
    }
    let shop = shop(Rest::new(busy_once("4").url));
    assert_eq!((shop.order_blocking().unwrap(), shop.context().now()), (7, Duration::from_secs(4)));
}

#[tokio::test]
async fn retry_gives_up_if_the_server_asks_for_more_than_its_longest_pause() {
    let shop = shop(Rest::new(busy_once("61").url));
    assert_eq!(shop.stock().await.unwrap_err().retry_after(), Some(Duration::from_secs(61)));
    assert_eq!(shop.context().now(), Duration::ZERO);
}

#[tokio::test]
async fn a_result_beside_a_blank_error_is_a_success_and_is_not_repeated() {
    for blank in ["false", "0", "\"\"", "{}", "{ }", "[]", r#"{"code":0,"message":"","data":null}"#] {
        let server = Server::always(format!(r#"{{"id":1,"result":7,"error":{blank}}}"#));
        let result = shop(JsonRpc::new(&server.url)).order().await;
        assert_eq!((result.ok(), server.requests().len()), (Some(7), 1), "{blank}");
    }
}

#[tokio::test]
async fn a_fault_beside_a_result_is_an_error_and_the_write_is_not_repeated() {
    for fault in [r#"{"code":0,"message":"OK"}"#, r#"{"code":5,"message":"saved, but no mail was sent"}"#] {
        let server = Server::always(format!(r#"{{"id":1,"result":7,"error":{fault}}}"#));
        let error = shop(JsonRpc::new(&server.url)).order().await.unwrap_err();
        assert_eq!((error.kind(), server.requests().len()), (ErrorKind::Fault, 1), "{fault}");
    }
}

#[tokio::test]
async fn a_write_that_a_finished_future_still_holds_is_not_repeated() {
    use intercept::{AsyncInterceptor, AsyncNext, RetryVeto};

    struct WriteUnderWay;

    impl Drop for WriteUnderWay {
        fn drop(&mut self) {
            RetryVeto::cast();
        }
    }

    /// Keeps the call after its own end, as tokio's and tower's timeouts do.
    #[derive(Clone)]
    struct GiveUp;

    impl<C: AsyncNext<Output = Result<(), ()>>> AsyncInterceptor<C> for GiveUp {
        type Outcome = C::Outcome;

        fn wrap(self, next: C) -> impl Future<Output = C::Output> {
            let mut call = Box::pin(next.run());
            std::future::poll_fn(move |cx| {
                assert!(call.as_mut().poll(cx).is_pending());
                std::task::Poll::Ready(Err(()))
            })
        }
    }

    #[intercept(Retry.delay(Duration::ZERO), GiveUp)]
    async fn pay(sent: &AtomicU32) -> Result<(), ()> {
        let _write = WriteUnderWay;
        sent.fetch_add(1, SeqCst);
        std::future::pending().await
    }

    let sent = AtomicU32::new(0);
    assert_eq!((pay(&sent).await, sent.into_inner()), (Err(()), 1));
}
