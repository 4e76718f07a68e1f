//! A connection that the user's code holds, with no closure.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::task::{Context, Waker};

use super::checkout::{Checkout, Custody, ended};
use super::database::Database;
use super::driver::Driver;
use super::effect::SqlEffect;
use super::frame::Flag;
use super::job::Job;
use super::statement::{note_effect, prepare};
use super::transaction::SessionTurn;
use crate::shared::scope::Scope;

/// The connection that [`Database::connection`] lends. It derefs to the library's own type, such as `PgConnection`.
pub struct ConnectionGuard<D: Driver>(pub(crate) Loan<D>);

/// A connection that goes back when this is dropped.
pub(crate) enum Loan<D: Driver> {
    Shared(SessionTurn<D>),
    /// From the pool. `None` only while it is dropped.
    Apart(Option<Checkout<D>>),
}

impl<D: Driver> Database<D> {
    /// The transaction's connection, or one from the pool outside a transaction, until the guard is dropped.
    ///
    /// ```
    /// # use intercept::{Database, Rusqlite, Transactional, intercept};
    /// fn insert(connection: &rusqlite::Connection, name: &str) -> rusqlite::Result<usize> {
    ///     connection.execute("INSERT INTO guest VALUES (?)", [name])
    /// }
    ///
    /// #[intercept(Transactional.using(db))]
    /// async fn invite(db: &Database<Rusqlite>, name: &str) -> rusqlite::Result<usize> {
    ///     insert(&*db.connection().await?, name)
    /// }
    /// ```
    ///
    /// A transaction has one connection, so drop the guard before the call uses the handle again. If a helper swallows
    /// an error that has ruined the transaction, the next statement or the commit fails.
    ///
    /// # Errors
    /// `WouldDeadlock` if the same call holds a guard already; the error that ruined the transaction earlier; or a
    /// failure to get the connection.
    pub async fn connection(&self) -> Result<ConnectionGuard<D>, D::Error>
    where
        D::Connection: DerefMut,
    {
        Ok(ConnectionGuard(Box::pin(self.lend(&Scope::current())).await?))
    }

    pub(crate) async fn lend(&self, scope: &Scope) -> Result<Loan<D>, D::Error> {
        let Some(position) = self.position(scope)? else {
            let (checkout, _) = self.check_out(scope, SqlEffect::Unknown).await?;
            scope.note_commit();
            return Ok(Loan::Apart(Some(checkout)));
        };
        let (turn, autocommits) =
            (position.transaction.turn(position.request(scope, false)).await?, position.autocommits);
        let get_ready = |mut turn: SessionTurn<D>| async move {
            let (session, frame, _) = turn.parts();
            session.trust_loan(frame);
            prepare(&mut turn, SqlEffect::Unknown, autocommits).await?;
            let (session, frame, transaction) = turn.parts();
            session.lent_to = Some(frame.clone());
            session.checkout.prepare_to_lend().await?;
            transaction.turns.note_loan();
            Ok(turn)
        };
        note_effect(position, scope, SqlEffect::Unknown);
        self.0.finish(turn.job(get_ready)).await.map(Loan::Shared)
    }
}

impl<D: Driver> Loan<D> {
    pub(crate) fn custody(&self) -> &Custody<D> {
        match self {
            Self::Shared(turn) => &turn.session_ref().checkout.custody,
            Self::Apart(checkout) => checkout.as_ref().map_or(&Custody::Lost, |checkout| &checkout.custody),
        }
    }

    /// Runs work that owns a loan to its end. A transaction pushes it on while its caller is parked.
    #[allow(dead_code)] // Only sqlx needs this.
    pub(crate) async fn finish<L, T: Send + 'static, F>(
        mut owner: L,
        loan: fn(&mut L) -> &mut Self,
        work: impl FnOnce(L) -> F,
    ) -> Result<T, D::Error>
    where
        F: Future<Output = Result<T, D::Error>> + Send + 'static,
    {
        let database = Database(loan(&mut owner).checkout().backend.clone());
        let Self::Shared(turn) = loan(&mut owner) else {
            let (job, scope) = (Job::new(None, Box::pin(work(owner))), Scope::current());
            let done = job.or_else(|job| database.leave_running(&scope, SqlEffect::Unknown, job));
            return done.await.unwrap_or_else(|| Err(ended::<D>()));
        };
        let (transaction, frame) = (turn.transaction.clone(), turn.frame.clone());
        database.0.finish(transaction.job(frame, Box::pin(work(owner)))).await
    }

    pub(crate) fn checkout(&mut self) -> &mut Checkout<D> {
        match self {
            Self::Shared(turn) => {
                turn.transaction.turns.note_loan();
                &mut turn.session().checkout
            }
            Self::Apart(checkout) => checkout.as_mut().expect("only `drop` takes the checkout"),
        }
    }
}

impl<D: Driver> Drop for Loan<D> {
    fn drop(&mut self) {
        match self {
            Self::Shared(turn) if std::thread::panicking() => turn.frame.set(Flag::Doomed),
            Self::Shared(_) => {}
            Self::Apart(checkout) => {
                let Some(mut checkout) = checkout.take() else { return };
                let database = Database(checkout.backend.clone());
                let mut give_back = Box::pin(async move {
                    if checkout.settles_in_time().await {
                        let _only_restores = checkout.close_section().await;
                    }
                });
                if give_back.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
                    database.leave_running(&Scope::current(), SqlEffect::Write, give_back);
                }
            }
        }
    }
}

const PRESENT: &str = "a connection that is lost ruins its transaction, which then lends none";

impl<D: Driver<Connection: Deref<Target: Sized + 'static>>> Custody<D> {
    pub(crate) fn raw(&self) -> &<D::Connection as Deref>::Target {
        match self {
            Self::Own(connection) => connection,
            Self::Shell(shell) => shell.raw().downcast_ref().expect(PRESENT),
            Self::Lost => unreachable!("{PRESENT}"),
        }
    }

    pub(crate) fn raw_mut(&mut self) -> &mut <D::Connection as Deref>::Target
    where
        D::Connection: DerefMut,
    {
        match self {
            Self::Own(connection) => connection,
            Self::Shell(shell) => shell.raw_mut().downcast_mut().expect(PRESENT),
            Self::Lost => unreachable!("{PRESENT}"),
        }
    }
}

impl<D: Driver<Connection: Deref<Target: Sized + 'static>>> Deref for ConnectionGuard<D> {
    type Target = <D::Connection as Deref>::Target;

    fn deref(&self) -> &Self::Target {
        self.0.custody().raw()
    }
}

impl<D: Driver<Connection: DerefMut<Target: Sized + 'static>>> DerefMut for ConnectionGuard<D> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.0.checkout().custody.raw_mut()
    }
}

impl<D: Driver> fmt::Debug for ConnectionGuard<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ConnectionGuard").finish_non_exhaustive()
    }
}
