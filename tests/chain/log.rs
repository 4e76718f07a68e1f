use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use intercept::{Cache, Caches, Evict, Key, Log, intercept};
use tracing::Level;
use tracing::field::display;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::layer::SubscriberExt;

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

/// tracing keeps the interest of each callsite, and the most verbose level, for the whole process.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// The lines that `work` logs under `filter`, with each duration as `_`.
fn logged<T>(filter: &str, work: impl FnOnce() -> T) -> Vec<String> {
    let (_turn, text) = (ONE_AT_A_TIME.lock(), Text::default());
    let writer = text.clone();
    let subscriber =
        tracing_subscriber::fmt().with_env_filter(EnvFilter::new(filter)).with_writer(move || writer.clone());
    tracing::subscriber::with_default(subscriber.without_time().with_ansi(false).finish(), work);
    let text = String::from_utf8(text.0.lock().unwrap().clone()).unwrap();
    let steady = |word| if str::starts_with(word, "elapsed=") { "elapsed=_" } else { word };
    text.lines().map(|line| line.split_whitespace().map(steady).collect::<Vec<_>>().join(" ")).collect()
}

/// How often `work` asks a filter at WARN whether it wants an event. If none follows, a layer's own filter applies the
/// answer to the program's next event, which that layer may then lose.
pub fn questions_about_events<T>(work: impl FnOnce() -> T) -> u8 {
    let (_turn, questions) = (ONE_AT_A_TIME.lock(), Arc::new(AtomicU8::new(0)));
    let asked = questions.clone();
    let filter = dynamic_filter_fn(move |metadata, _| {
        asked.fetch_add(u8::from(!metadata.is_span()), Relaxed);
        *metadata.level() <= Level::WARN
    });
    tracing::subscriber::with_default(tracing_subscriber::registry().with(filter), work);
    questions.load(Relaxed)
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

/// Counts how often it is formatted.
#[derive(Clone)]
struct Costly<'a>(&'a AtomicU8);

impl std::fmt::Display for Costly<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.0.fetch_add(1, Relaxed))
    }
}

struct Form {
    id: u64,
    email: String,
}

#[intercept(Log.name("Save subscriber").field("user.id", form.id).field("email", &form.email).empty("row"))]
async fn subscribe(form: Form) -> Result<(), String> {
    tracing::Span::current().record("row", 7);
    if form.id == 0 { Err("no id".into()) } else { Ok(()) }
}

#[test]
fn a_span_has_its_name_and_fields_and_the_body_records_one() {
    fn sendable<T: Send>(future: T) -> T {
        future
    }
    let lines = logged("info", || sendable(subscribe(Form { id: 1, email: "a@b\nINFO forged".into() })).now_or_never());
    let span = r"Save subscriber{user.id=1 email=a@b\nINFO forged row=7}";
    assert_eq!(lines, [format!("INFO {span}: chain::log: Save subscriber returned elapsed=_")]);
}

#[test]
fn a_field_is_formatted_only_if_it_is_logged() {
    #[intercept(Log.field("a", &Costly(count)).field("b", display(Costly(count))).level(Level::DEBUG))]
    fn work(count: &AtomicU8) {}

    for (filter, times) in [("info", 0), ("info,other=trace", 0), ("debug", 2)] {
        let count = AtomicU8::new(0);
        logged(filter, || work(&count));
        assert_eq!(count.into_inner(), times, "{filter}");
    }
}

#[intercept(Log.args().skip("body").field("size", body.len()).field("note", None::<u8>))]
#[allow(unused_variables)]
fn upload(message: String, body: Vec<u8>, #[secret] token: &str) -> Result<(), String> {
    Err(message)
}

#[test]
fn a_parameter_can_be_left_out() {
    let [line] = &logged("info", || upload("full".into(), vec![1], "t"))[..] else { panic!() };
    assert!(line.contains("token=<secret> size=1}") && !line.contains("body"), "{line}");
}

#[test]
fn a_failure_has_the_spans_fields_while_its_level_is_off() {
    assert_eq!(
        logged("warn", || upload("a\nb".into(), vec![1], "t")),
        [r#"ERROR chain::log: upload failed error=a\nb arg.message="a\nb" token=<secret> size=1"#]
    );
    assert_eq!(
        logged("warn", || subscribe(Form { id: 0, email: "a@b".into() }).now_or_never()),
        ["ERROR chain::log: Save subscriber failed error=no id user.id=0 email=a@b"]
    );

    #[intercept(Log.args())]
    async fn ship(order: u64) -> Result<(), bool> {
        tokio::task::yield_now().await;
        Err(order > 0)
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert_eq!(logged("warn", || runtime.block_on(ship(98))), ["ERROR chain::log: ship failed error=true order=98"]);
}

#[test]
fn an_errors_value_chooses_its_level() {
    #[intercept(Log.failure_level_by(|status: &u16| if *status < 500 { Level::INFO } else { Level::ERROR }))]
    fn get(status: u16) -> Result<(), u16> {
        Err(status)
    }
    let levels = |filter| -> Vec<_> {
        let lines = logged(filter, || [404, 500].map(get));
        lines.iter().map(|line| line.split(' ').next().unwrap().to_owned()).collect()
    };
    assert_eq!(levels("info"), ["INFO", "ERROR"]);
    assert_eq!(levels("warn"), ["ERROR"]);
}

#[test]
fn entries_on_one_method_keep_their_own_names_and_fields() {
    #[intercept(Log.name("outer").field("a", 1), Log.field("b", 2), Log.field("c", 3).field("c", 4))]
    fn work() {}

    assert!(logged("info", work)[0].starts_with("INFO outer{a=1}:work{b=2}:work{c=4}: "));
}

#[test]
fn a_filter_is_asked_only_about_an_event_that_follows() {
    #[intercept(Log.args())]
    fn reserve(seats: u8) -> Result<(), String> {
        if seats > 4 { Err("too many".into()) } else { Ok(()) }
    }
    assert_eq!([2, 9].map(|seats| questions_about_events(|| reserve(seats))), [0, 1]);
}
