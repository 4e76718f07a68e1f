//! What the compiler says about each misuse. `TRYBUILD=overwrite cargo test -p ui` rewrites the snapshots.

#[test]
fn each_misuse_gets_its_error() {
    let cases = trybuild::TestCases::new();
    // A case that must pass makes trybuild run `cargo build`, which order rules need, in place of `cargo check`.
    cases.pass("accepted/*.rs");
    for topic in [
        "around",
        "bodies",
        "cache",
        "derives",
        "entries",
        "items",
        "options",
        "order",
        "proxy",
        "repeat",
        "resources",
        "sets",
        "transactional",
    ] {
        cases.compile_fail(format!("{topic}/*.rs"));
    }
}
