//! The example service, over real gRPC.

#[path = "../src/service.rs"]
mod service;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use service::prices_client::PricesClient;
use service::{Item, Price, Shop};
use tonic::{Code, Request, Response, Status};

async fn quotes<const N: usize>(
    shop: &Arc<Shop>,
    limit: u32,
    names: [&str; N],
) -> Vec<Result<Response<Price>, Status>> {
    let address = service::start(shop.clone(), limit).unwrap();
    let (mut client, mut answers) = (PricesClient::connect(format!("http://{address}")).await.unwrap(), Vec::new());
    for name in names {
        let mut request = Request::new(Item { name: name.to_owned() });
        request.metadata_mut().insert("request-id", answers.len().into());
        answers.push(client.quote(request).await);
    }
    answers
}

#[tokio::test]
async fn a_method_is_retried_with_its_metadata_and_cached_by_its_message() {
    let shop = Arc::new(Shop::default());
    let answers: Vec<_> = quotes(&shop, 9, ["tea", "tea", "coffee"]).await.into_iter().map(Result::unwrap).collect();
    let seen = answers.iter().map(|it| (it.get_ref().cents, it.metadata().get("request-id").map(|id| id.as_bytes())));
    assert_eq!(seen.collect::<Vec<_>>(), [(300, Some(&b"0"[..])), (300, None), (600, Some(b"2"))]);
    assert_eq!(shop.lookups.load(Relaxed), 3);
}

#[tokio::test]
async fn the_refusals_of_a_method_and_of_the_server_are_statuses() {
    let answers = quotes(&Arc::default(), 1, ["", "tea"]).await;
    let [Err(invalid), Err(limited)] = &answers[..] else { panic!("{answers:?}") };
    assert_eq!((invalid.code(), invalid.message()), (Code::InvalidArgument, "invalid arguments: name: is empty"));
    assert_eq!((limited.code(), limited.message()), (Code::ResourceExhausted, "too many calls"));
    assert!(limited.metadata().contains_key("retry-after"));
}
