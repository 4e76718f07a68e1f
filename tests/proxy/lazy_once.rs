//! Lazy proxies whose factory is an `FnOnce`, and callbacks for the initialisation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::FutureExt;
use intercept::proxy::{Lazy, LazyError};
use tokio::sync::oneshot;

use crate::fixtures::{Notes, Store, shelf};

#[test]
fn the_factory_may_consume_what_it_holds_and_clones_get_copies_of_its_target() {
    let made = shelf();
    let original = Lazy::once(|| made);
    let (mut first, second) = (original.clone(), original.clone());
    first.put("a".into(), 9);
    assert!(!Lazy::is_initialized(&original));
    assert_eq!([first.get("a"), second.get("a"), original.get("a"), original.clone().get("a")], [9, 1, 1, 1].map(Some));
}

#[test]
fn clones_made_while_the_factory_runs_all_get_the_target() {
    for _ in 0..200 {
        let lazy = Lazy::once(|| 7);
        std::thread::scope(|scope| {
            scope.spawn(|| assert_eq!(Lazy::force(&lazy), Ok(&7)));
            assert_eq!(Lazy::force(&lazy.clone()), Ok(&7));
        });
    }
}

#[test]
fn a_failure_is_repeated_and_so_is_a_panic() {
    let reason = String::from("down");
    let failing = Lazy::try_once(|| Err::<u8, _>(reason));
    assert_eq!(
        [Lazy::force(&failing), Lazy::force(&failing)],
        [(); 2].map(|()| Err(LazyError::Factory("down".into())))
    );

    let panicking = Lazy::<u8>::once(|| panic!("as asked"));
    let force = || *catch_unwind(AssertUnwindSafe(|| Lazy::force(&panicking))).unwrap_err().downcast::<&str>().unwrap();
    assert_eq!(force(), "as asked");
    assert!(force().contains("cannot run again"));
}

#[tokio::test]
async fn after_a_cancellation_the_next_call_goes_on_with_the_same_future() {
    let (sender, receiver) = oneshot::channel();
    let lazy = Lazy::try_once_async(|| receiver);
    assert_eq!(Lazy::force_async(&lazy).now_or_never(), None);
    let copy = lazy.clone();
    let both = tokio::join!(Lazy::force_async(&lazy), Lazy::force_async(&copy), async { sender.send(5) });
    assert_eq!(both, (Ok(&5), Ok(&5), Ok(())));
    assert_eq!(Lazy::force_async(&Lazy::once_async(|| async { 6 })).await, Ok(&6));
}

#[test]
fn a_callback_hears_once_of_the_target_before_the_first_call_and_may_call_the_proxy() {
    let lazy = Arc::new(Lazy::new(shelf));
    let proxy = Arc::downgrade(&lazy);
    Lazy::on_init(&lazy, |shelf| shelf.notes.add("first"));
    Lazy::on_init(&lazy, move |_| assert_eq!(proxy.upgrade().unwrap().get("b"), Some(2)));
    assert_eq!((lazy.get("a"), lazy.get("a")), (Some(1), Some(1)));
    Lazy::on_init(&lazy, |shelf| shelf.notes.add("late"));
    assert_eq!(Lazy::force(&lazy).unwrap().notes.take(), ["first", "get b", "get a", "get a", "late"]);
}

#[tokio::test]
async fn a_callback_waits_out_a_failure_and_is_cloned_with_the_proxy() {
    let (up, notes) = (AtomicBool::new(false), Notes::default());
    let lazy =
        Lazy::try_new_async(move || std::future::ready(up.swap(true, Ordering::SeqCst).then_some(1).ok_or("down")));
    let seen = notes.clone();
    Lazy::on_init(&lazy, move |n| seen.add(n.to_string()));
    assert!(Lazy::force_async(&lazy).await.is_err() && notes.take().is_empty());
    assert_eq!((Lazy::force_async(&lazy.clone()).await, Lazy::force_async(&lazy).await), (Ok(&1), Ok(&1)));
    assert_eq!(notes.take(), ["1", "1"]);
}
