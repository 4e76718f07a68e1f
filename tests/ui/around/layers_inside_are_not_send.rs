use intercept::{Log, intercept};

#[intercept(around(async |next| next.run().await), Log)]
async fn local() -> u8 {
    let held = std::rc::Rc::new(1);
    std::future::ready(()).await;
    *held
}

fn main() {}
