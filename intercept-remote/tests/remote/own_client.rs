//! A trait with a client type of its own. The generated code has to pass strict lints too.
#![deny(clippy::pedantic, unused, unused_qualifications)]

use std::sync::Arc;

use async_trait::async_trait;
use axum::Json;
use intercept::remote::{Error, Rest};
use intercept::{Cache, Caches, Provide, intercept, remote};

use self::library::{Library, LibraryClient};
use crate::servers::Server;

mod library {
    use super::{Error, remote};

    #[remote(client = LibraryClient, also = super::AdminClient)]
    pub(super) trait Library {
        async fn book(&self, id: u8) -> Result<String, Error>;
        fn shared(self: std::sync::Arc<Self>) -> Result<String, Error>;
    }
}

#[derive(Default, Provide)]
struct Resources {
    #[provide]
    caches: Caches,
}

#[remote(client = AdminClient, context = Resources)]
trait Admin: Library {
    #[intercept(Cache)]
    async fn report(&self) -> Result<String, Error>;
}

#[remote(client = ShopClient)]
#[async_trait]
trait Shop {
    async fn book(&self, id: u8) -> Result<String, Error>;
}

fn echoing() -> (Server, Rest) {
    let server = Server::new(|request| Json(request.target.clone()));
    let rest = Rest::new(&server.url).unwrap();
    (server, rest)
}

#[tokio::test]
async fn two_services_may_have_methods_of_one_name() {
    let (_server, rest) = echoing();
    let (library, shop) = (LibraryClient::new(rest.clone()), ShopClient::new(rest));
    assert_eq!(library.book(1).await.unwrap(), "/book?id=1");
    assert_eq!(shop.book(2).await.unwrap(), "/book?id=2");
    assert_eq!(Arc::new(library.clone()).shared().unwrap(), "/shared");
    assert!(format!("{library:?}").starts_with("LibraryClient { adapter: Rest("));
}

#[tokio::test]
async fn a_client_of_its_own_has_a_context_and_can_implement_a_supertrait() {
    let (server, rest) = echoing();
    let admin = AdminClient::with_context(rest, Resources::default());
    assert_eq!([admin.report().await.unwrap(), admin.report().await.unwrap()], ["/report"; 2]);
    assert_eq!((server.requests().len(), admin.context().caches.stats().hits), (1, 1));
    assert_eq!(admin.book(1).await.unwrap(), "/book?id=1");
}
