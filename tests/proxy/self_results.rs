//! Methods that return `Self`, or a reference to it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use async_trait::async_trait;
use intercept::proxy;
use intercept::proxy::{Holder, Indirect, Lazy};

#[proxy(narrow(Narrow = Node))]
trait Tree: Sized {
    fn parse(text: &str) -> Result<Self, String>;
    fn size(&self) -> u8;
    fn grow(&mut self, by: u8) -> &mut Self;
    fn checked(&mut self) -> Result<&Self, String>;
    fn child(&mut self) -> Option<&mut Self>;
    fn smaller(&self) -> Option<Box<Self>>;
}

#[proxy]
trait Build: Sized {
    fn with(self, size: u8) -> Self;
    async fn fetch(&self) -> Result<Self, String>;
    fn later(&mut self) -> impl Future<Output = &mut Self> + Send;
}

#[proxy]
#[async_trait]
trait Connect: Sized {
    async fn connect(size: u8) -> Self;
    async fn again(&self) -> Option<Self>;
}

#[derive(Clone)]
struct Node(u8, Option<Box<Node>>);

#[rustfmt::skip]
impl Tree for Node {
    fn parse(text: &str) -> Result<Self, String> { text.parse().map(|size| Self(size, None)).map_err(|_| text.into()) }
    fn size(&self) -> u8 { self.0 }
    fn grow(&mut self, by: u8) -> &mut Self { self.0 += by; self }
    fn checked(&mut self) -> Result<&Self, String> { if self.0 < 100 { Ok(self) } else { Err("large".into()) } }
    fn child(&mut self) -> Option<&mut Self> { self.1.as_deref_mut() }
    fn smaller(&self) -> Option<Box<Self>> { Some(Box::new(Self(self.0.checked_sub(1)?, None))) }
}

#[rustfmt::skip]
impl Build for Node {
    fn with(self, size: u8) -> Self { Self(size, self.1) }
    async fn fetch(&self) -> Result<Self, String> { Ok(self.clone()) }
    async fn later(&mut self) -> &mut Self { self }
}

#[rustfmt::skip]
#[async_trait]
impl Connect for Node {
    async fn connect(size: u8) -> Self { Self(size, None) }
    async fn again(&self) -> Option<Self> { Some(Self(self.0 + 1, None)) }
}

fn behaves_as_a_node<T: Tree>() {
    let mut tree = T::parse("1").unwrap();
    assert_eq!(tree.grow(1).grow(2).checked().map(T::size), Ok(4));
    assert_eq!((tree.smaller().map(|tree| tree.size()), tree.child().is_none()), (Some(3), true));
    assert_eq!((tree.grow(100).checked().err(), T::parse("x").err()), (Some("large".into()), Some("x".into())));
}

#[test]
fn each_proxy_returns_a_proxy() {
    behaves_as_a_node::<Holder<Node>>();
    behaves_as_a_node::<Lazy<Node>>();
    behaves_as_a_node::<Indirect<Box<Node>>>();
    behaves_as_a_node::<Holder<Narrow>>();
}

#[test]
fn a_consumed_holder_hands_on_its_hooks_and_a_borrowed_one_a_copy_of_them() {
    let holder = Holder::new(Node(1, None));
    let size = holder.on_size();
    let hook = size.suffix(|_, _, _, size| *size *= 10);
    holder.on_with().suffix(|_, _, _, node| node.0 += 1);
    let holder = holder.with(4);
    let smaller = holder.smaller().unwrap();
    assert_eq!((holder.size(), smaller.size()), (50, 40));
    size.remove(hook);
    assert_eq!((holder.size(), smaller.size()), (5, 40));
}

#[tokio::test]
async fn async_methods_return_proxies_too() {
    let task = tokio::spawn(async {
        let mut holder = Holder::<Lazy<Node>>::connect(1).await;
        holder.on_size().suffix(|_, _, _, size| *size *= 10);
        holder.later().await.fetch().await.unwrap().again().await.unwrap().size()
    });
    assert_eq!(task.await.unwrap(), 20);
    assert_eq!(Indirect::<Box<Node>>::connect(1).await.again().await.unwrap().size(), 2);
}

#[test]
fn a_reference_to_another_value_is_never_taken_for_the_receiver() {
    let mut holder = Holder::new(Node(1, Some(Box::new(Node(2, None)))));
    let panic = catch_unwind(AssertUnwindSafe(|| holder.child().map(|child| child.size()))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("`child` returned a reference to a value other than"));
}

#[proxy(restates = std::ops::Neg)]
trait Negate {
    type Output;

    fn neg(self) -> Self::Output;
}

#[proxy(restates = std::str::FromStr, wrapper = NegateProxy)]
trait Parse {
    type Err;

    fn from_str(text: &str) -> Result<Self, Self::Err>;
}

#[test]
fn a_restated_trait_returns_its_wrapper() {
    assert_eq!("5".parse::<NegateProxy<Holder<i8>>>().map(|number| -number), Ok(-5));
}
