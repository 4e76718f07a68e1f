//! The pages of `docs/` as modules, for rustdoc.

use std::path::Path;
use std::{env, fs, io};

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

pub(crate) fn expand() -> io::Result<TokenStream> {
    let folder = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join("docs");
    let mut modules = TokenStream::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(page) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md")) {
            let (name, text) = (format_ident!("{}", page.replace('-', "_")), link_modules(&fs::read_to_string(&path)?));
            modules.extend(quote!(#[doc = #text] pub mod #name {}));
        }
    }
    Ok(modules)
}

/// `[…](rate-limits.md#keys)` becomes `[…](crate::manual::rate_limits#keys)`.
fn link_modules(text: &str) -> String {
    let link = |rest: &str| {
        let (page, after) = rest.split_once(".md")?;
        let is_page = page.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        is_page.then(|| format!("crate::manual::{}{after}", page.replace('-', "_")))
    };
    text.split("](").map(|part| link(part).unwrap_or_else(|| part.to_owned())).collect::<Vec<_>>().join("](")
}

#[test]
fn only_links_to_pages_change() {
    let text = "# a.md\n[a](rate-limits.md#keys), [b](https://example.com/b.md) and c.md";
    assert_eq!(link_modules(text), text.replace("rate-limits.md", "crate::manual::rate_limits"));
}
