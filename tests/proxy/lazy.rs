use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, OnceLock, Weak};
use std::{io, thread};

use futures_util::poll;
use intercept::proxy;
use intercept::proxy::{AsyncLazy, Holder, Indirect, Lazy, LazyError, TryAsyncLazy, TryLazy};
use tokio::task::yield_now;

use crate::fixtures::{Store, shelf};

#[proxy]
trait Mailer: Send + Sync {
    fn send(&self, to: &str) -> io::Result<usize>;
    fn host(&self) -> Result<&str, Box<dyn std::error::Error>>;
}

#[proxy]
trait Typed {
    fn setting<T: Default>(&self) -> io::Result<T>;
}

#[proxy]
trait Named {
    fn name(&self) -> String;
}

#[proxy]
trait Queue {
    fn push(&self) -> impl Future<Output = io::Result<usize>> + Send;
}

#[derive(Debug, Default)]
struct Smtp(AtomicUsize);

impl Mailer for Smtp {
    fn send(&self, _: &str) -> io::Result<usize> {
        Ok(self.0.fetch_add(1, SeqCst) + 1)
    }

    fn host(&self) -> Result<&str, Box<dyn std::error::Error>> {
        Ok("localhost")
    }
}

impl Typed for Smtp {
    fn setting<T: Default>(&self) -> io::Result<T> {
        Ok(T::default())
    }
}

impl Named for Smtp {
    fn name(&self) -> String {
        format!("sent {}", self.0.load(SeqCst))
    }
}

impl Queue for Smtp {
    async fn push(&self) -> io::Result<usize> {
        self.send("")
    }
}

/// Counts a factory's runs: the closure gives the number of earlier ones.
fn runs() -> (Arc<AtomicUsize>, impl Fn() -> usize + Clone + Send + Sync) {
    let count = Arc::new(AtomicUsize::new(0));
    (count.clone(), move || count.fetch_add(1, SeqCst))
}

#[test]
fn the_target_is_created_on_the_first_call_and_never_before() {
    let (count, run) = runs();
    let lazy = Lazy::new(move || Smtp(run().into()));
    assert_eq!(format!("{lazy:?}"), "Lazy(None)");
    assert!(!Lazy::is_initialized(&lazy) && Lazy::target(&lazy).is_none() && count.load(SeqCst) == 0);
    assert_eq!((lazy.send("a").unwrap(), lazy.send("b").unwrap(), count.load(SeqCst)), (1, 2, 1));
    assert!(Lazy::is_initialized(&lazy));
    assert_eq!(Lazy::into_target(lazy).unwrap().name(), "sent 2");
}

#[test]
fn a_first_call_may_take_mut_self_and_a_clone_is_on_its_own() {
    let mut lazy = Lazy::new(shelf);
    let early = lazy.clone();
    lazy.put("a".into(), 9);
    assert!(!Lazy::is_initialized(&early));
    assert_eq!((lazy.clone().get("a"), early.get("a")), (Some(9), Some(1)));
}

#[test]
fn concurrent_first_calls_create_one_target() {
    let ((count, run), start) = (runs(), Barrier::new(8));
    let lazy = Lazy::new(move || {
        (0..100).for_each(|_| thread::yield_now());
        Smtp(run().into())
    });
    thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(|| (start.wait(), lazy.send("a").unwrap()))));
    assert_eq!((count.load(SeqCst), lazy.name()), (1, "sent 8".into()));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn concurrent_async_calls_get_one_error_each_until_one_creates_the_target() {
    let (count, run) = runs();
    let lazy = Arc::new(Lazy::try_new_async(move || {
        let earlier = run();
        async move {
            yield_now().await;
            if earlier < 3 { Err(io::ErrorKind::TimedOut) } else { Ok(Smtp::default()) }
        }
    }));
    let tasks = [(); 16].map(|()| lazy.clone()).map(|lazy| tokio::spawn(async move { lazy.push().await }));
    let failed = futures_util::future::join_all(tasks).await.into_iter().filter(|r| r.as_ref().unwrap().is_err());
    assert_eq!((failed.count(), count.load(SeqCst)), (3, 4));
    assert_eq!(Lazy::force_async(&lazy).await.unwrap().name(), "sent 13");
}

#[test]
fn a_failure_is_the_methods_own_error_and_the_next_call_tries_again() {
    let (_, run) = runs();
    let lazy = Lazy::try_new(move || if run() < 4 { Err(io::Error::other("down")) } else { Ok(Smtp::default()) });
    assert!(matches!(Lazy::force(&lazy), Err(LazyError::Factory(_))));
    assert_eq!(lazy.send("a").unwrap_err().to_string(), "down");
    assert_eq!(lazy.host().unwrap_err().to_string(), "down");
    assert_eq!(lazy.setting::<u8>().unwrap_err().to_string(), "down");
    assert!(!Lazy::is_initialized(&lazy));
    assert_eq!(lazy.host().unwrap(), "localhost");
}

#[test]
fn the_next_call_tries_again_after_a_panic() {
    let (_, run) = runs();
    let lazy = Lazy::new(move || if run() == 0 { panic!("first try") } else { Smtp::default() });
    assert!(catch_unwind(AssertUnwindSafe(|| lazy.name())).is_err());
    assert_eq!(lazy.name(), "sent 0");
}

#[tokio::test]
async fn a_waiter_takes_over_after_a_cancellation_and_after_a_panic() {
    let (count, run) = runs();
    let lazy: Arc<AsyncLazy<Smtp>> = Arc::new(Lazy::new_async(move || {
        let earlier = run();
        async move {
            match earlier {
                0 => std::future::pending().await,
                1 => panic!("second try"),
                _ => Smtp::default(),
            }
        }
    }));
    let (mut cancelled, mut waiter) = (Box::pin(lazy.push()), Box::pin(lazy.push()));
    assert!(poll!(&mut cancelled).is_pending() && poll!(&mut waiter).is_pending());
    let other = lazy.clone();
    let panicking = tokio::spawn(async move { other.push().await });
    yield_now().await;
    assert_eq!(count.load(SeqCst), 1);
    drop(cancelled);
    assert!(panicking.await.unwrap_err().is_panic());
    assert_eq!((waiter.await.unwrap(), count.load(SeqCst)), (1, 3));
}

#[test]
fn a_factory_that_calls_its_own_proxy_gets_an_error() {
    let lazy = Arc::new_cyclic(|own: &Weak<Lazy<Smtp>>| {
        let own = own.clone();
        Lazy::new(move || {
            let own = own.upgrade().unwrap();
            assert!(matches!(Lazy::force(&own), Err(LazyError::Reentered(_))));
            assert_eq!(own.send("a").unwrap_err().kind(), io::ErrorKind::Deadlock);
            let panic = catch_unwind(AssertUnwindSafe(|| own.name())).unwrap_err();
            assert!(
                panic.downcast_ref::<String>().unwrap().contains("Named::name: a lazy proxy was called by its own")
            );
            Smtp::default()
        })
    });
    assert_eq!(lazy.send("a").unwrap(), 1);
}

#[tokio::test]
async fn an_async_factory_that_calls_its_own_proxy_gets_an_error() {
    let lazy = Arc::new_cyclic(|own: &Weak<TryAsyncLazy<Smtp, io::Error>>| {
        let own = own.clone();
        Lazy::try_new_async(move || {
            let own: Arc<TryAsyncLazy<Smtp, io::Error>> = own.upgrade().unwrap();
            async move {
                yield_now().await;
                own.push().await.map(|_| Smtp::default())
            }
        })
    });
    assert_eq!(lazy.push().await.unwrap_err().kind(), io::ErrorKind::Deadlock);
}

#[test]
fn factories_that_need_each_other_on_two_threads_get_an_error() {
    static BOTH: OnceLock<[TryLazy<Smtp, io::Error>; 2]> = OnceLock::new();
    static ENTERED: Barrier = Barrier::new(2);
    let needing = |other: usize| {
        let (_, run) = runs();
        Lazy::try_new(move || {
            if run() == 0 {
                ENTERED.wait();
            }
            BOTH.wait()[other].send("a").map(|_| Smtp::default())
        })
    };
    let threads = BOTH.get_or_init(|| [needing(1), needing(0)]).each_ref().map(|lazy| thread::spawn(|| lazy.send("a")));
    assert_eq!(threads.map(|thread| thread.join().unwrap().unwrap_err().kind()), [io::ErrorKind::Deadlock; 2]);
}

#[test]
fn one_target_serves_several_traits_and_an_eager_consumer() {
    let lazy = Arc::new(Lazy::new(|| Indirect::new(Arc::new(Smtp::default()))));
    let (mailer, named): (Arc<dyn Mailer>, Arc<dyn Named>) = (lazy.clone(), lazy.clone());
    let hooked = Holder::new(Indirect::new(mailer));
    assert!(!Lazy::is_initialized(&lazy));
    let eager: Arc<Smtp> = Indirect::pointer(Lazy::force(&lazy).unwrap()).clone();
    assert_eq!((eager.send("a").unwrap(), hooked.send("b").unwrap(), named.name()), (1, 2, "sent 2".into()));
}
