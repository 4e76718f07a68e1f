use intercept::proxy::Holder;
use intercept::{Cache, Caches, layer};

fn cover(holder: &Holder<()>, caches: Caches) {
    Holder::hooks(holder).layer(layer!(Cache.using(&caches)));
}

fn main() {}
