//! Proxies that offer a part of a type which implements no trait.

use intercept::proxy;

struct Account {
    owner: String,
    balance: i64,
}

impl Account {
    fn balance(&self) -> i64 {
        self.balance
    }

    fn deposit(&mut self, amount: i64) {
        self.balance += amount;
    }

    fn withdraw(&mut self, amount: i64) {
        self.balance -= amount;
    }
}

/// `DepositBox` has these two methods, and no way to `withdraw` or to get the account back.
#[proxy(narrow(DepositBox = Account))]
trait Deposits {
    fn balance(&self) -> i64;
    fn deposit(&mut self, amount: i64);
}

/// `Statement` has the account's `balance`, and a `summary` that the account lacks.
#[proxy(decorate(Statement = Account))]
trait Report {
    fn balance(&self) -> i64;
    #[proxy(added)]
    fn summary(&self) -> String;
}

impl StatementExtras for Account {
    fn summary(&self) -> String {
        format!("{} has {}", self.owner, self.balance)
    }
}

fn main() {
    let mut account = Account { owner: "Ann".into(), balance: 100 };
    account.withdraw(30);
    let mut deposits: Box<dyn Deposits> = Box::new(DepositBox::new(account));
    deposits.deposit(5);
    println!("Strict proxy: the balance after a deposit is {}", deposits.balance());

    let statement = Statement::new(Account { owner: "Bob".into(), balance: 12 });
    println!("Decorator: the balance is {}, and the summary is \"{}\"", statement.balance(), statement.summary());
    println!("It prints as {statement:?}");
}
