//! The handlers. actix-web's attribute comes first, so that it sees the intercepted function.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use actix_web::web::{Data, Json, ServiceConfig};
use actix_web::{HttpRequest, HttpResponse, Result, get, post};
use intercept::{Authorize, Log, RateLimit, RateLimiter, Timeout, Validate, intercept};

pub struct Newsletter {
    subscribers: Mutex<BTreeSet<String>>,
    limiter: RateLimiter,
}

impl Default for Newsletter {
    fn default() -> Self {
        Self { subscribers: Mutex::default(), limiter: RateLimiter::new(2, Duration::from_secs(3600)) }
    }
}

#[derive(serde::Deserialize, validator::Validate)]
struct Subscriber {
    #[validate(email)]
    email: String,
}

#[post("/subscribers")]
#[intercept(
    Log.name("Save subscriber").field("email", &form.email),
    Validate.subject(&*form),
    RateLimit.using(&newsletter.limiter).key(&form.email),
    Timeout,
)]
async fn subscribe(newsletter: Data<Newsletter>, form: Json<Subscriber>) -> Result<HttpResponse> {
    newsletter.subscribers.lock().unwrap_or_else(PoisonError::into_inner).insert(form.into_inner().email);
    Ok(HttpResponse::Created().finish())
}

#[get("/subscribers")]
#[intercept(Log, Authorize.subject(&request).allow(is_editor))]
async fn list(newsletter: Data<Newsletter>, request: HttpRequest) -> Result<Json<BTreeSet<String>>> {
    Ok(Json(newsletter.subscribers.lock().unwrap_or_else(PoisonError::into_inner).clone()))
}

fn is_editor(request: &HttpRequest) -> bool {
    request.headers().get("authorization").is_some_and(|credentials| credentials == "Bearer demo")
}

pub fn routes(config: &mut ServiceConfig) {
    config.service(subscribe).service(list);
}
