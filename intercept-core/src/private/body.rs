//! The innermost call: a method's body with its arguments.

use std::marker::PhantomData;

use super::Sealed;
use super::of::Of;
use super::receiver::{Lends, Receiver, Supplies};
use crate::call::RepeatWith;
use crate::print::{PrintEach, Visit};
use crate::{
    AsyncNext, Call, Flow, HasReceiver, Instantiation, Method, Next, Outcome, Param, Printed, Provides, Repeat,
};

/// A body as a function of its arguments.
pub trait Invoke<A> {
    type Output;
    /// The closure that holds the body.
    type Closure;

    fn invoke(self, args: A) -> Self::Output;
}

/// A body that each copy of the call owns.
pub struct Once<F>(pub F);

impl<F> Once<F> {
    /// The counterpart of `Reusable::share`.
    #[inline(always)]
    pub fn share(self) -> Self {
        self
    }
}

#[inline(always)]
pub fn closure<A, R, F: FnOnce(A) -> R>(_: Of<A>, _: Of<R>, closure: F) -> Once<F> {
    Once(closure)
}

#[inline(always)]
pub fn async_closure<A, R, T: Future<Output = R>, F: FnOnce(A) -> T>(_: Of<A>, _: Of<R>, closure: F) -> Once<F> {
    Once(closure)
}

impl<A, R, F: FnOnce(A) -> R> Invoke<A> for Once<F> {
    type Output = R;
    type Closure = F;

    #[inline(always)]
    fn invoke(self, args: A) -> R {
        (self.0)(args)
    }
}

pub trait Again<A> {
    fn again(&self) -> Self;
}

impl<A, F: RepeatableBody> Again<A> for Once<F> {
    #[inline]
    fn again(&self) -> Self {
        Self(self.0.again())
    }
}

#[diagnostic::on_unimplemented(
    message = "this interceptor runs the method again, but the method's receiver can be used only once",
    label = "repeats the call",
    note = "take `&self`, or `self` of a type that is `Clone`",
    note = "`&mut self` can be repeated only in a sync method whose result does not borrow from it"
)]
pub trait RepeatableBody {
    fn again(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<F: Clone> RepeatableBody for F {
    #[inline]
    fn again(&self) -> F {
        self.clone()
    }
}

#[diagnostic::on_unimplemented(
    message = "this interceptor runs the method again, but an argument of type `{Self}` cannot be repeated",
    label = "repeats the call",
    note = "take the argument by shared reference, or make its type `Clone`"
)]
pub trait RepeatableArg {
    fn again(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<A: Clone> RepeatableArg for A {
    #[inline]
    fn again(&self) -> A {
        self.clone()
    }
}

#[diagnostic::on_unimplemented(
    message = "this interceptor runs the method again, but the function uses its arguments before its future starts",
    label = "repeats the call",
    note = "make it an `async fn`"
)]
pub trait RepeatableArgs {
    fn again(&self) -> Self;
}

macro_rules! repeat_tuple {
    ($($index:tt $A:ident $B:ident)*) => {
        impl<$($A: RepeatableArg),*> RepeatableArgs for ($($A,)*) {
            #[inline]
            #[allow(clippy::unused_unit)]
            fn again(&self) -> Self {
                ($(self.$index.again(),)*)
            }
        }
    };
}

for_each_tuple!(repeat_tuple);

/// The arguments of a function that has used them up in making its future.
pub struct Spent;

/// What a body knows of its method besides the types.
pub trait Describe<A>: Copy {
    fn method(self) -> &'static Method;
    fn print(self, args: &A, visit: Visit<'_>);
    fn instantiation<F>(self) -> Instantiation;
}

/// A type that stands for one method. Unlike a reference to the [`Method`], it takes no room in a future.
pub trait Marker {
    fn method() -> &'static Method;
}

/// A marker and the printers of its arguments.
pub struct Description<M, P>(pub Of<M>, pub P);

impl<M, P: Copy> Clone for Description<M, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, P: Copy> Copy for Description<M, P> {}

impl<A, M: Marker, P: PrintEach<A>> Describe<A> for Description<M, P> {
    #[inline(always)]
    fn method(self) -> &'static Method {
        M::method()
    }

    #[inline]
    fn print(self, args: &A, visit: Visit<'_>) {
        P::print_each(args, visit);
    }

    #[inline(always)]
    fn instantiation<F>(self) -> Instantiation {
        Instantiation::of::<F>()
    }
}

/// Pairs the values that `print` gives with their parameters. It is not generic, so that it is compiled once.
fn print_params(
    method: &'static Method,
    print: &dyn Fn(Visit<'_>),
    visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>),
) {
    let mut params = method.params().iter();
    print(&mut |value| params.next().map_or((), |param| visit(param, value)));
    params.for_each(|param| visit(param, None));
}

macro_rules! body {
    ($Body:ident, $body:ident) => {
        // A future that is never polled drops `self` (in `body`) and then the arguments, as an `async fn` does.
        pub struct $Body<R, A, B, O, D> {
            body: B,
            args: A,
            receiver: R,
            describe: D,
            outcome: PhantomData<fn() -> O>,
        }

        #[inline(always)]
        pub fn $body<R, A, B, O, D>(receiver: R, args: A, describe: D, body: B, _: Of<O>) -> $Body<R, A, B, O, D> {
            $Body { body, args, receiver, describe, outcome: PhantomData }
        }

        impl<R, A, B, O, D> Sealed for $Body<R, A, B, O, D> {}

        impl<R: Receiver, A, B: Invoke<A>, O: Outcome, D: Describe<A>> Call for $Body<R, A, B, O, D> {
            type Instance = R::Instance;
            type Args = A;
            type Output = O::Output;
            type Outcome = O;

            #[inline(always)]
            fn method(&self) -> &'static Method {
                self.describe.method()
            }

            #[inline(always)]
            fn args(&self) -> &A {
                &self.args
            }

            #[inline(always)]
            fn args_mut(&mut self) -> &mut A {
                &mut self.args
            }

            fn print_args(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>)) {
                print_params(self.method(), &|each| self.describe.print(&self.args, each), visit);
            }

            #[inline(always)]
            fn instantiation(&self) -> Instantiation {
                self.describe.instantiation::<B::Closure>()
            }
        }

        impl<R: Receiver, A: RepeatableArgs, B: Invoke<A> + Again<A>, O: Outcome, D: Describe<A>> Repeat
            for $Body<R, A, B, O, D>
        {
            #[inline]
            fn repeat(&self) -> Self {
                Self { body: self.body.again(), args: self.args.again(), receiver: self.receiver.again(), ..*self }
            }
        }

        impl<R: Receiver, A, B: Invoke<A> + Again<A>, O: Outcome, D: Describe<A>> RepeatWith for $Body<R, A, B, O, D> {
            #[inline]
            fn repeat_with(&self, args: A) -> Self {
                Self { body: self.body.again(), args, receiver: self.receiver.again(), ..*self }
            }
        }

        impl<R: Lends, A, B: Invoke<A>, O: Outcome, D: Describe<A>> HasReceiver for $Body<R, A, B, O, D> {
            type Receiver = R::Reference;

            #[inline(always)]
            fn receiver(&self) -> R::Reference {
                self.receiver.lend()
            }
        }

        impl<R: Supplies<T>, A, B: Invoke<A>, O: Outcome, D: Describe<A>, T> Provides<T> for $Body<R, A, B, O, D> {
            type Handle = R::Handle;

            #[inline(always)]
            fn provided(&self) -> R::Handle {
                self.receiver.supply()
            }
        }
    };
}

body!(Body, body);
body!(AsyncBody, async_body);

impl<R: Receiver, A, B: Invoke<A, Output = O::Output>, O: Outcome, D: Describe<A>> Next for Body<R, A, B, O, D> {
    #[inline(always)]
    fn run(self) -> O::Output {
        self.body.invoke(self.args)
    }
}

impl<R, A, B: Invoke<A>, O, D> AsyncBody<R, A, B, O, D> {
    #[inline(always)]
    pub(super) fn invoke(self) -> B::Output {
        self.body.invoke(self.args)
    }
}

impl<R: Receiver, A, B: Invoke<A>, O: Outcome, D: Describe<A>> AsyncNext for AsyncBody<R, A, B, O, D>
where
    B::Output: Future<Output = O::Output>,
{
    // One `impl Future` fewer for the compiler's recursion limit.
    #[allow(refining_impl_trait)]
    #[inline(always)]
    fn run(self) -> B::Output {
        self.body.invoke(self.args)
    }

    #[allow(refining_impl_trait)]
    #[inline(always)]
    fn __start(self) -> Flow<O::Output, (B::Output, ())> {
        Flow::Continue((self.run(), ()))
    }
}
