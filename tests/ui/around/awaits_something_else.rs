use intercept::{AsyncInterceptor, AsyncNext, around};

struct Pause;

#[around]
impl<C: AsyncNext> AsyncInterceptor<C> for Pause {
    async fn wrap(self, next: C) -> C::Output {
        std::future::ready(()).await;
        next.run().await
    }
}

fn main() {}
