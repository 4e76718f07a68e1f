#[test]
fn mistakes_are_compile_errors_that_say_what_to_change() {
    trybuild::TestCases::new().compile_fail("tests/proxy/ui/*.rs");
}
