//! A bank under concurrent transfers and cached reads, with errors, panics, cancellations and killed connections.
//!
//! The seed fixes the operations and their faults; the scheduler picks the interleaving. `STRESS_SEED` sets another.
//! `scripts/check-guards` shows that the test fails without each guard in the library.

#[path = "../support/backend.rs"]
#[allow(dead_code)]
mod backend;
mod bank;
#[path = "../support/cancel.rs"]
mod cancel;
#[path = "../support/drivers.rs"]
mod drivers;
mod processes;

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use backend::{Backend, open_transactions};
use bank::{Bank, Fault, Planned, Transfer};
use cancel::cancel_at;
use fastrand::Rng;
use intercept::{Caches, Redis, SharedCaches, TransactionError};
use sqlx::{MySqlPool, PgPool, SqlitePool};
use tokio::task::JoinSet;

const ACCOUNTS: i64 = 12;
const ROUNDS: i64 = 500;
const TASKS_AT_ONCE: usize = 16;
const TRANSFERS_A_ROUND: i64 = 24;
/// More than the await points of a transfer.
const LATEST_CANCELLATION: usize = 40;

/// What the callers have been told.
#[derive(Default)]
struct Log {
    acknowledged: HashSet<i64>,
    /// For each account, the newest version that an acknowledged transfer has left.
    floor: [i64; ACCOUNTS as usize],
    /// The transfers whose writes a reader has been shown.
    seen: HashSet<i64>,
    /// The link failed during a commit in this round, which the server may finish after the eviction.
    unknown: bool,
    outcomes: BTreeMap<&'static str, u32>,
}

struct Run<D: Backend> {
    /// Two banks on one Redis stand for two processes.
    banks: Vec<Bank<D>>,
    log: Mutex<Log>,
}

impl<D: Backend> Run<D> {
    fn count(&self, outcome: &'static str) {
        *self.log.lock().unwrap().outcomes.entry(outcome).or_default() += 1;
    }

    async fn transfer(&self, id: i64, random: &mut Rng) {
        let (bank, from) = (&self.banks[random.usize(..self.banks.len())], random.i64(0..ACCOUNTS));
        let faults = [Fault::Error, Fault::Panic, Fault::SwallowedError];
        let fault = faults.get(random.usize(..16)).copied().unwrap_or(Fault::None);
        let transfer =
            Transfer { id, from, to: (from + random.i64(1..ACCOUNTS)) % ACCOUNTS, amount: random.i64(1..100), fault };
        let (nested, cancel) =
            (random.bool(), if id % 3 == 0 { random.usize(..LATEST_CANCELLATION) } else { usize::MAX });
        let call =
            async { if nested { bank.transfer(transfer).await } else { bank.transfer_evicting(transfer).await } };
        match cancel_at(cancel, call).await {
            None => {
                self.count("transfer cancelled");
                // As a client would, to learn whether it went through. The commit may still be on its way.
                for account in [from, transfer.to] {
                    self.read_account(bank, account, 0, usize::MAX).await;
                }
            }
            Some(Err(error)) => {
                let unknown = matches!(TransactionError::find(&*error), Some(TransactionError::OutcomeUnknown(_)));
                self.log.lock().unwrap().unknown |= unknown;
                self.count(if unknown { "transfer unknown" } else { "transfer failed" });
            }
            Some(Ok(receipt)) => {
                self.count("transfer acknowledged");
                let mut log = self.log.lock().unwrap();
                log.acknowledged.insert(id);
                for (account, state) in receipt {
                    log.floor[account as usize] = log.floor[account as usize].max(state.version);
                }
            }
        }
    }

    async fn read(&self, random: &mut Rng) {
        let (bank, id) = (&self.banks[random.usize(..self.banks.len())], random.i64(0..ACCOUNTS));
        let (delay, cancel) = (random.u32(..4), if random.u8(..8) == 0 { random.usize(..4) } else { usize::MAX });
        self.read_account(bank, id, delay, cancel).await;
    }

    async fn read_account(&self, bank: &Bank<D>, id: i64, delay: u32, cancel: usize) {
        let floor = self.log.lock().unwrap().floor[id as usize];
        if let Some(Ok(account)) = cancel_at(cancel, bank.account(id, delay)).await {
            bank.check(account.version >= floor, || format!("stale read of {id}: {account:?} after version {floor}"));
            self.log.lock().unwrap().seen.insert(account.last_transfer);
            self.count("read");
        }
    }

    async fn kill(&self, random: &mut Rng) {
        let Some((find, kill)) = D::FIND_VICTIM else { return };
        let victims = self.banks[0].sql(find.into()).await.unwrap_or_default();
        if let Some(victim) = random.choice(victims)
            && self.banks[0].sql(kill.replace("{}", &victim[0].to_string())).await.is_ok()
        {
            self.count("connection killed");
        }
    }

    /// With no call under way, the cache must come to agree with the database.
    async fn settle(&self) {
        let bank = &self.banks[0];
        assert_eq!(open_transactions(&bank.db).await, 0, "a pooled connection is inside a transaction");
        let unknown = std::mem::take(&mut self.log.lock().unwrap().unknown);
        for id in 0..ACCOUNTS {
            let agree = async {
                while !matches!((bank.account(id, 0).await, bank.stored(id).await), (Ok(a), Ok(b)) if a == b) {
                    if unknown {
                        let _ = bank.touch(id).await;
                    }
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            };
            let agreed = tokio::time::timeout(Duration::from_secs(15), agree).await;
            assert!(agreed.is_ok(), "account {id} stays stale in the cache");
        }
        for bank in &self.banks {
            assert_eq!(bank.violations.lock().unwrap().first(), None);
        }
        if let Ok(total) = bank.sql("SELECT balance FROM account".into()).await {
            assert_eq!(total.concat().iter().sum::<i64>(), ACCOUNTS * 1000, "the total of money has changed");
        }
    }
}

fn seed() -> u64 {
    std::env::var("STRESS_SEED").map_or(1, |seed| seed.parse().expect("STRESS_SEED is a number"))
}

async fn stress<D: Backend>(connections: u32, redis: Option<String>) {
    let (db, _files) = D::open(connections, Duration::from_secs(30)).await;
    let namespace = format!("stress{:x}", fastrand::u64(..));
    let shared = |url| SharedCaches::new(Redis::open(url, &namespace).unwrap().timeout(Duration::from_secs(30)));
    let bank = |shared| Bank { db: db.clone(), caches: Caches::default(), shared, violations: Mutex::default() };
    let banks =
        redis.as_deref().map_or_else(|| vec![bank(None)], |url| vec![bank(Some(shared(url))), bank(Some(shared(url)))]);
    let run = Arc::new(Run { banks, log: Mutex::default() });
    let sql = async |sql: &str| run.banks[0].sql(sql.into()).await.unwrap().concat();
    sql("CREATE TABLE account (id BIGINT PRIMARY KEY, balance BIGINT, version BIGINT, last_transfer BIGINT)").await;
    sql("CREATE TABLE ledger (id BIGINT PRIMARY KEY)").await;
    sql("INSERT INTO ledger VALUES (0)").await;
    if let Some(slow_commits) = D::SLOW_COMMITS {
        sql(slow_commits).await;
    }
    for id in 0..ACCOUNTS {
        sql(&format!("INSERT INTO account VALUES ({id}, 1000, 0, 0)")).await;
    }

    let mut random = Rng::with_seed(seed());
    for round in 0..ROUNDS {
        let mut tasks = JoinSet::new();
        for task in 0..TRANSFERS_A_ROUND {
            let (writer, reader, mut first, mut second) = (run.clone(), run.clone(), random.fork(), random.fork());
            tasks.spawn(async move { writer.transfer(1 + round * TRANSFERS_A_ROUND + task, &mut first).await });
            tasks.spawn(async move {
                for _ in 0..3 {
                    reader.read(&mut second).await;
                }
                if second.u8(..100) == 0 {
                    reader.kill(&mut second).await;
                }
            });
            while tasks.len() >= TASKS_AT_ONCE || (task + 1 == TRANSFERS_A_ROUND && !tasks.is_empty()) {
                let ended = tokio::time::timeout(Duration::from_secs(120), tasks.join_next()).await;
                match ended
                    .expect("the calls hang, as on a lock that is never released")
                    .unwrap()
                    .map_err(|error| error.into_panic())
                {
                    Err(panic) if panic.is::<Planned>() => run.count("transfer panicked"),
                    ended => ended.unwrap(),
                }
            }
        }
        run.settle().await;
    }

    let ledger: HashSet<_> = sql("SELECT id FROM ledger").await.into_iter().collect();
    let versions: i64 = sql("SELECT version FROM account").await.iter().sum();
    let log = run.log.lock().unwrap();
    let hits: u64 =
        run.banks.iter().map(|bank| bank.shared.as_ref().map_or(bank.caches.stats(), SharedCaches::stats).hits).sum();
    println!("{:?}, {hits} cache hits", log.outcomes);
    assert_eq!(log.acknowledged.difference(&ledger).next(), None, "an acknowledged transfer is missing");
    assert_eq!(log.seen.difference(&ledger).next(), None, "a reader saw a transfer that was rolled back");
    assert_eq!(versions, 2 * (ledger.len() as i64 - 1), "a transfer is there in part");
    for outcome in ["transfer acknowledged", "transfer cancelled", "transfer failed", "transfer panicked", "read"] {
        assert!(log.outcomes[outcome] > 300 && hits > 300, "the run has too little of: {outcome}");
    }
    assert_eq!(D::FIND_VICTIM.is_some(), log.outcomes.contains_key("connection killed"));
}

macro_rules! runs {
    ($($name:ident: $Driver:ty, $connections:literal, $redis:expr, $reason:literal;)*) => {$(
        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        #[ignore = $reason]
        async fn $name() {
            stress::<$Driver>($connections, $redis).await;
        }
    )*};
}

runs! {
    rusqlite: intercept::Rusqlite, 1, None, "slow; .ci/run runs it";
    sqlite: SqlitePool, 2, None, "slow; .ci/run runs it";
    postgres: PgPool, 8, None, "needs scripts/with-services";
    mysql: MySqlPool, 8, None, "needs scripts/with-services";
    redis_on_postgres: PgPool, 8, Some(std::env::var("REDIS_URL").unwrap()), "needs scripts/with-services";
}
