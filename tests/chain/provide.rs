use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use intercept::{Flow, Hooks, Provide, Provides, hooks, intercept};

#[derive(Clone, Default)]
pub struct Counter(pub Arc<AtomicU32>);

#[derive(Clone)]
pub struct Count;

#[hooks]
impl<C: Provides<Counter>> Hooks<C> for Count {
    type State = C::Handle;

    fn prefix(&mut self, call: &mut C) -> Flow<C::Output, C::Handle> {
        Flow::Continue(call.provided())
    }

    fn suffix(self, counter: C::Handle, output: C::Output) -> C::Output {
        counter.0.fetch_add(1, Relaxed);
        output
    }
}

#[derive(Provide)]
struct Service<'a, T> {
    #[provide]
    counter: Counter,
    #[provide]
    other: &'a T,
}

#[intercept(Count)]
impl<T> Service<'_, T> {
    fn shared(&self) {}
    fn unique(&mut self) -> &mut Counter {
        &mut self.counter
    }
    async fn pinned(self: Pin<&mut Self>) {}
    fn boxed(self: Box<Self>) -> Self {
        *self
    }
    fn owned(self) -> Arc<Self> {
        Arc::new(self)
    }
    async fn counted(self: Arc<Self>) {}

    #[intercept((), replace)]
    fn copies(&mut self) -> usize {
        Arc::strong_count(&self.counter.0)
    }
}

#[tokio::test]
async fn every_kind_of_receiver_provides() {
    let counter = Counter::default();
    let mut service = Service { counter: counter.clone(), other: &() };
    service.shared();
    service.unique();
    Pin::new(&mut service).pinned().await;
    Box::new(service).boxed().owned().counted().await;
    assert_eq!(counter.0.load(Relaxed), 6);
}

#[test]
fn fields_are_not_copied_unless_an_interceptor_asks() {
    assert_eq!(Service { counter: Counter::default(), other: &() }.copies(), 1);
}

#[test]
fn a_shared_receiver_provides_what_is_not_clone_also_to_a_default_method() {
    #[derive(Provide)]
    struct Plain(#[provide] Counter, #[provide] AtomicU32);
    trait Greet: Provide<Counter> {
        #[intercept(Count)]
        fn greet(&self) {}
    }
    impl Greet for Plain {}
    let plain = Plain(Counter::default(), AtomicU32::new(0));
    (&plain as &dyn Greet).greet();
    assert_eq!(plain.0.0.load(Relaxed), 1);
}
