//! The rows of a statement outside a transaction, given as they come.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};

use futures_util::{Stream, StreamExt};
use sqlx::{Pool, Result};

use super::dialect::Dialect;
use super::version::{Query, Step, sqlx};
use crate::layers::transactional::checkout::Checkout;
use crate::shared::BoxFuture;
use crate::shared::scope::Scope;
use crate::shared::sync::lock;
use crate::{Database, Driver, SqlEffect};

/// Unlike the pool's own stream, this leaves its statement to the database handle if it is dropped half way.
pub(super) struct Rows<DB: Dialect> {
    database: Database<Pool<DB>>,
    effect: SqlEffect,
    /// Owns the connection, and pauses whenever it has put a step in `next`.
    reader: Option<BoxFuture<'static, ()>>,
    next: Arc<Mutex<Option<Result<Step<DB>>>>>,
}

impl<DB: Dialect> Rows<DB> {
    pub(super) fn new(
        database: Database<Pool<DB>>,
        mut checkout: Checkout<Pool<DB>>,
        mut query: Query<DB>,
        effect: SqlEffect,
    ) -> Self {
        let next = Arc::new(Mutex::new(None));
        let consumer = Arc::downgrade(&next);
        let reader = async move {
            let (mut steps, mut is_in_step) = (DB::fetch(checkout.custody.raw_mut(), &mut query), true);
            while let Some(step) = steps.next().await {
                let has_failed =
                    step.as_ref().inspect_err(|error| is_in_step = !Pool::<DB>::is_out_of_step(error)).is_err();
                match consumer.upgrade() {
                    Some(next) => *lock(&next) = Some(step),
                    // SQLite stops when its stream is dropped. A server has to be heard out.
                    None if Pool::<DB>::ONE_WRITER => break,
                    None => {}
                }
                if has_failed {
                    break;
                }
                let is_unread = || consumer.upgrade().is_some_and(|next| lock(&next).is_some());
                poll_fn(|_| if is_unread() { Poll::Pending } else { Poll::Ready(()) }).await;
            }
            drop(steps);
            if is_in_step {
                checkout.mark_clean();
            }
        };
        Self { database, effect, reader: Some(Box::pin(reader)), next }
    }
}

impl<DB: Dialect> Stream for Rows<DB> {
    type Item = Result<Step<DB>>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.reader.as_mut().is_some_and(|reader| reader.as_mut().poll(cx).is_ready()) {
            self.reader = None;
        }
        match lock(&self.next).take() {
            None if self.reader.is_some() => Poll::Pending,
            next => Poll::Ready(next),
        }
    }
}

impl<DB: Dialect> Drop for Rows<DB> {
    fn drop(&mut self) {
        if let Some(reader) = self.reader.take() {
            self.next = Arc::default();
            self.database.leave_running(&Scope::default(), self.effect, reader);
        }
    }
}
