//! Async chains with borrowed arguments stay `Send`.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use axum::extract::{Path, State};
use axum::handler::Handler;
use intercept::{Provide, Recorder, intercept};

use crate::provide::{Count, Counter};
use crate::twice::Twice;

#[derive(Provide, Default)]
struct Notes<T> {
    #[provide]
    counter: Counter,
    text: String,
    _extra: T,
}

impl<T> Notes<T> {
    #[intercept(Count, Twice, Count)]
    async fn find<'a>(&self, among: &'a [&'a str], start: &str) -> Option<&'a str> {
        tokio::task::yield_now().await;
        among.iter().copied().find(|word| word.starts_with(start))
    }

    #[intercept(Count, (Count, Some(Count)))]
    async fn append(&mut self, text: &str) -> &mut String {
        tokio::task::yield_now().await;
        self.text.push_str(text);
        &mut self.text
    }

    #[intercept(Count, boxed)]
    async fn countdown(&self, from: u32) -> u32
    where
        T: Sync,
    {
        if from == 0 { 0 } else { 1 + self.countdown(from - 1).await }
    }
}

#[tokio::test]
async fn three_layers_with_borrows_can_be_spawned() {
    let task = tokio::spawn(async {
        let (notes, word) = (Notes::<()>::default(), String::from("word"));
        assert_eq!(notes.find(&[&word], &word[..1]).await, Some("word"));
        assert_eq!(notes.countdown(2).await, 2);
        let mut not_sync = Notes::<Cell<u8>>::default();
        assert_eq!(not_sync.append(&word).await, "word");
        notes.counter.0.load(Relaxed)
    });
    assert_eq!(task.await.unwrap(), 6);
}

#[tokio::test]
async fn an_intercepted_function_is_an_axum_handler() {
    #[intercept(recorder.layer(format!("task {id}")), (), ())]
    async fn show(State(recorder): State<Recorder>, Path(id): Path<u32>) -> String {
        id.to_string()
    }
    fn handler<T, H: Handler<T, Recorder>>(handler: H) -> H {
        handler
    }
    let recorder = Recorder::default();
    assert_eq!(handler(show)(State(recorder.clone()), Path(7)).await, "7");
    assert_eq!(crate::entered(&recorder), "task 7");
}

#[tokio::test]
async fn debug_handler_checks_the_type_that_callers_get() {
    use axum::extract::Path;
    use intercept::{AsyncInterceptor, AsyncNext, Plain};

    struct NoResponse(u32);
    struct Text;
    impl<C: AsyncNext<Output = NoResponse>> AsyncInterceptor<C> for Text {
        type Outcome = Plain<String>;

        async fn wrap(self, next: C) -> String {
            next.run().await.0.to_string()
        }
    }
    #[intercept(Text, returns = String)]
    #[axum::debug_handler]
    #[tracing::instrument]
    async fn double(Path(n): Path<u32>) -> NoResponse {
        NoResponse(n * 2)
    }
    let _: axum::Router = axum::Router::new().route("/{n}", axum::routing::get(double));
    assert_eq!(double(Path(21)).await, "42");
}
