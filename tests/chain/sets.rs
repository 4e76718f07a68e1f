use intercept::{Call, Hooks, Order, Record, Recorder, Role, Set, any_order, hooks, intercept, set};

use crate::entered;

struct Standard {
    recorder: Recorder,
    verbose: bool,
}

#[set]
impl Set for Standard {
    type Members = (Record, Option<Record>);

    fn members(self) -> Self::Members {
        (self.recorder.layer("always"), self.verbose.then(|| self.recorder.layer("verbose")))
    }
}

fn outer(recorder: &Recorder, verbose: bool) -> (Record, Standard) {
    (recorder.layer("outer"), Standard { recorder: recorder.clone(), verbose })
}

#[test]
fn named_sets_nest_and_take_options() {
    #[intercept(outer(recorder, verbose), recorder.layer("own"))]
    fn work(recorder: &Recorder, verbose: bool) {}
    let recorder = Recorder::default();
    work(&recorder, true);
    work(&recorder, false);
    assert_eq!(entered(&recorder), "outer always verbose own outer always own");
}

struct Alone;

impl Role for Alone {
    const NAME: &'static str = "Alone";
}

#[hooks]
impl<C: Call> Hooks<C> for Alone {
    const ORDER: Order = Order::of::<Self>().never_inside::<Self>("once is enough");
}

#[test]
fn any_order_lifts_a_rule() {
    #[intercept(Alone, any_order(Alone))]
    fn twice() -> u8 {
        2
    }
    assert_eq!(twice(), 2);
}
