//! The feature `serde`.

use std::sync::Arc;

use intercept::proxy::{Holder, Indirect, Lazy};
use serde::{Deserialize, Serialize};
use serde_json::{from_str, to_string};

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Order {
    items: Holder<Vec<u8>>,
}

#[test]
fn a_holder_is_written_and_read_as_its_target() {
    let (order, text) = (Order { items: Holder::new(vec![1, 2]) }, r#"{"items":[1,2]}"#);
    assert_eq!((to_string(&order).unwrap().as_str(), from_str::<Order>(text).unwrap()), (text, order));
}

#[test]
fn a_lazy_target_is_created_to_be_written() {
    assert_eq!(to_string(&Holder::new(Lazy::new(|| Indirect::new(Arc::<str>::from("a"))))).unwrap(), r#""a""#);
    assert_eq!(to_string(&Lazy::try_new(|| Err::<u8, _>("down"))).unwrap_err().to_string(), "down");
}
