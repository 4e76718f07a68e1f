//! One layer around every method of a holder.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use async_trait::async_trait;
use futures_util::FutureExt;
use intercept::proxy::Holder;
use intercept::{
    Abort, AsyncInterceptor, AsyncNext, Flow, Interceptor, Log, Next, Recorder, Step, Timed, layer, proxy,
};
use tokio::task::yield_now;

use crate::fixtures::{LogText, Store, StoreHooks, shelf};

fn record_all<T>(holder: &Holder<T>, recorder: &Recorder, label: &str) -> intercept::proxy::HookId {
    let record = recorder.layer(label);
    Holder::hooks(holder).layer(layer!(record.clone()))
}

fn steps(recorder: &Recorder) -> Vec<String> {
    let text = |step| match step {
        Step::Enter(label) => format!(">{label}"),
        Step::Success(label) => format!("<{label}"),
        Step::Failure(label) => format!("!{label}"),
        other => format!("{other:?}"),
    };
    recorder.take().into_iter().map(text).collect()
}

#[test]
fn log_gets_the_arguments_results_and_errors_of_each_method() {
    let (mut holder, log) = (Holder::new(shelf()), LogText::default());
    Holder::hooks(&holder).layer(layer!(Log.args().result(), Timed));
    tracing::subscriber::with_default(log.subscriber(), || {
        assert!(holder.unlock("ann", 1234) && holder.remove("z").is_err() && holder.target() == "a");
    });
    log.expect(&[r#"unlock{user="ann" pin=<secret>}"#, "result=true", "remove failed", "error=no z", r#"result="a""#]);
}

#[test]
fn they_stand_between_the_prefixes_and_a_methods_own_layers_until_they_are_removed() {
    let (mut holder, recorder) = (Holder::new(shelf()), Recorder::default());
    let own = recorder.layer("own");
    holder.on_remove().layer(layer!(own.clone()));
    holder.on_get().prefix(|_, _, _| Flow::Return(None));
    let first = record_all(&holder, &recorder, "first");
    record_all(&holder, &recorder, "second");
    assert_eq!((holder.get("a"), holder.remove("z").ok()), (None, None));
    assert_eq!(steps(&recorder), [">first", ">second", ">own", "!own", "!second", "!first"]);

    let copy = holder.clone();
    assert!(Holder::hooks(&holder).remove(first));
    holder.put("c".into(), 3);
    assert_eq!(steps(&recorder), [">second", "<second"]);
    Holder::hooks(&holder).clear();
    assert_eq!((holder.target(), copy.target(), steps(&recorder).len()), ("a", "a", 4));
}

#[test]
fn a_rule_picks_the_methods() {
    let (mut holder, recorder) = (Holder::new(shelf()), Recorder::default());
    let (secret, keyed) = (recorder.layer("secret"), recorder.layer("keyed"));
    let hooks = Holder::hooks(&holder);
    hooks.layer_if(|method| method.params().iter().any(|param| param.is_secret()), layer!(secret.clone()));
    hooks.layer_if(|method| ["get", "put"].contains(&method.name()), layer!(keyed.clone()));
    holder.put("c".into(), 3);
    assert_eq!((holder.target(), holder.unlock("ann", 0)), ("a", false));
    assert_eq!(steps(&recorder), [">keyed", "<keyed", ">secret", "<secret"]);
}

#[proxy]
trait Jobs {
    async fn run(&self, name: &str) -> Result<usize, String>;
    async fn local(&self) -> Rc<u8>;
    async fn crash(&self);
    fn count(&self) -> usize;
}

#[proxy]
#[async_trait]
trait Decoder {
    async fn decode<T: Default>(&self, text: &str) -> T;
}

struct Worker;

impl Jobs for Worker {
    async fn run(&self, name: &str) -> Result<usize, String> {
        yield_now().await;
        tracing::info!("working");
        if name.is_empty() { Err("no name".into()) } else { Ok(name.len()) }
    }

    async fn local(&self) -> Rc<u8> {
        yield_now().await;
        Rc::new(1)
    }

    async fn crash(&self) {
        panic!("as asked")
    }

    fn count(&self) -> usize {
        0
    }
}

#[async_trait]
impl Decoder for Worker {
    async fn decode<T: Default>(&self, _: &str) -> T {
        T::default()
    }
}

#[tokio::test]
async fn an_async_method_runs_inside_the_layer_and_can_be_spawned() {
    let (holder, log) = (Holder::new(Worker), LogText::default());
    let _subscribed = tracing::subscriber::set_default(log.subscriber());
    Holder::hooks(&holder).layer(layer!(Log.args().result(), Timed));
    let task = tokio::spawn(async move {
        let local = *holder.local().await;
        (local, holder.run(&String::from("abc")).await, holder.run("").await, holder.decode::<u8>("").await)
    });
    assert_eq!(task.await.unwrap(), (1, Ok(3), Err("no name".into()), 0));
    log.expect(&[r#"run{name="abc"}: proxy::all_methods: working"#, "result=3", "error=no name", "decode{"]);
}

#[tokio::test]
async fn the_layer_hears_of_a_cancellation_and_of_a_panic() {
    let (holder, recorder) = (Holder::new(Worker), Recorder::default());
    record_all(&holder, &recorder, "all");
    assert_eq!(holder.run("a").now_or_never(), None);
    assert!(AssertUnwindSafe(holder.crash()).catch_unwind().await.is_err());
    let aborted = |cause| [Step::Enter("all".into()), Step::Abort("all".into(), cause)];
    assert_eq!(recorder.take(), [aborted(Abort::Cancel), aborted(Abort::Panic)].concat());
}

struct Dawdle;

impl<C: Next> Interceptor<C> for Dawdle {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        next.run()
    }
}

impl<C: AsyncNext> AsyncInterceptor<C> for Dawdle {
    type Outcome = C::Outcome;

    async fn wrap(self, next: C) -> C::Output {
        yield_now().await;
        let output = next.run().await;
        yield_now().await;
        output
    }
}

#[tokio::test]
async fn a_layer_may_wait_before_the_call_and_after_one_whose_result_is_send() {
    let (holder, recorder) = (Holder::new(Holder::new(Worker)), Recorder::default());
    record_all(&holder, &recorder, "outer");
    Holder::hooks(&holder).layer(layer!(Dawdle));
    Holder::hooks(&holder).layer(layer!(prefix(|method, _| assert_eq!(method.type_name(), Some("Jobs")))));
    record_all(Holder::target(&holder), &recorder, "inner");
    assert_eq!((holder.run("").await, holder.count()), (Err("no name".into()), 0));
    assert_eq!(steps(&recorder)[..4], [">outer", ">inner", "!inner", "!outer"]);
}

#[tokio::test]
async fn a_layer_that_waits_with_a_result_that_is_not_send_is_cancelled_and_the_caller_gets_the_result() {
    let (holder, recorder, log) = (Holder::new(Worker), Recorder::default(), LogText::default());
    let _subscribed = tracing::subscriber::set_default(log.subscriber());
    record_all(&holder, &recorder, "all");
    Holder::hooks(&holder).layer(layer!(Dawdle));
    assert_eq!(*holder.local().await, 1);
    assert_eq!(recorder.take(), [Step::Enter("all".into()), Step::Abort("all".into(), Abort::Cancel)]);
    log.expect(&["Jobs::local: a layer on all methods of a holder waits after the call, and is cancelled"]);
}

#[test]
fn a_sync_panic_reaches_the_layer_and_the_caller() {
    let (holder, recorder) = (Holder::new(shelf()), Recorder::default());
    holder.on_get().layer(layer!(prefix(|_, (key,)| assert!(key.is_empty()))));
    record_all(&holder, &recorder, "all");
    assert!(catch_unwind(AssertUnwindSafe(|| holder.get("a"))).is_err());
    assert_eq!(recorder.take(), [Step::Enter("all".into()), Step::Abort("all".into(), Abort::Panic)]);
}
