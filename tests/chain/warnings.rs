//! Mistakes that compile, and the warnings that they get. An `#[expect]` that is not met fails the build.
#![deny(deprecated, unfulfilled_lint_expectations)]

use std::io;
use std::sync::{Arc, Mutex};

use intercept::{Call, Hooks, Log, Order, Role, Set, any_order, call, chain, hooks, intercept, layer, set, warn_order};

/// The lines that `work` logs at the level WARN.
fn warnings(work: impl FnOnce()) -> Vec<String> {
    struct Sink(Arc<Mutex<Vec<u8>>>);
    impl io::Write for Sink {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().unwrap().write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let text = Arc::new(Mutex::new(Vec::new()));
    let sink = text.clone();
    let subscriber =
        tracing_subscriber::fmt().with_env_filter("warn").with_ansi(false).with_writer(move || Sink(sink.clone()));
    // With one subscriber alone, tracing lets whichever thread comes first decide whether a callsite is enabled.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(subscriber.finish(), work);
    String::from_utf8(text.lock().unwrap().clone()).unwrap().lines().map(str::to_owned).collect()
}

struct Keep;

impl Role for Keep {
    const NAME: &'static str = "Keep";
}

#[hooks]
impl<C: Call> Hooks<C> for Keep {
    const ORDER: Order = Order::of::<Self>();
}

struct Guess<T>(T);

impl<T> Role for Guess<T> {
    const NAME: &'static str = "Guess";
}

#[hooks]
impl<C: Call, T> Hooks<C> for Guess<T> {
    const ORDER: Order = Order::of::<Self>().rarely_inside::<Keep>("a guess would be kept");
}

warn_order!(for<T> Keep, Guess<T>, "a guess would be kept");

struct Stored;

#[set]
impl Set for Stored {
    type Members = (Log, Option<Keep>);

    fn members(self) -> Self::Members {
        (Log, Some(Keep))
    }
}

struct Both<T>(T);

#[set]
impl<T> Set for Both<T> {
    type Members = (Stored, Guess<T>, Guess<u8>);

    fn members(self) -> Self::Members {
        (Stored, Guess(self.0), Guess(0))
    }
}

#[test]
fn a_doubtful_order_is_logged_once_for_each_method() {
    #[expect(deprecated)]
    #[intercept(Keep, Log, Guess(|| value))]
    fn generic<T: Copy>(value: T) {}
    #[expect(deprecated)]
    #[intercept(Keep, Guess(0))]
    async fn later() {}
    generic(0_u8);
    let lines = warnings(|| {
        generic(1_u8);
        generic("two");
        drop((later(), later()));
    });
    assert_eq!(lines.len(), 2, "{lines:?}");
    assert!(lines[0].contains("generic: `Keep` is listed outside `Guess`: a guess would be kept"), "{lines:?}");
}

#[test]
fn once_a_warning_is_logged_no_filter_is_asked_about_it() {
    #[expect(deprecated)]
    #[intercept(Keep, Guess(0))]
    fn doubtful() {}
    assert_eq!(warnings(doubtful).len(), 1);
    assert_eq!(crate::log::questions_about_events(doubtful), 0);
}

#[test]
fn a_doubtful_order_is_seen_through_sets_blocks_and_other_names() {
    use self::Keep as Hold;
    struct Shop;
    #[intercept(Hold)]
    impl Shop {
        #[expect(deprecated)]
        #[intercept(Guess(0))]
        fn in_a_block(&self) {}
    }
    #[expect(deprecated)]
    #[intercept(Stored, around(|next| next.run()), (Log, Some(Guess(0))))]
    fn across_sets() {}
    #[expect(deprecated)]
    #[intercept(Both(""))]
    fn within_a_set() {}
    #[expect(deprecated)]
    fn without_the_attribute() {
        call!(Keep, Guess(0) => str::len("tea"));
        let mut chain = chain!(nothing, || ());
        chain.push(layer!(Keep, Guess(0)));
        chain.call(());
    }
    let lines = warnings(|| {
        Shop.in_a_block();
        across_sets();
        within_a_set();
        without_the_attribute();
    });
    assert_eq!(lines.len(), 5, "{lines:?}");
}

#[test]
fn what_the_compiler_does_not_see_is_still_logged() {
    #[intercept(Some(Stored), Guess(0))]
    fn optional_set() {}
    #[intercept((Log, Log, Log, Log, Log, Log), (Log, Log, Log, Log, Log, Log), Stored, Log, Log, Guess(0))]
    fn long_list() {}
    assert_eq!(warnings(|| (optional_set(), long_list()).0).len(), 2);
}

#[test]
fn the_right_order_and_any_order_get_no_warning() {
    #[intercept(Guess(0), Stored)]
    fn right() {}
    #[intercept(any_order(Keep), Guess(0), any_order(Both(0)))]
    fn meant() {}
    assert_eq!(warnings(|| (right(), meant()).0), [""; 0]);
}

#[test]
fn a_second_entry_further_in_settles_a_doubt_only_where_its_type_says_so() {
    struct Limit;
    impl Role for Limit {
        const NAME: &'static str = "Limit";
    }
    #[hooks]
    impl<C: Call> Hooks<C> for Limit {
        const ORDER: Order = Order::of::<Self>().__only_innermost_warns().rarely_outside::<Keep>("it is not kept");
    }
    impl intercept::__private::OnlyInnermostWarns for Limit {}
    warn_order!(Limit, Keep, "it is not kept");

    #[intercept(Limit, Log, Keep, Log, Limit)]
    fn both_sides() {
        let mut chain = chain!(nothing, || ());
        chain.push(layer!(Limit, Stored, Limit));
        chain.call(());
    }
    #[expect(deprecated)]
    #[intercept(Limit, Limit, Keep)]
    fn twice_outside() {}
    #[expect(deprecated)]
    #[intercept(Keep, Guess(0), Keep)]
    fn still_kept() {}
    assert_eq!(warnings(both_sides), [""; 0]);
    assert_eq!(warnings(|| (twice_outside(), still_kept()).0).len(), 2);
}

mod new_state {
    use std::sync::{Arc, LazyLock};

    use intercept::{Call, Hooks, hooks, intercept};

    use super::warnings;

    #[derive(Clone, Default)]
    struct Counts(Arc<()>);

    intercept::__lasting_state!(Counts);

    impl Counts {
        fn quick() -> Self {
            Self::default()
        }

        fn larger(self) -> Self {
            self
        }
    }

    struct Count;

    impl Count {
        fn using(self, _: &Counts) -> Self {
            self
        }
    }

    #[hooks]
    impl<C: Call> Hooks<C> for Count {}

    #[test]
    fn state_that_is_made_for_each_call_is_warned_of() {
        fn make() -> Counts {
            Counts::quick()
        }
        #[expect(deprecated)]
        #[intercept(Count.using(&Counts::quick().larger()))]
        fn constructor() {}
        #[intercept(Count.using(&make()))]
        fn helper() {}
        let lines = warnings(|| (constructor(), constructor(), helper(), helper()).0);
        assert_eq!(lines.len(), 2, "{lines:?}");
        assert!(lines[1].contains("warnings.rs") && lines[1].contains("this `Counts` is made anew"), "{lines:?}");
    }

    #[test]
    fn the_parameter_of_using_may_decide_the_states_type() {
        fn get<T: Default>() -> T {
            T::default()
        }
        struct Add(u32);
        impl Add {
            fn using(self, more: &u32) -> Self {
                Self(self.0 + more)
            }
        }
        #[hooks]
        impl<C: Call<Output = u32>> Hooks<C> for Add {
            fn suffix(self, (): (), output: u32) -> u32 {
                output + self.0
            }
        }
        #[intercept(Add(1).using(&text.parse().unwrap()).using(&2_u8.into()), Count.using(&get()))]
        fn sum(text: &str) -> u32 {
            text.len() as u32
        }
        assert_eq!(warnings(|| assert_eq!(sum("4"), 8)).len(), 1);
    }

    #[test]
    fn shared_state_is_not() {
        static COUNTS: LazyLock<Arc<Counts>> = LazyLock::new(Arc::default);
        struct App(Counts);
        impl App {
            fn global() -> Counts {
                Counts::clone(&COUNTS)
            }

            fn borrowed(&self) -> &Counts {
                &self.0
            }

            #[intercept(
                Count.using(&App::global()),
                Count.using(&Counts::clone(&self.0)),
                Count.using(&self.0.clone()),
                Count.using(&self.borrowed()),
                Count.using(&Arc::clone(&COUNTS)),
                Count.using(&{ Counts::quick() }),
            )]
            #[allow(clippy::needless_borrow)]
            fn work(&self) {}
        }
        assert_eq!(warnings(|| App(Counts::default()).work()), [""; 0]);
    }
}
