//! The names of events, and the patterns that match them.

/// Types that stand in front of their first type argument.
const WRAPPERS: [&str; 4] = ["intercept_core::proxy::", "alloc::sync::Arc<", "alloc::rc::Rc<", "alloc::boxed::Box<"];

/// `Holder<app::entity::User<u8>>` and `save` give `app.entity.user.save`.
pub(super) fn stem(type_name: &str, method: &str) -> String {
    let path = crate::type_path::inside(type_name, &WRAPPERS);
    let words: Vec<_> = path.split("::").filter(|word| *word != "{{closure}}").chain([method]).collect();
    words.join(".").to_lowercase()
}

pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(first).and_then(|name| name.strip_suffix(last));
    between.and_then(|name| middle.split('*').try_fold(name, |name, part| Some(name.split_once(part)?.1))).is_some()
}
