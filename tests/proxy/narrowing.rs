use std::fmt::{Debug, Display};
use std::sync::Arc;

use async_trait::async_trait;
use intercept::proxy;
use intercept::proxy::Holder;

#[derive(Clone, Debug)]
struct Account {
    balance: i64,
}

impl Account {
    const CURRENCY: &str = "EUR";

    fn balance(&self) -> i64 {
        self.balance
    }

    fn deposit(&mut self, amount: i64) -> &i64 {
        self.balance += amount;
        &self.balance
    }

    fn label(&self, prefix: impl Display) -> String {
        format!("{prefix}{}", self.balance)
    }

    fn close(self) -> i64 {
        self.balance
    }

    fn bank() -> &'static str {
        "ours"
    }

    async fn audit(&self, note: &str) -> String {
        format!("{note} {}", self.balance)
    }
}

#[proxy(narrow(Counter = Account { type Amount = i64; }))]
trait Teller: Debug + Clone {
    type Amount;
    const CURRENCY: &'static str;

    fn balance(&self) -> Self::Amount;
    fn deposit(&mut self, amount: Self::Amount) -> &Self::Amount;
    fn label<T: Display>(&self, prefix: T) -> String {
        format!("default {prefix}")
    }
    fn close(self) -> i64;
    fn bank() -> &'static str;
}

#[test]
fn a_strict_proxy_calls_the_inherent_methods_and_shows_nothing_else() {
    let mut counter = Counter::new(Account { balance: 5 });
    assert_eq!(*counter.deposit(2), 7);
    assert_eq!((counter.balance(), counter.label('#'), counter.clone().close()), (7, "#7".into(), 7));
    assert_eq!((Counter::CURRENCY, Counter::bank(), &*format!("{counter:?}")), ("EUR", "ours", "Counter { .. }"));
}

#[test]
fn a_narrowing_proxy_takes_hooks_inside_a_holder() {
    let mut holder = Holder::new(Counter::new(Account { balance: 5 }));
    holder.on_deposit().prefix(|_, _, args| {
        args.amount = args.amount.max(0);
        intercept::Flow::Continue(())
    });
    assert_eq!(*holder.deposit(-9), 5);
}

#[proxy(decorate(Statement = Arc<Account>))]
#[async_trait]
trait Report: Send + Sync {
    async fn audit(&self, note: &str) -> String;
    #[proxy(added)]
    async fn doubled(&self, extra: i64) -> i64;
    #[proxy(added)]
    async fn headline(&self) -> String {
        self.audit("headline").await
    }
}

#[async_trait]
impl StatementExtras for Arc<Account> {
    async fn doubled(&self, extra: i64) -> i64 {
        self.balance * 2 + extra
    }
}

#[tokio::test]
async fn a_decorator_adds_the_methods_that_the_user_supplies() {
    let report: Box<dyn Report> = Box::new(Statement::new(Arc::new(Account { balance: 5 })));
    assert_eq!((report.audit("a").await, report.doubled(1).await), ("a 5".into(), 11));
    assert_eq!(report.headline().await, "headline 5");
}

#[proxy(decorate(Stack = Vec<T> { type Size = usize; }))]
trait Lifo<T> {
    type Size;

    fn push(&mut self, item: T);
    fn pop(&mut self) -> Option<T>;
    #[proxy(added)]
    fn depth(&self) -> Self::Size;
}

impl<T> StackExtras<T> for Vec<T> {
    fn depth(&self) -> usize {
        self.len()
    }
}

#[test]
fn the_target_may_be_generic_and_another_crates() {
    let mut stack = Stack::new(vec![1]);
    stack.push(2);
    assert_eq!((stack.depth(), stack.pop(), stack.pop(), stack.pop()), (2, Some(2), Some(1), None));
}

#[async_trait]
trait Audited {
    type Note: ?Sized;

    async fn audit(&self, note: &Self::Note) -> String;
}

#[proxy(narrow(Inspector = Account {
    type Note = str;
    const LEVEL: u8 = 2;

    #[async_trait]
    trait Audited {
        type Note;

        async fn audit(&self, note: &str) -> String;
    }
}))]
trait Inspected: Audited {
    const LEVEL: u8;

    fn balance(&self) -> i64;
}

#[tokio::test]
async fn a_supertrait_is_narrowed_by_restating_it() {
    let inspector = Inspector::new(Account { balance: 5 });
    assert_eq!((Inspected::balance(&inspector), inspector.audit("a").await, Inspector::LEVEL), (5, "a 5".into(), 2));
}
