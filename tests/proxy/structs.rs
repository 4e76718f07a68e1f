//! `#[proxy]` on the `impl` block of a struct that has no trait.

use std::fmt::Display;
use std::sync::Arc;

use intercept::proxy::{Holder, Indirect, Lazy};
use intercept::{Cache, Caches, Evict, Flow, Log, Method, intercept, layer, proxy};

use crate::fixtures::{LogText, Notes};

mod bank {
    use intercept::proxy;
    use intercept::proxy::Holder;

    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Account {
        pub cents: i64,
    }

    #[proxy]
    impl Account {
        pub const LIMIT: usize = 2;

        pub fn new(cents: i64) -> Self {
            Self { cents }
        }

        pub const fn balance(&self) -> i64 {
            self.cents
        }

        pub fn deposit(&mut self, mut cents: i64, (fee, _): (i64, u8)) -> &mut Self {
            cents -= fee;
            self.cents += cents;
            self
        }

        pub fn richer(&self, other: &Self) -> [Self; Self::LIMIT] {
            [Self::new(self.cents.max(other.cents)), Self::default()]
        }

        pub fn doubled(mut self) -> Self {
            self.cents *= 2;
            self
        }

        #[proxy(keep(memo))]
        pub async fn statement(&self, title: &str, memo: String) -> String {
            tokio::task::yield_now().await;
            format!("{title}: {} {memo}", self.balance())
        }

        pub fn digits(&self) -> impl Iterator<Item = char> + use<> {
            self.cents.to_string().into_bytes().into_iter().map(char::from)
        }

        pub fn shared(self: std::sync::Arc<Self>) -> i64 {
            self.cents
        }

        #[cfg(any())]
        pub fn absent(&self) -> Missing {}

        pub(crate) fn audit(&self) -> bool {
            self.is_open()
        }

        fn is_open(&self) -> bool {
            true
        }
    }

    #[test]
    fn a_private_method_has_hooks_where_it_is_visible() {
        let holder = Holder::new(Account::new(1));
        holder.on_is_open().suffix(|_, _, _, open| *open = false);
        assert_eq!((holder.is_open(), holder.audit()), (false, true));
    }
}

use bank::{Account, AccountCrateHooks, AccountCrateMethods, AccountHooks, AccountMethods};

#[test]
fn a_holder_and_a_lazy_proxy_have_the_structs_methods() {
    let mut holder = Holder::new(Lazy::new(|| Account::new(10)));
    holder.on_deposit().prefix(|_, _, args| {
        args.cents *= 2;
        Flow::Continue(())
    });
    holder.on_balance().suffix(|_, _, _, cents| *cents += 1);
    holder.on_audit().prefix(|_, _, _| Flow::Return(false));
    assert_eq!(holder.deposit(5, (1, 0)).deposit(1, (1, 0)).balance(), 21);
    assert_eq!((holder.richer(&Account::new(7))[0].cents, holder.audit()), (20, false));
    assert_eq!((holder.digits().collect::<String>(), holder.doubled().balance()), ("20".into(), 41));
    assert_eq!(Arc::new(Account::new(3)).shared(), 3);
}

#[tokio::test]
async fn an_async_method_takes_hooks_and_layers_and_can_be_spawned() {
    let holder = Holder::new(Account::new(10));
    holder.on_statement().layer(layer!(Log));
    holder.on_statement().suffix(|_, _, args, text| text.push_str(&args.memo));
    let task = tokio::spawn(async move { holder.statement(&String::from("May"), "!".into()).await });
    assert_eq!(task.await.unwrap(), "May: 10 !!");
}

#[proxy(name = AccountReports)]
impl Account {
    fn euros(&self) -> i64 {
        self.cents / 100
    }

    fn close(&mut self) {
        self.cents = 0;
    }
}

#[test]
fn a_second_block_takes_a_name_and_its_methods_have_the_structs_path() {
    let (mut holder, caches) = (Holder::new(Account::new(500)), Caches::default());
    assert_eq!(holder.on_euros().method().path(), Method::path_of(Account::euros));
    assert_eq!(holder.on_euros().method().type_name(), Some("Account"));
    holder.on_euros().layer(layer!(Cache.using(&caches)));
    holder.on_close().layer(layer!(Evict.using(&caches).method(Account::euros)));
    assert_eq!((holder.euros(), holder.euros(), caches.stats().hits), (5, 5, 1));
    holder.close();
    assert_eq!(holder.euros(), 0);
}

struct Labelled<'a, T, const N: usize>(&'a str, [T; N]);

#[proxy]
impl<T: Display, const N: usize> Labelled<'_, T, N>
where
    T: Copy,
{
    fn show<U: From<String>>(&self, separator: impl Display) -> U {
        format!("{}{separator}{}", self.0, self.1[0]).into()
    }

    fn first(&self) -> T {
        self.1[0]
    }
}

#[test]
fn the_struct_and_its_methods_may_be_generic() {
    let holder = Holder::new(Indirect::new(Arc::new(Labelled("n", [1_u8]))));
    holder.on_first().suffix(|_, _, _, first| *first += 1);
    assert_eq!((holder.first(), holder.show::<String>('=')), (2, "n=1".into()));
    assert_eq!(holder.on_first().method().path(), "proxy::structs::Labelled::first");
}

struct Door;

#[proxy]
#[intercept(Log.args())]
impl Door {
    fn open(&self, #[secret] pin: u32) -> bool {
        pin == 1234
    }
}

#[intercept(Log.args())]
#[proxy(name = BackDoor)]
impl Door {
    async fn force(&self, #[secret] pin: u32) -> bool {
        pin == 1234
    }
}

#[tokio::test]
async fn the_attribute_stands_on_either_side_and_both_keep_a_secret() {
    let (holder, notes, log) = (Holder::new(Door), Notes::default(), LogText::default());
    let (seen, _subscribed) = (notes.clone(), tracing::subscriber::set_default(log.subscriber()));
    Holder::hooks(&holder).observe(move |call| seen.add(format!("{:?}", call.arg::<u32>("pin"))));
    assert!(holder.open(1234) && holder.force(1234).await);
    assert_eq!(notes.take(), ["None"; 4]);
    log.expect(&["open{pin=<secret>}", "force{pin=<secret>}"]);
}

struct Cursor<'a, T>(std::slice::Iter<'a, T>);

#[proxy]
impl<'a, T> Cursor<'a, T> {
    fn step(&mut self) -> Option<&'a T> {
        self.0.next()
    }

    fn rest(&self) -> std::slice::Iter<'a, T> {
        self.0.clone()
    }
}

#[test]
fn a_result_may_have_the_structs_lifetime() {
    let mut cursor = Lazy::new(|| Cursor([1, 2].iter()));
    assert_eq!((cursor.step(), cursor.rest().as_slice()), (Some(&1), &[2][..]));
}

#[tokio::test]
async fn an_async_result_may_borrow_a_generic_structs_items_in_a_spawned_task() {
    struct Shelf<T>(Vec<T>);

    #[proxy]
    impl<T: Send + Sync> Shelf<T> {
        async fn find(&self, index: usize) -> Option<&T> {
            self.0.get(index)
        }

        async fn each(&mut self) -> impl Iterator<Item = &mut T> {
            self.0.iter_mut()
        }

        fn last(&self) -> impl Future<Output = Option<&T>> {
            std::future::ready(self.0.last())
        }
    }

    let mut shelf = Holder::new(Lazy::new(|| Shelf(vec![1, 2])));
    shelf.on_find().layer(layer!(Log));
    let task = tokio::spawn(async move {
        shelf.each().await.for_each(|item| *item *= 10);
        (shelf.find(0).await.copied(), shelf.last().await.copied())
    });
    assert_eq!(task.await.unwrap(), (Some(10), Some(20)));
}

#[test]
fn an_opaque_result_may_borrow_a_generic_structs_items() {
    struct Bag<T>(Vec<T>);

    #[proxy]
    impl<T: Clone> Bag<T> {
        fn iter(&self) -> impl Iterator<Item = &T> {
            self.0.iter()
        }

        fn first_mut(&mut self, count: usize) -> Option<impl Iterator<Item = &mut T>> {
            self.0.get_mut(..count).map(<[T]>::iter_mut)
        }

        fn copies(&self) -> impl Iterator<Item = T> + '_ {
            self.0.iter().cloned()
        }
    }

    struct Words<'a>(Vec<&'a str>);

    #[proxy]
    impl<'a> Words<'a> {
        fn each(&self) -> impl Iterator<Item = &&'a str> {
            self.0.iter()
        }
    }

    let mut bag = Holder::new(Lazy::new(|| Bag(vec![1, 2, 3])));
    bag.on_first_mut().prefix(|_, _, args| {
        args.count += 1;
        Flow::Continue(())
    });
    bag.first_mut(1).unwrap().for_each(|item| *item *= 10);
    assert_eq!((bag.iter().sum::<u8>(), bag.copies().last()), (33, Some(3)));
    assert_eq!(Holder::new(Words(vec!["tea"])).each().next(), Some(&"tea"));
}
