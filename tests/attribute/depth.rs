//! Layers do not count toward the compiler's depth limit. `scripts/depth` finds where that limit lies.

use intercept::{AsyncInterceptor, AsyncNext, Log, intercept};

use crate::twins::support::{Around, Hook, entered, finish, finish_send, pause};

struct Service;

macro_rules! row {
    ($last:ident) => {
        async fn $last(&self, text: &str) -> usize {
            pause().await;
            text.len()
        }
    };
    ($first:ident $second:ident $($rest:ident)*) => {
        #[intercept(Log, Hook, Around, Around, Around)]
        async fn $first(&self, text: &str) -> usize {
            self.$second(text).await + 1
        }
        row!($second $($rest)*);
    };
}

impl Service {
    row!(a b c d e f g h i j k l m n o p q);
}

#[test]
fn sixteen_methods_with_five_layers_each_await_one_another() {
    assert_eq!((finish_send(Service.a("tea")), entered()), (19, 64));
}

#[test]
fn a_function_may_call_itself_through_an_interceptor_that_boxes_it() {
    struct Boxes;
    impl<C: AsyncNext> AsyncInterceptor<C> for Boxes {
        type Outcome = C::Outcome;

        async fn wrap(self, next: C) -> C::Output {
            Box::pin(next.run()).await
        }
    }
    #[intercept(Boxes)]
    async fn count(n: u8) -> u8 {
        if n == 0 { 0 } else { count(n - 1).await + 1 }
    }
    assert_eq!(finish(count(3)), 3);
}
