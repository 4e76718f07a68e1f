use std::cell::RefCell;
use std::fmt::{self, Debug, Display};

use super::support::{entered, finish};

struct Point {
    x: u8,
    y: u8,
}

struct Unit;

trait Shape {
    fn sides(&self) -> u8;
}

impl Shape for &u8 {
    fn sides(&self) -> u8 {
        **self
    }
}

/// This is for `dyn Shape + 'static` only.
impl Debug for dyn Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("shape")
    }
}

twins! { $wrap:
    #[test]
    #[allow(clippy::toplevel_ref_arg)]
    fn patterns_bind_as_written() {
        #[$wrap]
        fn sync(mut a: u8, Point { x, mut y }: Point, &b: &u8, ref c: u8, whole @ [d, ..]: [u8; 2], Unit: Unit) -> u8 {
            a += 1;
            y += 1;
            a + x + y + b + *c + d + whole[1]
        }
        #[$wrap]
        async fn not_sync((Ok(n) | Err(n)): Result<u8, u8>, ref mut m: u8, r#type: u8, (): ()) -> u8 {
            *m += 1;
            n + *m + r#type
        }
        assert_eq!(sync(1, Point { x: 1, y: 1 }, &1, 1, [1, 1], Unit), 9);
        assert_eq!(finish(not_sync(Err(1), 1, 1, ())), 4);
        assert_eq!(entered(), 2 * LAYERS);
    }

    #[test]
    #[allow(clippy::too_many_arguments)]
    fn there_may_be_any_number_of_parameters() {
        type N = u32;
        #[$wrap]
        fn many(
            a: N, b: N, c: N, d: N, e: N, f: N, g: N, h: N, i: N, j: N, k: N, l: N, m: N, n: N, o: N, p: N, q: N,
            _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, _: N, last: &str,
        ) -> String {
            format!("{}{last}", a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + q)
        }
        let text = many(1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, "!");
        assert_eq!(text, "17!");
    }

    #[test]
    fn a_parameter_may_be_conditional() {
        #[$wrap]
        async fn pick(#[cfg(test)] n: u8, #[cfg(not(test))] n: Missing, #[cfg_attr(test, allow(unused_variables))] spare: u8) -> u8 {
            n
        }
        assert_eq!((finish(pick(1, 2)), entered()), (1, LAYERS));
    }

    #[test]
    fn impl_trait_may_stand_at_any_depth() {
        #[$wrap]
        fn join(items: &mut impl Iterator<Item = impl Display>, end: Option<&(impl Display + ?Sized)>) -> String {
            items.map(|item| item.to_string()).chain(end.map(ToString::to_string)).collect()
        }
        assert_eq!(join(&mut (1..3), Some("!")), "12!");
    }

    #[test]
    fn an_async_fn_may_elide_lifetimes_inside_impl_trait() {
        #[$wrap]
        async fn total(words: impl Iterator<Item = &str>, size: impl Fn(&str) -> usize, _: impl AsRef<[&'_ u8]>) -> usize {
            words.map(size).sum()
        }
        assert_eq!(finish(total(["ab", "c"].into_iter(), str::len, [&1])), 3);
    }

    #[test]
    fn generic_parameters_keep_their_places() {
        #[$wrap]
        fn fill<T, const N: usize>() -> [T; N]
        where
            T: Default + Copy,
        {
            [T::default(); N]
        }
        #[$wrap]
        async fn apply<'a, T: ?Sized, F>(value: &'a T, f: F) -> &'a str
        where
            F: for<'b> Fn(&'b T) -> &'b str,
        {
            f(value)
        }
        assert_eq!((fill::<u8, 2>(), finish(apply::<str, _>(" a", str::trim))), ([0, 0], "a"));
    }

    #[test]
    fn a_trait_object_need_not_be_static_to_be_passed_or_returned() {
        #[$wrap]
        fn same(shape: &dyn Shape) -> &dyn Shape {
            shape
        }
        #[$wrap]
        fn boxed(sides: &u8) -> Result<Box<dyn Shape + '_>, String> {
            Ok(Box::new(sides))
        }
        let sides = 3;
        assert_eq!((same(&&sides).sides(), boxed(&sides).unwrap().sides()), (3, 3));
    }

    #[test]
    fn the_last_expression_may_borrow_an_argument() {
        #[$wrap]
        fn read(cell: RefCell<u8>) -> u8 {
            *cell.borrow()
        }
        assert_eq!(read(RefCell::new(4)), 4);
    }

    #[test]
    fn inner_attributes_and_the_abi_are_kept() {
        #[$wrap]
        extern "C" fn double(n: u8) -> u8 {
            #![allow(non_snake_case)]
            //! Doubles.
            let Twice = n * 2;
            Twice + 1
        }
        let pointer: extern "C" fn(u8) -> u8 = double;
        assert_eq!((pointer(2), entered()), (5, LAYERS));
    }
}
