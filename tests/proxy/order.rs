//! The order of a method's hooks, against a model.

use intercept::proxy::{Dispatcher, Holder, HookId, Phase};
use intercept::{Flow, layer, proxy};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::fixtures::Notes;

#[proxy]
trait Job {
    fn run(&self) -> usize;
    async fn run_async(&self) -> usize;
}

const BODY: usize = 1000;

impl Job for Notes {
    fn run(&self) -> usize {
        self.add("body");
        BODY
    }

    async fn run_async(&self) -> usize {
        self.run()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Observer,
    Events,
    Prefix,
    Answer,
    Layer,
    Suffix,
}

#[derive(Clone, Debug)]
enum Change {
    Add(Kind),
    Replace(Index),
    Remove(Index),
}

fn changes() -> impl Strategy<Value = Vec<Change>> {
    use Kind::{Answer, Events, Layer, Observer, Prefix, Suffix};
    let kinds = vec![Observer, Events, Prefix, Prefix, Answer, Layer, Layer, Suffix, Suffix];
    let change = prop_oneof![
        4 => proptest::sample::select(kinds).prop_map(Change::Add),
        1 => any::<Index>().prop_map(Change::Replace),
        1 => any::<Index>().prop_map(Change::Remove),
    ];
    proptest::collection::vec(change, 0..16)
}

fn model(hooks: &[(HookId, Kind, usize)]) -> (usize, Vec<String>) {
    let of = |kind| hooks.iter().filter(move |hook| hook.1 == kind).map(|hook| hook.2);
    let (enter, leave) = (|label| format!("> {label}"), |label| format!("< {label}"));
    let mut notes: Vec<_> = of(Kind::Observer).chain(of(Kind::Events)).map(enter).collect();
    let mut prefixes = hooks.iter().filter(|hook| matches!(hook.1, Kind::Prefix | Kind::Answer));
    let answer = prefixes.find(|hook| {
        notes.push(enter(hook.2));
        hook.1 == Kind::Answer
    });
    if answer.is_none() {
        notes.extend(of(Kind::Layer).map(enter).chain(["body".into()]));
        notes.extend(of(Kind::Layer).rev().chain(of(Kind::Suffix).rev()).chain(of(Kind::Events)).map(leave));
    }
    notes.extend(of(Kind::Observer).rev().map(leave));
    (answer.map_or(BODY, |hook| hook.2), notes)
}

/// Applies the changes to one method, and gives the hooks that should then be set.
macro_rules! apply {
    ($holder:ident.$on:ident, $changes:ident) => {{
        let mut hooks: Vec<(HookId, Kind, usize)> = Vec::new();
        for (label, change) in $changes.into_iter().enumerate() {
            let (kind, replaced) = match change {
                Change::Add(kind) => (kind, None),
                _ if hooks.is_empty() => continue,
                Change::Replace(at) if at.get(&hooks).1 == Kind::Observer => continue,
                Change::Replace(at) => (at.get(&hooks).1, Some(at.index(hooks.len()))),
                Change::Remove(at) => {
                    assert!(Holder::hooks(&$holder).remove(hooks.remove(at.index(hooks.len())).0));
                    continue;
                }
            };
            let method = replaced.map_or($holder.$on(), |at| $holder.$on().replacing(hooks[at].0));
            let notes = Holder::target(&$holder).clone();
            let note = move |phase| notes.add(format!("{} {label}", if phase == Phase::Pre { '>' } else { '<' }));
            let id = match kind {
                Kind::Observer => Holder::hooks(&$holder).observe(move |call| note(call.phase())),
                Kind::Events => {
                    let dispatcher = Dispatcher::default();
                    dispatcher.listen("*", 0, move |event| note(event.phase()));
                    method.dispatch(&dispatcher)
                }
                Kind::Prefix => method.prefix(move |_, _, _| note(Phase::Pre)),
                Kind::Answer => method.prefix(move |_, _, _| {
                    note(Phase::Pre);
                    Flow::Return(label)
                }),
                Kind::Layer => method.layer(layer!(
                    {
                        let note = note.clone();
                        intercept::prefix(move |_, _: &mut ()| note(Phase::Pre))
                    },
                    {
                        let note = note.clone();
                        intercept::suffix(move |_, _: &mut usize| note(Phase::Post))
                    },
                )),
                Kind::Suffix => method.suffix(move |_, _, _, _| note(Phase::Post)),
            };
            match replaced {
                Some(at) => hooks[at].2 = label,
                None => hooks.push((id, kind, label)),
            }
        }
        hooks
    }};
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_sync_method_runs_its_hooks_in_the_documented_order(changes in changes()) {
        let holder = Holder::new(Notes::default());
        let hooks = apply!(holder.on_run, changes);
        prop_assert_eq!((holder.run(), Holder::target(&holder).take()), model(&hooks));
    }

    #[test]
    fn an_async_method_runs_its_hooks_in_the_documented_order(changes in changes()) {
        let holder = Holder::new(Notes::default());
        let hooks = apply!(holder.on_run_async, changes);
        let result = futures_util::FutureExt::now_or_never(holder.run_async()).unwrap();
        prop_assert_eq!((result, Holder::target(&holder).take()), model(&hooks));
    }
}
