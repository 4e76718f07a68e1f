//! The service's methods, with the interceptors around them.

use intercept::{
    AsyncPolicy, Authorize, AuthorizeError, Cache, Caches, Database, Driver, Evict, Log, Provide, RateLimit,
    RateLimiter, Retry, Timed, Timeout, Transactional, Validate, intercept, is_conflict,
};

use super::error::ApiError;
use super::store::Store;

#[derive(serde::Deserialize)]
pub struct Settings {
    limiter: RateLimiter,
    retry: Retry,
    timeout: Timeout,
}

#[derive(Clone, serde::Serialize)]
pub struct Task {
    id: i64,
    description: String,
}

#[derive(Default, serde::Deserialize, validator::Validate)]
pub struct Draft {
    #[validate(length(min = 1, max = 1000, message = "must be a text of 1 to 1000 characters"))]
    #[validate(does_not_contain(pattern = "\0", message = "must not contain NUL"))]
    description: String,
}

pub struct Caller {
    pub address: std::net::IpAddr,
    pub token: Option<String>,
}

#[derive(Provide)]
pub struct Tasks<D> {
    #[provide(database)]
    pub db: Database<D>,
    #[provide]
    pub caches: Caches,
    pub settings: Settings,
}

impl<D> AsyncPolicy<&Caller> for Tasks<D> {
    async fn check(&self, caller: &&Caller) -> Result<(), AuthorizeError> {
        if caller.token.as_deref() == Some("demo") { Ok(()) } else { Err(AuthorizeError::unauthenticated()) }
    }
}

#[intercept(
    Log.field("client", caller.address).failure_level_by(ApiError::level),
    Timed,
    RateLimit.using(&self.settings.limiter).key(caller.address),
    Authorize.subject(&caller),
    self.settings.timeout,
)]
impl<D: Driver<Error = sqlx::Error>> Tasks<D>
where
    Database<D>: Store,
{
    #[intercept(Validate.subject(draft), self.settings.retry.clone().retry_if(is_conflict), Transactional)]
    pub async fn create(&self, caller: &Caller, draft: &Draft) -> Result<Task, ApiError> {
        let id = self.db.insert(&draft.description).await?;
        Ok(Task { id, description: draft.description.clone() })
    }

    #[intercept(Cache.key(id))]
    pub async fn get(&self, caller: &Caller, id: i64) -> Result<Task, ApiError> {
        let description = self.db.description(id).await?.ok_or(ApiError::NotFound)?;
        Ok(Task { id, description })
    }

    #[intercept(Evict.method(Self::get).key(id), self.settings.retry.clone().retry_if(is_conflict), Transactional)]
    pub async fn delete(&self, caller: &Caller, id: i64) -> Result<(), ApiError> {
        if self.db.delete(id).await? { Ok(()) } else { Err(ApiError::NotFound) }
    }
}
