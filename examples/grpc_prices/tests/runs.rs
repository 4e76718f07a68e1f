//! The example runs to a clean exit.

#[test]
fn it_runs() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_grpc_prices")).output().unwrap();
    assert!(output.status.success() && !output.stdout.is_empty(), "{output:?}");
}
