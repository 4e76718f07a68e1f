use std::future::Future;
use std::panic::catch_unwind;

use super::support::{Noisy, cancel, events, finish, note, pause};

type Pair = (Noisy, Noisy);

fn pair() -> Pair {
    (Noisy("left"), Noisy("right"))
}

twins! { $wrap:
    pub struct Owner(Noisy, #[allow(dead_code)] Noisy);

    pub fn owner() -> Owner {
        Owner(Noisy("self.0"), Noisy("self.1"))
    }

    impl Owner {
        #[$wrap]
        fn sync(self, _: Noisy, (_left, _): Pair, _last: Noisy, panics: bool) {
            let _local = Noisy("local");
            assert!(!panics);
            note("body");
        }

        #[$wrap]
        async fn not_sync(self, _: Noisy, (_left, _): Pair, _last: Noisy) {
            let _local = Noisy("local");
            pause().await;
            note("body");
        }

        #[$wrap]
        fn moves_a_field(self, _other: Noisy) -> Noisy {
            self.0
        }

        #[$wrap]
        fn unique(&mut self, _: Noisy, (_, _right): Pair) {
            note("body");
        }

        #[$wrap]
        #[allow(clippy::manual_async_fn)]
        pub fn future_of_a_field(self) -> impl Future<Output = ()> {
            async move { drop(self.0) }
        }
    }

    #[test]
    fn arguments_drop_last_to_first_after_the_body_also_in_a_panic() {
        owner().sync(Noisy("unnamed"), pair(), Noisy("last"), false);
        assert_eq!(events(), "body local last left right unnamed self.0 self.1");
        catch_unwind(|| owner().sync(Noisy("unnamed"), pair(), Noisy("last"), true)).unwrap_err();
        assert_eq!(events(), "local last left right unnamed self.0 self.1");
    }

    #[test]
    fn a_mut_self_method_drops_its_arguments_likewise() {
        owner().unique(Noisy("unnamed"), pair());
        assert_eq!(events(), "body right left unnamed self.0 self.1");
    }

    #[test]
    fn a_future_drops_its_arguments_when_finished_cancelled_or_never_polled() {
        let future = || owner().not_sync(Noisy("unnamed"), pair(), Noisy("last"));
        finish(future());
        assert_eq!(events(), "body local last left right unnamed self.0 self.1");
        cancel(future());
        assert_eq!(events(), "local last left right unnamed self.0 self.1");
        let unpolled = future();
        note("made");
        drop(unpolled);
        assert_eq!(events(), "made self.0 self.1 unnamed left right last");
    }

    #[test]
    fn the_rest_of_a_partly_moved_receiver_drops_last() {
        let _field = owner().moves_a_field(Noisy("other"));
        assert_eq!(events(), "other self.1");
    }

    #[test]
    fn what_a_returned_block_does_not_capture_drops_at_the_call() {
        let future = owner().future_of_a_field();
        note("made");
        finish(future);
        assert_eq!(events(), "self.1 made self.0");
    }

    #[$wrap]
    pub fn tail(_argument: Noisy) -> usize {
        let _local = Noisy("local");
        Noisy("temporary").0.len()
    }

    #[$wrap]
    pub async fn async_tail(_argument: Noisy) -> usize {
        let _local = Noisy("local");
        Noisy("temporary").0.len()
    }

    #[test]
    fn temporaries_of_the_last_expression_follow_the_users_edition() {
        let expected = if env!("CARGO_PKG_NAME") == "edition2021" { "local temporary" } else { "temporary local" };
        tail(Noisy("argument"));
        assert_eq!(events(), format!("{expected} argument"));
        finish(async_tail(Noisy("argument")));
        assert_eq!(events(), format!("{expected} argument"));
    }
}
