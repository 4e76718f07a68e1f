//! The typed way into a holder's table.

use std::any::{Any, TypeId, type_name};
use std::convert::Infallible;
use std::marker::PhantomData;
use std::sync::Arc;

use super::{Returned, Value};
use crate::Method;
use crate::proxy::events::{Answer, Route};
use crate::proxy::table::{AnyLists, List, Lists, Observer, Snapshot, Stored, Table};
use crate::proxy::{Holder, HookId, MethodHooks, Observed};

#[inline(always)]
pub fn may_have_hooks<T>(holder: &Holder<T>, number: usize) -> bool {
    holder.table.may_have_hooks(number)
}

#[inline(always)]
pub fn parts<T>(holder: &Holder<T>) -> (&Table, &T) {
    (&holder.table, &holder.target)
}

#[inline(always)]
pub fn parts_mut<T>(holder: &mut Holder<T>) -> (&Table, &mut T) {
    (&holder.table, &mut holder.target)
}

#[inline(always)]
pub fn into_parts<T>(holder: Holder<T>) -> (Arc<Table>, T) {
    (holder.table, holder.target)
}

/// The method `M`, with the types of its prefixes, suffixes and layers.
pub struct Site<M, P: ?Sized, S: ?Sized, L: ?Sized> {
    method: &'static Method,
    number: usize,
    lists: PhantomData<Lists<M, P, S, L>>,
}

impl<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized> Site<M, P, S, L> {
    #[inline(always)]
    pub fn new(method: &'static Method, number: usize) -> Self {
        Self { method, number, lists: PhantomData }
    }

    pub fn handle<T>(self, holder: &Holder<T>) -> MethodHooks {
        MethodHooks {
            holder: Holder::hooks(holder),
            method: self.method,
            target_type: type_name::<T>(),
            number: self.number,
            lists_type: TypeId::of::<Lists<M, P, S, L>>(),
            new_lists: || Box::new(Lists::<M, P, S, L>::EMPTY),
            replacing: None,
        }
    }

    #[inline(always)]
    pub fn find(self, snapshot: &Snapshot) -> &Lists<M, P, S, L> {
        snapshot.find(self.number, const { &Lists::EMPTY })
    }

    fn lists(lists: &mut dyn AnyLists) -> Option<&mut Lists<M, P, S, L>> {
        (lists as &mut dyn Any).downcast_mut()
    }
}

macro_rules! add {
    ($($add:ident $list:ident $F:ident;)*) => {$(
        pub fn $add<M: 'static, P: Stored + ?Sized, S: Stored + ?Sized, L: Stored + ?Sized>(
            _: Site<M, P, S, L>,
            handle: &MethodHooks,
            hook: Box<$F>,
        ) -> HookId {
            handle.put(hook, |lists| Some(&mut Site::<M, P, S, L>::lists(lists)?.$list))
        }
    )*};
}

add! {
    add_prefix prefixes P;
    add_suffix suffixes S;
    add_layer layers L;
}

pub fn replacing(handle: &MethodHooks, hook: HookId) -> MethodHooks {
    MethodHooks { replacing: Some(hook), ..handle.clone() }
}

/// The observers and dispatchers of one call.
pub struct Watch<'a> {
    observers: &'a List<Observer>,
    routes: &'a List<Route>,
}

impl<'a> Watch<'a> {
    #[inline(always)]
    pub fn of<M, P: ?Sized, S: ?Sized, L: ?Sized>(snapshot: &'a Snapshot, lists: &'a Lists<M, P, S, L>) -> Self {
        Self { observers: &snapshot.observers, routes: &lists.routes }
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.observers.len() | self.routes.len() != 0
    }

    /// Gives a listener's answer, if there is one.
    #[cold]
    #[inline(never)]
    pub fn before<R: Any>(self, method: &'static Method, subject: &dyn Any, args: &[Value<'_>]) -> Option<R> {
        let call = Observed { method, subject: Some(subject), args, returned: None };
        let mut result = None;
        self.observers.iter().for_each(|observer| observer(&call));
        self.send(call, &mut Answer::new(&mut result));
        result
    }

    /// `ran` is false after an early answer.
    #[cold]
    pub fn after(
        self,
        method: &'static Method,
        subject: Option<&dyn Any>,
        args: &[Value<'_>],
        returned: Returned<'_>,
        ran: bool,
    ) {
        let call = Observed { method, subject, args, returned: Some(returned) };
        if ran {
            self.send(call, &mut Answer::new(&mut None::<Infallible>));
        }
        self.observers.iter().rev().for_each(|observer| observer(&call));
    }

    fn send(&self, call: Observed<'_>, answer: &mut Answer<'_>) {
        self.routes.iter().for_each(|route| route.send(call, answer));
    }
}
