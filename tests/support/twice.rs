//! An interceptor that repeats every call.

use intercept::{AsyncInterceptor, AsyncNext, Interceptor, Next, Repeat};

#[derive(Clone)]
pub struct Twice;

impl<C: Next + Repeat> Interceptor<C> for Twice {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.repeat().run();
        next.run()
    }
}

impl<C: AsyncNext + Repeat> AsyncInterceptor<C> for Twice {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        next.repeat().run().await;
        next.run().await
    }
}
