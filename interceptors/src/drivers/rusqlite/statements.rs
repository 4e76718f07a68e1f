//! The methods of `Database<Rusqlite>` that run SQL.

use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::{Batch, Connection, Error, Params, Result, Row, Rows};

use crate::{Database, Rusqlite, SqlDialect, SqlEffect};

/// These follow the methods of `rusqlite::Connection`, and keep their statements in its cache. For the others, borrow
/// the connection with [`with_connection`](Self::with_connection).
///
/// A write with `RETURNING` is stepped to its end, because only that step reports a commit that failed.
#[allow(clippy::missing_errors_doc)]
impl Database<Rusqlite> {
    /// Runs one statement, and gives the number of rows that it changed.
    pub fn execute(&self, sql: &str, params: impl Params) -> Result<usize> {
        self.run_statement(effect_of_write(sql), |connection| execute(connection, sql, params))
    }

    /// Runs an `INSERT` of exactly one row, and gives its row id.
    pub fn insert(&self, sql: &str, params: impl Params) -> Result<i64> {
        self.run_statement(effect_of_write(sql), |connection| match execute(connection, sql, params)? {
            1 => Ok(connection.last_insert_rowid()),
            changed => Err(Error::StatementChangedRows(changed)),
        })
    }

    /// Runs statements that have no parameters.
    pub fn execute_batch(&self, sql: &str) -> Result<()> {
        self.run_statement(SqlEffect::of(sql, SqlDialect::Sqlite).max(SqlEffect::Write), |connection| {
            let mut batch = Batch::new(connection, sql);
            while let Some(mut statement) = batch.next()? {
                finish(statement.raw_query())?;
            }
            Ok(())
        })
    }

    /// Reads the first row of a query. With no row, fails with `QueryReturnedNoRows`.
    pub fn query_row<T>(&self, sql: &str, params: impl Params, read: impl FnOnce(&Row<'_>) -> Result<T>) -> Result<T> {
        self.run_statement(SqlEffect::of(sql, SqlDialect::Sqlite), |connection| {
            let mut statement = connection.prepare_cached(sql)?;
            if statement.readonly() {
                return statement.query_row(params, read);
            }
            let mut rows = statement.query(params)?;
            let first = read(rows.next()?.ok_or(Error::QueryReturnedNoRows)?);
            finish(rows).and(first)
        })
    }

    /// Reads all rows of a query.
    pub fn query_map<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.run_statement(SqlEffect::of(sql, SqlDialect::Sqlite), |connection| {
            connection.prepare_cached(sql)?.query_map(params, read)?.collect()
        })
    }
}

/// For one statement that is taken to write. The usual ones need no closer look.
#[inline]
fn effect_of_write(sql: &str) -> SqlEffect {
    match sql.as_bytes().first() {
        Some(b'I' | b'U' | b'D' | b'i' | b'u' | b'd') => SqlEffect::Write,
        _ => SqlEffect::of(sql, SqlDialect::Sqlite).max(SqlEffect::Write),
    }
}

#[inline]
fn execute(connection: &Connection, sql: &str, params: impl Params) -> Result<usize> {
    let mut statement = connection.prepare_cached(sql)?;
    if statement.column_count() == 0 || statement.readonly() {
        return statement.execute(params);
    }
    finish(statement.query(params)?)?;
    Ok(connection.changes() as usize)
}

fn finish(mut rows: Rows<'_>) -> Result<()> {
    while rows.next()?.is_some() {}
    Ok(())
}
