//! `#[intercept]` on the methods of a remote trait.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use axum::Json;
use intercept::remote::{Client, Error, Rest};
use intercept::{AsyncInterceptor, AsyncNext, Interceptor, Next, Provide, Provides, intercept, remote};

use crate::servers::Server;

type Journal = Arc<Mutex<Vec<String>>>;

#[derive(Clone, Default, Provide)]
struct Resources {
    #[provide]
    journal: Journal,
    label: &'static str,
}

/// Notes each call in the journal that the receiver provides.
struct Note(&'static str);

impl Note {
    fn write(&self, call: &impl Provides<Journal>) {
        let mut line = format!("{} {}", self.0, call.method().path());
        call.print_args(&mut |param, value| line += &format!(" {}={value:?}", param.name()));
        call.provided().lock().unwrap().push(line);
    }
}

impl<C: Next + Provides<Journal>> Interceptor<C> for Note {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        self.write(&next);
        next.run()
    }
}

impl<C: AsyncNext + Provides<Journal>> AsyncInterceptor<C> for Note {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        self.write(&next);
        next.run().await
    }
}

fn client() -> Client<Rest, Resources> {
    let server = Server::new(|request| Json(request.target.clone()));
    Client::with_context(Rest::new(server.url).unwrap(), Resources { label: "own", ..Resources::default() })
}

fn journal(client: &Client<Rest, Resources>) -> Vec<String> {
    let lines = client.context().journal.lock().unwrap();
    lines.iter().map(|line| line.replace("remote::interceptors::", "")).collect()
}

#[remote(context = Resources)]
trait Library {
    #[intercept(Note("outer"))]
    #[endpoint(path = "books/{id}")]
    #[intercept::intercept(Note(self.context().label))]
    async fn book(
        &self,
        id: &str,
        #[secret]
        #[query]
        key: u8,
    ) -> Result<String, Error>;

    #[intercept(Note("only"))]
    fn opaque(&self, id: u8) -> impl Future<Output = Result<String, Error>> + Send;

    #[intercept(Note("only"))]
    fn blocking(&self, #[secret] key: u8) -> Result<String, Error>;
}

#[tokio::test]
async fn interceptors_run_in_order_find_the_context_and_see_no_secret() {
    let library = client();
    let spawned = library.clone();
    assert_eq!(tokio::spawn(async move { spawned.book("a", 7).await }).await.unwrap().unwrap(), "/books/a?key=7");
    assert_eq!(
        journal(&library),
        [r#"outer Library::book id=Some("a") key=None"#, r#"own Library::book id=Some("a") key=None"#]
    );
}

#[tokio::test]
async fn interceptors_wrap_opaque_futures_and_blocking_methods() {
    let library = client();
    assert_eq!(library.opaque(1).await.unwrap(), "/opaque?id=1");
    assert_eq!(library.blocking(2).unwrap(), "/blocking?key=2");
    assert_eq!(journal(&library), ["only Library::opaque id=Some(1)", "only Library::blocking key=None"]);
}

#[remote(context = Resources)]
#[async_trait]
trait Below {
    #[intercept(Note("only"))]
    async fn below(&self, id: &str, #[secret] key: u8) -> Result<String, Error>;
}

#[async_trait]
#[remote(context = Resources)]
trait Above {
    #[intercept(Note("only"))]
    async fn above(&self, id: &str, #[secret] key: u8) -> Result<String, Error>;
}

#[tokio::test]
async fn interceptors_work_under_async_trait() {
    let library = client();
    assert_eq!((&library as &dyn Below).below("a", 1).await.unwrap(), "/below?id=a&key=1");
    assert_eq!((&library as &dyn Above).above("b", 2).await.unwrap(), "/above?id=b&key=2");
    assert_eq!(
        journal(&library),
        [r#"only Below::below id=Some("a") key=None"#, r#"only Above::above id=Some("b") key=None"#]
    );
}
