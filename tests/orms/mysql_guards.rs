//! What a guard must not leave on a MySQL connection, in either version of sqlx.

use std::time::Duration;

use intercept::{Database, Transactional, intercept, keep_during};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, oneshot};

use crate::servers;

type Held = mpsc::UnboundedReceiver<oneshot::Sender<()>>;

/// A relay that holds sqlx's savepoints back. For each it gives a sender, and goes on when that is dropped.
async fn slow_savepoints(url: &str) -> (String, Held) {
    let server = url[url.find("127.0.0.1").unwrap()..].split('/').next().unwrap().to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, (holds, held)) =
        (url.replace(&server, &listener.local_addr().unwrap().to_string()), mpsc::unbounded_channel());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut from_client, mut to_client) = client.into_split();
            let (mut from_server, mut to_server) = TcpStream::connect(&server).await.unwrap().into_split();
            tokio::spawn(async move { tokio::io::copy(&mut from_server, &mut to_client).await });
            let (holds, mut buffer) = (holds.clone(), [0; 4096]);
            tokio::spawn(async move {
                while let Ok(length @ 1..) = from_client.read(&mut buffer).await {
                    if String::from_utf8_lossy(&buffer[..length]).contains("SAVEPOINT _sqlx") {
                        let (hold, released) = oneshot::channel();
                        drop(holds.send(hold));
                        let _dropped = released.await;
                    }
                    let _closed = to_server.write_all(&buffer[..length]).await;
                }
            });
        }
    });
    (url, held)
}

macro_rules! tests {
    ($name:ident, $sqlx:ident) => {
        mod $name {
            use $sqlx::mysql::{MySqlPool, MySqlPoolOptions};
            use $sqlx::{Connection, Executor, Result};

            use super::*;

            async fn open(url: &str) -> Database<MySqlPool> {
                let db = Database::new(MySqlPoolOptions::new().max_connections(1).connect(url).await.unwrap());
                db.execute("CREATE TABLE item (n INT)").await.unwrap();
                db
            }

            /// The rows, plus 10 if the pool's connection does not autocommit.
            async fn leftovers(db: &Database<MySqlPool>) -> i64 {
                let sql = "SELECT CAST(count(*) + 10 * (1 - @@autocommit) AS SIGNED) FROM item";
                $sqlx::query_scalar(sql).fetch_one(db.driver()).await.unwrap()
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_helpers_dropped_begin_leaves_autocommit_on() {
                #[intercept(Transactional.using(db))]
                async fn give_up(db: &Database<MySqlPool>, held: &mut Held, goes_on: bool) -> Result<()> {
                    let mut connection = db.connection().await?;
                    tokio::select! { _ = connection.begin() => unreachable!(), _ = held.recv() => {} }
                    if goes_on {
                        connection.execute("INSERT INTO item VALUES (1)").await?;
                        drop(connection);
                        db.connection().await?.execute("INSERT INTO item VALUES (2)").await?;
                    }
                    Err($sqlx::Error::RowNotFound)
                }
                let (url, mut held) = slow_savepoints(&servers::mysql_url().await).await;
                let db = open(&url).await;
                for goes_on in [false, true] {
                    db.test_transaction(async {}).await.unwrap();
                    assert_eq!(leftovers(&db).await, 0);
                    give_up(&db, &mut held, goes_on).await.unwrap_err();
                    assert_eq!(leftovers(&db).await, 0);
                }
            }

            #[tokio::test]
            #[ignore = "needs scripts/with-services"]
            async fn a_connection_that_is_given_up_during_begin_does_not_return_to_the_pool() {
                #[intercept(Transactional.using(db))]
                async fn add(db: &Database<MySqlPool>) -> Result<()> {
                    db.execute("INSERT INTO item VALUES (1)").await?;
                    db.begin().await?.commit().await
                }
                let (url, mut held) = slow_savepoints(&servers::mysql_url().await).await;
                let (db, (running, given_up)) = (open(&url).await, oneshot::channel::<()>());
                let call = keep_during(running, add(&db));
                let hold = tokio::select! { _ = call => unreachable!(), hold = held.recv() => hold };
                tokio::time::timeout(Duration::from_secs(30), given_up).await.unwrap().unwrap_err();
                drop((hold, held));
                assert_eq!(leftovers(&db).await, 0);
            }
        }
    };
}

tests!(v0_8, sqlx_0_8);
tests!(v0_9, sqlx);
