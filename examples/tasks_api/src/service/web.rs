//! Routes requests to the handlers, and turns their errors into responses.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::connect_info::IntoMakeServiceWithConnectInfo;
use axum::extract::rejection::ExtensionRejection;
use axum::extract::{ConnectInfo, FromRequestParts, Path, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use intercept::{AuthorizeError, Database, Driver, RateLimitError, SerializeError, TimeoutError, ValidateError};
use serde_json::json;

use super::store::{self, Store};
use super::{Caller, Tasks};

/// The service, on the database at `url`.
pub async fn app(url: &str) -> sqlx::Result<IntoMakeServiceWithConnectInfo<Router, SocketAddr>> {
    let router = if url.starts_with("postgres") {
        routes(store::postgres(url).await?)
    } else {
        routes(store::sqlite(url).await?)
    };
    Ok(router.into_make_service_with_connect_info())
}

fn routes<D: Driver<Error = sqlx::Error>>(db: Database<D>) -> Router
where
    Database<D>: Store,
{
    type Shared<D> = State<Arc<Tasks<D>>>;
    let create = |tasks: Shared<D>, caller: Caller, body: Bytes| async move {
        // A malformed body counts as an empty draft, so that it too is refused only after the token is checked.
        let draft = serde_json::from_slice(&body).unwrap_or_default();
        tasks.create(&caller, &draft).await
    };
    let show = |tasks: Shared<D>, caller: Caller, Path(id)| async move { tasks.get(&caller, id).await };
    let delete = |tasks: Shared<D>, caller: Caller, Path(id)| async move { tasks.delete(&caller, id).await };
    Router::new()
        .route("/tasks", post(create))
        .route("/tasks/{id}", get(show).delete(delete))
        .with_state(Arc::new(Tasks::new(db)))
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

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("there is no such task")]
    NotFound,
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Authorize(#[from] AuthorizeError),
    #[error(transparent)]
    RateLimit(#[from] RateLimitError),
    #[error(transparent)]
    Serialize(#[from] SerializeError),
    #[error(transparent)]
    Timeout(#[from] TimeoutError),
    #[error(transparent)]
    Validate(#[from] ValidateError),
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let refuse = |status: StatusCode, error: &str| (status, Json(json!({ "error": error }))).into_response();
        match self {
            Self::NotFound => refuse(StatusCode::NOT_FOUND, &self.to_string()),
            Self::Database(_) => refuse(StatusCode::INTERNAL_SERVER_ERROR, "the database failed"),
            Self::Authorize(error) => error.into_response(),
            Self::RateLimit(error) => error.into_response(),
            Self::Serialize(error) => error.into_response(),
            Self::Timeout(error) => error.into_response(),
            Self::Validate(error) => error.into_response(),
        }
    }
}
