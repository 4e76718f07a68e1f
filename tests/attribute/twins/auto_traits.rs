use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::UnwindSafe;
use std::rc::Rc;
use std::sync::MutexGuard;

use super::support::pause;

/// The inherent `holds` if the bound is met, and the trait's if not.
macro_rules! implements {
    ($value:expr, $Trait:path) => {{
        struct Probe<T>(PhantomData<T>);
        #[allow(dead_code)]
        impl<T: $Trait> Probe<T> {
            fn holds(&self) -> bool {
                true
            }
        }
        #[allow(dead_code)]
        trait Otherwise {
            fn holds(&self) -> bool {
                false
            }
        }
        impl<T> Otherwise for Probe<T> {}
        fn probe<T>(_: T) -> Probe<T> {
            Probe(PhantomData)
        }
        probe($value).holds()
    }};
}

macro_rules! send_and_sync {
    ($value:expr) => {
        (implements!($value, Send), implements!($value, Sync))
    };
}

twins! { $wrap:
    struct Holder<T>(T);

    impl<T> Holder<T> {
        #[$wrap] async fn shared(&self, _text: &str) { pause().await }
        #[$wrap] async fn at_once(&self) {}
        #[$wrap] async fn unique(&mut self) { pause().await }
        #[$wrap] async fn owned(self) { pause().await }
        #[$wrap] fn opaque(self) -> impl Sized { self.0 }
    }

    #[test]
    fn a_future_is_send_and_sync_exactly_when_what_it_holds_is() {
        assert_eq!(send_and_sync!(Holder(1).shared("")), (true, true));
        assert_eq!(send_and_sync!(Holder(Cell::new(1)).shared("")), (false, false));
        assert_eq!(send_and_sync!(Holder(Cell::new(1)).unique()), (true, false));
        assert_eq!(send_and_sync!(Holder(Cell::new(1)).owned()), (true, false));
        assert_eq!(send_and_sync!(Holder(None::<MutexGuard<'_, u8>>).owned()), (false, true));
        assert_eq!(send_and_sync!(Holder(Rc::new(1)).unique()), (false, false));
    }

    #[test]
    fn a_result_or_a_local_that_is_not_held_across_a_pause_does_not_count() {
        #[$wrap]
        async fn share() -> Rc<u8> {
            let first = *Rc::new(1);
            pause().await;
            Rc::new(first)
        }
        assert_eq!(send_and_sync!(share()), (true, true));
    }

    #[test]
    fn a_future_stays_unwind_safe() {
        assert!(implements!(Holder(1).at_once(), UnwindSafe));
        assert!(!implements!(Holder(1).unique(), UnwindSafe));
    }

    #[test]
    fn an_opaque_result_shows_the_auto_traits_of_the_bodys_value() {
        assert_eq!(send_and_sync!(Holder(Cell::new(1)).opaque()), (true, false));
        assert!(implements!(Holder(1).opaque(), Unpin));
    }
}
