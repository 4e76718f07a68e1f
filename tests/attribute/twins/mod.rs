//! Tests that run three times: with no attribute, with one layer and with several. The first shows what Rust does.
//!
//! `tests/edition2021` compiles these files too.

/// Repeats the items in three modules, with `#[$wrap]` as the attribute.
macro_rules! twins {
    ($dollar:tt $wrap:ident: $($item:tt)*) => {
        macro_rules! items {
            ($dollar $wrap:meta) => { $($item)* };
        }
        twins!(@ plain, 0, cfg(test));
        twins!(@ one_layer, 1, ::intercept::intercept(crate::twins::support::Hook));
        twins!(@ several_layers, 3, ::intercept::intercept(
            crate::twins::support::Hook,
            (crate::twins::support::Around, crate::twins::support::Hook),
        ));
    };
    (@ $module:ident, $layers:literal, $wrap:meta) => {
        mod $module {
            use super::*;

            #[allow(dead_code)]
            const LAYERS: usize = $layers;

            items!($wrap);
        }
    };
}

mod auto_traits;
mod drops;
mod fragments;
mod futures;
mod hygiene;
mod other_macros;
mod parameters;
mod receivers;
mod results;
pub mod support;
mod traits;
