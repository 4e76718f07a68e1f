//! A result together with the status and headers that it came with.

use std::fmt;

use crate::head::Head;

/// A decoded result with its HTTP status and headers. Needs the `remote` feature.
///
/// ```no_run
/// use intercept::remote;
/// use intercept::remote::{Client, Decoded, Error, Rest};
///
/// #[remote]
/// trait Library {
///     fn titles(&self) -> Result<Decoded<Vec<String>>, Error>;
/// }
///
/// let page = Client::new(Rest::new("http://localhost:8080/api")?).titles()?;
/// println!("{} of {:?}", page.body().len(), page.headers("x-total-count").next());
/// # Ok::<(), Error>(())
/// ```
///
/// `Debug` shows no header.
#[derive(Clone)]
pub struct Decoded<T> {
    body: T,
    head: Head,
}

impl<T> Decoded<T> {
    pub(crate) fn new(body: T, head: Head) -> Self {
        Self { body, head }
    }

    /// The result.
    pub fn body(&self) -> &T {
        &self.body
    }

    /// Takes what [`body`](Self::body) borrows.
    pub fn into_body(self) -> T {
        self.body
    }

    /// The HTTP status, which is one of 2xx.
    pub fn status(&self) -> u16 {
        self.head.status
    }

    /// The values of the header `name`, leaving out any that is not UTF-8.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a, T> {
        self.head.values(name)
    }

    /// The URL that the `Link` header gives for `relation`, such as `next`, made absolute.
    pub fn link(&self, relation: &str) -> Option<String> {
        self.head.link(relation)
    }
}

/// Status 200 and no headers, for a local implementation of the trait.
impl<T> From<T> for Decoded<T> {
    fn from(body: T) -> Self {
        Self::new(body, Head::local())
    }
}

impl<T: fmt::Debug> fmt::Debug for Decoded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoded").field("status", &self.status()).field("body", &self.body).finish_non_exhaustive()
    }
}
