//! The entries that an eviction drops.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Mutex;

use intercept_core::{KeyBuf, Method};

use crate::shared::sync::lock;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Entry(MethodName, KeyBuf),
    Method(MethodName),
    Tag(&'static str),
    All,
}

impl Target {
    /// Each target that drops this entry.
    pub(crate) fn covering(method: MethodName, key: &KeyBuf, tags: &[&'static str]) -> impl Iterator<Item = Self> {
        let own = [Self::Entry(method, key.clone()), Self::Method(method), Self::All];
        own.into_iter().chain(tags.iter().copied().map(Self::Tag))
    }

    pub(crate) fn covers(&self, method: MethodName, key: &KeyBuf, tags: &[&str]) -> bool {
        match self {
            Self::Entry(name, entry) => *name == method && entry == key,
            Self::Method(name) => *name == method,
            Self::Tag(tag) => tags.contains(tag),
            Self::All => true,
        }
    }
}

/// A method's path. Each is kept once, so that names are compared by their address.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct MethodName(&'static str);

impl MethodName {
    pub(crate) fn of(method: &'static Method) -> Self {
        *method.slot(|| Self::keep(method.path()))
    }

    /// The name of the method that `function` names. Its type's name is parsed once.
    #[inline]
    pub(crate) fn of_function<F>(function: F) -> Self {
        const SLOTS: usize = 61;
        thread_local! {
            static RECENT: [Cell<Option<(&'static str, MethodName)>>; SLOTS] = const { [const { Cell::new(None) }; SLOTS] };
        }
        let type_name = std::any::type_name::<F>();
        RECENT.with(|recent| {
            let slot = &recent[type_name.as_ptr().addr() % SLOTS];
            match slot.get() {
                Some((known, name)) if std::ptr::eq(known, type_name) => name,
                _ => {
                    let name = Self::parse(type_name, function);
                    slot.set(Some((type_name, name)));
                    name
                }
            }
        })
    }

    #[cold]
    fn parse<F>(type_name: &'static str, function: F) -> Self {
        static PARSED: Mutex<BTreeMap<&str, MethodName>> = Mutex::new(BTreeMap::new());
        *lock(&PARSED).entry(type_name).or_insert_with(|| Self::keep(&Method::path_of(function)))
    }

    fn keep(path: &str) -> Self {
        static KEPT: Mutex<BTreeMap<String, MethodName>> = Mutex::new(BTreeMap::new());
        *lock(&KEPT).entry(path.to_owned()).or_insert_with(|| Self(path.to_owned().leak()))
    }

    pub(crate) fn path(self) -> &'static str {
        self.0
    }
}

impl PartialEq for MethodName {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Hash for MethodName {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.0.as_ptr().addr());
    }
}
