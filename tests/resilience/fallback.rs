use std::num::{IntErrorKind, ParseIntError};

use intercept::{Fallback, Timeout, intercept};

use crate::support::Error;

#[test]
fn recover_sees_errors_only_and_may_pass_one_on() {
    #[intercept(Fallback.recover(|error: ParseIntError| match error.kind() {
        IntErrorKind::Empty => Ok(default),
        _ => Err(error),
    }))]
    fn parse(text: &str, default: u8) -> Result<u8, ParseIntError> {
        text.parse()
    }
    assert_eq!((parse("7", 1), parse("", 1)), (Ok(7), Ok(1)));
    assert_eq!(parse("x", 1).unwrap_err().kind(), &IntErrorKind::InvalidDigit);
}

#[tokio::test(start_paused = true)]
async fn an_async_recovery_may_use_the_instance_and_follow_a_timeout() {
    struct Prices(u32);
    impl Prices {
        #[intercept(Fallback.recover_async(|_| self.stale(item)), Timeout)]
        async fn fresh(&self, item: &str) -> Result<u32, Error> {
            if item == "tea" { Ok(1) } else { std::future::pending().await }
        }

        async fn stale(&self, item: &str) -> Result<u32, Error> {
            tokio::task::yield_now().await;
            Ok(self.0 + item.len() as u32)
        }
    }
    let prices = tokio::spawn(async { (Prices(10).fresh("tea").await.ok(), Prices(10).fresh("milk").await.ok()) });
    assert_eq!(prices.await.unwrap(), (Some(1), Some(14)));
}

#[tokio::test]
async fn map_err_changes_the_errors_type() {
    #[intercept(Fallback.map_err(|error: ParseIntError| *error.kind()), returns = Result<u8, IntErrorKind>)]
    fn parse(text: &str) -> Result<u8, ParseIntError> {
        text.parse()
    }
    #[intercept(Fallback.map_err(|_| text.len()), returns = Result<u8, usize>)]
    async fn parse_async(text: &str) -> Result<u8, ParseIntError> {
        text.parse()
    }
    assert_eq!((parse("7"), parse("")), (Ok(7), Err(IntErrorKind::Empty)));
    assert_eq!((parse_async("7").await, parse_async("abc").await), (Ok(7), Err(3)));
}

#[tokio::test]
async fn an_error_that_is_not_send_leaves_the_future_send() {
    #[intercept(Fallback.recover(|_| Ok(1)))]
    async fn fail() -> Result<u8, std::rc::Rc<()>> {
        Err(std::rc::Rc::new(()))
    }
    assert_eq!(tokio::spawn(async { fail().await.ok() }).await.unwrap(), Some(1));
}
