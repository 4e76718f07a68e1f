//! The one reader of what `std::any::type_name` gives.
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

/// Which `impl` of a trait holds the item. `<app::Billing as app::Job>::run` gives `app::Billing`, and a trait with
/// parameters is kept: `app::Bus as app::Handler<app::Ping>`.
pub(crate) fn implementation(item: &str) -> Option<String> {
    let (self_type, trait_path, _) = split_qualified(item)?;
    (self_type != trait_path)
        .then(|| if trait_path.contains('<') { format!("{self_type} as {trait_path}") } else { self_type.to_owned() })
}

/// The path of a type with no type parameters, seen through references and through the types that start with one of
/// `wrappers`: `&alloc::sync::Arc<app::User<u8>>` gives `app::User`.
pub(crate) fn inside<'a>(mut type_name: &'a str, wrappers: &[&str]) -> &'a str {
    loop {
        type_name = ["&", "mut ", "dyn "].iter().fold(type_name, |name, word| name.trim_start_matches(word));
        match type_name.split_once('<') {
            Some((_, inner)) if wrappers.iter().any(|wrapper| type_name.starts_with(wrapper)) => type_name = inner,
            _ => return type_name.split(['<', '>', ',', ' ']).next().unwrap_or(type_name),
        }
    }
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
            '>' if inner[..at].ends_with('-') => {}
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

pub(crate) fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_function_gives_its_path_and_its_owner() {
        for (function, path, owner) in [
            ("app::greet", "app::greet", None),
            ("app::Bank<u8>::balance", "app::Bank::balance", Some("Bank")),
            ("app::Bank<fn(u8) -> alloc::vec::Vec<u8>>::balance<T>", "app::Bank::balance", Some("Bank")),
            ("<app::Bank<_> as app::Repo<u8>>::find", "app::Repo::find", Some("Bank")),
            ("app::db::<impl app::Repo for app::Bank>::find", "app::Repo::find", Some("Bank")),
            ("app::db::<impl app::Bank>::open", "app::Bank::open", Some("Bank")),
            ("<dyn app::Repo>::find", "app::Repo::find", Some("Repo")),
        ] {
            let names = parse(function);
            assert_eq!((names.path.as_str(), names.owner.as_deref()), (path, owner), "{function}");
        }
    }

    #[test]
    fn a_marker_names_the_function_around_it() {
        assert_eq!(around_marker("app::Bank::balance::{{closure}}::Here", "balance").path, "app::Bank::balance");
        let wrapped = around_marker("app::Bank::balance::Here", "send");
        assert_eq!((wrapped.path.as_str(), wrapped.owner), ("app::Bank::balance::send", None));
        assert_eq!(of_trait("app::main::_::Here", "Repo", "find").path, "app::main::Repo::find");
    }

    #[test]
    fn the_impls_of_one_trait_are_told_apart() {
        for (item, expected) in [
            ("<app::Billing as app::Job>::run::Here", Some("app::Billing")),
            ("<app::Bus as app::Handler<app::Ping>>::run", Some("app::Bus as app::Handler<app::Ping>")),
            ("app::<impl app::Job for fn() -> u8>::run", Some("fn() -> u8")),
            ("app::<impl app::Billing>::run", None),
            ("app::Billing::run", None),
        ] {
            assert_eq!(implementation(item).as_deref(), expected, "{item}");
        }
    }

    #[test]
    fn a_type_is_found_inside_its_wrappers() {
        assert_eq!(inside("&mut alloc::sync::Arc<dyn app::Repo<u8> + Send>", &["alloc::sync::Arc<"]), "app::Repo");
        assert_eq!(inside("alloc::vec::Vec<app::User>", &["alloc::sync::Arc<"]), "alloc::vec::Vec");
    }
}
