#![allow(clippy::manual_async_fn, clippy::needless_return)]

use std::future::{Future, Ready, ready};
use std::pin::Pin;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::support::{entered, events, finish, finish_send, note, pause};

twins! { $wrap:
    #[test]
    fn advice_waits_for_the_first_poll() {
        #[$wrap]
        async fn written_async(text: &str) -> usize { text.len() }
        #[$wrap]
        fn block(text: String) -> impl Future<Output = usize> { async move { text.len() } }
        #[$wrap]
        fn pinned(text: &str) -> Pin<Box<dyn Future<Output = usize> + Send + '_>> { Box::pin(async move { text.len() }) }
        #[$wrap]
        fn aliased(text: &str) -> BoxFuture<'_, usize> { async { text.len() }.boxed() }
        let futures = (written_async("a"), block("b".into()), pinned("c"), aliased("d"));
        assert_eq!(entered(), 0);
        assert_eq!(finish_send(async { futures.0.await + futures.1.await + futures.2.await + futures.3.await }), 4);
        assert_eq!(entered(), 4 * LAYERS);
    }

    struct Client(String);

    impl Client {
        #[$wrap]
        fn send(&mut self, text: &str) -> impl Future<Output = usize> + Send + use<> {
            note("eager");
            self.0.push_str(text);
            let length = self.0.len();
            async move { length }
        }

        #[$wrap]
        fn detached<T: ToString>(&self, value: T) -> BoxFuture<'static, String> {
            Box::pin(ready(value.to_string()))
        }

        #[$wrap]
        fn unrelated(&self) -> impl Future<Output = ()> + use<> {
            async move { self::pause().await }
        }
    }

    #[test]
    fn work_before_the_future_stays_at_the_call_and_the_future_outlives_the_arguments() {
        let mut client = Client(String::new());
        let futures = (client.send(&String::from("ab")), client.detached(String::from("c").as_str()), client.unrelated());
        drop(client);
        assert_eq!((events(), entered()), ("eager".into(), 0));
        assert_eq!((finish(futures.0), finish(futures.1), finish(futures.2)), (2, "c".into(), ()));
        assert_eq!(entered(), 3 * LAYERS);
    }

    #[test]
    fn an_alias_may_give_another_output_than_its_argument() {
        type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, String>> + 'a>>;
        #[$wrap]
        fn parse(text: &str) -> BoxFuture<'_, u8> {
            Box::pin(async move { text.parse().map_err(|_| text.to_owned()) })
        }
        assert_eq!((finish(parse("1")), finish(parse("x"))), (Ok(1), Err("x".into())));
    }

    #[test]
    fn further_bounds_and_named_futures_are_kept() {
        #[$wrap] fn movable() -> impl Future<Output = u8> + Unpin { ready(1) }
        #[$wrap] fn copyable() -> impl Future<Output = u8> + Clone { ready(2) }
        #[$wrap] fn named() -> Ready<u8> { ready(3) }
        assert_eq!((finish(&mut movable()), finish(copyable().clone()), named().into_inner()), (1, 2, 3));
    }

    struct Maker(&'static str);

    impl Maker {
        #[$wrap]
        fn block<'a, T: From<&'static str>>(self) -> BoxFuture<'a, T> {
            Box::pin(async move { let this = self; pause().await; T::from(this.0) })
        }

        #[$wrap]
        fn after_work<'a, T: From<&'a str>>(&self, text: &'a str) -> Pin<Box<dyn Future<Output = T> + 'a>> {
            let text = text.trim();
            Box::pin(async move { return T::from(text); })
        }

        #[$wrap]
        fn extended<T: Default>(&self) -> BoxFuture<'_, Result<T, String>> {
            async move { self.0.parse::<u8>().map_err(|_| self.0.to_owned())?; Ok(T::default()) }.boxed()
        }

        #[$wrap]
        fn opaque<T: Default>() -> impl Future<Output = T> + Send + 'static {
            async { T::default() }
        }
    }

    trait Open: Default {
        #[$wrap]
        fn open(name: &str) -> impl Future<Output = (Self, usize)> + Send + 'static {
            let length = name.len();
            async move { (Self::default(), length) }
        }
    }

    impl Open for u8 {}

    #[$wrap]
    fn shorter<'a>() -> BoxFuture<'static, &'a str> {
        Box::pin(async { "d" })
    }

    #[test]
    fn a_future_may_outlive_self_and_a_lifetime_of_its_output() {
        assert_eq!((finish_send(u8::open("ab")), finish_send(shorter()), entered()), ((0, 2), "d", 2 * LAYERS));
    }

    #[test]
    fn a_future_may_outlive_its_output() {
        assert_eq!(finish_send(Maker("a").block::<String>()), "a");
        assert_eq!(finish(Maker("").after_work::<String>(" b ")), "b");
        assert_eq!(finish_send(Maker("c").extended::<u8>()), Err("c".into()));
        assert_eq!((finish_send(Maker::opaque::<u8>()), entered()), (0, 4 * LAYERS));
    }

    #[test]
    fn an_async_fn_may_call_itself_through_a_box() {
        #[$wrap]
        async fn count(n: u8) -> u8 {
            if n == 0 { 0 } else { Box::pin(count(n - 1)).await + 1 }
        }
        #[$wrap]
        fn count_boxed(n: u8) -> BoxFuture<'static, u8> {
            async move { if n == 0 { 0 } else { count_boxed(n - 1).await + 1 } }.boxed()
        }
        assert_eq!((finish_send(count(2)), finish_send(count_boxed(2)), entered()), (2, 2, 6 * LAYERS));
    }
}
