//! What must not compile. These are doctests, since the features that they need would slow `tests/ui`.
//!
//! Any error satisfies `compile_fail`, so each case has a twin that differs in one place and must compile.

macro_rules! twins {
    ($name:ident: $before:expr, [$good:literal, $bad:literal], $after:expr) => {
        #[doc = concat!("```\nuse intercept::*;\n", $before, $good, $after, "\n```")]
        #[doc = concat!("```compile_fail\nuse intercept::*;\n", $before, $bad, $after, "\n```")]
        mod $name {}
    };
}

/// `$outer` must come before `$inner`. `Service` provides `$state`.
macro_rules! order_rule {
    ($name:ident: $outer:literal, $inner:literal, $state:literal, $more:literal) => {
        mod $name {
            macro_rules! service {
                () => {
                    concat!(
                        "use intercept::{", $outer, " as Outer, ", $inner, " as Inner};
                        type Answer = Result<u8, Box<dyn std::error::Error>>;
                        #[derive(Provide)] pub struct Service(#[provide] ", $state, ");
                        struct Named;
                        #[set] impl Set for Named {
                            type Members = ((), Outer);
                            fn members(self) -> Self::Members { ((), Outer) }
                        }", $more
                    )
                };
            }
            twins!(in_a_list: concat!(service!(), "impl Service { #[intercept("),
                ["Outer, Inner", "Inner, Outer"],
                ")] fn get(&self) -> Answer { Ok(1) } }");
            twins!(through_sets: concat!(service!(), "impl Service { #[intercept("),
                ["Named, (Some(Inner), ())", "(Some(Inner), ()), Named"],
                ")] fn get(&self) -> Answer { Ok(1) } }");
            twins!(through_a_blocks_list: concat!(service!(), "#[intercept(Inner)] impl Service { #[intercept("),
                ["any_order(Outer)", "Outer"],
                ")] async fn get(&self) -> Answer { Ok(1) } }");
        }
    };
}

#[cfg(all(feature = "authorize", feature = "cache"))]
order_rule!(cache_outside_authorize: "Authorize", "Cache", "Caches",
    "impl Policy<()> for Service { fn check(&self, _: &()) -> Result<(), AuthorizeError> { Ok(()) } }
    impl AsyncPolicy<()> for Service { async fn check(&self, _: &()) -> Result<(), AuthorizeError> { Ok(()) } }");

#[cfg(all(feature = "retry", feature = "rusqlite"))]
order_rule!(retry_inside_transactional: "Retry", "Transactional", "Database<Rusqlite>", "");

#[cfg(feature = "timeout")]
twins!(timeout_on_a_sync_method: "#[intercept(Timeout)] ",
    ["async fn", "fn"],
    " get() -> Result<u8, TimeoutError> { Ok(1) }");

#[cfg(feature = "retry")]
twins!(retry_on_a_method_that_cannot_fail: "#[intercept(Retry)] fn get() -> ",
    ["Result<u8, ()> { Ok(1) }", "u8 { 1 }"],
    "");

#[cfg(feature = "fallback")]
twins!(fallback_with_no_closure: "#[intercept(",
    ["Fallback.recover(Ok)", "Fallback"],
    ")] fn get() -> Result<u8, u8> { Ok(1) }");

#[cfg(feature = "validate")]
twins!(validate_with_nothing_to_check: "#[intercept(",
    ["Validate.require(\"n\", n > 0, \"is zero\")", "Validate"],
    ")] fn get(n: u8) -> Result<u8, ValidateError> { Ok(n) }");
