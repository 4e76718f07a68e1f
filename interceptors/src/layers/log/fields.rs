//! The fields that an entry adds to its span.

use std::fmt::{self, Debug, Display};

use tracing::field::{DebugValue, DisplayValue, Empty};

use super::values::Shown;

/// A field of a [`Log`](struct@super::Log) that holds a `V`, after the fields in `Earlier`.
///
/// Only a set has to name it: `Log.field("id", 7_u64).field("user", "ann").empty("row")` is a
/// `Log<LogField<(), LogField<String, LogField<u64>>>>`.
#[derive(Clone, Copy)]
pub struct LogField<V, Earlier = ()> {
    name: &'static str,
    value: V,
    show: fn(&V) -> Shown<'_>,
    earlier: Earlier,
}

impl<V, Earlier> LogField<V, Earlier> {
    #[inline]
    pub(super) fn new<T: FieldValue<Kept = V>>(name: &'static str, value: T, earlier: Earlier) -> Self {
        Self { name, value: value.keep(), show: T::show, earlier }
    }
}

impl<V, Earlier: Debug> Debug for LogField<V, Earlier> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogField").field("name", &self.name).field("earlier", &self.earlier).finish_non_exhaustive()
    }
}

pub trait SpanFields {
    /// Adds the names, first to last.
    fn list(&self, names: &mut Vec<&'static str>);
    fn are_named(&self, names: &[&'static str]) -> bool;
    fn get(&self, name: &str) -> Option<Shown<'_>>;
    /// `self`. With no fields it is a constant, so that the entry need not be in memory while its level is off.
    fn erased(&self) -> &dyn SpanFields;
}

impl SpanFields for () {
    fn list(&self, _: &mut Vec<&'static str>) {}

    #[inline]
    fn are_named(&self, names: &[&'static str]) -> bool {
        names.is_empty()
    }

    #[inline]
    fn get(&self, _: &str) -> Option<Shown<'_>> {
        None
    }

    #[inline(always)]
    fn erased(&self) -> &dyn SpanFields {
        &()
    }
}

impl<V, Earlier: SpanFields> SpanFields for LogField<V, Earlier> {
    fn list(&self, names: &mut Vec<&'static str>) {
        self.earlier.list(names);
        names.push(self.name);
    }

    fn are_named(&self, names: &[&'static str]) -> bool {
        names.split_last().is_some_and(|(last, earlier)| *last == self.name && self.earlier.are_named(earlier))
    }

    fn get(&self, name: &str) -> Option<Shown<'_>> {
        if name == self.name { Some((self.show)(&self.value)) } else { self.earlier.get(name) }
    }

    fn erased(&self) -> &dyn SpanFields {
        self
    }
}

/// What `field` takes. A reference is cloned, since the argument that it points into moves on to the body.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the value of a field",
    note = "pass `&value` if its type is `Display` and `Clone`",
    note = "otherwise pass `tracing::field::display(value)` or `tracing::field::debug(value)`"
)]
pub trait FieldValue {
    type Kept;

    fn keep(self) -> Self::Kept;
    fn show(kept: &Self::Kept) -> Shown<'_>;
}

macro_rules! by_value {
    ($show:path: $($([$($generics:tt)*])? $Type:path),*) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<$($generics)*>)? FieldValue for $Type {
            type Kept = Self;

            #[inline]
            fn keep(self) -> Self {
                self
            }

            fn show(kept: &Self) -> Shown<'_> {
                $show(kept)
            }
        }
    )*};
}

by_value!(Shown::Typed: bool, f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
by_value!(Shown::display: char, String, std::net::IpAddr, std::net::SocketAddr);
#[cfg(feature = "uuid")]
by_value!(Shown::display: uuid::Uuid);
by_value!(Shown::debug: std::time::Duration, [T: Display] DisplayValue<T>, [T: Debug] DebugValue<T>);

#[diagnostic::do_not_recommend]
impl<T: ToOwned<Owned: Display> + ?Sized> FieldValue for &T {
    type Kept = T::Owned;

    #[inline]
    fn keep(self) -> T::Owned {
        self.to_owned()
    }

    fn show(kept: &T::Owned) -> Shown<'_> {
        Shown::display(kept)
    }
}

#[diagnostic::do_not_recommend]
impl<V: FieldValue> FieldValue for Option<V> {
    type Kept = Option<V::Kept>;

    #[inline]
    fn keep(self) -> Self::Kept {
        self.map(V::keep)
    }

    fn show(kept: &Self::Kept) -> Shown<'_> {
        kept.as_ref().map_or(Shown::Empty, V::show)
    }
}

#[diagnostic::do_not_recommend]
impl FieldValue for Empty {
    type Kept = ();

    fn keep(self) {}

    fn show((): &()) -> Shown<'_> {
        Shown::Empty
    }
}
