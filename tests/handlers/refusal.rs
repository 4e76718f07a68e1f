//! One type for the errors of all layers.

use std::io;
use std::time::Duration;

use anyhow::Context;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use intercept::{
    Authorize, AuthorizeError, Bulkhead, CanFail, CircuitBreaker, Clock, Compartment, Flow, Hooks, Lock, Locks, Log,
    MapRefusal, RateLimit, RateLimitError, RateLimiter, Refusal, Serialize, Timeout, TransactionError, Validate,
    ValidateError, from_refusal, hooks, intercept,
};

use crate::http::parts;
use crate::observed::warnings;
use crate::support::{HOUR, broken_servers};

#[derive(Debug, thiserror::Error)]
enum ApiError {
    #[error(transparent)]
    Refused(#[from] Refusal),
}

from_refusal!(ApiError);

/// Its next turn is an hour away.
pub fn spent() -> RateLimiter {
    let limiter = RateLimiter::new(1, HOUR).clock(&Clock::manual());
    crate::support::overall(&limiter, Duration::ZERO).unwrap();
    limiter
}

#[intercept(RateLimit.using(limiter), Authorize.subject(&user).allow(|user| *user > 0))]
#[intercept(Validate.require("user", user < 9, "is unknown"), Serialize, returns = Result<String, ApiError>)]
#[intercept(Lock.using(&{ Locks::default() }), Bulkhead.using(&{ Compartment::new(usize::from(user != 2)) }))]
#[intercept(CircuitBreaker.using(&{ intercept::Circuit::default() }), Timeout)]
async fn handle(limiter: &RateLimiter, user: u8) -> Result<u8, ApiError> {
    tokio::time::sleep(HOUR * u32::from(user == 3)).await;
    Ok(user)
}

#[tokio::test(start_paused = true)]
async fn one_variant_holds_every_layers_error() {
    let open = RateLimiter::new(100, HOUR);
    assert_eq!(handle(&open, 1).await.unwrap(), "1");
    for (user, status) in [(0, 403), (9, 422), (2, 503), (3, 504)] {
        let ApiError::Refused(refusal) = handle(&open, user).await.unwrap_err();
        assert_eq!((refusal.status(), refusal.retry_after()), (status, None));
    }
    let ApiError::Refused(refusal) = handle(&spent(), 1).await.unwrap_err();
    assert_eq!(refusal.downcast_ref::<RateLimitError>().unwrap().retry_after(), Some(HOUR));
    assert_eq!(parts(refusal, "retry-after").await, r#"429 3600 {"error":"too many calls"}"#);
}

#[test]
fn a_type_keeps_its_own_conversion_of_an_error_that_is_not_listed() {
    #[derive(Debug, thiserror::Error)]
    #[error("failed")]
    enum Picky {
        Invalid(#[from] ValidateError),
        Refused(#[from] Refusal),
    }
    from_refusal!(Picky: RateLimitError);

    #[intercept(Validate.require("n", n > 0, "is zero"), RateLimit.using(&spent()))]
    fn get(n: u8) -> Result<u8, Picky> {
        Ok(n)
    }
    assert!(matches!([get(0), get(1)], [Err(Picky::Invalid(_)), Err(Picky::Refused(_))]));
}

#[intercept(Log, RateLimit.using(limiter))]
fn limited<E: From<RateLimitError>>(limiter: &RateLimiter) -> Result<(), E> {
    Ok(())
}

#[test]
fn a_refusal_is_found_inside_other_errors() {
    let direct = limited::<anyhow::Error>(&spent()).context("loading").unwrap_err();
    assert!(direct.downcast_ref::<RateLimitError>().is_some());
    let behind_a_variant = limited::<ApiError>(&spent()).context("loading").unwrap_err();
    let in_io = limited::<RateLimitError>(&spent()).map_err(io::Error::other).context("loading").unwrap_err();
    for error in [direct, behind_a_variant, in_io] {
        let refusal = Refusal::find(&*error).unwrap();
        assert_eq!((refusal.status(), refusal.retry_after(), refusal.message()), (429, Some(HOUR), "too many calls"));
    }
    assert!(Refusal::find(&*anyhow::anyhow!("too many calls")).is_none());
}

#[tokio::test]
async fn the_message_hides_what_the_log_shows() {
    let refusal = Refusal::new(200, "it failed").with_error("db7 is down");
    assert_eq!(format!("{refusal} / {refusal:#}"), "it failed / db7 is down");
    assert_eq!(parts(refusal, "retry-after").await, r#"500 - {"error":"it failed"}"#);
    let undecided = Refusal::from(AuthorizeError::unavailable("db7 is down"));
    assert_eq!(undecided.message(), "the caller's rights could not be checked");

    let (_server, [_, redis]) = broken_servers();
    let unreachable = limited::<Refusal>(&RateLimiter::new(1, HOUR).redis(&redis, "api")).unwrap_err();
    assert_eq!((unreachable.status(), unreachable.message()), (503, "the rate limit could not be checked"));
}

#[intercept(Log, RateLimit.using(&spent()), Serialize, returns = Result<String, (StatusCode, String)>)]
fn as_pair() -> Result<u8, (StatusCode, String)> {
    Ok(1)
}

#[intercept(Log, RateLimit.using(&spent()))]
#[allow(clippy::result_large_err)]
fn as_response() -> Result<(), Response> {
    Ok(())
}

#[tokio::test]
async fn axums_error_types_need_no_mapping_and_keep_the_text_in_the_log() {
    assert_eq!(as_pair(), Err((StatusCode::TOO_MANY_REQUESTS, "too many calls".to_owned())));
    assert_eq!(limited::<axum::response::ErrorResponse>(&spent()).into_response().status(), 429);
    assert_eq!(parts(as_response(), "retry-after").await, r#"429 3600 {"error":"too many calls"}"#);
    for lines in [warnings(as_pair), warnings(as_response)] {
        let failure = lines.last().unwrap();
        assert!(failure.contains(" failed error=") && failure.contains("too many calls"), "{failure}");
    }
}

#[test]
fn a_conversion_into_axums_error_types_is_still_inferred() {
    #[allow(clippy::useless_conversion)]
    fn pass(result: Result<u8, (StatusCode, String)>) -> Result<u8, (StatusCode, String)> {
        Ok(result.map_err(Into::into)? + 1)
    }
    assert_eq!(pass(Ok(1)), Ok(2));
}

#[test]
fn an_interceptor_of_ones_own_can_refuse() {
    struct Maintenance;

    #[hooks]
    impl<C: CanFail<Refusal>> Hooks<C> for Maintenance {
        fn prefix(&mut self, _: &mut C) -> Flow<C::Output> {
            Flow::Return(C::fail(Refusal::new(503, "back soon").with_retry_after(HOUR)))
        }
    }

    #[intercept(Maintenance)]
    fn get() -> Result<(), StatusCode> {
        Ok(())
    }
    assert_eq!(get().into_response().status(), 503);
}

#[test]
fn a_cause_that_axums_error_types_cannot_keep_is_logged_on_one_line() {
    fn logged<E: MapRefusal>(refusal: Refusal) -> Vec<String> {
        warnings(|| E::map(refusal))
    }
    let failed = || Refusal::from(rusqlite::Error::InvalidColumnName("a\nb".to_owned()));
    let line = r#"ERROR intercept: a response leaves out its cause status=500 error="Invalid column name: a\nb""#;
    for logged in [logged::<Response>, logged::<StatusCode>, logged::<(StatusCode, String)>] {
        assert_eq!(logged(failed()), [line]);
        assert!(logged(Refusal::new(503, "back soon")).is_empty());
        let lines = logged(AuthorizeError::unavailable("no directory").into());
        assert!(lines[0].ends_with(r#"could not be checked: no directory""#), "{lines:?}");
    }
}

#[test]
fn the_alternate_form_has_each_cause_once() {
    let held = anyhow::anyhow!("no route").context("no directory");
    let refusal = Refusal::from(AuthorizeError::unavailable(held));
    assert_eq!(refusal.to_string(), "the caller's rights could not be checked");
    assert_eq!(format!("{refusal:#}"), "the caller's rights could not be checked: no directory: no route");
    let refusal = Refusal::new(500, "it failed").with_error(anyhow::anyhow!("no route").context("no directory"));
    assert_eq!(format!("{refusal:#}"), "no directory: no route");
}

#[tokio::test]
async fn the_faults_of_an_error_that_is_only_held_are_not_sent() {
    #[intercept(Validate.require("ledger.salt", false, "is empty"))]
    fn store() -> Result<(), ValidateError> {
        Ok(())
    }
    let refusal = Refusal::new(500, "it failed").with_error(store().unwrap_err());
    assert_eq!(parts(refusal, "retry-after").await, r#"500 - {"error":"it failed"}"#);
}

#[test]
fn a_busy_database_is_found_inside_other_errors() {
    let error = anyhow::Error::new(io::Error::other(TransactionError::TimedOut)).context("loading");
    assert_eq!(Refusal::find(&*error).unwrap().status(), 503);
}
