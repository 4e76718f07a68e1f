//! What `tasks_api` does to create and to read a task, with tower, governor, moka and sqlx.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::error_handling::HandleErrorLayer;
use axum::extract::{ConnectInfo, Path, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{BoxError, Json, Router};
use governor::{DefaultKeyedRateLimiter, Quota};
use sqlx::PgPool;
use tower::ServiceBuilder;
use tracing::{Instrument, info, info_span};
use validator::Validate;

#[derive(Clone, serde::Serialize)]
struct Task {
    id: i64,
    description: String,
}

#[derive(Default, serde::Deserialize, Validate)]
struct Draft {
    #[validate(length(min = 1, max = 1000), does_not_contain(pattern = "\0"))]
    description: String,
}

struct Tasks {
    pool: PgPool,
    cache: moka::sync::Cache<i64, Task>,
    limiter: DefaultKeyedRateLimiter<IpAddr>,
}

pub async fn app(url: &str) -> Result<Router, BoxError> {
    let quota = Quota::per_second(NonZeroU32::try_from(10)?).allow_burst(NonZeroU32::try_from(100)?);
    let (pool, cache) = (PgPool::connect(url).await?, moka::sync::Cache::new(10_000));
    let tasks = Arc::new(Tasks { pool, cache, limiter: governor::RateLimiter::keyed(quota) });
    let layers = ServiceBuilder::new()
        .layer(from_fn_with_state(tasks.clone(), observe_and_admit))
        .layer(HandleErrorLayer::new(async |_: BoxError| StatusCode::GATEWAY_TIMEOUT))
        .timeout(Duration::from_secs(10));
    Ok(Router::new().route("/tasks", post(create)).route("/tasks/{id}", get(show)).layer(layers).with_state(tasks))
}

/// One function for four concerns, since each `from_fn` layer boxes.
async fn observe_and_admit(
    tasks: State<Arc<Tasks>>,
    peer: ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let respond = async {
        metrics::counter!("calls_total", "method" => "tasks").increment(1);
        let start = Instant::now();
        let response = if tasks.limiter.check_key(&peer.ip()).is_err() {
            StatusCode::TOO_MANY_REQUESTS.into_response()
        } else if request.headers().get(header::AUTHORIZATION).is_none_or(|value| value != "Bearer demo") {
            StatusCode::UNAUTHORIZED.into_response()
        } else {
            next.run(request).await
        };
        metrics::histogram!("call_duration_seconds", "method" => "tasks").record(start.elapsed());
        if response.status().is_success() {
            info!(elapsed = ?start.elapsed(), "request returned");
        } else {
            metrics::counter!("failures_total", "method" => "tasks").increment(1);
            info!(elapsed = ?start.elapsed(), error = %response.status(), "request failed");
        }
        response
    };
    respond.instrument(info_span!("request", client = %peer.ip())).await
}

async fn create(tasks: State<Arc<Tasks>>, body: Bytes) -> Result<(StatusCode, Json<Task>), StatusCode> {
    let draft: Draft = serde_json::from_slice(&body).unwrap_or_default();
    draft.validate().map_err(|_| StatusCode::UNPROCESSABLE_ENTITY)?;
    let mut attempt = 1;
    loop {
        match insert(&tasks.pool, &draft.description).await {
            Ok(id) => return Ok((StatusCode::CREATED, Json(Task { id, description: draft.description }))),
            Err(sqlx::Error::Database(error))
                if attempt < 3 && error.code().is_some_and(|code| code.starts_with("40")) => {}
            Err(_) => return Err(StatusCode::INTERNAL_SERVER_ERROR),
        }
        tokio::time::sleep(Duration::from_millis(50 << attempt)).await;
        attempt += 1;
    }
}

async fn insert(pool: &PgPool, description: &str) -> sqlx::Result<i64> {
    let mut transaction = pool.begin().await?;
    let sql = "INSERT INTO tasks (description) VALUES ($1) RETURNING id";
    let id = sqlx::query_scalar(sql).bind(description).fetch_one(&mut *transaction).await?;
    transaction.commit().await.map(|()| id)
}

async fn show(tasks: State<Arc<Tasks>>, Path(id): Path<i64>) -> Response {
    if let Some(task) = tasks.cache.get(&id) {
        return Json(task).into_response();
    }
    match sqlx::query_scalar("SELECT description FROM tasks WHERE id = $1").bind(id).fetch_optional(&tasks.pool).await {
        Ok(Some(description)) => {
            let task = Task { id, description };
            tasks.cache.insert(id, task.clone());
            Json(task).into_response()
        }
        Ok(None) => {
            (StatusCode::NOT_FOUND, Json(serde_json::json!({ "status": 404, "detail": "there is no such task" })))
                .into_response()
        }
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
