use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use intercept::{Abort, Call, Flow, Hooks, Recorder, Step, hooks, intercept};

struct AddArgument;

#[hooks]
impl<C: Call<Args = (u32,), Output = u32>> Hooks<C> for AddArgument {
    type State = u32;

    fn prefix(&mut self, call: &mut C) -> Flow<u32, u32> {
        Flow::Continue(call.args().0)
    }

    fn suffix(self, argument: u32, output: u32) -> u32 {
        output + argument
    }
}

#[tokio::test]
async fn one_hook_hands_state_to_its_suffix_on_sync_and_async_methods() {
    #[intercept(AddArgument)]
    fn sync(n: u32) -> u32 {
        n * 10
    }
    #[intercept(AddArgument)]
    async fn not_sync(n: u32) -> u32 {
        n * 10
    }
    assert_eq!((sync(2), not_sync(3).await), (22, 33));
}

#[test]
fn closures_change_arguments_return_early_and_replace_the_result() {
    #[intercept(
        suffix(|method, text| text.push_str(method.name())),
        prefix(|_, (name, _)| *name = name.trim()),
        prefix(|_, (name, _)| if name.is_empty() { Flow::Return("nobody ".into()) } else { Flow::Continue(()) }),
    )]
    fn greet(name: &str, times: usize) -> String {
        name.repeat(times)
    }
    assert_eq!((greet(" a ", 2), greet(" ", 2)), ("aagreet".into(), "nobody greet".into()));
}

#[intercept(recorder.layer("outer"), recorder.layer("inner"))]
async fn stalls_or_panics(recorder: &Recorder, panics: bool) {
    assert!(!panics);
    std::future::pending().await
}

#[test]
fn nothing_runs_before_the_first_poll() {
    let recorder = Recorder::default();
    drop(stalls_or_panics(&recorder, false));
    assert_eq!(recorder.take(), []);
}

#[test]
fn hooks_tell_a_cancellation_from_a_panic_innermost_first() {
    for (panics, cause) in [(false, Abort::Cancel), (true, Abort::Panic)] {
        let recorder = Recorder::default();
        AssertUnwindSafe(stalls_or_panics(&recorder, panics)).catch_unwind().now_or_never();
        assert_eq!(recorder.take()[2..], [Step::Abort("inner".into(), cause), Step::Abort("outer".into(), cause)]);
    }
}
