//! The value holder.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::handles::HolderHooks;
use super::table::HookTable;
use crate::Provide;

/// Holds a target, implements its `#[proxy]` traits, and runs the hooks that are set on their methods.
///
/// For a trait `Store`, the trait `StoreHooks` gives the holder an `on_<method>()` for each method. A call passes, in
/// this order:
///
/// 1. the [observers](HolderHooks::observe);
/// 2. the listeners of its [`.pre` event](super::MethodHooks::dispatch);
/// 3. the prefixes, first added first;
/// 4. the [holder's layers](HolderHooks::layer), then the method's, first added outermost, and inside them the target;
/// 5. the suffixes, last added first;
/// 6. the listeners of its `.post` event;
/// 7. the observers again.
///
/// An early answer skips to the last step. A call keeps the hooks that were set when it began, and holds no lock, so
/// hooks may be changed from any thread and from inside a hook.
///
/// A clone has its own copy of the target and of the table of hooks. The closures themselves are shared. With the
/// feature `serde`, a holder serializes and deserializes as its target.
///
/// ```
/// use intercept::proxy;
/// use intercept::proxy::Holder;
///
/// struct Shop;
///
/// #[proxy]
/// impl Shop {
///     fn price(&self, count: u32) -> u32 {
///         4 * count
///     }
/// }
///
/// let shop = Holder::new(Shop);
/// let cap = shop.on_price().prefix(|_shop, _method, args| args.count = args.count.min(10));
/// assert_eq!(shop.price(99), 40);
/// shop.on_price().remove(cap);
/// assert_eq!(shop.price(99), 396);
/// ```
// When a method is not found on a holder, the compiler gives no note of ours, but it quotes the next line.
pub struct Holder<T /* a pointer such as `Arc<dyn Trait>` goes in an `Indirect` first */> {
    pub(super) table: Arc<HookTable>,
    pub(super) target: T,
}

impl<T> Holder<T> {
    /// A holder with no hook.
    pub fn new(target: T) -> Self {
        Self { table: Arc::default(), target }
    }

    /// The target. Calls on it pass no hook.
    pub fn target(this: &Self) -> &T {
        &this.target
    }

    /// The target, to change or replace it.
    pub fn target_mut(this: &mut Self) -> &mut T {
        &mut this.target
    }

    /// Drops the hooks and hands the target back.
    pub fn into_target(this: Self) -> T {
        this.target
    }

    /// The hooks of all methods together.
    pub fn hooks(this: &Self) -> HolderHooks {
        HolderHooks::new(&this.table)
    }
}

impl<T: Clone> Clone for Holder<T> {
    fn clone(&self) -> Self {
        Self { table: Arc::new(self.table.copy()), target: self.target.clone() }
    }
}

impl<T: Default> Default for Holder<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Provide<R>, R> Provide<R> for Holder<T> {
    #[inline]
    fn provide(&self) -> &R {
        self.target.provide()
    }
}

// The standard traits go straight to the target, so that they can be supertraits of a proxied trait.

impl<T: fmt::Debug> fmt::Debug for Holder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target.fmt(f)
    }
}

impl<T: fmt::Display> fmt::Display for Holder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.target.fmt(f)
    }
}

impl<T: std::error::Error> std::error::Error for Holder<T> {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.target.source()
    }
}

impl<T: PartialEq> PartialEq for Holder<T> {
    fn eq(&self, other: &Self) -> bool {
        self.target == other.target
    }
}

impl<T: Eq> Eq for Holder<T> {}

impl<T: PartialOrd> PartialOrd for Holder<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.target.partial_cmp(&other.target)
    }
}

impl<T: Ord> Ord for Holder<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.target.cmp(&other.target)
    }
}

impl<T: Hash> Hash for Holder<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.target.hash(state);
    }
}
