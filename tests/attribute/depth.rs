//! Layers do not count toward the compiler's depth limit. `scripts/depth` finds where that limit lies.

use intercept::{AsyncInterceptor, AsyncNext, Log, Set, any_order, around, intercept, set};

use crate::twins::support::{Hook, entered, finish_send, pause};

struct AddOne;

#[around]
impl<C: AsyncNext<Output = usize>> AsyncInterceptor<C> for AddOne {
    async fn wrap(self, next: C) -> usize {
        next.run().await + 1
    }
}

struct Both;

#[set]
impl Set for Both {
    type Members = (Hook, Option<AddOne>, AddOne);

    fn members(self) -> Self::Members {
        (Hook, None, AddOne)
    }
}

struct Service;

macro_rules! row {
    ($last:ident) => {
        async fn $last(&self, text: &str) -> usize {
            pause().await;
            text.len()
        }
    };
    ($first:ident $second:ident $($rest:ident)*) => {
        #[intercept(Log, Both, any_order(AddOne), suffix(|_, sum| *sum += 1))]
        async fn $first(&self, text: &str) -> usize {
            self.$second(text).await
        }
        row!($second $($rest)*);
    };
}

impl Service {
    row!(a b c d e f g h i j k l m n o p q);
}

#[test]
fn sixteen_methods_with_six_layers_each_await_one_another() {
    assert_eq!((finish_send(Service.a("tea")), entered()), (3 + 16 * 3, 16));
}
