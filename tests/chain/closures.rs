//! `around`, `prefix` and `suffix` with closures, sync and async.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use intercept::{Flow, Log, Recorder, async_chain, call, chain, intercept, layer};
use tokio::sync::Semaphore;
use tokio::task::yield_now;

use crate::entered;
use crate::twice::Twice;

type Error = Box<dyn std::error::Error + Send + Sync>;

#[test]
fn around_changes_the_arguments_and_the_result() {
    #[intercept(around(|next| next.run() + 1), around(|mut next| {
        next.args_mut().0 = next.args().0.trim();
        next.run() * 10
    }))]
    fn length(text: &str) -> usize {
        text.len()
    }
    assert_eq!(length(" tea "), 31);
}

#[test]
fn around_skips_and_repeats_a_mut_self_method() {
    struct Counter(u32);
    impl Counter {
        #[intercept(around(|next| if next.args().0 == 0 { 0 } else { next.repeat().run() + next.run() }), Log)]
        fn add(&mut self, step: u32) -> u32 {
            self.0 += step;
            self.0
        }
    }
    let mut counter = Counter(1);
    assert_eq!((counter.add(0), counter.add(2), counter.0), (0, 8, 5));
}

#[test]
fn around_stands_in_its_place_in_lists_sets_and_blocks() {
    struct Shop(Recorder);
    #[intercept(around(|next| { self.0.note(next.method().name()); next.run() }))]
    impl Shop {
        #[intercept(
            (self.0.layer("a"), around(|next| { self.0.note("b"); next.run() }), self.0.layer("c")),
            loud.then_some(around(|next| { self.0.note("d"); next.run() })),
        )]
        fn sell(&self, loud: bool) {
            self.0.note("body");
        }
    }
    let shop = Shop(Recorder::default());
    shop.sell(true);
    shop.sell(false);
    assert_eq!(entered(&shop.0), "sell a b c d body sell a b c body");
}

#[test]
fn around_is_evaluated_in_its_turn_before_the_arguments_move() {
    #[intercept(
        steps.note("first"),
        { steps.note("second"); let name = name.clone(); around(move |next| next.run() + &name) },
        steps.note("third"),
    )]
    fn twice(steps: &Recorder, name: String) -> String {
        name
    }
    let steps = Recorder::default();
    assert_eq!((twice(&steps, "ha".into()), entered(&steps)), ("haha".into(), "first second third".into()));
}

struct Desk {
    places: Semaphore,
    steps: Recorder,
}

impl Desk {
    #[intercept(around(async |next| { let _place = self.places.acquire().await; next.run().await }))]
    async fn free_places(&self, text: &str) -> usize {
        yield_now().await;
        self.places.available_permits() + text.len()
    }

    #[intercept(
        Twice,
        around(async |next| { self.steps.note("outer"); next.run().await }),
        Log,
        around(async |next| { next.repeat().run().await?; next.run().await }),
        self.steps.layer("inner"),
    )]
    async fn first_word<'a>(&self, text: &'a str) -> Result<&'a str, Error> {
        yield_now().await;
        Ok(text.split(' ').next().ok_or("empty")?)
    }

    #[intercept(
        prefix(async |method, (text,)| {
            yield_now().await;
            self.steps.note(method.type_name().unwrap());
            *text = text.trim();
            if text.is_empty() { Flow::Return("nobody") } else { Flow::Continue(()) }
        }),
        suffix(async |_, name| { yield_now().await; *name = &name[1..] }),
        Log,
    )]
    async fn initial<'a>(&self, text: &'a str) -> &'a str {
        text
    }
}

fn desk() -> Arc<Desk> {
    Arc::new(Desk { places: Semaphore::new(2), steps: Recorder::default() })
}

#[tokio::test]
async fn async_around_is_spawned_with_borrowed_arguments() {
    let (desk, text) = (desk(), String::from("green tea"));
    let task = tokio::spawn(async move {
        let answers = (desk.free_places(&text).await, desk.first_word(&text).await.unwrap().to_owned());
        (answers, entered(&desk.steps))
    });
    assert_eq!(task.await.unwrap(), ((10, "green".into()), "outer inner inner outer inner inner".into()));
}

#[tokio::test]
async fn async_prefixes_and_suffixes_are_spawned_with_borrowed_arguments() {
    let (desk, text) = (desk(), String::from(" Ann "));
    let task = tokio::spawn(async move {
        format!("{} {} {}", desk.initial(&text).await, desk.initial(" ").await, entered(&desk.steps))
    });
    assert_eq!(task.await.unwrap(), "nn nobody Desk Desk");
}

#[tokio::test]
async fn a_closure_that_returns_a_future_waits_for_the_first_poll() {
    #[intercept(around(move |next| { steps.note("advice"); next.run() }))]
    async fn work(steps: &Recorder) {}
    let steps = Recorder::default();
    let future = work(&steps);
    assert_eq!(entered(&steps), "");
    future.await;
    assert_eq!(entered(&steps), "advice");
}

#[tokio::test]
async fn around_takes_futures_that_are_not_send() {
    async fn local() -> u8 {
        let held = Rc::new(1);
        yield_now().await;
        *held
    }
    #[intercept(Log, around(async |next| next.run().await + 1))]
    async fn innermost() -> u8 {
        local().await
    }
    #[intercept(around(async |next| next.run().await + 1), Log)]
    async fn local_argument(seen: &Cell<u8>) -> u8 {
        local().await + seen.get()
    }
    #[intercept(around(async |next| next.run().await + 1), Log, boxed = local)]
    async fn declared() -> u8 {
        local().await
    }
    assert_eq!((innermost().await, local_argument(&Cell::new(1)).await, declared().await), (2, 3, 2));
}

#[tokio::test]
async fn around_works_without_the_attribute() {
    let mut double = chain!(double, |n: u32| n * 2);
    double.push(layer!(
        |n| Log,
        {
            let n = *n;
            around(move |next| next.run() + n)
        },
        around(|next| next.run() + 1)
    ));
    assert_eq!(double.call((10,)), 31);
    assert_eq!(call!(around(|next| next.run() + 1), Log => str::len(&String::from("tea"))), 4);

    let places = Arc::new(Semaphore::new(1));
    let mut parse = async_chain!(parse, |text: String| async move { Ok::<u8, Error>(text.parse()?) });
    parse.push(layer!(
        {
            let places = places.clone();
            around(async move |next| {
                let _place = places.acquire().await?;
                Ok(next.run().await? + 1)
            })
        },
        prefix(async |_, (text,)| text.push('0')),
    ));
    async fn length(text: &str) -> usize {
        text.len()
    }
    let task = tokio::spawn(async move {
        let text = String::from("tea");
        let length = call!(around(async |next| next.run().await + 1), Log => length(&text).await);
        (parse.call(("4".into(),)).await.unwrap(), length)
    });
    assert_eq!(task.await.unwrap(), (41, 4));
}

mod own_function {
    use intercept::*;

    mod helpers {
        pub fn around<F: Fn(&str) -> usize>(
            measure: F,
        ) -> intercept::Suffix<impl FnOnce(&'static intercept::Method, &mut usize)> {
            intercept::suffix(move |_, result: &mut usize| *result += measure("own"))
        }
    }
    use helpers::*;

    #[test]
    fn one_that_is_imported_is_called() {
        #[intercept(around(|text| text.len()))]
        fn one() -> usize {
            1
        }
        assert_eq!(one(), 4);
    }

    #[test]
    fn one_in_the_enclosing_function_is_called() {
        fn around(note: impl FnOnce(u8) -> u8) -> Option<Log> {
            (note(1) == 2).then_some(Log)
        }
        #[intercept(around(|n| n + 1))]
        fn one() -> &'static str {
            "one"
        }
        assert_eq!((one(), call!(around(|n| n) => one())), ("one", "one"));
    }
}

mod written_once {
    use intercept::{AsyncInterceptor, AsyncNext, Outcome, Plain, Repeat, around, intercept};

    #[derive(Clone)]
    struct TryTwice;

    #[around]
    impl<C: AsyncNext + Repeat> AsyncInterceptor<C> for TryTwice {
        async fn wrap(self, next: C) -> C::Output {
            let first = next.repeat().run().await;
            if C::Outcome::as_result(&first).is_ok() { first } else { next.run().await }
        }
    }

    struct Quote;

    #[around]
    impl<C> intercept::AsyncInterceptor<C> for Quote
    where
        C: intercept::AsyncNext<Output: std::fmt::Debug>,
    {
        type Outcome = Plain<String>;

        async fn wrap(self, next: C) -> String {
            let output = next.run().await;
            format!("{output:?}")
        }
    }

    #[tokio::test]
    async fn it_serves_sync_and_async_methods() {
        use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
        #[intercept(Quote, TryTwice, around(|next| next.run()), returns = String)]
        fn dial(tries: &AtomicU8) -> Result<u8, u8> {
            let before = tries.fetch_add(1, Relaxed);
            if before == 0 { Err(0) } else { Ok(before) }
        }
        #[intercept(Quote, TryTwice, returns = String)]
        async fn dial_later(tries: &AtomicU8) -> Result<u8, u8> {
            Err(tries.fetch_add(1, Relaxed))
        }
        assert_eq!(dial(&AtomicU8::new(0)), "Ok(1)");
        assert_eq!(tokio::spawn(async { dial_later(&AtomicU8::new(0)).await }).await.unwrap(), "Err(1)");
    }
}
