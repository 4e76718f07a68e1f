//! Values as tracing takes them. None is formatted until a subscriber asks.

use std::fmt::{self, Debug, Display};

use intercept_core::__private::one_line;
use intercept_core::{Call, Param, Printed};
use tracing::field::{DebugValue, Value, debug};

pub enum Shown<'a> {
    Empty,
    /// A number or a `bool`, which keeps its type.
    Typed(&'a dyn Value),
    Text(DebugValue<Text<'a>>),
}

/// Prints as one line.
pub enum Text<'a> {
    Display(&'a dyn Display),
    Debug(&'a dyn Debug),
    Argument(&'a dyn Arguments, &'static Param),
}

impl<'a> Shown<'a> {
    pub(super) fn display(value: &'a dyn Display) -> Self {
        Self::Text(debug(Text::Display(value)))
    }

    pub(super) fn debug(value: &'a dyn Debug) -> Self {
        Self::Text(debug(Text::Debug(value)))
    }

    #[inline]
    fn value(&self) -> Option<&dyn Value> {
        match self {
            Self::Empty => None,
            Self::Typed(value) => Some(*value),
            Self::Text(text) => Some(text),
        }
    }
}

impl Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut write = |text: Option<Printed<'_>>, or: &str| match text {
            Some(text) => Display::fmt(&text, f),
            None => f.write_str(or),
        };
        match self {
            Self::Display(value) => write(one_line(&format_args!("{value}")), ""),
            Self::Debug(value) => write(one_line(value), ""),
            Self::Argument(call, wanted) => {
                let mut written = Ok(());
                call.print(&mut |param, value| {
                    if std::ptr::eq(param, *wanted) {
                        written = write(value, if param.is_secret() { "<secret>" } else { "<opaque>" });
                    }
                });
                written
            }
        }
    }
}

/// A call's arguments, whatever their types.
pub trait Arguments {
    fn print(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>));
}

impl<C: Call> Arguments for C {
    fn print(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>)) {
        self.print_args(visit);
    }
}

/// Lends `count` values to `take`, with no allocation for the usual few.
#[inline]
pub(super) fn with_values<'a, R>(
    count: usize,
    show: impl Fn(usize) -> Shown<'a>,
    take: impl FnOnce(&[Option<&dyn Value>]) -> R,
) -> R {
    const FEW: usize = 6;
    if count > FEW {
        let shown: Vec<_> = (0..count).map(show).collect();
        return take(&shown.iter().map(Shown::value).collect::<Vec<_>>());
    }
    let (mut shown, mut values) = ([const { Shown::Empty }; FEW], [None; FEW]);
    for (index, (shown, value)) in shown.iter_mut().zip(&mut values).take(count).enumerate() {
        *shown = show(index);
        *value = shown.value();
    }
    take(&values[..count])
}
