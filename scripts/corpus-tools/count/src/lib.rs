//! The two layers that `scripts/corpus` puts on every function: one of hooks, and one of around advice.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use intercept::{AsyncInterceptor, AsyncNext, Call, Flow, Hooks, Interceptor, Next, hooks};

/// Appends a function's place to the file `$CORPUS_REACHED` when it first runs, to show that the advice does run.
pub struct Count;

#[hooks]
impl<C: Call> Hooks<C> for Count {
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        note(call.method());
        Flow::Continue(())
    }
}

fn note(method: &'static intercept::Method) {
    use std::io::Write;

    if !method.slot(AtomicBool::default).swap(true, Relaxed)
        && let Some(path) = std::env::var_os("CORPUS_REACHED")
    {
        let mut file = std::fs::File::options().append(true).create(true).open(path).unwrap();
        file.write_all(format!("{}:{}\n", method.file(), method.line()).as_bytes()).unwrap();
    }
}

/// Around advice that only runs the call.
pub struct Around;

impl<C: Next> Interceptor<C> for Around {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.run()
    }
}

impl<C: AsyncNext> AsyncInterceptor<C> for Around {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        next.run().await
    }
}
