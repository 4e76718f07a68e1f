//! Describes the service in Rust, so that the example needs no `protoc`. A `.proto` file gives the same code.

use tonic_build::manual::{Builder, Method, Service};

fn main() {
    let quote = Method::builder().name("quote").route_name("Quote").codec_path("tonic_prost::ProstCodec");
    let quote = quote.input_type("super::Item").output_type("super::Price").build();
    Builder::new().compile(&[Service::builder().name("Prices").package("shop").method(quote).build()]);
}
