use std::sync::Arc;

use intercept::proxy;

#[proxy]
trait Shape {
    const UNIT: Self;

    fn merge(&self, other: &Self);
    fn parts(&self) -> Vec<Box<Self>>;
    #[proxy(future)]
    async fn later(&self);
    fn shared(self: Arc<Self>) {}
    unsafe fn raw(&self);
    #[proxy(skip)]
    fn skipped(&self);
    #[proxy(keep(nmae))]
    fn rename(&self, name: String);
    #[proxy(kept)]
    fn draw(&self, #[secret] key: u8);
}

#[proxy]
unsafe trait Raw {}

#[proxy]
trait Both: Iterator + std::ops::Deref {
    fn first(&self) -> Self::Item;
}

#[proxy]
enum NotATrait {}

#[proxy(lazy)]
trait Unknown {}

#[proxy(narrow = String)]
trait Misspelt {}

fn still_emitted(_: impl Shape + Unknown + Misspelt, _: NotATrait) {}

fn main() {}
