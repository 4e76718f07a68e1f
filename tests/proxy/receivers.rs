//! Pinned receivers, and arguments whose associated type has a lifetime.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::{Stream, StreamExt, stream};
use intercept::proxy::{Holder, Indirect, Lazy};
use intercept::{Recorder, layer, proxy};
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};

#[proxy(restates = Stream)]
trait Items {
    type Item;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>>;
    fn size_hint(&self) -> (usize, Option<usize>);
}

#[proxy(restates = AsyncRead)]
trait Input {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>>;
}

#[tokio::test]
async fn a_stream_goes_through_each_proxy() {
    let holder = ItemsProxy(Holder::new(stream::iter([1, 2])));
    holder.on_poll_next().suffix(|_, _, _, item| *item = item.map(|item| item.map(|n| n * 10)));
    assert_eq!((holder.size_hint().0, holder.collect::<Vec<_>>().await), (2, vec![10, 20]));
    assert_eq!(ItemsProxy(Lazy::new(|| stream::once(async { 3 }).boxed())).collect::<Vec<_>>().await, [3]);
    assert_eq!(ItemsProxy(Indirect::new(&mut stream::iter([4]))).next().await, Some(4));
}

#[tokio::test]
async fn a_reader_takes_hooks_and_layers() {
    let (mut input, recorder, mut text) = (InputProxy(Holder::new(&b"ab"[..])), Recorder::default(), String::new());
    let record = recorder.layer("read");
    input.on_poll_read().layer(layer!(record.clone()));
    input.on_poll_read().suffix(|_, _, args, _| args.buf.filled_mut().make_ascii_uppercase());
    input.read_to_string(&mut text).await.unwrap();
    assert_eq!((text.as_str(), recorder.take().len()), ("AB", 4));
}

#[proxy]
trait Repo {
    type Tx<'a>: Send
    where
        Self: 'a;
    type Row<'a>;

    fn insert(&self, tx: &mut Self::Tx<'_>, n: u8);
    fn commit(&self, tx: Self::Tx<'_>) -> usize;
    fn named<'t>(&self, tx: &Self::Tx<'t>) -> usize;
    fn width(&mut self, row: Self::Row<'_>) -> usize;
    fn same<'r>(&self, row: Self::Row<'r>) -> Self::Row<'r>;
    async fn insert_later(&self, tx: &mut Self::Tx<'_>, n: u8);
}

struct Memory;

impl Repo for Memory {
    type Tx<'a> = &'a mut Vec<u8>;
    type Row<'a> = &'a str;

    fn insert(&self, tx: &mut &mut Vec<u8>, n: u8) {
        tx.push(n);
    }

    fn commit(&self, tx: &mut Vec<u8>) -> usize {
        tx.len()
    }

    fn named<'t>(&self, tx: &Self::Tx<'t>) -> usize {
        tx.len()
    }

    fn width(&mut self, row: &str) -> usize {
        row.len()
    }

    fn same<'r>(&self, row: Self::Row<'r>) -> Self::Row<'r> {
        row
    }

    async fn insert_later(&self, tx: &mut Self::Tx<'_>, n: u8) {
        tx.push(n);
    }
}

async fn fill(mut repo: impl for<'a> Repo<Row<'a> = &'a str>) -> usize {
    repo.width(repo.same("abc"))
}

#[tokio::test]
async fn an_argument_may_be_an_associated_type_with_a_lifetime() {
    let (holder, recorder, mut rows) = (Holder::new(Memory), Recorder::default(), Vec::new());
    let record = recorder.layer("insert");
    holder.on_insert().prefix(|_, _, args| args.tx.push(0));
    holder.on_insert().layer(layer!(record.clone()));
    let later = recorder.layer("later");
    holder.on_insert_later().layer(layer!(later.clone()));
    holder.on_same().layer(layer!(prefix(|_, (row,)| *row = &row[1..])));
    holder.on_width().prefix(|_, _, args| args.row = &args.row[1..]);
    let mut tx = &mut rows;
    holder.insert(&mut tx, 1);
    holder.insert_later(&mut tx, 2).await;
    Lazy::new(|| Memory).insert(&mut tx, 3);
    Indirect::new(Box::new(Memory)).insert(&mut tx, 4);
    assert_eq!((holder.named(&tx), holder.commit(tx), recorder.take().len()), (5, 5, 4));
    assert_eq!((rows, fill(holder).await), (vec![0, 1, 2, 3, 4], 1));
}

#[proxy]
#[async_trait::async_trait]
trait BoxedRepo {
    type Tx<'a>: Send
    where
        Self: 'a;

    async fn save<'t>(&self, tx: &mut Self::Tx<'t>, n: u8);
}

#[async_trait::async_trait]
impl BoxedRepo for Memory {
    type Tx<'a> = &'a mut Vec<u8>;

    async fn save<'t>(&self, tx: &mut Self::Tx<'t>, n: u8) {
        tx.push(n);
    }
}

#[tokio::test]
async fn with_a_future_that_is_declared_send_such_a_method_can_be_spawned() {
    let (holder, recorder) = (Holder::new(Lazy::new(|| Memory)), Recorder::default());
    let record = recorder.layer("save");
    holder.on_save().prefix(|_, _, args| args.n += 1);
    holder.on_save().layer(layer!(record.clone()));
    let task = tokio::spawn(async move {
        let mut rows = Vec::new();
        holder.save(&mut &mut rows, 1).await;
        rows
    });
    assert_eq!((task.await.unwrap(), recorder.take().len()), (vec![2], 2));
}

#[proxy]
trait Scoped {
    type Tx<'a>
    where
        Self: 'a;

    fn within<T>(&self, work: impl FnOnce(&mut Self::Tx<'_>) -> T) -> T;
}

impl Scoped for Memory {
    type Tx<'a> = &'a str;

    fn within<T>(&self, work: impl FnOnce(&mut Self::Tx<'_>) -> T) -> T {
        work(&mut "tx")
    }
}

#[test]
fn a_callback_may_take_such_a_type() {
    assert_eq!(Holder::new(Lazy::new(|| Indirect::new(Box::new(Memory)))).within(|tx| tx.len()), 2);
}
