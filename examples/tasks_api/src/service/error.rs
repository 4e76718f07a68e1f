//! The service's errors, with their responses and their levels in the log.

use axum::response::{IntoResponse, Response};
use intercept::Refusal;
use tracing::Level;

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("there is no such task")]
    NotFound,
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Refused(#[from] Refusal),
}

intercept::from_refusal!(ApiError);

impl ApiError {
    pub fn level(&self) -> Level {
        match self {
            Self::NotFound => Level::INFO,
            Self::Refused(refusal) if refusal.status() < 500 => Level::INFO,
            _ => Level::ERROR,
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => Refusal::new(404, self.to_string()).into_response(),
            Self::Database(error) => Refusal::from(error).into_response(),
            Self::Refused(refusal) => refusal.into_response(),
        }
    }
}
