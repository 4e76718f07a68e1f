//! Generated code adds no warning.

#![deny(warnings, missing_docs, missing_debug_implementations, rust_2018_idioms, unused_qualifications, unused_results)]
#![deny(clippy::pedantic, clippy::nursery)]

use intercept::proxy;
use intercept::proxy::Holder;

#[proxy(decorate(Outline = String))]
trait Document {
    #[must_use]
    fn as_str(&self) -> &str;
    #[deprecated]
    fn clear(&mut self);
    #[proxy(added)]
    async fn words(&self, shortest: usize) -> usize;
}

impl OutlineExtras for String {
    async fn words(&self, shortest: usize) -> usize {
        self.split(' ').filter(|word| word.len() >= shortest).count()
    }
}

#[proxy]
#[derive(Debug)]
struct Draft {
    text: String,
}

#[proxy]
impl Draft {
    fn add(&mut self, word: &str) -> &mut Self {
        self.text.push_str(word);
        self
    }
}

#[tokio::test]
async fn strict_lints_pass() {
    let holder = Holder::new(Outline::new("a bc".into()));
    assert_eq!((holder.as_str(), holder.words(2).await), ("a bc", 1));
    assert_eq!(Holder::new(Draft { text: "a".into() }).add("b").get_text(), "ab");
}
