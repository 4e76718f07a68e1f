//! Routes requests to the service's methods.

mod error;
mod store;
mod tasks;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::rejection::ExtensionRejection;
use axum::extract::{ConnectInfo, FromRequestParts, Path, State};
use axum::http::{StatusCode, header, request::Parts};
use axum::routing::{get, post};
use axum::{BoxError, Json, Router};
use intercept::{Caches, Database, Driver};

use tasks::{Caller, Tasks};

/// The service, on the database at `url`.
pub async fn app(url: &str) -> Result<Router, BoxError> {
    if url.starts_with("postgres") { routes(store::postgres(url).await?) } else { routes(store::sqlite(url).await?) }
}

fn routes<D: Driver<Error = sqlx::Error>>(db: Database<D>) -> Result<Router, BoxError>
where
    Database<D>: store::Store,
{
    type Shared<D> = State<Arc<Tasks<D>>>;
    let create = async |tasks: Shared<D>, caller: Caller, body: Bytes| {
        // A malformed body counts as an empty draft, so that it too is refused only after the token is checked.
        let draft = serde_json::from_slice(&body).unwrap_or_default();
        tasks.create(&caller, &draft).await.map(|task| (StatusCode::CREATED, Json(task)))
    };
    let show = async |tasks: Shared<D>, caller: Caller, Path(id)| tasks.get(&caller, id).await.map(Json);
    let delete = async |tasks: Shared<D>, caller: Caller, Path(id)| {
        tasks.delete(&caller, id).await.map(|()| StatusCode::NO_CONTENT)
    };
    let tasks = Tasks { db, caches: Caches::default(), settings: toml::from_str(include_str!("settings.toml"))? };
    let routes = Router::new().route("/tasks", post(create)).route("/tasks/{id}", get(show).delete(delete));
    Ok(routes.with_state(Arc::new(tasks)))
}

impl<S: Send + Sync> FromRequestParts<S> for Caller {
    type Rejection = ExtensionRejection;

    async fn from_request_parts(request: &mut Parts, state: &S) -> Result<Self, ExtensionRejection> {
        let peer = ConnectInfo::<SocketAddr>::from_request_parts(request, state).await?;
        let credentials = request.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
        let token = credentials.and_then(|credentials| credentials.strip_prefix("Bearer "));
        Ok(Self { address: peer.ip(), token: token.map(str::to_owned) })
    }
}
