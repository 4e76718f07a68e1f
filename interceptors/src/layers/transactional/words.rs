//! Splits SQL into words, passing over comments and strings.

/// The database whose SQL is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SqlDialect {
    /// PostgreSQL.
    Postgres,
    /// MySQL and MariaDB.
    MySql,
    /// SQLite.
    Sqlite,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A keyword or a name. A quoted one keeps its quotes, and so equals no keyword.
    Word(&'a [u8]),
    Open,
    Dot,
    Semicolon,
    Other,
}

impl Token<'_> {
    /// Whether this is `word`, in any case.
    #[inline(always)]
    pub(super) fn is(self, word: &str) -> bool {
        matches!(self, Self::Word(own) if own.eq_ignore_ascii_case(word.as_bytes()))
    }

    #[inline(always)]
    pub(super) fn is_in(self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    /// As `is_in`, for many `words`, which are in lower case and sorted.
    pub(super) fn is_in_sorted(self, words: &[&str]) -> bool {
        let Self::Word(own) = self else { return false };
        words.binary_search_by(|word| word.bytes().cmp(own.iter().map(u8::to_ascii_lowercase))).is_ok()
    }
}

pub(super) fn tokens(sql: &str, dialect: SqlDialect) -> impl Iterator<Item = Token<'_>> {
    let mut rest = sql.as_bytes();
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_ascii_start();
            let (length, token) = first_token(rest, dialect)?;
            rest = rest.get(length..).unwrap_or_default();
            if token.is_some() {
                return token;
            }
        }
    })
}

/// The length of what `text` starts with, and the token unless that is a comment.
fn first_token(text: &[u8], dialect: SqlDialect) -> Option<(usize, Option<Token<'_>>)> {
    let (is_postgres, is_mysql) = (dialect == SqlDialect::Postgres, dialect == SqlDialect::MySql);
    let word = |length: usize| (length, Some(Token::Word(&text[..length.min(text.len())])));
    let other = |length: usize| (length, Some(Token::Other));
    Some(match text {
        [] => return None,
        [b';', ..] => (1, Some(Token::Semicolon)),
        [b'(', ..] => (1, Some(Token::Open)),
        [b'.', ..] => (1, Some(Token::Dot)),
        [b'-', b'-', next, ..] if is_mysql && !next.is_ascii_whitespace() => other(1),
        [b'-', b'-', ..] => (past(text, 2, b"\n"), None),
        [b'#', ..] if is_mysql => (past(text, 1, b"\n"), None),
        // MySQL runs what stands in `/*!50000 … */`.
        [b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..] if is_mysql => {
            (text.iter().position(|byte| !b"/*M!0123456789".contains(byte)).unwrap_or(text.len()), None)
        }
        [b'/', b'*', ..] if is_postgres => (nested_comment(text), None),
        [b'/', b'*', ..] => (past(text, 2, b"*/"), None),
        [b'\'', ..] => other(quoted(text, is_mysql)),
        [b'e' | b'E', b'\'', ..] if is_postgres => other(1 + quoted(&text[1..], true)),
        [b'"', ..] => word(quoted(text, is_mysql)),
        [b'`', ..] => word(quoted(text, false)),
        [b'[', ..] if dialect == SqlDialect::Sqlite => word(past(text, 1, b"]")),
        [b'$', tag @ ..] if is_postgres => {
            let length = tag.iter().take_while(|byte| is_letter(**byte) && **byte != b'$').count();
            other(if tag.get(length) == Some(&b'$') { past(text, length + 2, &text[..length + 2]) } else { 1 + length })
        }
        [first, ..] if is_letter(*first) => word(text.iter().take_while(|byte| is_letter(**byte)).count()),
        _ => other(1),
    })
}

/// From a table, since it is asked of nearly every byte of each statement.
fn is_letter(byte: u8) -> bool {
    static LETTERS: [bool; 256] = {
        let (mut letters, mut byte) = ([true; 256], 0_u8);
        while byte.is_ascii() {
            letters[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$';
            byte += 1;
        }
        letters
    };
    LETTERS[usize::from(byte)]
}

/// Where the first `end` after `start` ends.
fn past(text: &[u8], start: usize, end: &[u8]) -> usize {
    text[start..].windows(end.len()).position(|window| window == end).map_or(text.len(), |at| start + at + end.len())
}

/// A doubled quote reads as two strings in a row, which comes to the same.
fn quoted(text: &[u8], has_escapes: bool) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.get(at).filter(|byte| **byte != text[0]) {
        at += if has_escapes && byte == b'\\' { 2 } else { 1 };
    }
    at + 1
}

fn nested_comment(text: &[u8]) -> usize {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 && at < text.len() {
        (at, depth) = match &text[at..] {
            [b'/', b'*', ..] => (at + 2, depth + 1),
            [b'*', b'/', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    at
}
