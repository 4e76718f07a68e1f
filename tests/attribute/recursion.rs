//! Async functions that call each other in a circle, and other programs that count on where the body's future is kept.

use std::rc::Rc;

use intercept::{AsyncInterceptor, AsyncNext, Log, Set, any_order, intercept, set};

use crate::twins::support::{Hook, finish, finish_send, pause};

struct Boxes;

impl<C: AsyncNext> AsyncInterceptor<C> for Boxes {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        Box::pin(next.run()).await
    }
}

struct LogsAndBoxes;

#[set]
impl Set for LogsAndBoxes {
    type Members = (Log, Boxes);

    fn members(self) -> Self::Members {
        (Log, Boxes)
    }
}

#[test]
fn a_function_may_call_itself_through_an_interceptor_that_boxes_it() {
    #[intercept(Boxes)]
    async fn count(n: u8) -> u8 {
        if n == 0 { 0 } else { count(n - 1).await + 1 }
    }
    assert_eq!(finish(count(3)), 3);
}

#[test]
fn one_boxing_interceptor_anywhere_in_a_list_lets_functions_call_each_other() {
    macro_rules! circle {
        ($($list:tt)*) => {{
            #[intercept($($list)*)]
            async fn is_even(n: u8) -> bool {
                n == 0 || is_odd(n - 1).await
            }
            #[intercept(Log)]
            async fn is_odd(n: u8) -> bool {
                n != 0 && is_even(n - 1).await
            }
            assert_eq!((finish_send(is_even(4)), finish_send(is_odd(4))), (true, false));
        }};
    }
    circle!(Boxes);
    circle!(Log, Boxes, Hook);
    circle!(any_order(Boxes));
    circle!(Hook, LogsAndBoxes);
}

#[test]
fn a_body_may_box_its_own_recursive_call() {
    #[intercept(Log, Hook)]
    async fn count(n: u8) -> u8 {
        if n == 0 { 0 } else { Box::pin(count(n - 1)).await + 1 }
    }
    assert_eq!(finish_send(count(3)), 3);
}

#[test]
fn a_boxing_interceptor_keeps_the_bodys_state_out_of_the_future() {
    #[intercept(Log, Boxes)]
    async fn work(seed: u8) -> u8 {
        let state = [seed; 4096];
        pause().await;
        state[1]
    }
    assert!(size_of_val(&work(0)) < 1024);
}

#[test]
fn a_future_is_send_if_its_interceptor_does_not_hold_the_body() {
    struct Blocks;
    impl<C: AsyncNext> AsyncInterceptor<C> for Blocks {
        type Outcome = C::Outcome;

        async fn wrap(self, next: C) -> C::Output {
            finish(next.run())
        }
    }
    #[intercept(Blocks)]
    async fn shared(n: u8) -> u8 {
        let n = Rc::new(n);
        pause().await;
        *n
    }
    assert_eq!(finish_send(shared(7)), 7);
}
