//! Several interceptors as one: tuples, named sets, and entries that may be absent.

use crate::layer::{AsyncLayer, Layer};
use crate::{AsyncInterceptor, AsyncNext, Interceptor, Next, Order, Outcome};

/// A named group of interceptors. With `#[set]` on the `impl`, it equals its members written in its place.
///
/// ```
/// use intercept::{Log, Set, intercept, set};
///
/// struct Observed {
///     verbose: bool,
/// }
///
/// #[set]
/// impl Set for Observed {
///     type Members = (Log,);
///
///     fn members(self) -> Self::Members {
///         (if self.verbose { Log.args().result() } else { Log },)
///     }
/// }
///
/// #[intercept(Observed { verbose: true })]
/// fn double(n: u32) -> u32 {
///     n * 2
/// }
///
/// assert_eq!(double(21), 42);
/// ```
pub trait Set {
    /// The members, usually as a tuple, outermost first.
    type Members;

    /// Builds the members from the set's options.
    fn members(self) -> Self::Members;
}

/// An interceptor or a set with its [`Order`] rules lifted. See [`any_order`].
#[derive(Clone, Copy, Debug)]
pub struct AnyOrder<I>(I);

/// Exempts an entry from the [`Order`] rules, its own and those that name it.
pub fn any_order<I>(interceptor: I) -> AnyOrder<I> {
    AnyOrder(interceptor)
}

/// Each `method` hands the call on to the method of that name, or to `run` if there is no interceptor left.
macro_rules! sets {
    ($Interceptor:ident, $Next:ident, $Layer:ident, $methods:tt) => {
        sets!(@single $Interceptor, $Next, $methods);
        sets!(@ $Interceptor, $Next, $Layer, $methods; I0 I1 I2 I3 I4 I5 I6 I7 I8 I9 I10 I11);
    };
    (@single $Interceptor:ident, $Next:ident, [$($method:ident, $run:ident -> $Returned:ty;)*]) => {
        impl<C: $Next> $Interceptor<C> for () {
            type Outcome = C::Outcome;

            $(#[inline(always)]
            fn $method(self, next: C) -> $Returned {
                next.$run()
            })*
        }

        impl<C: $Next, I: $Interceptor<C>> $Interceptor<C> for AnyOrder<I> {
            type Outcome = I::Outcome;

            $(#[inline(always)]
            fn $method(self, next: C) -> $Returned {
                self.0.$method(next)
            })*
        }
    };
    (@ $Interceptor:ident, $Next:ident, $Layer:ident, $methods:tt;) => {};
    (@ $Interceptor:ident, $Next:ident, $Layer:ident, $methods:tt; $First:ident $($Rest:ident)*) => {
        impl<C: $Next, $First, $($Rest),*> $Interceptor<C> for ($First, $($Rest,)*)
        where
            ($($Rest,)*): $Interceptor<C>,
            $First: $Interceptor<$Layer<($($Rest,)*), C>>,
        {
            type Outcome = $First::Outcome;

            const ORDER: Order = Order::both(&$First::ORDER, &<($($Rest,)*) as $Interceptor<C>>::ORDER);

            sets!(@tuple $Layer, ($($Rest)*), $methods);
        }

        sets!(@ $Interceptor, $Next, $Layer, $methods; $($Rest)*);
    };
    (@tuple $Layer:ident, $rest:tt, [$($method:ident, $run:ident -> $Returned:ty;)*]) => {
        $(sets!(@method $Layer, $rest, $method -> $Returned);)*
    };
    (@method $Layer:ident, ($($Rest:ident)*), $method:ident -> $Returned:ty) => {
        #[inline(always)]
        #[allow(non_snake_case)]
        fn $method(self, next: C) -> $Returned {
            let (first, $($Rest,)*) = self;
            first.$method($Layer { interceptor: ($($Rest,)*), next })
        }
    };
}

sets!(Interceptor, Next, Layer, [wrap, run -> <Self::Outcome as Outcome>::Output;]);
sets!(AsyncInterceptor, AsyncNext, AsyncLayer, [
    wrap, run -> impl Future<Output = <Self::Outcome as Outcome>::Output>;
    __start, __start -> started!(<Self::Outcome as Outcome>::Output);
]);

impl<C: Next, I: Interceptor<C, Outcome = C::Outcome>> Interceptor<C> for Option<I> {
    type Outcome = C::Outcome;

    const ORDER: Order = I::ORDER;

    #[inline]
    fn wrap(self, next: C) -> C::Output {
        match self {
            Some(interceptor) => interceptor.wrap(next),
            None => next.run(),
        }
    }
}

impl<C: AsyncNext, I: AsyncInterceptor<C, Outcome = C::Outcome>> AsyncInterceptor<C> for Option<I> {
    type Outcome = C::Outcome;

    const ORDER: Order = I::ORDER;

    async fn wrap(self, next: C) -> C::Output {
        match self {
            Some(interceptor) => interceptor.wrap(next).await,
            None => next.run().await,
        }
    }
}
