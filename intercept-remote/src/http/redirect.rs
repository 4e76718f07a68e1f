//! Which redirects are followed.

use percent_encoding::percent_decode_str;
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

/// `earlier` has the URLs that the call went to before `from`.
pub(super) fn redirect(verb: &Method, earlier: &[Url], from: &Url, head: &Head) -> Option<Redirect> {
    let mut to = from.join(head.values("location").next()?).ok().filter(|to| is_same_origin(from, to))?;
    to.set_fragment(None);
    let has_moved = || earlier.iter().chain([from]).all(|old| may_have_moved(verb, old, &to));
    let is_followed = match head.status {
        303 if verb != Method::HEAD => return Some(Redirect::Fetch(to)),
        301..=303 | 307 | 308 if verb.is_safe() => true,
        // These mostly send a browser to a page after the write, unless they only correct the final slash. A GET in
        // the write's place would report success for what may never have happened.
        301 | 302 => verb != Method::POST && segments(from.path()) == segments(to.path()) && has_moved(),
        // These say that the resource has moved. But some frameworks send 307 for every redirect.
        307 | 308 => has_moved(),
        _ => false,
    };
    is_followed.then_some(Redirect::Repeat(to))
}

/// A resource does not move to itself, or to the collection that holds it.
fn may_have_moved(verb: &Method, from: &Url, to: &Url) -> bool {
    // A server spells a path in its own way: `/Users/a@b` for `/users/a%40b`.
    let paths = [from, to].map(|url| percent_decode_str(url.path()).decode_utf8_lossy());
    let lower_case = paths.each_ref().map(|path| path.to_lowercase());
    let [old, new] = lower_case.each_ref().map(|path| segments(path));
    if old == new {
        return paths[0] != paths[1] && from.query_pairs().eq(to.query_pairs());
    }
    let is_collection_elsewhere = || match new.last() {
        // `/posts?id=1` to `/v2/posts`
        name if name == old.last() => !from.query_pairs().all(|pair| to.query_pairs().any(|kept| kept == pair)),
        // `/api/posts/1` to `/posts`
        name => name.is_some_and(|name| old.contains(name)),
    };
    // The URL of a POST names a handler, which may well move from `/rpc/v1` to `/api/rpc`.
    !old.starts_with(&new) && (verb == Method::POST || !is_collection_elsewhere())
}

fn segments(path: &str) -> Vec<&str> {
    path.trim_end_matches('/').split('/').collect()
}
