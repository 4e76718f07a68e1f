//! Follows the tutorial as a reader does: takes its program, applies each diff, and makes a doctest of each step.

/// A doctest for each output that `page` shows, and one for its tests.
pub(crate) fn doctests(page: &str) -> Result<String, String> {
    let mut program = String::new();
    let mut steps = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap_or_default() {
            ("rust", first) => program = first.to_owned(),
            ("diff", diff) => program = diff.split("@@\n").try_fold(program, apply_hunk)?,
            ("text", shown) => steps.push(format!("{program}\n{}", printing(shown))),
            ("rust,ignore", tests) => steps.push(format!("{program}\n{}", passing(tests))),
            ("toml", _) => {}
            (language, _) => return Err(format!("a block of `{language}` in the tutorial would not be checked")),
        }
    }
    let module = |(step, number): (&String, u32)| {
        let doctest = format!("```standalone_crate\nmod shop {{\n{step}\n}}\nfn main() {{ shop::check() }}\n```");
        format!("#[doc = {doctest:?}] mod tutorial_step_{number} {{}}\n")
    };
    Ok(steps.iter().zip(1..).map(module).collect())
}

fn apply_hunk(program: String, hunk: &str) -> Result<String, String> {
    let without = |mark: char| -> String {
        let lines = hunk.lines().filter(|line| !line.starts_with(mark));
        lines.flat_map(|line| [line.get(1..).unwrap_or_default(), "\n"]).collect()
    };
    let (before, after) = (without('+'), without('-'));
    match program.matches(&before).count() {
        1 => Ok(program.replace(&before, &after)),
        places => Err(format!("this part of a diff fits the tutorial's program in {places} places:\n{hunk}")),
    }
}

fn printing(shown: &str) -> String {
    format!("{}\npub fn check() {{ assert_prints(|| main().unwrap(), {shown:?}) }}", include_str!("output.rs"))
}

/// A doctest has no test harness, so it calls the tests itself.
fn passing(tests: &str) -> String {
    let names = tests.split("#[test]\nfn ").skip(1).filter_map(|test| test.split('(').next());
    let calls: String = names.map(|name| format!("{name}().unwrap();")).collect();
    format!("{}\npub fn check() {{ {calls} }}", tests.replace("#[test]\n", ""))
}
