//! The handlers, and the set of interceptors that they share.

mod store;
mod web;

use std::net::IpAddr;
use std::time::Duration;

use axum::http::StatusCode;
use axum::response::Response;
use intercept::{
    AsyncPolicy, Authorize, AuthorizeError, Cache, Caches, Database, Driver, Evict, FromReceiver, Given, KeyBuf, Log,
    Provide, RateLimit, RateLimiter, Retry, Serialize, Set, Timed, Timeout, Transactional, Validate, intercept,
    is_conflict, set,
};

use store::Store;
use web::ApiError;
pub use web::app;

#[derive(Clone, serde::Serialize)]
struct Task {
    id: i64,
    description: String,
}

#[derive(Default, serde::Deserialize, validator::Validate)]
struct Draft {
    #[validate(length(min = 1, max = 1000, message = "must be a text of 1 to 1000 characters"))]
    #[validate(does_not_contain(pattern = "\0", message = "must not contain NUL"))]
    description: String,
}

#[derive(Clone)]
struct Caller {
    address: IpAddr,
    token: Option<String>,
}

/// What every handler gets.
struct Endpoint<'a>(&'a Caller);

#[set]
impl<'a> Set for Endpoint<'a> {
    type Members = (Log, Timed, RateLimit<FromReceiver, KeyBuf>, Authorize<FromReceiver, Given<&'a Caller>>, Timeout);

    fn members(self) -> Self::Members {
        (
            Log.failure_level(tracing::Level::WARN),
            Timed,
            RateLimit.key(self.0.address),
            Authorize.subject(&self.0),
            Timeout.after(Duration::from_secs(10)),
        )
    }
}

#[derive(Provide)]
struct Tasks<D> {
    #[provide(database)]
    db: Database<D>,
    #[provide]
    caches: Caches,
    #[provide]
    limiter: RateLimiter,
}

impl<D> AsyncPolicy<&Caller> for Tasks<D> {
    async fn check(&self, caller: &&Caller) -> Result<(), AuthorizeError> {
        if caller.token.as_deref() == Some("demo") { Ok(()) } else { Err(AuthorizeError::unauthenticated()) }
    }
}

#[intercept(Endpoint(caller))]
impl<D: Driver<Error = sqlx::Error>> Tasks<D>
where
    Database<D>: Store,
{
    fn new(db: Database<D>) -> Self {
        Self { db, caches: Caches::default(), limiter: RateLimiter::new(100, Duration::from_secs(10)) }
    }

    #[intercept(Validate.subject(draft))]
    #[intercept(Serialize.response().status(StatusCode::CREATED), returns = Result<Response, ApiError>)]
    #[intercept(Retry.retry_if(is_conflict), Transactional)]
    async fn create(&self, caller: &Caller, draft: &Draft) -> Result<Task, ApiError> {
        let id = self.db.insert(&draft.description).await?;
        Ok(Task { id, description: draft.description.clone() })
    }

    #[intercept(Serialize.response(), Cache.key(id), returns = Result<Response, ApiError>)]
    async fn get(&self, caller: &Caller, id: i64) -> Result<Task, ApiError> {
        let description = self.db.description(id).await?.ok_or(ApiError::NotFound)?;
        Ok(Task { id, description })
    }

    #[intercept(Serialize.response(), returns = Result<Response, ApiError>)]
    #[intercept(Evict.method(Self::get).key(id), Retry.retry_if(is_conflict), Transactional)]
    async fn delete(&self, caller: &Caller, id: i64) -> Result<(), ApiError> {
        if self.db.delete(id).await? { Ok(()) } else { Err(ApiError::NotFound) }
    }
}
