//! The subject that a listener sees, and its changes to a call.

use std::rc::Rc;
use std::sync::Arc;

use intercept::proxy;
use intercept::proxy::{ChangeError, Dispatcher, Holder, Indirect, Lazy};

use crate::fixtures::{Notes, Shelf, Store, StoreHooks, shelf};

#[proxy]
trait Named {
    fn name(&self) -> Result<String, String>;
}

#[derive(Clone)]
struct User(&'static str);

impl Named for User {
    fn name(&self) -> Result<String, String> {
        Ok(self.0.into())
    }
}

impl Named for Arc<User> {
    fn name(&self) -> Result<String, String> {
        User::name(self)
    }
}

/// The user's name as the `.pre` and the `.post` listener see it.
fn seen_through(target: impl Named + 'static) -> Vec<String> {
    let (holder, dispatcher, notes) = (Holder::new(target), Dispatcher::default(), Notes::default());
    let seen = notes.clone();
    dispatcher.listen("*.user.name.*", 0, move |event| seen.add(event.subject::<User>().map_or("?", |user| user.0)));
    holder.on_name().dispatch(&dispatcher);
    holder.name().unwrap();
    notes.take()
}

#[test]
fn the_subject_is_found_behind_pointers_holders_and_lazy_proxies() {
    let ann = || User("ann");
    assert_eq!(seen_through(Indirect::new(Rc::new(ann()))), ["ann", "ann"]);
    assert_eq!(seen_through(Arc::new(ann())), ["ann", "ann"]);
    assert_eq!(seen_through(Holder::new(Indirect::new(Arc::new(Holder::new(ann()))))), ["ann", "ann"]);
    let lazy = Lazy::try_new(move || Ok::<_, String>(Indirect::new(Box::new(ann()))));
    assert_eq!(seen_through(lazy.clone()), ["?", "ann"]);
    Lazy::force(&lazy).map(drop).unwrap();
    assert_eq!(seen_through(Indirect::new(Arc::new(lazy))), ["ann", "ann"]);
}

fn dispatching<T: Store + 'static>(target: T) -> (Holder<T>, Dispatcher) {
    let (holder, dispatcher) = (Holder::new(target), Dispatcher::default());
    holder.on_get().dispatch(&dispatcher);
    holder.on_put().dispatch(&dispatcher);
    holder.on_target().dispatch(&dispatcher);
    holder.on_unlock().dispatch(&dispatcher);
    (holder, dispatcher)
}

#[test]
fn a_listener_changes_the_arguments_for_later_listeners_and_the_method() {
    let (mut holder, dispatcher) = dispatching(shelf());
    dispatcher.listen("*.put.pre", 1, |event| {
        let key = event.arg_str("key").unwrap();
        event.set_arg("key", key.to_lowercase()).unwrap();
        event.change_arg("value", |value: &mut u32| *value += 1).unwrap();
        assert_eq!(key, "C");
    });
    dispatcher.listen("*.put.pre", 0, |event| event.set_arg("value", 10 * event.arg::<u32>("value").unwrap()).unwrap());
    dispatcher.listen("*.get.pre", 0, |event| event.set_arg("key", "c").unwrap());
    holder.put("C".into(), 2);
    assert_eq!(holder.get("other"), Some(30));
}

#[test]
fn a_listener_changes_the_subject_of_a_mut_self_method_behind_other_proxies() {
    let lazy = Lazy::new(|| Indirect::new(Box::new(Holder::new(shelf()))));
    lazy.get("a");
    let (mut holder, dispatcher) = dispatching(lazy);
    dispatcher.listen("*.put.pre", 0, |event| event.change_subject(|shelf: &mut Shelf| shelf.items.clear()).unwrap());
    holder.put("c".into(), 3);
    assert_eq!((holder.get("a"), holder.get("c")), (None, Some(3)));
}

#[test]
fn a_listener_changes_the_result_for_the_observers_and_the_caller() {
    let ((holder, dispatcher), notes) = (dispatching(shelf()), Notes::default());
    let seen = notes.clone();
    Holder::hooks(&holder)
        .observe(move |call| call.print_result().into_iter().for_each(|text| seen.add(text.to_string())));
    dispatcher.listen("*.get.post", 0, |event| {
        event.change_result(|found: &mut Option<u32>| *found = found.or(Some(0))).unwrap()
    });
    dispatcher.listen("*.target.post", 0, |event| event.set_result("other").unwrap());
    assert_eq!((holder.get("z"), holder.target()), (Some(0), "other"));
    assert_eq!(notes.take(), ["Some(0)", r#""other""#]);
}

#[test]
fn a_change_that_cannot_be_made_is_an_error_and_changes_nothing() {
    let ((holder, dispatcher), notes) = (dispatching(shelf()), Notes::default());
    let seen = notes.clone();
    dispatcher.listen("*.pre", 0, |event| {
        assert_eq!(event.set_arg("pin", 0_u32), Err(ChangeError::ReadOnly));
        assert_eq!(event.set_arg("nobody", "eve"), Err(ChangeError::NoSuchArgument));
        assert!(matches!(event.set_arg("user", 1_u8), Err(ChangeError::WrongType { found: "u8", .. })));
        assert_eq!(event.change_arg("user", String::clear), Err(ChangeError::ReadOnly));
        assert_eq!(event.change_subject(|_: &mut Shelf| {}), Err(ChangeError::ReadOnly));
        assert_eq!(event.set_result(false), Err(ChangeError::WrongPhase));
    });
    dispatcher.listen("*.post", 0, move |event| {
        assert_eq!(event.set_arg("user", "eve"), Err(ChangeError::WrongPhase));
        seen.add(event.set_result(0_u8).unwrap_err().to_string());
    });
    assert!(holder.unlock("ann", 1234));
    assert_eq!(notes.take(), ["the value is not a `u8`"]);
}

#[proxy]
trait Sink {
    async fn append(&mut self, out: &mut Vec<u8>, bytes: &[u8]);
}

impl Sink for u8 {
    async fn append(&mut self, out: &mut Vec<u8>, bytes: &[u8]) {
        out.extend(bytes.iter().chain([&*self]));
    }
}

#[tokio::test]
async fn references_are_changed_through_or_replaced_in_a_spawned_call() {
    let (mut holder, dispatcher) = (Holder::new(0_u8), Dispatcher::default());
    holder.on_append().dispatch(&dispatcher);
    dispatcher.listen("*.pre", 0, |event| {
        event.change_arg("out", |out: &mut Vec<u8>| out.push(1)).unwrap();
        event.set_arg::<&[u8]>("bytes", &[2]).unwrap();
        event.change_subject(|last: &mut u8| *last = 3).unwrap();
    });
    let task = tokio::spawn(async move {
        let mut out = Vec::new();
        holder.append(&mut out, &[9]).await;
        out
    });
    assert_eq!(task.await.unwrap(), [1, 2, 3]);
}
