//! A connection of its own, from which another's statement is cancelled.

use std::time::Duration;

use sqlx::{ConnectOptions, Connection, Result};

use super::dialect::Dialect;
use super::version::sqlx;
use crate::shared::BoxFuture;
use crate::shared::timer::within;

/// Runs `work` on a connection beside the pool, which may have none to spare.
pub(super) async fn on_the_side<DB: Dialect>(
    options: &<DB::Connection as Connection>::Options,
    work: impl for<'c> FnOnce(&'c mut DB::Connection) -> BoxFuture<'c, Result<()>>,
) {
    let run = async {
        let mut connection = options.connect().await?;
        work(&mut connection).await?;
        connection.close().await
    };
    match within(Duration::from_secs(2), run).await {
        Some(Ok(())) => {}
        Some(Err(error)) => tracing::warn!(target: "intercept", %error, "a statement could not be cancelled"),
        None => tracing::warn!(target: "intercept", "a statement could not be cancelled in time"),
    }
}
