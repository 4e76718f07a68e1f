use std::panic::catch_unwind;
use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use intercept::{Cache, Caches, Evict, Key, Log, intercept};
use tracing::Level;
use tracing_subscriber::EnvFilter;

#[derive(Clone, Default)]
struct Text(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Text {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The lines that `work` logs under `filter`, with each duration as `_`.
fn logged<T>(filter: &str, work: impl FnOnce() -> T) -> Vec<String> {
    // tracing keeps the interest of each callsite, and the most verbose level, for the whole process.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let (_turn, text) = (ONE_AT_A_TIME.lock(), Text::default());
    let writer = text.clone();
    let subscriber =
        tracing_subscriber::fmt().with_env_filter(EnvFilter::new(filter)).with_writer(move || writer.clone());
    tracing::subscriber::with_default(subscriber.without_time().with_ansi(false).finish(), work);
    let text = String::from_utf8(text.0.lock().unwrap().clone()).unwrap();
    let steady = |word| if str::starts_with(word, "elapsed=") { "elapsed=_" } else { word };
    text.lines().map(|line| line.split_whitespace().map(steady).collect::<Vec<_>>().join(" ")).collect()
}

struct Opaque;

#[intercept(log)]
fn login(log: Log, user: &str, #[secret] password: &str, _other: Opaque) -> Result<usize, String> {
    if user.contains('\n') { Err(user.into()) } else { Ok(password.len()) }
}

#[intercept(Log)]
async fn wait(name: &str) {
    tracing::info!("{name} before");
    tokio::task::yield_now().await;
    tracing::info!("{name} after");
}

#[test]
fn values_are_logged_only_on_request_and_secrets_never() {
    let plain = logged("info", || login(Log, "ann", "hunter2", Opaque));
    assert_eq!(plain, ["INFO login: chain::log: login returned elapsed=_"]);
    let [full] = &logged("info", || login(Log.args().result(), "ann", "hunter2", Opaque))[..] else { panic!() };
    assert!(full.contains(r#"user="ann" password=<secret> _other=<opaque>}"#) && full.ends_with("result=7"), "{full}");
}

#[test]
fn a_line_break_cannot_forge_a_line() {
    let [line] = &logged("info", || login(Log.args(), "ann\nINFO forged", "", Opaque))[..] else { panic!() };
    assert!(line.starts_with("ERROR login{") && line.ends_with(r"error=ann\nINFO forged"), "{line}");
}

#[test]
fn the_users_module_and_the_levels_filter() {
    let quiet = Log.level(Level::DEBUG).failure_level(Level::WARN);
    let both = || (login(quiet, "ann", "", Opaque), login(quiet, "\n", "", Opaque));
    assert_eq!(logged("chain::log=debug", both).len(), 2);
    assert_eq!(logged("intercept=trace,interceptors=trace,chain::other=trace", both), [""; 0]);
    assert_eq!(logged("chain=info", both), [r"WARN chain::log: login failed error=\n"]);
}

#[test]
fn the_span_is_entered_only_while_its_future_is_polled() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let lines =
        logged("info", || runtime.block_on(async { tokio::join!(wait("a"), async { tracing::info!("beside") }) }));
    let expected = ["wait: chain::log: a before", "chain::log: beside", "wait: chain::log: a after"];
    assert_eq!(lines[..3], expected.map(|line| format!("INFO {line}")));
    assert_eq!(lines[3..], ["INFO wait: chain::log: wait returned elapsed=_"]);
}

#[test]
fn a_panic_and_a_cancellation_are_outcomes() {
    #[intercept(Log)]
    fn explode() -> Result<(), Opaque> {
        panic!("in the body")
    }
    assert_eq!(logged("info", || catch_unwind(explode)), ["ERROR explode: chain::log: explode panicked elapsed=_"]);
    assert_eq!(logged("info", || wait("a").now_or_never())[1], "INFO wait: chain::log: wait was cancelled elapsed=_");
    assert_eq!(logged("info", || drop(wait("a"))), [""; 0]);
}

#[test]
fn an_error_shows_its_causes_where_its_alternate_form_has_them() {
    #[intercept(Log)]
    fn save() -> anyhow::Result<()> {
        Err(anyhow::anyhow!("disk full").context("saving"))
    }
    assert_eq!(logged("error", save), ["ERROR chain::log: save failed error=saving: disk full"]);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "the warning is for debug builds")]
fn an_eviction_whose_key_has_other_parts_is_reported_once() {
    #[intercept(Cache.using(caches).key((tenant, id)))]
    fn read(caches: &Caches, tenant: &str, id: Option<i8>) {}

    #[intercept(Evict.using(caches).method(read).key(&key))]
    fn write(caches: &Caches, key: impl Key) {}

    let caches = Caches::default();
    read(&caches, "a;1:", Some(-1));
    assert_eq!(logged("warn", || write(&caches, ("b", None::<i8>))), [""; 0]);
    let [line] = &logged("warn", || [write(&caches, 1), write(&caches, 2)])[..] else { panic!() };
    assert!(line.starts_with("WARN intercept: the key in `Evict`") && line.ends_with("::read\""), "{line}");
}
