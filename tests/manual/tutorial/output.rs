/// Runs `program` in a second process of this doctest, since only so can all that it prints be read.
fn assert_prints(program: fn(), shown: &str) {
    if std::env::args().any(|argument| argument == "--print") {
        return program();
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    let output = command.arg("--print").env("NO_COLOR", "1").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    // The reader's crate `shop` is a module of the doctest's crate here.
    let printed = String::from_utf8(output.stdout).unwrap().replace("rust_out::", "");
    assert!(without_times(&printed) == without_times(shown), "the program prints:\n{printed}");
}

fn without_times(text: &str) -> Vec<Vec<&str>> {
    let hide = |word| if str::starts_with(word, "elapsed=") { "elapsed" } else { word };
    text.lines().map(|line| line.split(' ').map(hide).collect()).collect()
}
