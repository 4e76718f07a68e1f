//! Functions written by `macro_rules!`.

use std::fmt::Display;

use intercept::intercept;

use super::support::{Hook, entered, finish};

#[test]
fn an_expression_keeps_its_precedence_in_the_body_the_signature_and_the_list() {
    macro_rules! define {
        ($sum:expr, $borrow:expr) => {
            #[intercept(suffix(|_, (_, n)| *n += $sum * 2 + $borrow.to_owned()))]
            fn doubled() -> ([u8; $sum * 2], usize) {
                #![allow(unused_parens)]
                ([0; $sum * 2], $sum * 2)
            }
        };
    }
    define!(1 + 1, &1_usize);
    assert_eq!(doubled(), ([0; 4], 9));
}

#[test]
fn a_block_keeps_the_precedence_in_all_its_items() {
    struct Table;
    macro_rules! define {
        ($sum:expr, $Object:ty, $method:item) => {
            #[intercept(Hook)]
            impl Table {
                const SIZE: usize = $sum * 2;

                fn show(&self, value: &$Object) -> String {
                    format!("{value} {}", $sum * 2)
                }

                $method
            }
        };
    }
    define!(
        1 + 1,
        dyn Display + Send,
        fn size(&self) -> usize {
            Self::SIZE
        }
    );
    assert_eq!((Table.size(), Table.show(&1), entered()), (4, "1 4".into(), 2));
}

#[test]
fn any_part_of_a_function_may_be_a_fragment() {
    macro_rules! define {
        ($(#[$meta:meta])* $vis:vis $name:ident<$life:lifetime>($pattern:pat => $Type:ty) -> $Output:ty $body:block) => {
            #[intercept(Hook)]
            $(#[$meta])*
            $vis async fn $name<$life>($pattern: $Type) -> $Output $body
        };
    }
    define!(#[inline] pub(crate) first<'a>(&(a, _) => &(&'a str, u8)) -> impl Display + 'a { a });
    define!(second<'a>(mut text => &'a str) -> &'a str { text = text.trim(); text });
    assert_eq!((finish(first(&("a", 1))).to_string(), finish(second(" b")), entered()), ("a".into(), "b", 2));
}

#[test]
fn a_whole_function_may_be_a_fragment() {
    macro_rules! wrap {
        ($function:item) => {
            #[intercept(suffix(|_, n| *n += self.0))]
            $function
        };
    }
    struct Base(u8);
    impl Base {
        wrap! {
            fn add(&self, n: u8) -> u8 { self.0 + n }
        }
    }
    assert_eq!(Base(10).add(1), 21);
}

#[test]
fn two_parameters_of_one_name_stay_apart() {
    macro_rules! define {
        ($theirs:ident) => {
            #[intercept(Hook)]
            fn subtract(n: u8, $theirs: u8) -> u8 {
                n - $theirs
            }
        };
    }
    define!(n);
    assert_eq!(subtract(3, 1), 2);
}

#[test]
fn a_type_fragment_is_still_seen_as_a_future() {
    macro_rules! define {
        ($Output:ty, $block:expr) => {
            #[intercept(Hook)]
            #[allow(clippy::manual_async_fn)]
            fn later() -> $Output {
                $block
            }
        };
    }
    define!(impl std::future::Future<Output = u8> + Send, async move { 1 });
    let future = later();
    assert_eq!((entered(), finish(future), entered()), (0, 1, 1));
}
