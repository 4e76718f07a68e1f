//! Which redirects are followed.

use reqwest::Method;
use url::Url;

use crate::head::Head;

pub(super) enum Redirect {
    /// The same request goes to this URL.
    Repeat(Url),
    /// The work is done, and its result is at this URL.
    Fetch(Url),
}

pub(crate) fn is_same_origin(a: &Url, b: &Url) -> bool {
    // The scheme is compared too because a `blob:` URL has the origin of the URL inside it.
    a.scheme() == b.scheme() && a.origin() == b.origin()
}

pub(super) fn redirect(verb: &Method, from: &Url, head: &Head) -> Option<Redirect> {
    let mut to = from.join(head.values("location").next()?).ok().filter(|to| is_same_origin(from, to))?;
    to.set_fragment(None);
    let (old, new) = (from.path().trim_end_matches('/'), to.path().trim_end_matches('/'));
    let is_followed = match head.status {
        303 if verb != Method::HEAD => return Some(Redirect::Fetch(to)),
        301..=303 | 307 | 308 if verb.is_safe() => true,
        // These mostly send a browser to a page after the write, unless they only correct the final slash. A GET in
        // the write's place would report success for what may never have happened.
        301 | 302 => verb != Method::POST && old == new && from.path() != to.path() && from.query() == to.query(),
        // These say that the resource has moved. But some frameworks send 307 for every redirect, and a resource does
        // not move to itself, or to the collection that holds it.
        307 | 308 => to != *from && !old.strip_prefix(new).is_some_and(|rest| rest.starts_with('/')),
        _ => false,
    };
    is_followed.then_some(Redirect::Repeat(to))
}
