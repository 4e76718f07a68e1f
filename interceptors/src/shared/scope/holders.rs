//! The `Lock` calls around the running one. They have a stack of their own, since a scope's entry would allocate.

use std::cell::RefCell;

use intercept_core::__private::Party;

thread_local!(static HOLDERS: RefCell<Vec<LockHolder>> = const { RefCell::new(Vec::new()) });

/// A call that is running under a lock.
#[derive(Clone, Copy)]
pub(crate) struct LockHolder {
    /// The key's lock.
    pub(crate) lock: Party,
    /// What keeps other calls out meanwhile: that lock, or the call's turn under it.
    pub(crate) held: Party,
    /// The innermost transaction that was open when the call began.
    pub(crate) transaction: Option<Party>,
}

/// Takes the holders off the stack when dropped.
pub(crate) struct Pushed(usize);

impl LockHolder {
    /// Outermost first.
    pub(crate) fn with_all<T: Default>(visit: impl FnOnce(&[Self]) -> T) -> T {
        HOLDERS.try_with(|holders| visit(&holders.borrow())).unwrap_or_default()
    }

    /// What cannot be released before the running call has finished.
    #[inline]
    pub(crate) fn all_held() -> Vec<Party> {
        Self::with_all(|holders| holders.iter().map(|holder| holder.held).collect())
    }

    #[inline]
    pub(crate) fn push(more: &[Self]) -> Pushed {
        let push = |holders: &RefCell<Vec<Self>>| {
            let mut holders = holders.borrow_mut();
            holders.extend_from_slice(more);
            holders.len() - more.len()
        };
        Pushed(HOLDERS.try_with(push).unwrap_or_default())
    }
}

impl Drop for Pushed {
    #[inline]
    fn drop(&mut self) {
        let _thread_is_ending = HOLDERS.try_with(|holders| holders.borrow_mut().truncate(self.0));
    }
}
