//! A target behind a pointer.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::Provide;

/// Implements the `#[proxy]` traits of what a pointer points to: `Holder::new(Indirect::new(arc_dyn_store))`.
///
/// A trait with a `&mut self` method needs a pointer that gives `&mut`, such as `Box`. A trait with a method that
/// takes `self` by value is not implemented.
///
/// ```
/// use intercept::proxy;
/// use intercept::proxy::{Holder, Indirect};
/// use std::sync::Arc;
///
/// #[proxy]
/// trait Store {
///     fn size(&self) -> usize;
/// }
///
/// impl Store for String {
///     fn size(&self) -> usize {
///         self.len()
///     }
/// }
///
/// let store: Arc<dyn Store> = Arc::new(String::from("tea"));
/// let store = Holder::new(Indirect::new(store));
/// store.on_size().suffix(|_, _, _, size| *size *= 2);
/// assert_eq!(store.size(), 6);
/// ```
// `T` is a parameter so that a borrow of the whole proves that `T` outlives it.
pub struct Indirect<P: Deref, T: ?Sized = <P as Deref>::Target> {
    pub(super) pointer: P,
    target: PhantomData<fn(&T)>,
}

impl<P: Deref> Indirect<P> {
    /// Wraps a `Box`, an `Arc`, a reference or any other pointer.
    pub fn new(pointer: P) -> Self {
        Self { pointer, target: PhantomData }
    }

    /// The pointer.
    pub fn pointer(this: &Self) -> &P {
        &this.pointer
    }

    /// Hands the pointer back.
    pub fn into_pointer(this: Self) -> P {
        this.pointer
    }
}

impl<P: Deref + Clone, T: ?Sized> Clone for Indirect<P, T> {
    fn clone(&self) -> Self {
        Self { pointer: self.pointer.clone(), target: PhantomData }
    }
}

impl<P: Deref<Target = T>, T: Provide<R> + ?Sized, R> Provide<R> for Indirect<P, T> {
    #[inline]
    fn provide(&self) -> &R {
        T::provide(&self.pointer)
    }
}

impl<P: Deref<Target = T>, T: fmt::Debug + ?Sized> fmt::Debug for Indirect<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(&self.pointer, f)
    }
}

impl<P: Deref<Target = T>, T: fmt::Display + ?Sized> fmt::Display for Indirect<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(&self.pointer, f)
    }
}
