use intercept::proxy;

struct Account;

impl Account {
    fn balance(&self) -> i64 {
        0
    }

    fn deposit(&self, _amount: u64) {}

    fn take_out(&self) {}
}

#[proxy(narrow(Wrong = Account))]
trait Mismatched {
    fn balance(&self) -> String;
    fn deposit(&self, amount: i8);
    fn owner(&self) -> String;
}

#[proxy(decorate(Unsupplied = Account))]
trait Decorated {
    #[proxy(added)]
    fn summary(&self) -> String;
}

#[proxy(narrow(Untyped = Account))]
trait Associated {
    type Amount;
}

#[proxy(narrow(View = Account))]
trait Balance {
    fn balance(&self) -> i64;
}

fn main() {
    let view = View::new(Account);
    view.take_out();
    let _: Account = view.0.0;
}
