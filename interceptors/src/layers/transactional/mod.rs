//! `Transactional`: a transaction or a savepoint around the call.

pub(crate) mod checkout;
mod database;
mod driver;
mod effect;
mod ending;
pub(crate) mod enter;
mod error;
mod frame;
mod gate;
pub(crate) mod guard;
pub(crate) mod job;
mod open;
mod options;
mod rehearsal;
mod rule;
mod section;
mod session;
pub(crate) mod statement;
mod transaction;
mod turns;
mod words;

use intercept_core::__private::HoldsInline;
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, CanFail, ErrorOf, FromReceiver, Given, Interceptor, Next, Order, Outcome,
    ProvideDatabase, Provides, Role,
};

pub use database::Database;
pub use driver::{BlockingDriver, Damage, Driver};
pub use effect::SqlEffect;
use enter::Demands;
pub use error::TransactionError;
use gate::TransactionGate;
pub use guard::ConnectionGuard;
pub use options::{Isolation, Propagation, TransactionMode};
use rule::{CommitRule, NoError, conclude};
pub use section::{OpenedSection, SqlSection};
pub use words::SqlDialect;

use crate::shared::gate::{Gated, Opens};

/// Runs the call in a transaction on the instance's [`Database`]. `Ok` commits; `Err`, a panic and a dropped future
/// roll back. Inside another transaction it takes a savepoint.
///
/// ```
/// use intercept::{Database, Provide, Rusqlite, Transactional, intercept};
///
/// #[derive(Provide)]
/// struct Bank {
///     #[provide]
///     db: Database<Rusqlite>,
/// }
///
/// impl Bank {
///     #[intercept(Transactional)]
///     fn transfer(&self, from: i64, to: i64, cents: i64) -> rusqlite::Result<usize> {
///         self.db.execute("UPDATE account SET cents = cents + ? WHERE id = ?", (cents, to))?;
///         self.db.execute("UPDATE account SET cents = cents - ? WHERE id = ?", (cents, from))
///     }
/// }
/// ```
///
/// The method's error type needs `From` for the driver's error, which also carries any [`TransactionError`].
///
/// Needs the feature `transactional`, and the feature of a driver.
#[derive(Clone, Copy, Debug)]
pub struct Transactional<S = FromReceiver, P = NoError> {
    demands: (Propagation, TransactionMode),
    commit_if: P,
    database: S,
}

/// Begins a read-write transaction at the database's own isolation level, or takes a savepoint in the open one.
#[allow(non_upper_case_globals)]
pub const Transactional: Transactional = Transactional {
    demands: (Propagation::Savepoint, TransactionMode::DEFAULT),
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

/// As `Source`, for a resource whose type the interceptor does not know.
pub trait DatabaseSource<C> {
    type Driver: Driver;

    fn database(self, call: &C) -> Database<Self::Driver>;
}

/// The handle is `Self`, so that the compiler reports a missing database once, and is silent about its type.
pub trait ProvidedDatabase<C> {
    type Driver: Driver;

    fn of(call: &C) -> Database<Self::Driver>;
}

impl<C: Provides<Self>, D: Driver> ProvidedDatabase<C> for Database<D> {
    type Driver = D;

    fn of(call: &C) -> Self {
        call.provided().clone()
    }
}

impl<C: Call<Instance: ProvideDatabase<Database = H>>, H: ProvidedDatabase<C>> DatabaseSource<C> for FromReceiver {
    type Driver = H::Driver;

    fn database(self, call: &C) -> Database<H::Driver> {
        H::of(call)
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
        let demands = self.demands(&next);
        let entered = match self.database.database(&next).enter_blocking(demands) {
            Ok(entered) => entered,
            Err(error) => return C::fail(error),
        };
        let (method, output) = (next.method(), entered.scope.run(|| next.run()));
        let commit = C::Outcome::as_result(&output).err().is_none_or(|error| self.commit_if.commits(error));
        conclude::<C::Outcome, _>(method, entered.leave_blocking(commit), output).unwrap_or_else(C::fail)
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

    #[inline(always)]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        Gated::<_, TransactionGate<S::Driver, P, C::Outcome, C::Output>, _, _, _>::new(self, next, |next: C| next.run())
    }
}

impl<C, S, P> HoldsInline<C> for Transactional<S, P> {}

impl<P, S> Transactional<S, P> {
    #[inline]
    fn demands<C: Call>(&self, call: &C) -> Demands
    where
        P: CommitRule<ErrorOf<C>>,
    {
        let (propagation, mode) = self.demands;
        Demands { propagation, mode, method: Some(call.method()), may_commit_errors: P::MAY_COMMIT }
    }
}

impl<C: Call, P: CommitRule<ErrorOf<C>>, S: DatabaseSource<C>>
    Opens<C, TransactionGate<S::Driver, P, C::Outcome, C::Output>> for Transactional<S, P>
{
    #[inline]
    fn open(self, call: &C) -> TransactionGate<S::Driver, P, C::Outcome, C::Output> {
        let demands = self.demands(call);
        TransactionGate::new(self.database.database(call), demands, call.method(), self.commit_if)
    }
}
