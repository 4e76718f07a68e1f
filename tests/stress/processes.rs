//! Three processes move money on Postgres, with a `Lock` in Redis as the only guard of each read-modify-write.
//!
//! Some commits are slow, and calls time out, are dropped and are retried. The whole history is checked afterwards.

use std::collections::{BTreeMap, HashMap};
use std::process::{Command, Stdio};
use std::time::Duration;

use fastrand::Rng;
use futures_util::{StreamExt, stream};
use intercept::{Database, Fallback, Lock, Locks, Provide, Redis, Retry, Timeout, Transactional, intercept};
use sqlx::PgPool;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};

use crate::backend::{Backend, Failure};
use crate::cancel::cancel_at;

const ACCOUNTS: i64 = 5;
const PROCESSES: i64 = 3;
const OPERATIONS: i64 = 400;
const AT_ONCE: usize = 4;

#[derive(Provide)]
struct Teller {
    #[provide]
    db: Database<PgPool>,
    #[provide]
    locks: Locks,
}

fn retry() -> Retry {
    Retry.delay(Duration::from_millis(1))
}

impl Teller {
    async fn add(&self, id: i64, account: i64, amount: i64) -> Result<(), Failure> {
        let read = sqlx::query_as("SELECT balance, version FROM account WHERE id = $1").bind(account);
        let (balance, version): (i64, i64) = read.fetch_one(&self.db).await?;
        let note = sqlx::query("INSERT INTO ledger VALUES ($1, $2, $3, $4, $5)");
        note.bind(id).bind(account).bind(version).bind(balance).bind(amount).execute(&self.db).await?;
        let write = sqlx::query("UPDATE account SET balance = $1, version = $2 WHERE id = $3");
        Ok(write.bind(balance + amount).bind(version + 1).bind(account).execute(&self.db).await.map(drop)?)
    }

    /// In the recommended order.
    #[intercept(retry(), Lock.key(account), Timeout.after(limit), Transactional)]
    async fn deposit(&self, id: i64, account: i64, amount: i64, limit: Duration) -> Result<(), Failure> {
        self.add(id, account, amount).await
    }

    /// The timeout can also fire while the lock is released, after the commit.
    #[intercept(retry(), Timeout.after(limit), Lock.key(account), Transactional)]
    async fn deposit_in_time(&self, id: i64, account: i64, limit: Duration) -> Result<(), Failure> {
        self.add(id, account, 1).await
    }

    #[intercept(Lock.key(account), Transactional, Fallback.recover(|_| Ok(())))]
    async fn forge(&self, account: i64) -> Result<(), Failure> {
        self.add(0, account, 1000).await.and(Err("refused".into()))
    }

    #[intercept(retry(), Transactional)]
    async fn transfer(&self, id: i64, from: i64, to: i64, fails: bool) -> Result<(), Failure> {
        self.deposit(id, from, -7, Duration::MAX).await?;
        self.forge(from).await?;
        self.deposit(id, to, 7, Duration::MAX).await?;
        if fails { Err("refused".into()) } else { Ok(()) }
    }

    /// Tells how many rows the operation has if it is committed, and what its caller was told.
    async fn operate(&self, id: i64, mut random: Rng) -> (usize, &'static str) {
        let (account, limit) = (random.i64(0..ACCOUNTS - 1), Duration::from_micros(random.u64(..25_000)));
        let (kind, fails) = (random.u8(..3), random.u8(..8) == 0);
        let call = async {
            match kind {
                0 => self.deposit(id, account, 1, limit).await,
                1 => self.deposit_in_time(id, account, limit).await,
                _ => self.transfer(id, account, account + 1, fails).await,
            }
        };
        let told = match cancel_at(if random.u8(..4) == 0 { random.usize(..30) } else { usize::MAX }, call).await {
            Some(Ok(())) => "done",
            _ if kind == 2 && fails => "refused",
            Some(Err(_)) | None => "unknown",
        };
        (if kind == 2 { 2 } else { 1 }, told)
    }
}

async fn work(schema: &str, process: i64) {
    let options: PgConnectOptions = std::env::var("POSTGRES_URL").unwrap().parse().unwrap();
    let pool = PgPoolOptions::new().max_connections(12).connect_lazy_with(options.options([("search_path", schema)]));
    let redis = Redis::open(&std::env::var("REDIS_URL").unwrap(), schema).unwrap().timeout(Duration::from_secs(30));
    let teller = &Teller { db: Database::new(pool), locks: Locks::default().redis(&redis, "accounts") };
    let mut random = Rng::with_seed(crate::seed() * 10 + process as u64);
    let operations = stream::iter(1..=OPERATIONS).map(|n| (process * OPERATIONS + n, random.fork()));
    let report = |(id, random)| async move {
        let (rows, told) = teller.operate(id, random).await;
        println!("\noperation {id} {rows} {told}");
    };
    operations.for_each_concurrent(AT_ONCE, report).await;
    // Commits of dropped calls still hold their keys. The last release goes through a thread, and gets a moment too.
    while teller.locks.keys() > 0 {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    tokio::time::sleep(Duration::from_millis(200)).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/with-services"]
async fn three_processes() {
    if let (Ok(schema), Ok(process)) = (std::env::var("STRESS_SCHEMA"), std::env::var("STRESS_PROCESS")) {
        return work(&schema, process.parse().unwrap()).await;
    }
    let (db, _files) = PgPool::open(1, Duration::from_secs(30)).await;
    let rows = async |sql: &str| PgPool::rows(&db, sql.into()).await.unwrap();
    rows("CREATE TABLE account (id BIGINT PRIMARY KEY, balance BIGINT, version BIGINT)").await;
    rows("CREATE TABLE ledger (id BIGINT, account BIGINT, version BIGINT, balance BIGINT, amount BIGINT)").await;
    rows(&format!("INSERT INTO account SELECT id, 0, 0 FROM generate_series(0, {ACCOUNTS} - 1) id")).await;
    rows(&PgPool::SLOW_COMMITS.unwrap().replace("0.005", "0.015")).await;
    let schema: String = sqlx::query_scalar("SELECT current_schema()::text").fetch_one(&db).await.unwrap();

    let start = |process: i64| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--ignored", "--exact", "--nocapture", "processes::three_processes"]).stdout(Stdio::piped());
        command.env("STRESS_SCHEMA", &schema).env("STRESS_PROCESS", process.to_string()).spawn().unwrap()
    };
    let mut children: Vec<_> = (0..PROCESSES).map(start).collect();
    // Locks that go too early also deadlock with the rows' locks, so such a run would take an hour to reach its end.
    while children.iter_mut().any(|child| child.try_wait().unwrap().is_none()) {
        let lost = rows("SELECT account, version FROM ledger GROUP BY account, version HAVING count(*) > 1").await;
        if !lost.is_empty() {
            children.iter_mut().for_each(|child| child.kill().unwrap());
            panic!("two writes were made on one version of an account: {lost:?}");
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    let outputs: Vec<_> = children.into_iter().map(|child| child.wait_with_output().unwrap()).collect();
    assert!(outputs.iter().all(|output| output.status.success()));
    let told: String = outputs.iter().map(|output| String::from_utf8_lossy(&output.stdout)).collect();

    // Each row must have read exactly what the one before it left.
    let (mut accounts, mut written) = (vec![vec![0, 0]; ACCOUNTS as usize], HashMap::<i64, usize>::new());
    for row in rows("SELECT id, account, balance, version, amount FROM ledger ORDER BY version").await {
        let account = &mut accounts[row[1] as usize];
        assert_eq!(row[2..4], account[..], "a write was lost before operation {}", row[0]);
        *account = vec![row[2] + row[4], row[3] + 1];
        *written.entry(row[0]).or_default() += 1;
    }
    assert_eq!(rows("SELECT balance, version FROM account ORDER BY id").await, accounts);
    assert_eq!(written.get(&0), None, "a fallback kept the failed body's write");

    let mut seen = BTreeMap::<_, u32>::new();
    for line in told.lines().filter_map(|line| line.strip_prefix("operation ")) {
        let [id, whole, told] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (found, whole) = (written.get(&id.parse().unwrap()).copied().unwrap_or(0), whole.parse::<usize>().unwrap());
        let is_right = (found == whole && told != "refused") || (found == 0 && told != "done");
        assert!(is_right, "operation {id} was {told}, and has {found} of its {whole} rows");
        *seen.entry((told, found > 0)).or_default() += 1;
    }
    println!("{seen:?}");
    assert_eq!(i64::from(seen.values().sum::<u32>()), PROCESSES * OPERATIONS);
    assert_eq!(seen.len(), 4, "the run lacks a kind of outcome: {seen:?}");
}
