use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;

use intercept::Flow;
use intercept::proxy::{Holder, Indirect, Lazy, MethodHooks, Phase};

use crate::fixtures::{Notes, Shelf, Store, StoreHooks, shelf};

#[test]
fn a_holder_goes_wherever_its_target_went_and_hands_it_back() {
    fn first(store: &impl Store) -> Option<u32> {
        store.get("a")
    }
    let mut holder = Holder::new(shelf());
    holder.put("c".into(), 3);
    assert_eq!((first(&holder), holder.remove("b"), holder.target()), (Some(1), Ok(2), "a"));
    let boxed: Box<dyn Store> = Box::new(holder.clone());
    let shared: Arc<dyn Store + Send + Sync> = Arc::new(holder.clone());
    assert_eq!((boxed.get("c"), shared.get("c")), (Some(3), Some(3)));
    Holder::target_mut(&mut holder).items.remove("a");
    assert_eq!(Holder::into_target(holder).items.len(), 1);
}

#[test]
fn a_prefix_sees_the_target_and_the_method_and_changes_arguments_by_name() {
    let mut holder = Holder::new(shelf());
    holder.on_get().prefix(|shelf, method, args| {
        shelf.notes.add(format!("{} of {}", method.path(), shelf.items.len()));
        args.key = args.key.trim();
    });
    holder.on_put().prefix(|shelf, _, args| {
        shelf.items.remove("b");
        args.value *= 10;
    });
    holder.put("c".into(), 3);
    assert_eq!(holder.get(" c "), Some(30));
    assert_eq!(Holder::target(&holder).notes.take(), ["proxy::fixtures::Store::get of 2", "get c"]);
}

#[test]
fn an_early_return_skips_the_method_and_the_suffix() {
    let holder = Holder::new(shelf());
    holder.on_get().prefix(|_, _, args| if args.key == "z" { Flow::Return(Some(26)) } else { Flow::Continue(()) });
    holder.on_get().suffix(|shelf, _, _, _| shelf.notes.add("suffix"));
    assert_eq!((holder.get("z"), holder.get("a")), (Some(26), Some(1)));
    assert_eq!(Holder::target(&holder).notes.take(), ["get a", "suffix"]);
}

#[test]
fn a_suffix_sees_the_arguments_and_replaces_the_result() {
    let mut holder = Holder::new(shelf());
    holder.on_remove().suffix(|shelf, _, args, result| {
        if result.is_err() {
            shelf.items.insert(args.key.to_uppercase(), 0);
            *result = Ok(0);
        }
    });
    holder.on_target().suffix(|shelf, _, _, result| *result = shelf.items.keys().last().unwrap());
    assert_eq!((holder.remove("z"), holder.get("Z"), holder.target()), (Ok(0), Some(0), "b"));
}

#[test]
fn hooks_are_replaced_in_place_and_removed() {
    let holder = Holder::new(shelf());
    let get = holder.on_get();
    let inner = get.suffix(|_, _, _, n| *n = n.map(|n| n + 1));
    let outer = get.suffix(|_, _, _, n| *n = n.map(|n| n * 10));
    assert_eq!(holder.get("a"), Some(11));
    assert_eq!(get.clone().replacing(inner).suffix(|_, _, _, n| *n = n.map(|n| n + 2)), inner);
    assert_eq!(holder.get("a"), Some(12));
    assert!(!holder.on_target().remove(outer));
    assert_eq!((get.remove(outer), get.remove(outer), holder.get("a")), (true, false, Some(3)));
    assert_ne!(get.clone().replacing(outer).suffix(|_, _, _, n| *n = Some(7)), outer);
    assert_eq!((Holder::hooks(&holder).remove(inner), holder.get("a")), (true, Some(7)));
}

#[test]
fn clearing_one_method_leaves_the_others() {
    let holder = Holder::new(shelf());
    holder.on_get().prefix(|_, _, _| Flow::Return(None));
    holder.on_target().prefix(|_, _, _| Flow::Return("hooked"));
    holder.on_get().clear();
    assert_eq!((holder.get("a"), holder.target()), (Some(1), "hooked"));
    Holder::hooks(&holder).clear();
    assert_eq!(holder.target(), "a");
}

#[test]
fn a_change_from_inside_a_hook_applies_from_the_next_call() {
    let mut holder = Holder::new(shelf());
    let remove = holder.on_remove();
    holder.on_remove().suffix(|_, _, _, result| *result = Ok(99));
    holder.on_remove().prefix(move |_, _, _| {
        remove.clear();
        remove.prefix(|_, _, _| Flow::Return(Err("closed".into())));
    });
    assert_eq!((holder.remove("a"), holder.remove("b")), (Ok(99), Err("closed".into())));
}

#[test]
fn a_hook_may_change_the_table_while_it_is_dropped() {
    struct ClearOnDrop(MethodHooks);
    impl Drop for ClearOnDrop {
        fn drop(&mut self) {
            self.0.clear();
        }
    }
    let holder = Holder::new(shelf());
    holder.on_target().prefix(|_, _, _| Flow::Return("hooked"));
    let guard = ClearOnDrop(MethodHooks::clone(&holder.on_target()));
    let hook = holder.on_get().prefix(move |_, _, _| assert_eq!(guard.0.method().name(), "target"));
    holder.on_get().remove(hook);
    assert_eq!(holder.target(), "a");
}

#[test]
fn a_hook_that_holds_its_own_handle_is_freed_with_the_holder() {
    let (holder, witness) = (Holder::new(shelf()), Arc::new(()));
    let (get, held) = (holder.on_get(), witness.clone());
    let outliving = get.clone();
    let hook = holder.on_get().prefix(move |_, _, _| drop((get.clone(), held.clone())));
    drop(holder);
    assert_eq!((Arc::strong_count(&witness), outliving.remove(hook)), (1, false));
}

#[test]
fn callers_on_other_threads_see_the_old_hook_or_the_new_one() {
    let holder = Holder::new(shelf());
    let hook = holder.on_target().prefix(|_, _, _| Flow::Return("even"));
    let (start, done) = (Barrier::new(3), AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                start.wait();
                while !done.load(Ordering::Relaxed) {
                    assert!(matches!(holder.target(), "even" | "odd"));
                }
            });
        }
        start.wait();
        for word in ["even", "odd"].into_iter().cycle().take(500) {
            holder.on_target().replacing(hook).prefix(move |_, _, _| Flow::Return(word));
        }
        done.store(true, Ordering::Relaxed);
    });
    assert_eq!(holder.target(), "odd");
}

#[test]
fn no_hook_is_lost_when_threads_add_at_once() {
    let holder = Holder::new(shelf());
    let add = || (0..50).for_each(|_| _ = holder.on_get().suffix(|_, _, _, n| *n = n.map(|n| n + 1)));
    thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(add)));
    assert_eq!(holder.get("a"), Some(201));
}

#[test]
fn a_holder_works_on_after_a_hook_panics() {
    let holder = Holder::new(shelf());
    let hook = holder.on_get().prefix(|_, _, args| assert_ne!(args.key, "a"));
    assert!(catch_unwind(AssertUnwindSafe(|| holder.get("a"))).is_err());
    assert_eq!((holder.on_get().remove(hook), holder.get("a")), (true, Some(1)));
}

#[test]
fn a_clone_has_its_own_target_and_hooks() {
    let original = Holder::new(shelf());
    let hook = original.on_get().suffix(|_, _, _, n| *n = n.map(|n| n + 100));
    let mut clone = original.clone();
    clone.put("a".into(), 5);
    assert_eq!((original.get("a"), clone.get("a")), (Some(101), Some(105)));
    clone.on_get().remove(hook);
    original.on_target().prefix(|_, _, _| Flow::Return("hooked"));
    assert_eq!((original.get("a"), clone.get("a"), clone.target()), (Some(101), Some(5), "a"));
}

#[test]
fn one_observer_sees_every_method_and_no_secret() {
    let (mut holder, notes) = (Holder::new(shelf()), Notes::default());
    let seen = notes.clone();
    Holder::hooks(&holder).observe(move |call| {
        assert!(call.subject::<Shelf>().is_some() && call.arg::<u32>("pin").is_none());
        let mut line = call.method().name().to_owned();
        call.print_args(&mut |param, value| line += &format!(" {}={value:?}", param.name()));
        if call.phase() == Phase::Post {
            line += &format!(" {} {}", if call.failed() { "failed" } else { "gave" }, call.print_result().unwrap());
        }
        seen.add(line);
    });
    holder.on_unlock().prefix(|_, _, _| Flow::Return(false));
    holder.put("c".into(), 3);
    assert_eq!((holder.remove("z").ok(), holder.unlock("ann", 1234)), (None, false));
    let expected = [
        r#"put key=Some("c") value=Some(3)"#,
        r#"put key=None value=Some(3) gave ()"#,
        r#"remove key=Some("z")"#,
        r#"remove key=Some("z") failed no z"#,
        r#"unlock user=Some("ann") pin=None"#,
        r#"unlock user=Some("ann") pin=None gave false"#,
    ];
    assert_eq!(notes.take(), expected);
}

#[test]
fn proxies_stack_and_take_a_trait_object() {
    let boxed: Box<dyn Store> = Box::new(Lazy::new(shelf));
    let inner = Holder::new(Indirect::new(boxed));
    inner.on_get().suffix(|_, _, _, n| *n = n.map(|n| n + 1));
    let mut outer = Holder::new(inner);
    outer.on_get().suffix(|_, _, _, n| *n = n.map(|n| n * 10));
    outer.put("c".into(), 3);
    assert_eq!(outer.get("c"), Some(40));
}
