//! Reads a method's path and owner out of `std::any::type_name`.
//!
//! The compiler does not promise that format, and Redis keys hold these paths: `tests/chain/description.rs` pins
//! the result for each kind of method.

pub(crate) struct Names {
    pub(crate) path: String,
    pub(crate) owner: Option<String>,
}

/// The names of the function `name` that encloses `marker`, perhaps through closures.
pub(crate) fn around_marker(marker: &str, name: &str) -> Names {
    let mut function = marker.rsplit_once("::").map_or(marker, |(function, _)| function);
    while let Some(outer) = function.strip_suffix("::{{closure}}") {
        function = outer;
    }
    let mut names = parse(function);
    if names.path.rsplit("::").next() != Some(name) {
        // A wrapped closure has a name of its own inside the enclosing function.
        names.path = format!("{}::{name}", names.path);
        names.owner = None;
    }
    names
}

/// The names of a trait's method. The trait may be declared inside a function, which `module_path!` leaves out.
pub(crate) fn of_trait(scope: &str, owner: &str, name: &str) -> Names {
    let scope = scope.rsplit_once("::_::").map_or(scope, |(scope, _)| scope);
    Names { path: parse(&format!("{scope}::{owner}::{name}")).path, owner: Some(owner.to_owned()) }
}

/// `app::Bank<u8>::balance` gives `app::Bank::balance`; `<app::Bank as app::Repo>::find` gives `app::Repo::find`.
pub(crate) fn parse(function: &str) -> Names {
    let function = function.replace("->", "");
    if let Some((self_type, trait_path, rest)) = split_qualified(&function) {
        return Names {
            path: without_generics(trait_path) + &without_generics(rest),
            owner: Some(last_segment(&without_generics(self_type)).to_owned()),
        };
    }
    let path = without_generics(&function);
    let owner = path.rsplit("::").nth(1).filter(|segment| segment.starts_with(char::is_uppercase)).map(str::to_owned);
    Names { path, owner }
}

/// Splits `<T as Trait>::rest`, and `module::<impl Trait for T>::rest`.
fn split_qualified(function: &str) -> Option<(&str, &str, &str)> {
    let (inner, separator) = match function.strip_prefix('<') {
        Some(inner) => (inner, " as "),
        None => (function.split_once("::<impl ")?.1, " for "),
    };
    let (mut depth, mut middle) = (0_usize, None);
    for (at, character) in inner.char_indices() {
        match character {
            '<' => depth += 1,
            '>' if depth > 0 => depth -= 1,
            '>' => {
                let rest = &inner[at + 1..];
                let Some(middle) = middle else { return Some((&inner[..at], &inner[..at], rest)) };
                let (left, right) = (&inner[..middle], &inner[middle + separator.len()..at]);
                return Some(if separator == " as " { (left, right, rest) } else { (right, left, rest) });
            }
            ' ' if depth == 0 && inner[at..].starts_with(separator) => middle = Some(at),
            _ => {}
        }
    }
    None
}

fn without_generics(path: &str) -> String {
    let mut depth = 0_usize;
    let outside = |character: &char| {
        let before = depth;
        match character {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ => {}
        }
        before == 0 && depth == 0
    };
    path.trim_start_matches("dyn ").chars().filter(outside).collect()
}

fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}
