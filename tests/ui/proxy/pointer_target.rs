use std::sync::Arc;

use intercept::proxy;
use intercept::proxy::Holder;

#[proxy]
trait Store {
    fn total(&self) -> usize;
}

fn hand_on(store: Arc<dyn Store>) -> Box<dyn Store> {
    Box::new(Holder::new(store))
}

fn call(store: Arc<dyn Store>) -> usize {
    Holder::new(store).total()
}

fn hook(store: Arc<dyn Store>) {
    Holder::new(store).on_total();
}

fn main() {}
