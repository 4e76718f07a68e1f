//! Random chains against a model that shares no code with them.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use intercept::{Abort, Call, Flow, Hooks, async_chain, chain, hooks, intercept, layer};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() }
}

type Answer = Result<usize, usize>;
type Trace = Arc<Mutex<Vec<String>>>;

#[derive(Clone, Copy, Debug)]
enum Act {
    Pass,
    Give(Answer),
    Panic,
}

/// What one layer does in its prefix and in its suffix.
#[derive(Clone, Copy, Debug)]
struct Script(Act, Act);

/// The events, and the result unless the call panicked.
fn model(scripts: &[Script], depth: usize, body: Act, events: &mut Vec<String>) -> Option<Answer> {
    let apply = |act, otherwise| match act {
        Act::Pass => Some(otherwise),
        Act::Give(answer) => Some(answer),
        Act::Panic => None,
    };
    let Some(Script(before, after)) = scripts.get(depth) else {
        events.push("body".into());
        return apply(body, Ok(0));
    };
    events.push(format!("prefix {depth}"));
    if !matches!(before, Act::Pass) {
        return apply(*before, Ok(0));
    }
    let inner = model(scripts, depth + 1, body, events);
    events.push(inner.map_or(format!("Panic {depth}"), |answer| format!("suffix {depth} {answer:?}")));
    apply(*after, inner?)
}

#[derive(Clone)]
struct Actor(usize, Script, Trace);

fn act(act: Act, trace: &Trace, event: String) -> Option<Answer> {
    trace.lock().unwrap().push(event);
    match act {
        Act::Pass => None,
        Act::Give(answer) => Some(answer),
        Act::Panic => resume_unwind(Box::new(())),
    }
}

#[hooks]
impl<C: Call<Output = Answer>> Hooks<C> for Actor {
    fn prefix(&mut self, _: &mut C) -> Flow<Answer> {
        act(self.1.0, &self.2, format!("prefix {}", self.0)).map_or(Flow::Continue(()), Flow::Return)
    }

    fn suffix(self, (): (), answer: Answer) -> Answer {
        act(self.1.1, &self.2, format!("suffix {} {answer:?}", self.0)).unwrap_or(answer)
    }

    fn abort(self, (): (), cause: Abort) {
        act(Act::Pass, &self.2, format!("{cause:?} {}", self.0));
    }
}

struct Pair(Option<Actor>, Option<Actor>);

#[intercept::set]
impl intercept::Set for Pair {
    type Members = (Option<Actor>, Option<Actor>);

    fn members(self) -> Self::Members {
        (self.0, self.1)
    }
}

#[derive(Clone)]
struct Subject {
    scripts: Vec<Script>,
    body: Act,
    trace: Trace,
}

macro_rules! groupings {
    ($($sync:ident $not_sync:ident [$($entry:tt)*])*) => {
        impl Subject {$(
            #[intercept($($entry)*)]
            fn $sync(&self) -> Answer {
                self.body()
            }

            #[intercept($($entry)*)]
            async fn $not_sync(&self) -> Answer {
                self.async_body().await
            }
        )*}

        const GROUPINGS: &[fn(&Subject) -> Answer] = &[$(Subject::$sync, |subject| finish(subject.$not_sync())),*];
    };
}

groupings! {
    flat flat_async [self.at(0), self.at(1), self.at(2), self.at(3), self.at(4)]
    tuple tuple_async [(self.at(0), self.at(1), self.at(2), self.at(3), self.at(4))]
    nested nested_async [((self.at(0),), (), (self.at(1), (self.at(2), self.at(3)))), self.at(4)]
    named named_async [self.at(0), (Pair(self.at(1), self.at(2)), Pair(self.at(3), self.at(4)))]
}

fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = std::pin::pin!(future);
    std::iter::repeat_with(|| future.as_mut().now_or_never()).take(3).flatten().next().unwrap()
}

impl Subject {
    fn at(&self, depth: usize) -> Option<Actor> {
        self.scripts.get(depth).map(|script| Actor(depth, *script, self.trace.clone()))
    }

    fn body(&self) -> Answer {
        act(self.body, &self.trace, "body".into()).unwrap_or(Ok(0))
    }

    async fn async_body(&self) -> Answer {
        tokio::task::yield_now().await;
        self.body()
    }

    /// Both run-time chains, with the layers cut into groups of the given sizes.
    fn at_run_time(&self, sizes: &[usize], is_async: bool) -> Answer {
        let mut sync = chain!(sync, |subject: Self| subject.body());
        let mut not_sync = async_chain!(not_sync, |subject: Self| async move { subject.async_body().await });
        let mut actors = (0..).map_while(|depth| self.at(depth));
        for size in sizes {
            let [a, b, c] = [0, 1, 2].map(|place| (place < *size).then(|| actors.next()).flatten());
            let (x, y, z) = (a.clone(), b.clone(), c.clone());
            sync.push(layer!(a.clone(), (b.clone(), c.clone())));
            not_sync.push(layer!(Pair(x.clone(), y.clone()), z.clone()));
        }
        if is_async { finish(not_sync.call((self.clone(),))) } else { sync.call((self.clone(),)) }
    }

    fn observe(&self, call: impl FnOnce(&Self) -> Answer) -> (Option<Answer>, Vec<String>) {
        (catch_unwind(AssertUnwindSafe(|| call(self))).ok(), std::mem::take(&mut self.trace.lock().unwrap()))
    }
}

fn any_act() -> impl Strategy<Value = Act> {
    prop_oneof![10 => Just(Act::Pass), 2 => any::<Answer>().prop_map(Act::Give), 1 => Just(Act::Panic)]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_grouping_of_every_kind_of_chain_follows_the_model(
        scripts in prop::collection::vec((any_act(), any_act()).prop_map(|(a, b)| Script(a, b)), 0..=5),
        body in any_act(),
        sizes in prop::collection::vec(1..=3_usize, 5),
    ) {
        let mut events = Vec::new();
        let expected = (model(&scripts, 0, body, &mut events), events);
        let subject = Subject { scripts, body, trace: Trace::default() };
        for grouping in GROUPINGS {
            prop_assert_eq!(&subject.observe(grouping), &expected);
        }
        for is_async in [false, true] {
            prop_assert_eq!(&subject.observe(|subject| subject.at_run_time(&sizes, is_async)), &expected);
        }
    }
}
