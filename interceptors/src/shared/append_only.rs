//! A short list that only grows, so that readers take no lock.

use std::sync::OnceLock;

pub(crate) struct AppendOnly<T>(OnceLock<Box<(T, Self)>>);

impl<T> AppendOnly<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The item that `matches`, which `make` gives if there is none. Of those that threads make at once, one is kept.
    #[inline]
    pub(crate) fn find_or_push(&self, matches: impl Fn(&T) -> bool, make: impl Fn() -> T) -> &T {
        let mut list = self;
        loop {
            let (item, rest) = match list.0.get() {
                Some(node) => &**node,
                // `make` runs outside the cell, since it may call a subscriber that calls an intercepted method.
                None => list.push(make()),
            };
            if matches(item) {
                return item;
            }
            list = rest;
        }
    }

    #[cold]
    fn push(&self, item: T) -> &(T, Self) {
        self.0.get_or_init(|| Box::new((item, Self::new())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_item_is_made_once_and_found_again() {
        let list = AppendOnly::new();
        let get = |key, value| list.find_or_push(|item: &(u8, char)| item.0 == key, || (key, value)).1;
        assert_eq!([get(1, 'a'), get(2, 'b'), get(1, 'c'), get(2, 'd')], ['a', 'b', 'a', 'b']);
    }
}
