//! `Transactional`: a transaction or a savepoint around the call.

mod database;
mod driver;
mod enter;
mod error;
mod finish;
mod frame;
mod options;
mod session;
mod slot;

use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, ErrorOf, FromReceiver, Given, Interceptor, Next, Order, Outcome,
    ProvideDatabase, Provides, Role,
};

pub use database::Database;
#[cfg(any(feature = "rusqlite", feature = "sqlx"))]
pub(crate) use database::Work;
pub use driver::{BlockingDriver, Damage, Driver};
pub use error::TransactionError;
pub use options::{Isolation, Propagation, TransactionMode};

/// Runs the call in a transaction on the instance's [`Database`]. `Ok` commits; `Err`, a panic and a dropped future
/// roll back. Inside another transaction it takes a savepoint.
///
/// The method's error type needs `From` for the driver's error, which also carries any [`TransactionError`].
#[derive(Clone, Copy, Debug)]
pub struct Transactional<S = FromReceiver, P = NoError> {
    demands: (Propagation, TransactionMode),
    commit_if: P,
    database: S,
}

/// Begins a read-write transaction at the database's own isolation level, or takes a savepoint in the open one.
#[allow(non_upper_case_globals)]
pub const Transactional: Transactional = Transactional {
    demands: (Propagation::Savepoint, TransactionMode { isolation: None, read_only: false, lock_timeout: None }),
    commit_if: NoError,
    database: FromReceiver,
};

impl<P, S> Transactional<S, P> {
    /// What to do if a transaction is open, and if none is.
    #[must_use]
    pub const fn propagation(mut self, propagation: Propagation) -> Self {
        self.demands.0 = propagation;
        self
    }

    /// The weakest isolation level that the method accepts. A weaker open transaction is an error.
    #[must_use]
    pub const fn isolation(mut self, isolation: Isolation) -> Self {
        self.demands.1.isolation = Some(isolation);
        self
    }

    /// Begins a transaction in which writes fail, and lets the method run inside such a one.
    #[must_use]
    pub const fn read_only(mut self) -> Self {
        self.demands.1.read_only = true;
        self
    }

    /// Commits also when the method fails with an error that `rule` accepts. The caller still gets the error.
    pub fn commit_if<E, F: FnOnce(&E) -> bool>(self, rule: F) -> Transactional<S, F> {
        Transactional { demands: self.demands, commit_if: rule, database: self.database }
    }

    /// Uses `database` in place of the one that the instance provides.
    pub fn using<D>(self, database: &Database<D>) -> Transactional<Given<Database<D>>, P> {
        Transactional { demands: self.demands, commit_if: self.commit_if, database: Given(database.clone()) }
    }
}

/// The default rule: no error commits.
#[derive(Clone, Copy, Debug)]
pub struct NoError;

#[diagnostic::on_unimplemented(
    message = "the rule in `commit_if` does not take this method's error type `{E}`",
    note = "write it as `|error: &{E}| …`"
)]
pub trait CommitRule<E> {
    fn commits(self, error: &E) -> bool;
}

impl<E> CommitRule<E> for NoError {
    fn commits(self, _: &E) -> bool {
        false
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: FnOnce(&E) -> bool> CommitRule<E> for F {
    fn commits(self, error: &E) -> bool {
        self(error)
    }
}

/// As `Source`, for a resource whose type the interceptor does not know.
pub trait DatabaseSource<C> {
    type Driver: Driver;

    fn database(self, call: &C) -> Database<Self::Driver>;
}

impl<C: Call, D: Driver> DatabaseSource<C> for FromReceiver
where
    C::Instance: ProvideDatabase<Database = Database<D>>,
    C: Provides<Database<D>>,
{
    type Driver = D;

    fn database(self, call: &C) -> Database<D> {
        call.provided().clone()
    }
}

impl<C, D: Driver> DatabaseSource<C> for Given<Database<D>> {
    type Driver = D;

    fn database(self, _: &C) -> Database<D> {
        self.0
    }
}

impl<P, S> Role for Transactional<S, P> {
    const NAME: &'static str = "Transactional";
}

impl<C, P, S> Interceptor<C> for Transactional<S, P>
where
    C: Next + CanFail<<S::Driver as Driver>::Error>,
    P: CommitRule<ErrorOf<C>>,
    S: DatabaseSource<C, Driver: BlockingDriver>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    fn wrap(self, next: C) -> C::Output {
        let entered = match self.database.database(&next).enter_blocking(self.demands) {
            Ok(entered) => entered,
            Err(error) => return C::fail(error),
        };
        let output = entered.scope.run(|| next.run());
        let commit = C::Outcome::as_result(&output).err().is_none_or(|error| self.commit_if.commits(error));
        entered.leave_blocking(commit).map_or_else(C::fail, |()| output)
    }
}

impl<C, P, S> AsyncInterceptor<C> for Transactional<S, P>
where
    C: AsyncNext + CanFail<<S::Driver as Driver>::Error>,
    P: CommitRule<ErrorOf<C>>,
    S: DatabaseSource<C>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = Order::of::<Self>();

    async fn wrap(self, next: C) -> C::Output {
        let entered = match self.database.database(&next).enter_async(self.demands).await {
            Ok(entered) => entered,
            Err(error) => return C::fail(error),
        };
        let output = entered.scope.clone().around(next.run()).await;
        let commit = C::Outcome::as_result(&output).err().is_none_or(|error| self.commit_if.commits(error));
        entered.leave_async(commit).await.map_or_else(C::fail, |()| output)
    }
}
