//! Printing values whose types may have no `Debug`.

use std::fmt::{self, Debug, Display, Write};

/// An argument, a result or an error as one line of text: line breaks and other control characters are escaped.
#[derive(Clone, Copy)]
pub struct Printed<'a>(Format<'a>);

#[derive(Clone, Copy)]
enum Format<'a> {
    Debug(&'a dyn Debug),
    Display(&'a dyn Display),
}

impl Display for Printed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Format::Debug(value) => write!(OneLine(f), "{value:?}"),
            // The alternate form is where anyhow and eyre give an error's causes.
            Format::Display(value) => write!(OneLine(f), "{value:#}"),
        }
    }
}

impl Debug for Printed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

struct OneLine<'a, 'b>(&'a mut fmt::Formatter<'b>);

impl Write for OneLine<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            return self.0.write_str(text);
        }
        let is_escaped = |character: char| character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
        let mut written = 0;
        for (at, escaped) in text.match_indices(is_escaped) {
            write!(self.0, "{}{}", &text[written..at], escaped.escape_default())?;
            written = at + escaped.len();
        }
        self.0.write_str(&text[written..])
    }
}

/// A way to print a `T`, chosen by the macros where `T` is known.
pub trait Print<T> {
    fn print(value: &T) -> Option<Printed<'_>>;
}

#[derive(Clone, Copy)]
pub struct ByDebug;

#[derive(Clone, Copy)]
pub struct ByDisplay;

#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Hidden;

impl<T: Debug> Print<T> for ByDebug {
    fn print(value: &T) -> Option<Printed<'_>> {
        Some(Printed(Format::Debug(value)))
    }
}

impl<T: Display> Print<T> for ByDisplay {
    fn print(value: &T) -> Option<Printed<'_>> {
        Some(Printed(Format::Display(value)))
    }
}

impl<T> Print<T> for Hidden {
    fn print(_: &T) -> Option<Printed<'_>> {
        None
    }
}

/// Receives each argument in turn.
pub type Visit<'a> = &'a mut dyn FnMut(Option<Printed<'_>>);

/// A way to print each argument in `A`: a tuple of printers in the shape of the tuple of arguments.
pub trait PrintEach<A>: Copy {
    fn print_each(args: &A, visit: Visit<'_>);
}

impl<A: Debug> PrintEach<A> for ByDebug {
    fn print_each(arg: &A, visit: Visit<'_>) {
        visit(Self::print(arg));
    }
}

impl<A> PrintEach<A> for Hidden {
    fn print_each(_: &A, visit: Visit<'_>) {
        visit(None);
    }
}

macro_rules! print_tuple {
    ($($index:tt $A:ident $P:ident)*) => {
        impl<$($A, $P: PrintEach<$A>),*> PrintEach<($($A,)*)> for ($($P,)*) {
            #[allow(unused_variables)]
            fn print_each(args: &($($A,)*), visit: Visit<'_>) {
                $($P::print_each(&args.$index, visit);)*
            }
        }
    };
}

for_each_tuple!(print_tuple);
