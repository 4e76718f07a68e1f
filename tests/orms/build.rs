//! Takes the driver out of the manual, so that the suite can run on it, and gives `query!` a database.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

const PAGE: &str = "../../docs/writing-drivers.md";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={PAGE}");
    println!("cargo::rustc-env=DATABASE_URL=sqlite::memory:");
    let page = fs::read_to_string(PAGE)?;
    let code = page.split("```").find_map(|block| block.strip_prefix("rust\n")).ok_or("the page has no code")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("driver.rs"), code)?)
}
