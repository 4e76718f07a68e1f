//! Lets layers copy a unary call and its answer, though tonic's `Request` and `Response` are not `Clone`.

use std::fmt::Debug;
use std::marker::PhantomData;

use intercept_core::__private::{HoldsInline, RepeatWith, Sealed, Suffixes, one_line};
use intercept_core::{
    AsyncInterceptor, AsyncNext, Call, Flow, HasReceiver, Instantiation, Method, Order, Outcome, Param, Printed,
    Provides, Repeat,
};
use tonic::{Request, Response};

/// The entry that [`by_message`] makes.
#[derive(Clone, Copy, Debug)]
pub struct ByMessage<I>(I);

/// Equals `members` on a unary tonic method, but they can repeat the request, and their value is the answer's message.
/// Needs the feature `tonic`.
///
/// Each attempt gets a copy of the request's message, metadata and extensions. A cached answer has no metadata.
///
/// ```
/// # use intercept::{Cache, Caches, Provide, Retry, by_message, intercept};
/// # use tonic::{Request, Response, Status};
/// # #[derive(Provide)] struct Prices(#[provide] Caches);
/// impl Prices {
///     #[intercept(by_message((Cache.key(request.get_ref()), Retry)))]
///     async fn price(&self, request: Request<String>) -> Result<Response<usize>, Status> {
///         Ok(Response::new(request.get_ref().len()))
///     }
/// }
/// ```
pub fn by_message<I>(members: I) -> ByMessage<I> {
    ByMessage(members)
}

impl<C, I, T: Debug> AsyncInterceptor<C> for ByMessage<I>
where
    C: AsyncNext<Outcome: Outcome<Value = Response<T>>>,
    I: AsyncInterceptor<MessageCall<C, T>, Outcome: Outcome<Output = C::Output>>,
{
    type Outcome = C::Outcome;

    const ORDER: Order = I::ORDER;

    #[inline]
    fn wrap(self, next: C) -> impl Future<Output = C::Output> {
        self.0.wrap(MessageCall(next, PhantomData))
    }
}

impl<C, I, T> HoldsInline<C> for ByMessage<I>
where
    C: AsyncNext<Outcome: Outcome<Value = Response<T>>>,
    I: HoldsInline<MessageCall<C, T>>,
{
}

/// The outcome `O`, whose value is the `T` in its `Response<T>`.
pub struct MessageOutcome<O, T>(PhantomData<fn() -> (O, T)>);

impl<O, T> Sealed for MessageOutcome<O, T> {}

impl<O: Outcome<Value = Response<T>>, T: Debug> Outcome for MessageOutcome<O, T> {
    type Output = O::Output;
    type Value = T;
    type Error = O::Error;
    type With<U> = O::With<U>;

    fn as_result(output: &O::Output) -> Result<&T, &O::Error> {
        O::as_result(output).map(Response::get_ref)
    }

    fn into_result(output: O::Output) -> Result<T, O::Error> {
        O::into_result(output).map(Response::into_inner)
    }

    fn from_result(result: Result<T, O::Error>) -> O::Output {
        O::from_result(result.map(Response::new))
    }

    fn print_value(message: &T) -> Option<Printed<'_>> {
        one_line(message)
    }

    fn print_error(error: &O::Error) -> Option<Printed<'_>> {
        O::print_error(error)
    }
}

/// The call `C`, whose answer is a `Response<T>`.
pub struct MessageCall<C, T>(C, PhantomData<fn() -> T>);

impl<C, T> Sealed for MessageCall<C, T> {}

impl<C: Call<Outcome: Outcome<Value = Response<T>>>, T: Debug> Call for MessageCall<C, T> {
    type Instance = C::Instance;
    type Args = C::Args;
    type Output = C::Output;
    type Outcome = MessageOutcome<C::Outcome, T>;

    fn method(&self) -> &'static Method {
        self.0.method()
    }

    fn args(&self) -> &C::Args {
        self.0.args()
    }

    fn args_mut(&mut self) -> &mut C::Args {
        self.0.args_mut()
    }

    fn print_args(&self, visit: &mut dyn FnMut(&'static Param, Option<Printed<'_>>)) {
        self.0.print_args(visit);
    }

    fn instantiation(&self) -> Instantiation {
        self.0.instantiation()
    }
}

impl<C: AsyncNext<Outcome: Outcome<Value = Response<T>>>, T: Debug> AsyncNext for MessageCall<C, T> {
    fn run(self) -> impl Future<Output = Self::Output> {
        self.0.run()
    }

    fn __start(self) -> Flow<Self::Output, (impl Future<Output = Self::Output>, impl Suffixes<Self::Output>)> {
        self.0.__start()
    }
}

impl<C, T: Debug, M: Clone> Repeat for MessageCall<C, T>
where
    C: RepeatWith<Args = (Request<M>,), Outcome: Outcome<Value = Response<T>>>,
{
    fn repeat(&self) -> Self {
        let (request,) = self.0.args();
        let (metadata, extensions) = (request.metadata().clone(), request.extensions().clone());
        Self(self.0.repeat_with((Request::from_parts(metadata, extensions, request.get_ref().clone()),)), PhantomData)
    }
}

impl<C: HasReceiver<Outcome: Outcome<Value = Response<T>>>, T: Debug> HasReceiver for MessageCall<C, T> {
    type Receiver = C::Receiver;

    fn receiver(&self) -> C::Receiver {
        self.0.receiver()
    }
}

impl<C: Provides<R, Outcome: Outcome<Value = Response<T>>>, T: Debug, R> Provides<R> for MessageCall<C, T> {
    type Handle = C::Handle;

    fn provided(&self) -> C::Handle {
        self.0.provided()
    }
}
