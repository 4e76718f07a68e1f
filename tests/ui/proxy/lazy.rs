use intercept::proxy;
use intercept::proxy::Lazy;

#[proxy]
trait Named {
    fn name(&self) -> String;
}

impl Named for u8 {
    fn name(&self) -> String {
        self.to_string()
    }
}

fn consume(_: impl Named) {}

fn main() {
    consume(Lazy::try_new(|| "1".parse::<u8>()));
    consume(Lazy::new_async(|| async { 1_u8 }));
}
