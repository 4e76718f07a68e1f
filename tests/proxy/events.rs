use std::sync::{Arc, OnceLock};

use intercept::proxy;
use intercept::proxy::{AnswerError, Dispatcher, Holder, Indirect, Lazy};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::fixtures::{Notes, Shelf, Store, StoreHooks, shelf};

fn dispatching() -> (Holder<Shelf>, Dispatcher, Notes) {
    let (holder, dispatcher) = (Holder::new(shelf()), Dispatcher::default());
    holder.on_get().dispatch(&dispatcher);
    let notes = Holder::target(&holder).notes.clone();
    (holder, dispatcher, notes)
}

fn note_names(dispatcher: &Dispatcher, pattern: &str, notes: &Notes) {
    let notes = notes.clone();
    dispatcher.listen(pattern, 0, move |event| notes.add(event.name()));
}

#[test]
fn chosen_methods_send_an_event_before_and_after() {
    let (holder, dispatcher, notes) = dispatching();
    note_names(&dispatcher, "*", &notes);
    assert_eq!((holder.target(), holder.get("a")), ("a", Some(1)));
    assert_eq!(notes.take(), ["proxy.fixtures.shelf.get.pre", "get a", "proxy.fixtures.shelf.get.post"]);
}

#[proxy]
trait Entity {
    #[allow(non_snake_case)]
    fn saveAll(&self);
    fn load<T: Default>(&self) -> T
    where
        Self: Sized,
    {
        T::default()
    }
}

struct UserRecord<T>(T);

impl<T> Entity for UserRecord<T> {
    fn saveAll(&self) {}
}

#[test]
fn proxies_share_a_dispatcher_and_are_named_after_the_innermost_type() {
    let (holder, dispatcher, notes) = dispatching();
    note_names(&dispatcher, "Proxy.*.PRE", &notes);
    let stacked = Holder::new(Lazy::new(|| Indirect::new(Arc::new(UserRecord(String::new())))));
    stacked.on_saveAll().dispatch(&dispatcher);
    stacked.saveAll();
    holder.get("a");
    assert_eq!(notes.take(), ["proxy.events.userrecord.saveall.pre", "proxy.fixtures.shelf.get.pre", "get a"]);
}

#[test]
fn listeners_run_by_priority_and_then_in_order() {
    let (holder, dispatcher, notes) = dispatching();
    let listen = |(label, priority): (&'static str, i32)| {
        let notes = notes.clone();
        dispatcher.listen("*.pre", priority, move |_| notes.add(label))
    };
    let ids = [("low", -1), ("first", 0), ("high", 5), ("second", 0), ("removed", 9)].map(listen);
    assert_eq!((dispatcher.remove(ids[4]), dispatcher.remove(ids[4])), (true, false));
    holder.get("a");
    assert_eq!(notes.take(), ["high", "first", "second", "low", "get a"]);
}

#[test]
fn a_listener_sees_the_subject_the_arguments_and_the_result() {
    let (mut holder, dispatcher, notes) = dispatching();
    holder.on_put().dispatch(&dispatcher);
    dispatcher.listen("*", 0, |event| {
        let shelf = event.subject::<Shelf>().unwrap();
        let (key, value, result) = (event.arg_str("key"), event.arg::<u32>("value"), event.result::<Option<u32>>());
        assert!(event.arg::<u64>("value").is_none() && event.subject::<u8>().is_none());
        shelf.notes.add(format!("{} {key:?} {value:?} {result:?}", shelf.items.len()));
    });
    holder.put("c".into(), 3);
    holder.get("c");
    let expected = [
        r#"2 Some("c") Some(3) None"#,
        "3 None Some(3) None",
        r#"3 Some("c") None None"#,
        "get c",
        r#"3 Some("c") None Some(Some(3))"#,
    ];
    assert_eq!(notes.take(), expected);
}

#[test]
fn the_last_answer_stands_in_for_the_method() {
    let (holder, dispatcher, notes) = dispatching();
    holder.on_target().dispatch(&dispatcher);
    note_names(&dispatcher, "*.post", &notes);
    dispatcher.listen("*.get.pre", 1, |event| event.answer(Some(7_u32)).unwrap());
    dispatcher.listen("*.get.pre", 0, |event| {
        assert!(event.is_answered() && !event.is_locked());
        event.answer(Some(8_u32)).unwrap();
    });
    dispatcher.listen("*.target.pre", 0, |event| event.answer("borrowed").unwrap());
    assert_eq!((holder.get("a"), holder.target(), notes.take().len()), (Some(8), "borrowed", 0));
}

#[test]
fn a_locked_answer_holds_against_later_listeners_of_any_dispatcher() {
    let (holder, dispatcher, notes) = dispatching();
    let second = Dispatcher::default();
    holder.on_get().dispatch(&second);
    dispatcher.listen("*", 1, |event| event.answer_and_lock(Some(7_u32)).unwrap());
    for dispatcher in [&dispatcher, &second] {
        let notes = notes.clone();
        dispatcher.listen("*", 0, move |event| notes.add(format!("{:?}", event.answer(Some(8_u32)))));
    }
    assert_eq!(holder.get("a"), Some(7));
    assert_eq!(notes.take(), ["Err(Locked)", "Err(Locked)"]);
}

#[test]
fn a_wrong_or_late_answer_is_an_error_and_the_method_runs() {
    let (holder, dispatcher, notes) = dispatching();
    let seen = notes.clone();
    dispatcher.listen("*", 0, move |event| {
        seen.add(event.answer_and_lock("text").unwrap_err().to_string());
        assert!(!event.is_answered() && !event.is_locked());
    });
    assert_eq!(holder.get("a"), Some(1));
    let wrong = "the method returns `core::option::Option<u32>`, not `&str`";
    assert_eq!(notes.take(), [wrong, "get a", &AnswerError::TooLate.to_string()]);
}

#[test]
fn a_generic_result_cannot_be_answered() {
    let (holder, dispatcher) = (Holder::new(UserRecord(())), Dispatcher::default());
    let refusal = Arc::new(OnceLock::new());
    let seen = refusal.clone();
    holder.on_load().dispatch(&dispatcher);
    dispatcher.listen("*.pre", 0, move |event| seen.set(event.answer(5_u8)).unwrap());
    assert_eq!((holder.load::<u8>(), refusal.get()), (0, Some(&Err(AnswerError::Unanswerable))));
}

#[test]
fn a_listener_may_subscribe_and_a_method_may_stop_sending() {
    let (holder, dispatcher) = (Holder::new(shelf()), Dispatcher::default());
    let (route, notes, inner) = (holder.on_target().dispatch(&dispatcher), Notes::default(), dispatcher.clone());
    let seen = notes.clone();
    let subscriber = dispatcher.listen("*.pre", 0, move |_| note_names(&inner, "*", &seen));
    holder.target();
    assert!(holder.on_target().remove(route) && dispatcher.remove(subscriber));
    holder.target();
    assert_eq!(notes.take(), ["proxy.fixtures.shelf.target.post"]);
}

fn glob(pattern: &[u8], name: &[u8]) -> bool {
    match pattern.split_first() {
        None => name.is_empty(),
        Some((b'*', rest)) => (0..=name.len()).any(|skipped| glob(rest, &name[skipped..])),
        Some((first, rest)) => name.first() == Some(first) && glob(rest, &name[1..]),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_star_stands_for_any_text(pattern in r"(\*|\*|\*|proxy|\.|e|shelf|get|\.pre|\.post|é){0,6}") {
        let (holder, dispatcher, _) = dispatching();
        let notes = Notes::default();
        note_names(&dispatcher, &pattern, &notes);
        holder.get("a");
        let mut expected = vec!["proxy.fixtures.shelf.get.pre", "proxy.fixtures.shelf.get.post"];
        expected.retain(|name| glob(pattern.as_bytes(), name.as_bytes()));
        prop_assert_eq!(notes.take(), expected);
    }
}
