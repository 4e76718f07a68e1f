use intercept::{Recorder, intercept};

use crate::entered;

#[derive(Default)]
struct Shop(Recorder);

#[intercept(self.0.layer("block"))]
#[intercept(self.0.layer("public"), only = pub)]
impl Shop {
    const SIZE: usize = { 1 + 1 };

    fn new() -> Self {
        Self::default()
    }

    pub fn plain(&self) -> usize {
        Self::SIZE
    }

    #[intercept(self.0.layer("first"))]
    #[intercept(self.0.layer("second"))]
    fn own(&self) {}

    #[intercept(skip)]
    fn skipped(&self) {
        self.own();
    }

    #[intercept(self.0.layer("instead"), replace)]
    pub async fn replaced(&mut self) {}
}

#[test]
fn a_blocks_list_goes_outside_the_methods_own() {
    let shop = Shop::new();
    shop.plain();
    assert_eq!(entered(&shop.0), "block public");
    shop.own();
    assert_eq!(entered(&shop.0), "block first second");
}

#[tokio::test]
async fn a_method_skips_or_replaces_the_blocks_list_and_its_own_calls_are_intercepted() {
    let mut shop = Shop::new();
    shop.skipped();
    assert_eq!(entered(&shop.0), "block first second");
    shop.replaced().await;
    assert_eq!(entered(&shop.0), "instead");
}

#[test]
fn renamed_attributes_still_read_top_to_bottom() {
    use intercept::intercept as aop;
    #[aop(recorder.layer("a"))]
    #[aop(recorder.layer("b"))]
    #[aop(recorder.layer("c"))]
    fn stacked(recorder: &Recorder) {}
    let recorder = Recorder::default();
    stacked(&recorder);
    assert_eq!(entered(&recorder), "a b c");
}
