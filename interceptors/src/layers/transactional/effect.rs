//! Tells from a statement's text what it can do to its transaction.

use super::words::{SqlDialect, Token, tokens};

/// What work on a connection can do to its transaction. Each variant claims less safety than the one before.
///
/// ```
/// use intercept::{SqlDialect, SqlEffect};
///
/// assert_eq!(SqlEffect::of("SELECT count(*) FROM item", SqlDialect::Postgres), SqlEffect::Read);
/// assert_eq!(SqlEffect::of("SELECT * FROM item FOR UPDATE", SqlDialect::Postgres), SqlEffect::Write);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SqlEffect {
    /// It writes nothing and takes no lock, so a cache may still serve the transaction.
    Read,
    /// It may write or lock rows. It reports any failure.
    Write,
    /// It changes the schema or a setting, and leaves the transaction open. It reports any failure.
    Utility,
    /// It may hide a failure or end the transaction, so the driver is asked afterwards.
    Unknown,
    /// It ends the transaction.
    End,
    /// It ends the transaction, and goes on with statements that would autocommit. In a transaction it is not sent.
    EndAndMore,
}

/// What may stand before `(` in a plain read: keywords, types, and functions that are known to change nothing.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    "abs", "all", "and", "any", "array", "array_agg", "as", "avg", "between", "bool_and", "bool_or", "by", "case",
    "cast", "ceil", "char", "char_length", "coalesce", "concat", "concat_ws", "count", "date", "date_part",
    "date_trunc", "datetime", "decimal", "dense_rank", "distinct", "else", "except", "exists", "extract", "filter",
    "first_value", "floor", "from", "greatest", "group", "group_concat", "having", "if", "ifnull", "ilike", "in",
    "intersect", "is", "join", "json_agg", "json_array", "json_build_object", "json_extract", "json_object",
    "jsonb_agg", "jsonb_build_object", "lag", "last_value", "lateral", "lead", "least", "left", "length", "like",
    "limit", "lower", "materialized", "max", "min", "not", "now", "nullif", "numeric", "offset", "on", "or", "over",
    "rank", "replace", "right", "round", "row", "row_number", "select", "some", "strftime", "string_agg", "substr",
    "substring", "sum", "then", "to_char", "to_json", "to_jsonb", "total", "trim", "union", "unnest", "upper", "using",
    "values", "varchar", "when", "where",
];

impl SqlEffect {
    /// The effect of one statement, or of several with `;` between them.
    pub fn of(sql: &str, dialect: SqlDialect) -> Self {
        let (mut tokens, mut effect, mut is_in_body) = (tokens(sql, dialect), Self::Read, false);
        while let Some(first) = tokens.find(|token| !matches!(token, Token::Semicolon | Token::Open)) {
            if effect == Self::End {
                return Self::EndAndMore;
            }
            let mut rest = tokens.by_ref().take_while(|token| *token != Token::Semicolon).fuse();
            // The statements in the body of a trigger or a procedure do not run now. Only MySQL's bodies can nest.
            let own = match Self::of_statement(first, &mut rest, dialect) {
                None if dialect == SqlDialect::MySql => return Self::Unknown,
                Some(own) if !(is_in_body && first.is("end")) => own,
                start_or_end => {
                    is_in_body = start_or_end.is_none();
                    Self::Unknown
                }
            };
            effect = effect.max(own);
            if own > Self::Read && !sql.contains(';') {
                break;
            }
            rest.for_each(drop);
        }
        effect
    }

    fn of_statement<'a>(
        first: Token<'a>,
        rest: &mut impl Iterator<Item = Token<'a>>,
        dialect: SqlDialect,
    ) -> Option<Self> {
        let is_mysql = dialect == SqlDialect::MySql;
        Some(if first.is_in(&["select", "with", "values", "table"]) {
            if is_plain_read(first, rest) { Self::Read } else { Self::Write }
        } else if first.is_in(&["insert", "update", "delete", "replace", "merge"]) {
            Self::Write
        } else if first.is("rollback") {
            if rest.any(|token| token.is("to")) { Self::Utility } else { Self::End }
        } else if first.is_in(if is_mysql { &["commit", "start"] } else { &["commit", "end", "abort"] }) {
            Self::End
        } else if first.is("begin") && is_mysql {
            rest.all(|token| token.is("work")).then_some(Self::End)?
        } else if first.is("prepare") && dialect == SqlDialect::Postgres {
            if rest.next().is_some_and(|token| token.is("transaction")) { Self::End } else { Self::Utility }
        } else if first.is("create") && rest.any(|token| token.is("begin")) {
            return None;
        } else if is_mysql && first.is("set") {
            if rest.any(|token| token.is_in(&["autocommit", "password", "statement"])) {
                Self::Unknown
            } else {
                Self::Utility
            }
        } else if is_mysql && !first.is_in(&["savepoint", "release", "show", "explain", "describe", "do"]) {
            Self::Unknown
        } else {
            Self::Utility
        })
    }
}

fn is_plain_read<'a>(first: Token<'a>, rest: &mut impl Iterator<Item = Token<'a>>) -> bool {
    let (mut previous, mut has_schema) = (first, false);
    rest.all(|token| {
        let is_call = matches!((previous, token), (Token::Word(_), Token::Open))
            && (has_schema || !previous.is_in_sorted(HARMLESS));
        (previous, has_schema) = (token, matches!(previous, Token::Dot));
        !is_call && !token.is_in(&["update", "share", "into", "insert", "delete", "merge", "next"])
    })
}

#[cfg(test)]
mod tests {
    use super::SqlDialect::{MySql, Postgres, Sqlite};
    use super::SqlEffect::{self, End, EndAndMore, Read, Unknown, Utility, Write};

    #[test]
    fn a_read_is_a_select_that_neither_locks_nor_calls_an_unknown_function() {
        for (sql, effect) in [
            ("/* update */ select a, COUNT(*) from t where b in (1) and c = 'x; commit';", Read),
            ("(SELECT 1) UNION (SELECT \"update\" FROM t) -- ; end", Read),
            ("WITH a AS (SELECT $1) SELECT $q$; commit $q$ FROM a", Read),
            ("SELECT n FROM t FOR KEY SHARE", Write),
            ("SELECT bump()", Write),
            ("SELECT ledger.total(1)", Write),
            ("SELECT max(t.a), t.* FROM s.t WHERE t.b IN (1.5)", Read),
            ("SELECT \"count\" ()", Write),
            ("SELECT 1 INTO t", Write),
            ("WITH u AS (UPDATE t SET n = 1 RETURNING n) SELECT * FROM u", Write),
            ("SELECT 1; UPDATE t SET n = 1", Write),
        ] {
            assert_eq!(SqlEffect::of(sql, Postgres), effect, "{sql}");
        }
    }

    #[test]
    fn each_harmless_function_is_found_in_any_case() {
        for name in super::HARMLESS {
            assert_eq!(SqlEffect::of(&format!("SELECT {}(1)", name.to_uppercase()), Postgres), Read, "{name}");
        }
    }

    #[test]
    fn what_ends_a_transaction_depends_on_the_database() {
        for (sql, dialect, effect) in [
            ("  Commit and chain;", Postgres, End),
            ("/* a /* b */ c */ ABORT", Postgres, End),
            ("INSERT INTO t VALUES ('\\'); ROLLBACK", Postgres, End),
            ("INSERT INTO t VALUES (E'\\'; ROLLBACK')", Postgres, Write),
            ("INSERT INTO t VALUES ('\\'; ROLLBACK')", MySql, Write),
            ("ROLLBACK TO a", Postgres, Utility),
            ("ROLLBACK; INSERT INTO t VALUES (1)", Sqlite, EndAndMore),
            ("CREATE TABLE t (n INT)", Postgres, Utility),
            ("CREATE TRIGGER a AFTER INSERT ON t BEGIN DELETE FROM u; END; SELECT 1", Sqlite, Unknown),
            ("CREATE TRIGGER a AFTER INSERT ON t BEGIN DELETE FROM u; END; ROLLBACK; BEGIN", Sqlite, EndAndMore),
            ("CREATE PROCEDURE a() BEGIN ATOMIC SELECT 1; SELECT 2; END; END", Postgres, End),
            ("# x\nTRUNCATE t", MySql, Unknown),
            ("/*!50000 COMMIT */", MySql, End),
            ("SET @@autocommit = 1", MySql, Unknown),
            ("SET @a = 1", MySql, Utility),
            ("BEGIN", MySql, End),
            ("IF a THEN DELETE FROM t; END IF; SELECT 1", MySql, Unknown),
            ("BEGIN", Postgres, Utility),
            ("SELECT 'é", Sqlite, Read),
        ] {
            assert_eq!(SqlEffect::of(sql, dialect), effect, "{sql}");
        }
    }
}
