use std::time::{Duration, UNIX_EPOCH};

use intercept::{Key, KeyBuf};
use proptest::prelude::*;

#[derive(Key)]
struct Id(u16);

#[derive(Key)]
enum Query<'a, T> {
    All,
    Named { name: &'a str, page: T },
}

fn text(key: &impl Key) -> String {
    String::from_utf8(KeyBuf::of(key).to_bytes()).unwrap()
}

/// Redis holds these bytes, so they must never change.
#[test]
fn the_format_is_fixed() {
    assert_eq!(text(&(-7_i8, Id(42), true, 'é', "ann", 1.0_f32)), "-7;42;1;2:é3:ann4607182418800017408.");
    assert_eq!(text(&(None::<u8>, Some(1), vec!["a", ""])), "0*1*1;2*1:a0:");
    assert_eq!(text(&[Query::All, Query::Named { name: "x", page: 2 }]), "2*3:All5:Named1:x2;");
    assert_eq!(text(&uuid::Uuid::nil()), "36:00000000-0000-0000-0000-000000000000");
    assert_eq!(text(&("x".repeat(70), 1)), format!("70:{}1;", "x".repeat(70)));
    assert_eq!(text(&"x".repeat(300)), format!("300:{}", "x".repeat(300)));
    assert_eq!(text(&[UNIX_EPOCH - Duration::from_nanos(5), UNIX_EPOCH + Duration::from_secs(1)]), "2*-5;1000000000;");
}

proptest! {
    #![proptest_config(crate::order::seeded())]

    #[test]
    fn an_integer_is_its_digits_at_any_width(wide in any::<i128>(), shift in 0..128, padding in "a{0,70}") {
        let number: i128 = wide >> shift;
        prop_assert_eq!(text(&(&padding, number)), format!("{}:{padding}{number};", padding.len()));
        prop_assert_ne!(KeyBuf::of(&(&padding, number)), KeyBuf::of(&(&padding, number ^ 1)));
        if let Ok(narrow) = i32::try_from(number) {
            prop_assert_eq!(KeyBuf::of(&(&padding, narrow)), KeyBuf::of(&(&padding, number)));
        }
    }

    #[test]
    fn keys_are_equal_only_for_equal_values(
        [a, b] in prop::array::uniform2((prop::collection::vec("[1:;*]{0,2}", 0..3), prop::option::of(0..2_u8), "[1:]{0,2}"))
    ) {
        prop_assert_eq!(KeyBuf::of(&a) == KeyBuf::of(&b), a == b);
    }
}
