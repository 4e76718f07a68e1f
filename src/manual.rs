//! The pages of `docs/`. This module exists only in the documentation.

macro_rules! pages {
    ($($name:ident: $file:literal,)*) => {$(
        #[doc = include_str!(concat!("../docs/", $file, ".md"))]
        pub mod $name {}
    )*};
}

pages! {
    architecture: "architecture",
    attribute: "attribute",
    benchmarks: "benchmarks",
    caching: "caching",
    interceptors: "interceptors",
    limits: "limits",
    logging: "logging",
    order: "order",
    proxies: "proxies",
    redis: "redis",
    remote: "remote",
    transactions: "transactions",
    writing_interceptors: "writing-interceptors",
}
