//! Lists the pages, so that a new one is tested without being named anywhere.

mod tutorial;

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// tests/orms compiles these, since it has the libraries that they need.
const TESTED_ELSEWHERE: [&str; 2] = ["data-layers.md", "writing-drivers.md"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../docs");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut pages = vec![root.join("README.md")];
    for page in fs::read_dir(root.join("docs"))? {
        pages.push(page?.path());
    }
    pages.retain(|page| !TESTED_ELSEWHERE.iter().any(|name| page.ends_with(name)));
    let mut modules = String::new();
    for page in pages.iter().filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let name = page.file_stem().unwrap_or_default().to_string_lossy().replace('-', "_").to_lowercase();
        writeln!(modules, "#[doc = include_str!({page:?})] mod {name} {{}}")?;
    }
    modules += &tutorial::doctests(&fs::read_to_string(root.join("docs/tutorial.md"))?)?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("pages.rs"), modules)?)
}
