//! Checks an endpoint's `path`.

/// The names of the placeholders, `{one}` or `{*several}`, or what is wrong with the path.
///
/// The adapter escapes arguments and refuses those that are empty, `.` or `..`. These checks leave no way for the
/// text around a placeholder to undo that.
pub(super) fn placeholders(template: &str) -> Result<Vec<&str>, &'static str> {
    let (path, query) = template.split_once('?').unwrap_or((template, ""));
    if path.contains("://") {
        return Err("a path is relative to the adapter's base URL; remove the scheme and host");
    }
    if query.contains(['{', '}']) {
        return Err("a placeholder cannot be in the query; remove it and mark the parameter `#[query]`");
    }
    if template.contains(['#', '\\']) || template.contains(char::is_control) {
        return Err("a path cannot hold `#`, `\\` or a control character; write it with a percent escape");
    }
    let is_escape =
        |rest: &str| rest.get(..2).is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
    if !template.split('%').skip(1).all(is_escape) {
        return Err("`%` starts an escape of two hexadecimal digits; write a percent sign as `%25`");
    }
    if path.split('/').any(|segment| matches!(&*segment.to_ascii_lowercase().replace("%2e", "."), "." | "..")) {
        return Err("a path stays under the base URL; remove the `.` or `..` segment");
    }

    const UNBALANCED: &str = "a brace has no partner; write a placeholder as `{parameter}`";
    let mut pieces = path.split('{');
    if pieces.next().is_some_and(|literal| literal.contains('}')) {
        return Err(UNBALANCED);
    }
    pieces
        .map(|piece| match piece.split_once('}') {
            Some(("" | "*", _)) => Err("a placeholder is bound by name; write it as `{parameter}`"),
            Some((name, literal)) if !literal.contains('}') => Ok(name.strip_prefix('*').unwrap_or(name)),
            _ => Err(UNBALANCED),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::placeholders;

    #[test]
    fn placeholders_are_found_anywhere_in_a_segment() {
        assert_eq!(placeholders("/v{major}/books/{id}.{format}?full=1"), Ok(vec!["major", "id", "format"]));
    }

    #[test]
    fn a_star_is_no_part_of_the_name() {
        assert_eq!(placeholders("files/{*path}/raw"), Ok(vec!["path"]));
        assert!(placeholders("files/{*}").is_err());
    }

    #[test]
    fn text_that_could_change_the_route_is_refused() {
        for path in ["../a", "a/./b", "a/%2E%2e", "%2{a}", "a#{b}", "a\\{b}", ".\t.", "a?b={c}", "http://a", "{a", "a}"]
        {
            assert!(placeholders(path).is_err(), "{path}");
        }
    }

    proptest! {
        #[test]
        fn an_accepted_path_has_no_braces_but_its_placeholders(path in "[{}a/%2é?.]{0,8}") {
            if let Ok(names) = placeholders(&path) {
                let filled = names.iter().fold(path.clone(), |path, name| path.replace(&format!("{{{name}}}"), "x"));
                prop_assert!(!filled.contains(['{', '}']), "{filled}");
            }
        }
    }
}
