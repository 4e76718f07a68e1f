//! An interceptor joined to the rest of its chain, which makes a call again.

use crate::call::RepeatWith;
use crate::order::Layers;
use crate::private::Sealed;
use crate::{
    AsyncInterceptor, AsyncNext, Call, HasReceiver, Instantiation, Interceptor, Method, Next, Outcome, Param, Printed,
    Provides, Repeat,
};

#[diagnostic::on_unimplemented(
    message = "this interceptor runs the call again, but the interceptor `{Self}` inside it is not `Clone`",
    label = "repeats the layers inside it",
    note = "derive `Clone` for `{Self}`, or list it before this interceptor"
)]
pub trait RepeatableInterceptor {
    fn again(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<I: Clone> RepeatableInterceptor for I {
    #[inline]
    fn again(&self) -> I {
        self.clone()
    }
}

macro_rules! layer {
    ($Layer:ident, $layer:ident, $Interceptor:ident, $Next:ident) => {
        pub struct $Layer<I, C> {
            pub(crate) interceptor: I,
            pub(crate) next: C,
        }

        #[doc(hidden)]
        #[inline(always)]
        pub fn $layer<I: $Interceptor<C>, C: $Next>(interceptor: I, next: C) -> $Layer<I, C> {
            $Layer { interceptor, next }
        }

        impl<I, C> Sealed for $Layer<I, C> {}

        impl<I: $Interceptor<C>, C: $Next> Call for $Layer<I, C> {
            type Instance = C::Instance;
            type Args = C::Args;
            type Output = <I::Outcome as Outcome>::Output;
            type Outcome = I::Outcome;

            const LAYERS: Layers = Layers::around(&I::ORDER, &C::LAYERS);

            #[inline(always)]
            fn method(&self) -> &'static Method {
                self.next.method()
            }

            #[inline(always)]
            fn args(&self) -> &C::Args {
                self.next.args()
            }

            #[inline(always)]
            fn args_mut(&mut self) -> &mut C::Args {
                self.next.args_mut()
            }

            #[inline]
            fn print_args(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>)) {
                self.next.print_args(visit);
            }

            #[inline(always)]
            fn instantiation(&self) -> Instantiation {
                self.next.instantiation()
            }
        }

        impl<I: $Interceptor<C> + RepeatableInterceptor, C: $Next + Repeat> Repeat for $Layer<I, C> {
            #[inline]
            fn repeat(&self) -> Self {
                Self { interceptor: self.interceptor.again(), next: self.next.repeat() }
            }
        }

        impl<I: $Interceptor<C> + RepeatableInterceptor, C: $Next + RepeatWith> RepeatWith for $Layer<I, C> {
            #[inline]
            fn repeat_with(&self, args: C::Args) -> Self {
                Self { interceptor: self.interceptor.again(), next: self.next.repeat_with(args) }
            }
        }

        impl<I: $Interceptor<C>, C: $Next + HasReceiver> HasReceiver for $Layer<I, C> {
            type Receiver = C::Receiver;

            #[inline(always)]
            fn receiver(&self) -> C::Receiver {
                self.next.receiver()
            }
        }

        impl<I: $Interceptor<C>, C: $Next + Provides<T>, T> Provides<T> for $Layer<I, C> {
            type Handle = C::Handle;

            #[inline(always)]
            fn provided(&self) -> C::Handle {
                self.next.provided()
            }
        }
    };
}

layer!(Layer, layer, Interceptor, Next);
layer!(AsyncLayer, async_layer, AsyncInterceptor, AsyncNext);

impl<I: Interceptor<C>, C: Next> Next for Layer<I, C> {
    #[inline(always)]
    fn run(self) -> Self::Output {
        self.interceptor.wrap(self.next)
    }
}

impl<I: AsyncInterceptor<C>, C: AsyncNext> AsyncNext for AsyncLayer<I, C> {
    #[inline(always)]
    fn run(self) -> impl Future<Output = Self::Output> {
        self.interceptor.wrap(self.next)
    }

    #[inline(always)]
    fn __start(self) -> started!(Self::Output) {
        self.interceptor.__start(self.next)
    }
}
