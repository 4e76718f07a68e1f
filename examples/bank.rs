//! Moves money between accounts in SQLite, with logging, caching and transactions kept out of the business code.

use intercept::{Cache, Caches, Database, Evict, Log, Provide, Rusqlite, Transactional, intercept};
use rusqlite::{Connection, OptionalExtension};
use tracing_subscriber::EnvFilter;

#[derive(Debug, thiserror::Error)]
enum BankError {
    #[error("there is no account {0}")]
    NoAccount(String),
    #[error("{0} would be overdrawn")]
    Overdrawn(String),
    #[error(transparent)]
    Database(#[from] rusqlite::Error),
}

#[derive(Provide)]
struct Bank {
    #[provide]
    db: Database<Rusqlite>,
    #[provide]
    caches: Caches,
}

impl Bank {
    #[intercept(Log.args().result(), Cache, Transactional)]
    fn balance(&self, account: &str) -> Result<i64, BankError> {
        let balance = self.db.query_row("SELECT balance FROM account WHERE name = ?", [account], |row| row.get(0));
        balance.optional()?.ok_or_else(|| BankError::NoAccount(account.into()))
    }

    #[intercept(Log.args(), Transactional)]
    fn transfer(&self, from: &str, to: &str, amount: i64) -> Result<(), BankError> {
        self.add(to, amount)?;
        self.add(from, -amount)
    }

    #[intercept(Evict.method(Self::balance).key(account), Transactional)]
    fn add(&self, account: &str, amount: i64) -> Result<(), BankError> {
        let update = "UPDATE account SET balance = balance + ? WHERE name = ? RETURNING balance";
        match self.db.query_row(update, (amount, account), |row| row.get(0)).optional()? {
            Some(0_i64..) => Ok(()),
            Some(_) => Err(BankError::Overdrawn(account.into())),
            None => Err(BankError::NoAccount(account.into())),
        }
    }
}

fn show(bank: &Bank) -> Result<(), BankError> {
    let (checking, savings) = (bank.balance("checking")?, bank.balance("savings")?);
    let stats = bank.caches.stats();
    println!("checking {checking}, savings {savings} (cache so far: {} hits, {} misses)", stats.hits, stats.misses);
    Ok(())
}

fn main() -> Result<(), BankError> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("info"));
    let colours = std::io::IsTerminal::is_terminal(&std::io::stdout());
    tracing_subscriber::fmt().with_env_filter(filter).with_ansi(colours).without_time().init();

    let bank = Bank { db: Database::new(Rusqlite::new(Connection::open_in_memory()?)), caches: Caches::default() };
    bank.db.execute_batch(
        "CREATE TABLE account (name TEXT PRIMARY KEY, balance INTEGER NOT NULL);
         INSERT INTO account VALUES ('checking', 100), ('savings', 0);",
    )?;

    println!("The first reads miss the cache and ask the database.");
    show(&bank)?;

    println!("\nThe same reads again are cache hits.");
    show(&bank)?;

    println!("\nA transfer commits and evicts both balances, so the next reads miss.");
    bank.transfer("checking", "savings", 30)?;
    show(&bank)?;

    println!("\nThis transfer credits savings, fails on checking, and leaves the cache as it was.");
    if let Err(error) = bank.transfer("checking", "savings", 500) {
        println!("rolled back: {error}");
    }
    show(&bank)
}
