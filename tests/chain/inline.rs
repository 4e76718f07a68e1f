use intercept::{Chain, Recorder, async_chain, call, chain, layer};

use crate::entered;
use crate::twice::Twice;

#[test]
fn any_call_runs_inside_a_list() {
    let recorder = Recorder::default();
    let mut words = Vec::new();
    call!(recorder.layer("a"), recorder.layer("b") => words.push("word"));
    let length = call!(Twice => str::len(&String::from("four")));
    assert_eq!((words, length, entered(&recorder)), (vec!["word"], 4, "a b".into()));
}

#[tokio::test]
async fn an_async_call_with_borrows_can_be_spawned() {
    async fn note(recorder: &Recorder, text: &str) {
        tokio::task::yield_now().await;
        recorder.note(text);
    }
    let task = tokio::spawn(async {
        let (recorder, text) = (Recorder::default(), String::from("body"));
        call!(Twice, recorder.layer("a") => note(&recorder, #[secret] &text).await);
        entered(&recorder)
    });
    assert_eq!(task.await.unwrap(), "a body a body");
}

#[test]
fn a_chain_is_put_together_from_configuration() {
    let recorder = Recorder::default();
    let mut double: Chain<(u32,), u32> = chain!(double, |n: u32| n * 2);
    for name in "first,twice,increment,last".split(',') {
        let recorder = recorder.clone();
        match name {
            "twice" => double.push(layer!(Twice)),
            "increment" => double.push(layer!(prefix(|_, (n,)| *n += 1))),
            label => double.push(layer!(recorder.layer(label))),
        }
    }
    assert_eq!((double.call((1,)), entered(&recorder)), (4, "first last last".into()));
}

#[tokio::test]
async fn an_async_chain_can_be_spawned() {
    let mut shout = async_chain!(shout, |text: String| async move { text.to_uppercase() });
    shout.push(layer!(Twice, suffix(|method, text| text.push_str(method.name()))));
    assert_eq!(tokio::spawn(async move { shout.call(("a".into(),)).await }).await.unwrap(), "Ashout");
}
