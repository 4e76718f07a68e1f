//! Each spelling of an async method.

use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;
use intercept::proxy::{Holder, Indirect, Lazy};
use intercept::{Abort, Flow, Log, Recorder, Step, layer, proxy};
use tokio::task::yield_now;

use crate::fixtures::Notes;
use crate::twice::Twice;

#[derive(Clone, Default)]
struct Service {
    text: String,
    notes: Notes,
}

/// The same trait and the same test under each set of attributes.
macro_rules! spelling {
    ($module:ident, $(#[$on_trait:meta])*, $(#[$on_impl:meta])*) => {
        // `#[async_trait]` names the lifetime of `&self`, and leaves it elided in the result.
        #[allow(mismatched_lifetime_syntaxes)]
        mod $module {
            use super::*;

            $(#[$on_trait])*
            trait Feed<T> {
                type Count;

                async fn tail(&self, prefix: &str, #[secret] key: T) -> &str;
                async fn push(&mut self, text: &str, out: &mut Vec<Self::Count>) -> Result<usize, String>;
                async fn text(&mut self) -> &mut String;
                async fn pick<'a>(&self, a: &'a str, b: Option<&'a str>) -> &'a str;
                async fn echo<V: Send>(&self, value: V) -> V;
                async fn overridden(&self, #[secret] _key: u8) -> u8 {
                    0
                }
            }

            $(#[$on_impl])*
            impl Feed<u8> for Service {
                type Count = usize;

                async fn tail(&self, prefix: &str, _: u8) -> &str {
                    yield_now().await;
                    self.notes.add("tail");
                    self.text.trim_start_matches(prefix)
                }

                async fn push(&mut self, text: &str, out: &mut Vec<usize>) -> Result<usize, String> {
                    yield_now().await;
                    self.text += text;
                    out.push(text.len());
                    Ok(self.text.len())
                }

                async fn text(&mut self) -> &mut String {
                    &mut self.text
                }

                async fn pick<'a>(&self, a: &'a str, b: Option<&'a str>) -> &'a str {
                    b.unwrap_or(a)
                }

                async fn echo<V: Send>(&self, value: V) -> V {
                    value
                }

                async fn overridden(&self, _: u8) -> u8 {
                    1
                }
            }

            async fn exercise(mut feed: impl Feed<u8, Count = usize> + Sync) -> (String, Vec<usize>) {
                let (mut out, local) = (Vec::new(), String::from("ab"));
                feed.push(&local, &mut out).await.unwrap();
                feed.text().await.push('c');
                let picked = feed.pick("x", Some(&local)).await;
                assert_eq!((picked, feed.echo(&local).await, feed.overridden(0).await), ("ab", &local, 1));
                (feed.tail(&local[..1], 0).await.to_owned(), out)
            }

            #[tokio::test]
            async fn every_proxy_can_be_spawned() {
                let tasks = [
                    tokio::spawn(exercise(Holder::new(Service::default()))),
                    tokio::spawn(exercise(Lazy::new(Service::default))),
                    tokio::spawn(exercise(Lazy::new_async(|| async { Service::default() }))),
                    tokio::spawn(exercise(Indirect::new(Box::new(Service::default())))),
                ];
                for task in tasks {
                    assert_eq!(task.await.unwrap(), ("bc".into(), vec![2]));
                }
            }

            #[tokio::test]
            async fn hooks_and_layers_can_be_spawned() {
                let service = Service::default();
                let holder = Holder::new(service.clone());
                holder.on_push().prefix(|service, _, _| service.text.push('a'));
                holder.on_push().layer(layer!(Log));
                holder.on_push().suffix(|service, _, args, _| args.out.push(service.text.len()));
                holder.on_text().layer(layer!(Log));
                holder.on_pick().layer(layer!(Twice));
                holder.on_tail().layer(layer!(Log, Twice));
                holder.on_tail().layer(layer!(Twice));
                holder.on_tail().suffix(|_, _, _, tail| *tail = &tail[1..]);
                holder.on_echo().prefix(|service, _, _| service.notes.add("echo"));
                assert_eq!(tokio::spawn(exercise(holder)).await.unwrap(), ("c".into(), vec![2, 3]));
                assert_eq!(service.notes.take(), ["echo", "tail", "tail", "tail", "tail"]);
            }

            #[tokio::test]
            async fn nothing_runs_before_the_first_poll_and_layers_hear_of_a_cancellation() {
                let (holder, recorder) = (Holder::new(Service::default()), Recorder::default());
                let (record, before, after) = (recorder.layer("layer"), recorder.clone(), recorder.clone());
                holder.on_tail().prefix(move |_, _, _| {
                    before.note("prefix");
                    Flow::Continue(())
                });
                holder.on_tail().layer(layer!(record.clone()));
                holder.on_tail().suffix(move |_, _, _, _| after.note("suffix"));
                let mut future = Box::pin(holder.tail("", 0));
                assert_eq!(recorder.take(), []);
                assert!(futures_util::poll!(&mut future).is_pending());
                drop(future);
                let cancelled = Step::Abort("layer".into(), Abort::Cancel);
                assert_eq!(recorder.take(), [Step::Note("prefix".into()), Step::Enter("layer".into()), cancelled]);
            }
        }
    };
}

spelling!(native, #[proxy],);
spelling!(above_async_trait, #[proxy] #[async_trait], #[async_trait]);
spelling!(below_async_trait, #[async_trait] #[proxy], #[async_trait]);

#[proxy]
trait Futures {
    fn opaque(&self, text: &str) -> impl Future<Output = usize> + Send;
    fn boxed<'a>(&'a mut self, text: &'a str) -> BoxFuture<'a, usize>;
    fn pinned(&self, n: usize) -> Pin<Box<dyn Future<Output = usize> + Send + '_>>;
    fn detached(&self, text: &str) -> BoxFuture<'static, usize>;
    #[proxy(eager)]
    fn eager(&self, local: Rc<usize>) -> impl Future<Output = usize> + Send;
}

impl Futures for Service {
    async fn opaque(&self, text: &str) -> usize {
        text.len()
    }

    fn boxed<'a>(&'a mut self, text: &'a str) -> BoxFuture<'a, usize> {
        Box::pin(async { text.len() })
    }

    fn pinned(&self, n: usize) -> Pin<Box<dyn Future<Output = usize> + Send + '_>> {
        Box::pin(async move { n })
    }

    fn detached(&self, text: &str) -> BoxFuture<'static, usize> {
        Box::pin(std::future::ready(text.len()))
    }

    fn eager(&self, local: Rc<usize>) -> impl Future<Output = usize> + Send {
        std::future::ready(*local)
    }
}

#[tokio::test]
async fn a_future_that_may_borrow_the_proxy_is_hooked_around_its_output() {
    let mut holder = Holder::new(Service::default());
    holder.on_opaque().suffix(|_, _, _, n| *n += 10);
    holder.on_opaque().layer(layer!(Twice));
    holder.on_boxed().suffix(|service, _, args, n| *n += 20 + service.text.len() + args.text.len());
    holder.on_pinned().prefix(|_, _, args| Flow::Return(args.n + 30));
    assert_eq!([holder.opaque("a").await, holder.boxed("a").await, holder.pinned(1).await], [11, 22, 31]);
}

#[tokio::test]
async fn any_other_future_is_a_result_like_any_other() {
    let holder = Holder::new(Service::default());
    holder.on_detached().suffix(|_, _, _, future| *future = Box::pin(async { 9 }));
    holder.on_eager().prefix(|_, _, args| args.local = Rc::new(8));
    assert_eq!(holder.eager(Rc::new(1)).await, 8);
    let detached = holder.detached("a");
    drop(holder);
    assert_eq!(detached.await, 9);
}

#[proxy]
#[async_trait]
trait Shared: Send + Sync {
    async fn length(&self, text: &str) -> usize;
}

#[async_trait]
impl Shared for Service {
    async fn length(&self, text: &str) -> usize {
        text.len()
    }
}

#[tokio::test]
async fn a_trait_object_is_both_target_and_consumer() {
    let target: Arc<dyn Shared> = Arc::new(Service::default());
    let holder = Holder::new(Indirect::new(target));
    holder.on_length().layer(layer!(Log, suffix(|_, n| *n += 1)));
    let shared: Arc<dyn Shared> = Arc::new(holder);
    assert_eq!(tokio::spawn(async move { shared.length("ab").await }).await.unwrap(), 3);
}

#[proxy]
#[async_trait(?Send)]
trait Local {
    async fn read(&self, other: Rc<u8>) -> Rc<u8>;
}

#[async_trait(?Send)]
impl Local for Rc<u8> {
    async fn read(&self, other: Rc<u8>) -> Rc<u8> {
        yield_now().await;
        Rc::new(**self + *other)
    }
}

#[tokio::test]
async fn send_is_never_required() {
    let holder = Holder::new(Lazy::new(|| Rc::new(1)));
    holder.on_read().prefix(|_, _, args| args.other = Rc::new(5));
    assert_eq!(*holder.read(Rc::new(0)).await, 6);
}
