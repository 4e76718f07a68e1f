use axum::http::StatusCode;
use axum::response::IntoResponse;
use intercept::remote;
use intercept::remote::reqwest::redirect::Policy;
use intercept::remote::{Client, Error, ErrorKind, Http, JsonRpc};

use crate::servers::{Probe, Server, rest};
use crate::settings::own_client;

fn redirecting(status: u16, location: &str) -> Server {
    let redirect = (StatusCode::from_u16(status).unwrap(), [("location", location.to_owned())]);
    Server::new(move |request| match &*request.target {
        "/moved" => r#"{"id":1,"result":7}"#.into_response(),
        _ => redirect.clone().into_response(),
    })
}

#[tokio::test]
async fn a_redirect_within_the_origin_is_followed_with_the_headers() {
    for status in [301, 302, 303, 307, 308] {
        let server = redirecting(status, "/moved");
        assert_eq!(rest(Http::new(&server.url).header("x-api-key", "k-123")).value().await.unwrap()["result"], 7);
        assert_eq!(server.last().headers["x-api-key"], "k-123");
    }
}

#[tokio::test]
async fn a_redirect_to_another_origin_is_not_followed() {
    let other = Server::always("null");
    for location in [&other.url, other.url.trim_start_matches("http:")] {
        let http = Http::new(redirecting(307, location).url).header("x-api-key", "k-123");
        let eager = http.clone().configure(|builder| builder.redirect(Policy::limited(5)));
        let own = http.clone().client(own_client().redirect(Policy::none()).build().unwrap());
        for http in [http, eager, own] {
            assert_eq!(rest(http).value().await.unwrap_err().status(), Some(307));
        }
    }
    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn a_finished_client_that_leaves_the_origin_fails_the_call() {
    let other = Server::always("null");
    let http = Http::new(redirecting(307, &other.url).url).client(own_client().build().unwrap());
    assert_eq!(rest(http).value().await.unwrap_err().kind(), ErrorKind::Config);
}

#[tokio::test]
async fn a_post_keeps_its_body_or_becomes_a_get_only_when_told_to() {
    let call = async |server: &Server| Client::new(JsonRpc::new(&server.url).unwrap()).value().await;

    let server = redirecting(308, "/moved");
    assert_eq!(call(&server).await.unwrap(), 7);
    assert_eq!((server.last().verb.as_str(), &server.last().body), ("POST", &server.requests()[0].body));

    let server = redirecting(303, "/moved");
    assert_eq!(call(&server).await.unwrap(), 7);
    assert_eq!((server.last().verb.as_str(), &*server.last().body), ("GET", ""));

    assert_eq!(call(&redirecting(302, "/moved")).await.unwrap_err().status(), Some(302));
}

#[tokio::test]
async fn a_redirect_to_something_other_than_http_is_not_followed() {
    let server = Server::new(|request| {
        (StatusCode::FOUND, [("location", format!("blob:http://{}/a", request.headers["host"].to_str().unwrap()))])
    });
    assert_eq!(rest(server.url).value().await.unwrap_err().status(), Some(302));
}

#[tokio::test]
async fn a_redirect_loop_ends() {
    let server = redirecting(302, "/again");
    assert_eq!(rest(&server.url).value().await.unwrap_err().status(), Some(302));
    assert_eq!(server.requests().len(), 11);
}

#[remote]
trait Posts {
    #[endpoint(delete, path = "posts/1")]
    async fn delete(&self) -> Result<(), Error>;
    #[endpoint(put, path = "posts/1")]
    async fn put(&self) -> Result<(), Error>;
    #[endpoint(patch, path = "posts/1")]
    async fn patch(&self) -> Result<(), Error>;
}

/// What follows a DELETE, a PUT and a PATCH of `/posts/1` that are redirected, or else the status of their errors.
async fn after_writes(status: u16, location: &'static str) -> Vec<String> {
    let server = Server::new(move |request| match &*request.target {
        "/posts/1" => (StatusCode::from_u16(status).unwrap(), [("location", location)]).into_response(),
        _ => ().into_response(),
    });
    let posts = rest(&server.url);
    let results = [posts.delete().await, posts.put().await, posts.patch().await];
    let errors = results.into_iter().filter_map(|result| Some(result.err()?.status()?.to_string()));
    let requests = server.requests();
    assert_eq!(requests.iter().filter(|request| request.target == "/posts/1").count(), 3);
    let followed = requests.iter().filter(|request| request.target != "/posts/1");
    followed.map(|request| format!("{} {}", request.verb, request.target)).chain(errors).collect()
}

#[tokio::test]
async fn a_write_is_never_turned_on_another_resource() {
    for status in [301, 302, 307, 308] {
        for location in ["/posts", "/posts/", "/posts?deleted=1", "/", "/posts/1", "#done"] {
            assert_eq!(after_writes(status, location).await, vec![status.to_string(); 3], "{location}");
        }
    }
    assert_eq!(after_writes(301, "/posts/2").await, ["301"; 3]);
    assert_eq!(after_writes(302, "/login").await, ["302"; 3]);
    assert_eq!(after_writes(303, "/posts").await, ["GET /posts"; 3]);
}

#[tokio::test]
async fn a_write_follows_its_own_resource() {
    assert_eq!(after_writes(301, "/posts/1/").await, ["DELETE /posts/1/", "PUT /posts/1/", "PATCH /posts/1/"]);
    assert_eq!(after_writes(308, "/v2/1").await, ["DELETE /v2/1", "PUT /v2/1", "PATCH /v2/1"]);
}

#[remote]
trait Linked {
    #[endpoint(delete)]
    async fn remove(&self, #[url] link: &str) -> Result<(), Error>;
    #[endpoint(post)]
    async fn create(&self, #[url] link: &str) -> Result<(), Error>;
}

/// How many requests a DELETE and a POST of `route[0]` make, when each target answers 307 with the next.
async fn writes_along(route: &'static [&'static str]) -> [usize; 2] {
    let server = Server::new(move |request| match route.windows(2).find(|hop| hop[0] == request.target) {
        Some(hop) => (StatusCode::TEMPORARY_REDIRECT, [("location", hop[1])]).into_response(),
        None => ().into_response(),
    });
    let removed = rest(&server.url).remove(route[0]).await;
    let deletes = server.requests().len();
    assert_eq!(removed.is_ok(), deletes == route.len(), "{route:?}");
    drop(rest(&server.url).create(route[0]).await);
    [deletes, server.requests().len() - deletes]
}

#[tokio::test]
async fn a_write_keeps_the_query_that_names_its_resource() {
    assert_eq!(writes_along(&["/posts?id=1", "/posts"]).await, [1, 1]);
    assert_eq!(writes_along(&["/posts?id=1", "/posts/"]).await, [1, 1]);
    assert_eq!(writes_along(&["/posts?id=1", "/posts?id=2"]).await, [1, 1]);
    assert_eq!(writes_along(&["/posts", "/posts?done=1"]).await, [1, 1]);
    assert_eq!(writes_along(&["/posts?id=1", "/v2/posts"]).await, [1, 2]);
    assert_eq!(writes_along(&["/posts?id=1", "/posts/?id=1"]).await, [2, 2]);
    assert_eq!(writes_along(&["/posts?id=a%20b", "/v2/posts?v=2&id=a+b"]).await, [2, 2]);
}

#[tokio::test]
async fn a_write_reaches_neither_itself_nor_its_collection_by_a_detour() {
    assert_eq!(writes_along(&["/posts/1", "/next", "/posts"]).await, [2, 2]);
    assert_eq!(writes_along(&["/posts/1", "/next", "/posts/1"]).await, [2, 2]);
    assert_eq!(writes_along(&["/api/posts/1", "/posts"]).await, [1, 2]);
    assert_eq!(writes_along(&["/users/1/posts/1", "/v2/users/1/posts/1", "/v2/users/1/posts/1/"]).await, [3, 3]);
}

#[tokio::test]
async fn a_write_knows_its_own_path_and_its_parents_in_the_servers_spelling() {
    assert_eq!(writes_along(&["/users/ann%40example.com/avatar", "/users/ann@example.com"]).await, [1, 1]);
    assert_eq!(writes_along(&["/users/ann%40example.com", "/users/ann@example.com"]).await, [1, 1]);
    assert_eq!(writes_along(&["/users/%C3%A9/avatar", "/users/%c3%a9"]).await, [1, 1]);
    assert_eq!(writes_along(&["/posts/1", "/Posts"]).await, [1, 1]);
    assert_eq!(writes_along(&["/users/ann%40example.com", "/users/ann@example.com/"]).await, [2, 2]);
    assert_eq!(writes_along(&["/Posts/1", "/posts/1"]).await, [2, 2]);
}
