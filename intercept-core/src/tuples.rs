//! Repeats an `impl` for each size of tuple.

/// Calls `$each!` for tuples of 0 to 16 fields, with an index and two type names for each field.
macro_rules! for_each_tuple {
    ($each:ident) => {
        for_each_tuple!(@ $each []
            0 A0 B0 1 A1 B1 2 A2 B2 3 A3 B3 4 A4 B4 5 A5 B5 6 A6 B6 7 A7 B7
            8 A8 B8 9 A9 B9 10 A10 B10 11 A11 B11 12 A12 B12 13 A13 B13 14 A14 B14 15 A15 B15
        );
    };
    (@ $each:ident [$($done:tt)*]) => {
        $each!($($done)*);
    };
    (@ $each:ident [$($done:tt)*] $index:tt $A:ident $B:ident $($rest:tt)*) => {
        $each!($($done)*);
        for_each_tuple!(@ $each [$($done)* $index $A $B] $($rest)*);
    };
}
