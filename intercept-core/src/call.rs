//! A call on its way through a chain, as an interceptor sees it.

use std::any::TypeId;
use std::ops::Deref;

use crate::order::Layers;
use crate::private::Sealed;
use crate::{Method, Outcome, Param, Printed, type_path};

/// One call of a method, together with the rest of its chain. [`Next`] and [`AsyncNext`] run it.
pub trait Call: Sealed + Sized {
    /// The type of `self`, however the method takes it; [`NoReceiver`](crate::NoReceiver) if it has none.
    type Instance: ?Sized;
    /// The arguments after the receiver, as a tuple. From the 17th parameter on, the tuple's last field nests the rest.
    type Args;
    /// What the rest of the chain returns. For an async method, what its future gives.
    type Output;
    /// How to read an `Output` as a success or a failure.
    type Outcome: Outcome<Output = Self::Output>;

    #[doc(hidden)]
    const LAYERS: Layers = Layers::BODY;

    /// The method that was called.
    fn method(&self) -> &'static Method;

    /// The arguments.
    fn args(&self) -> &Self::Args;

    /// The arguments, to change them for the layers inside and for the body.
    fn args_mut(&mut self) -> &mut Self::Args;

    /// Visits each parameter with its value. A value that is secret, or has no `Debug`, comes as `None`.
    fn print_args(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>));

    /// Tells apart the copies of a generic method, which share one [`Method`].
    fn instantiation(&self) -> Instantiation;
}

/// The rest of a sync method's chain.
pub trait Next: Call {
    /// Runs the layers inside and the body. To skip them, drop `self`.
    fn run(self) -> Self::Output;
}

/// The rest of an async method's chain.
pub trait AsyncNext: Call {
    /// Runs the layers inside and the body. To skip them, drop `self`.
    fn run(self) -> impl Future<Output = Self::Output>;

    /// See `AsyncInterceptor::__start`.
    #[doc(hidden)]
    fn __start(self) -> started!(Self::Output);
}

/// A call that can run more than once: `next.repeat().run()`.
///
/// The arguments and the interceptors inside must be `Clone`. The receiver may be `&self`, a `Clone` value, or
/// `&mut self` on a sync method whose result does not borrow from it.
pub trait Repeat: Call {
    /// A copy of the call as it stands.
    #[must_use]
    fn repeat(&self) -> Self;
}

/// As [`Repeat`], for arguments that are not `Clone`.
#[doc(hidden)]
pub trait RepeatWith: Call {
    /// A copy of the call with other arguments.
    #[must_use]
    fn repeat_with(&self, args: Self::Args) -> Self;
}

/// A call of a `&self` method.
pub trait HasReceiver: Call {
    /// The `&self` reference.
    type Receiver: Deref<Target = Self::Instance> + Copy;

    /// The receiver, which stays usable after the call has run.
    fn receiver(&self) -> Self::Receiver;
}

/// One method with one choice of type parameters, its own and its type's.
#[derive(Clone, Copy, Debug)]
pub struct Instantiation {
    id: TypeId,
    name: &'static str,
}

impl Instantiation {
    /// The closure that holds a body has a type of its own for each choice of type parameters.
    #[inline]
    pub(crate) fn of<F>() -> Self {
        Self { id: typeid::of::<F>(), name: std::any::type_name::<F>() }
    }

    /// Equal for two calls of a method exactly when their type parameters are, lifetimes aside.
    #[inline]
    pub fn id(&self) -> TypeId {
        self.id
    }

    /// Text that differs where the type parameters do. Another compiler may spell it differently.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Which `impl` of a trait the method is in; for a proxy's method, the type of its target.
    #[doc(hidden)]
    pub fn __implementation(&self) -> Option<String> {
        type_path::implementation(self.name).or_else(|| {
            let (_, target) = self.name.split_once("::Hooks<")?;
            Some(type_path::inside(target, &["intercept_core::proxy::", "alloc::sync::Arc<"]).to_owned())
        })
    }
}
