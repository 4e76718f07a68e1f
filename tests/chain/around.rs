use intercept::{Call, CanFail, HasReceiver, Interceptor, Next, Outcome, ValueOf, intercept};

use crate::twice::Twice;

#[derive(Clone)]
struct Increment;

impl<C: Next<Args = (u32,)>> Interceptor<C> for Increment {
    type Outcome = C::Outcome;

    fn wrap(self, mut next: C) -> C::Output {
        next.args_mut().0 += 1;
        next.run()
    }
}

struct Stringify;

impl<C: Next<Outcome: Outcome<Value: ToString>>> Interceptor<C> for Stringify {
    type Outcome = <C::Outcome as Outcome>::With<String>;

    fn wrap(self, next: C) -> <Self::Outcome as Outcome>::Output {
        Self::Outcome::from_result(C::Outcome::into_result(next.run()).map(|value: ValueOf<C>| value.to_string()))
    }
}

struct Closed;

struct WhenOpen;

impl<C: Next + HasReceiver + Call<Instance = Till> + CanFail<Closed>> Interceptor<C> for WhenOpen {
    type Outcome = C::Outcome;

    fn wrap(self, next: C) -> C::Output {
        if next.receiver().open { next.run() } else { C::fail(Closed) }
    }
}

#[derive(Debug, PartialEq)]
struct Refused;

impl From<Closed> for Refused {
    fn from(_: Closed) -> Self {
        Self
    }
}

#[derive(Default)]
struct Till {
    open: bool,
    seen: Vec<u32>,
}

impl Till {
    #[intercept(Twice, Increment, Twice)]
    fn add(&mut self, amount: u32) -> usize {
        self.seen.push(amount);
        self.seen.len()
    }

    #[intercept(Increment)]
    #[allow(mismatched_lifetime_syntaxes)]
    fn from(&mut self, start: u32) -> std::slice::IterMut<u32> {
        self.seen[start as usize..].iter_mut()
    }

    #[intercept(Increment)]
    fn moved(&mut self, amount: u32) {
        let this = { self };
        this.seen.push(amount);
    }

    #[intercept(WhenOpen, Stringify, returns = Result<String, Refused>)]
    fn count(&self) -> Result<usize, Refused> {
        Ok(self.seen.len())
    }
}

#[test]
fn a_mut_self_body_runs_again_from_the_same_arguments() {
    let mut till = Till::default();
    assert_eq!(till.add(1), 4);
    assert_eq!(till.seen, [2, 2, 2, 2]);
}

#[test]
fn a_mut_self_body_may_move_self_or_return_a_hidden_borrow() {
    let mut till = Till::default();
    till.moved(0);
    till.moved(1);
    till.from(0).for_each(|amount| *amount *= 10);
    assert_eq!(till.seen, [1, 20]);
}

#[test]
fn an_interceptor_reads_the_receiver_skips_the_body_and_changes_the_type() {
    assert_eq!(Till::default().count(), Err(Refused));
    assert_eq!(Till { open: true, seen: vec![7] }.count(), Ok("1".to_owned()));
}

#[tokio::test]
async fn an_async_body_runs_again_with_cloned_arguments() {
    #[intercept(Twice)]
    async fn send(to: &std::sync::Mutex<Vec<String>>, text: String) {
        tokio::task::yield_now().await;
        to.lock().unwrap().push(text);
    }
    let sent = std::sync::Mutex::default();
    send(&sent, "hi".into()).await;
    assert_eq!(*sent.lock().unwrap(), ["hi", "hi"]);
}
