//! Readers of one value each. They refuse what an option would quietly bend into its range.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::sync::Mutex;
use std::time::Duration;

use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};

use crate::shared::sync::lock;

/// Declares a reader that takes a `$Raw`, and checks it.
macro_rules! reader {
    ($(#[$doc:meta])* $Name:ident$(<$T:ident: $($Bound:path),*>)?($Value:ty) = |$raw:ident: $Raw:ty| $check:expr) => {
        $(#[$doc])*
        pub(super) struct $Name$(<$T>)?(pub(super) $Value);

        impl<'de $(, $T: Deserialize<'de> $(+ $Bound)*)?> Deserialize<'de> for $Name$(<$T>)? {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let check = |$raw: $Raw| -> Result<$Value, String> { $check };
                check(<$Raw>::deserialize(deserializer)?).map(Self).map_err(Error::custom)
            }
        }
    };
}

reader!(Any<T: Sized>(T) = |value: T| Ok(value));

reader!(AtLeastOne<T: From<u8>, PartialOrd, Display>(T) = |count: T| at_least_one(count));

reader!(
    Share(f64) = |share: f64| match share {
        0.0..=1.0 => Ok(share),
        _ => Err(format!("{share} is not a share from 0 to 1, such as 0.5 for half")),
    }
);

reader!(Time(Duration) = |text: NumberOrText| text.time());

reader!(PositiveTime(Duration) = |text: NumberOrText| text.positive_time());

reader!(
    /// The error leaves out the text, which may be a private key.
    Pem(String) = |text: String| match text.contains("-----BEGIN ") {
        true => Ok(text),
        false => Err("this is not PEM; give the text of the file, not its path".to_owned()),
    }
);

/// The error leaves out the value, which may hold a password.
pub(super) struct Urls(pub(super) Vec<String>);

impl<'de> Deserialize<'de> for Urls {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self).map_err(|_| Error::custom("this is not a list of URLs"))
    }
}

reader!(Name(&'static str) = |name: String| Ok(interned(name)));

reader!(Names(&'static [&'static str]) = |names: Vec<String>| {
    static LISTS: Mutex<BTreeSet<&[&str]>> = Mutex::new(BTreeSet::new());
    Ok(intern(&LISTS, names.into_iter().map(interned).collect()))
});

#[cfg(feature = "log")]
reader!(
    Level(tracing::Level) = |name: String| {
        use tracing::Level;
        let levels = [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR];
        one_of(&name, &levels.map(|level| (level.as_str(), level)))
    }
);

#[cfg(feature = "transactional")]
reader!(
    Propagation(crate::Propagation) = |name: String| {
        use crate::Propagation::{Join, Mandatory, Never, NotSupported, RequiresNew, Savepoint, Supports};
        let names = ["savepoint", "join", "requires_new", "mandatory", "supports", "not_supported", "never"];
        let values = [Savepoint, Join, RequiresNew, Mandatory, Supports, NotSupported, Never];
        one_of(&name, &names.into_iter().zip(values).collect::<Vec<_>>())
    }
);

#[cfg(feature = "transactional")]
reader!(
    Isolation(crate::Isolation) = |name: String| {
        use crate::Isolation::{ReadCommitted, ReadUncommitted, RepeatableRead, Serializable};
        let names = ["read_uncommitted", "read_committed", "repeatable_read", "serializable"];
        let values = [ReadUncommitted, ReadCommitted, RepeatableRead, Serializable];
        one_of(&name, &names.into_iter().zip(values).collect::<Vec<_>>())
    }
);

pub(super) enum CallsOrTime {
    Calls(u16),
    Time(Duration),
}

reader!(
    WindowReach(CallsOrTime) = |text: NumberOrText| match text.0.parse::<f64>() {
        Ok(_) => {
            let calls = text.0.parse().map_err(|_| format!("{} is not a number of calls up to 65535", text.0))?;
            at_least_one(calls).map(CallsOrTime::Calls)
        }
        Err(_) => text.positive_time().map(CallsOrTime::Time),
    }
);

fn at_least_one<T: From<u8> + PartialOrd + Display>(count: T) -> Result<T, String> {
    if count >= T::from(1) { Ok(count) } else { Err(format!("{count} is less than 1")) }
}

fn one_of<T: Copy>(name: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(name));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(choice, _)| choice.to_lowercase()).collect();
        format!("{name:?} is not one of {}", names.join(", "))
    })
}

/// Options take `'static` text. Each distinct one is leaked once, so reloading a file does not grow the process.
fn intern<T: Ord + ?Sized>(all: &Mutex<BTreeSet<&'static T>>, value: Box<T>) -> &'static T {
    let mut all = lock(all);
    let kept = all.get(&*value).copied().unwrap_or_else(|| Box::leak(value));
    all.insert(kept);
    kept
}

fn interned(name: String) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    intern(&NAMES, name.into())
}

/// humantime panics on a sum that overflows by a carry from the nanoseconds, so it gets one term at a time.
fn sum_of_terms(mut text: &str) -> Option<Duration> {
    let mut sum = Duration::ZERO;
    loop {
        let unit = text.find(char::is_alphabetic).unwrap_or(text.len());
        let end = text[unit..].find(|c: char| c.is_ascii_digit()).map_or(text.len(), |next| unit + next);
        let (term, rest) = text.split_at(end);
        sum = sum.checked_add(humantime::parse_duration(term).ok()?)?;
        if rest.is_empty() {
            return Some(sum);
        }
        text = rest;
    }
}

/// A value as it was written, so that a bare number can be told what it lacks.
struct NumberOrText(String);

impl NumberOrText {
    fn time(&self) -> Result<Duration, String> {
        sum_of_terms(&self.0)
            .ok_or_else(|| format!("{:?} is not a duration with a unit, such as \"250ms\" or \"1m 30s\"", self.0))
    }

    fn positive_time(&self) -> Result<Duration, String> {
        Some(self.time()?).filter(|time| !time.is_zero()).ok_or_else(|| format!("{:?} is no time at all", self.0))
    }
}

impl<'de> Deserialize<'de> for NumberOrText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct AsText;

        macro_rules! as_text {
            ($($visit:ident: $Value:ty),*) => {$(
                fn $visit<E: Error>(self, value: $Value) -> Result<String, E> {
                    Ok(value.to_string())
                }
            )*};
        }

        impl Visitor<'_> for AsText {
            type Value = String;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a duration such as \"250ms\"")
            }

            as_text!(visit_str: &str, visit_u64: u64, visit_i64: i64, visit_f64: f64);
        }

        deserializer.deserialize_any(AsText).map(Self)
    }
}
