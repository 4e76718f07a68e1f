//! Hooks and interceptors that are put on a service, and taken off, while it is in use.

use std::sync::Arc;

use intercept::proxy::{Holder, Phase};
use intercept::{Flow, Log, layer, proxy};

#[proxy]
trait Prices: Send + Sync {
    fn price(&self, item: &str, count: u32) -> Result<u32, String>;
    fn currency(&self) -> &str;
}

struct Shop;

impl Prices for Shop {
    fn price(&self, item: &str, count: u32) -> Result<u32, String> {
        match item {
            "tea" => Ok(4 * count),
            _ => Err(format!("no {item} here")),
        }
    }

    fn currency(&self) -> &str {
        "EUR"
    }
}

/// The consumer knows nothing of hooks.
fn quote(prices: &dyn Prices, item: &str, count: u32) {
    match prices.price(item, count) {
        Ok(price) => println!("  {count} {item}: {price} {}", prices.currency()),
        Err(error) => println!("  {count} {item}: {error}"),
    }
}

fn main() {
    tracing_subscriber::fmt().without_time().init();
    let holder = Arc::new(Holder::new(Shop));
    let prices: Arc<dyn Prices> = holder.clone();

    println!("No hook:");
    quote(&*prices, "tea", 10);

    println!("A prefix renames chai, and answers for water:");
    holder.on_price().prefix(|_shop, _method, args| {
        match args.item {
            "water" => return Flow::Return(Ok(0)),
            "chai" => args.item = "tea",
            _ => {}
        }
        Flow::Continue(())
    });
    quote(&*prices, "chai", 10);
    quote(&*prices, "water", 1);

    println!("A suffix takes 1 off for each item; then another replaces it, with half price:");
    let discount = holder.on_price().suffix(|_shop, _method, args, result| {
        if let Ok(price) = result {
            *price -= args.count;
        }
    });
    quote(&*prices, "tea", 10);
    holder.on_price().replacing(discount).suffix(|_, _, _, result| result.iter_mut().for_each(|price| *price /= 2));
    quote(&*prices, "tea", 10);

    println!("The discount is removed, Log is added, and one observer sees every method:");
    holder.on_price().remove(discount);
    holder.on_price().layer(layer!(Log.args().result()));
    Holder::hooks(&holder).observe(|call| {
        if call.phase() == Phase::Pre {
            println!("  (observed {})", call.method().name());
        }
    });
    quote(&*prices, "tea", 10);

    println!("All hooks are cleared:");
    Holder::hooks(&holder).clear();
    quote(&*prices, "chai", 10);
}
