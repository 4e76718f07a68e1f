use intercept::proxy::Holder;
use intercept::{Flow, proxy};

#[proxy]
trait Store {
    fn put(&self, key: String, value: u32) -> bool;
}

impl Store for () {
    fn put(&self, _: String, _: u32) -> bool {
        true
    }
}

fn main() {
    let holder = Holder::new(());
    holder.on_pot();
    holder.on_put().prefix(|_, _, args| args.vlaue = 1);
    holder.on_put().prefix(|_, _, args| args.value = "one");
    holder.on_put().prefix(|_, _, _| Flow::Return("yes"));
    holder.on_put().suffix(|_, _, _, result| *result = 1);
    holder.on_put().suffix(|_, _, args, _| assert!(args.key.is_empty()));
}
