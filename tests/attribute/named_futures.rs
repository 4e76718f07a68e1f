//! The option `future`.

use std::future::ready;
use std::pin::Pin;

use intercept::{Recorder, Step, intercept};

use crate::twins::support::{finish, finish_send};

trait Service {
    type Future: Future;

    fn call(&mut self, text: &str) -> Self::Future;
}

struct Parser(Recorder);

#[intercept(self.0.layer("block"))]
impl Service for Parser {
    type Future = Pin<Box<dyn Future<Output = Result<u8, String>> + Send>>;

    #[intercept(future)]
    fn call(&mut self, text: &str) -> Self::Future {
        let text = text.to_owned();
        Box::pin(async move { text.parse().map_err(|_| text) })
    }
}

#[test]
fn the_failure_of_a_named_future_is_a_failure() {
    let mut parser = Parser(Recorder::default());
    let future = parser.call("x");
    assert_eq!(parser.0.take(), []);
    assert_eq!(finish_send(future), Err("x".into()));
    assert_eq!(parser.0.take(), [Step::Enter("block".into()), Step::Failure("block".into())]);
}

#[test]
fn an_alias_may_borrow_and_need_not_be_send() {
    type Later<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;
    #[intercept(prefix(|_, (n, _)| *n += 1), future)]
    fn add(n: usize, text: &str) -> Later<'_, usize> {
        Box::pin(async move { n + text.len() })
    }
    #[intercept(suffix(|_, n| *n += 1), future)]
    fn written_out() -> impl Future<Output = u8> {
        ready(1)
    }
    assert_eq!((finish(add(1, "ab")), finish(written_out())), (4, 2));
}

#[test]
fn a_parameter_named_future_is_an_entry() {
    #[intercept(future)]
    fn passes(future: ()) -> u8 {
        1
    }
    assert_eq!(passes(()), 1);
}
