//! Lets the body of a sync `&mut self` method run more than once.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::ops::Deref;

use super::Of;
use super::body::{Again, Invoke, Once};

/// Picks the mode from `F = fn(&()) -> Result`. A result that borrows from `self` makes `F` generic over a lifetime,
/// even where a path hides it, as in `Iter<T>`. Only an `FnOnce` closure can return such a borrow.
pub struct ReuseProbe<F>(PhantomData<F>);

impl<F> ReuseProbe<F> {
    pub const NEW: Self = Self(PhantomData);
}

impl<R> ReuseProbe<for<'a> fn(&'a ()) -> R> {
    #[inline(always)]
    pub fn mode(&self) -> ReuseMode {
        ReuseMode
    }
}

impl<F> Deref for ReuseProbe<F> {
    type Target = OnceMode;

    #[inline(always)]
    fn deref(&self) -> &OnceMode {
        &OnceMode
    }
}

pub struct OnceMode;

impl OnceMode {
    #[inline(always)]
    pub fn mode(&self) -> Self {
        Self
    }

    #[inline(always)]
    pub fn hold<A, R, F: FnOnce(A) -> R>(self, _: Of<A>, _: Of<R>, closure: F) -> Once<F> {
        Once(closure)
    }
}

pub struct ReuseMode;

impl ReuseMode {
    /// `F` has no bound, so the compiler infers `FnMut` where it can and `FnOnce` where the body moves `self`.
    #[inline(always)]
    pub fn hold<A, R, F>(self, _: Of<A>, _: Of<R>, closure: F) -> Reusable<F, A, R> {
        Reusable { closure: RefCell::new(Some(closure)), call_mut: Cell::new(None) }
    }
}

type CallMut<F, A, R> = fn(&mut F, A) -> R;

/// A body on the method's stack, which all copies of the call share.
pub struct Reusable<F, A, R> {
    closure: RefCell<Option<F>>,
    /// Set by the first copy, the only place where `F: FnMut` is known.
    call_mut: Cell<Option<CallMut<F, A, R>>>,
}

impl<F, A, R> Reusable<F, A, R> {
    #[inline(always)]
    pub fn share(&self) -> &Self {
        self
    }
}

impl<F: FnOnce(A) -> R, A, R> Invoke<A> for &Reusable<F, A, R> {
    type Output = R;
    type Closure = F;

    #[inline(always)]
    fn invoke(self, args: A) -> R {
        let mut closure = self.closure.borrow_mut();
        if let (Some(call_mut), Some(closure)) = (self.call_mut.get(), closure.as_mut()) {
            return call_mut(closure, args);
        }
        closure.take().expect("a call that was never copied runs once")(args)
    }
}

impl<F: FnMut(A) -> R, A, R> Again<A> for &Reusable<F, A, R> {
    #[inline]
    fn again(&self) -> Self {
        self.call_mut.set(Some(|closure, args| closure(args)));
        self
    }
}
