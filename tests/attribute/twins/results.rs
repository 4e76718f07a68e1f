use std::convert::Infallible;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::panic::catch_unwind;

use super::support::{entered, finish};

struct NoDebug;

twins! { $wrap:
    #[test]
    fn the_declared_type_guides_coercion_and_inference() {
        #[$wrap]
        fn sync(text: &str) -> Result<Box<dyn Display>, Box<dyn Error>> {
            if text.is_empty() {
                return Ok(Box::new("none"));
            }
            Ok(Box::new(text.parse::<u8>()?))
        }
        #[$wrap]
        async fn not_sync(text: &str) -> Result<Box<dyn Display>, Box<dyn Error>> {
            if text.is_empty() {
                return Ok(Box::new("none"));
            }
            Ok(Box::new(text.parse::<u8>()?))
        }
        #[$wrap]
        async fn collected(bytes: &[u8; 2], whole: bool) -> (Vec<u8>, &[u8]) {
            (bytes.iter().copied().collect(), if whole { bytes } else { &[] })
        }
        #[$wrap]
        async fn either(number: bool) -> Box<dyn Display> {
            match number {
                true => Box::new(1),
                false => Box::new("one"),
            }
        }
        assert_eq!(format!("{} {}", sync("").unwrap(), finish(not_sync("7")).unwrap()), "none 7");
        assert!(sync("x").is_err() && finish(not_sync("x")).is_err());
        assert_eq!(finish(collected(&[1, 2], false)), (vec![1, 2], &[][..]));
        assert_eq!(finish(either(false)).to_string(), "one");
    }

    #[test]
    fn impl_trait_may_stand_at_any_depth() {
        #[$wrap]
        fn sync(n: u8) -> Result<(impl Iterator<Item = impl Display>, Vec<impl Debug>), impl Debug> {
            if n == 0 { Err("zero") } else { Ok((0..n, vec![n])) }
        }
        #[$wrap]
        async fn not_sync(n: u8) -> Option<impl Iterator<Item = impl Display>> {
            Some(0..n.checked_sub(1)?)
        }
        assert_eq!((sync(2).ok().unwrap().0.count(), finish(not_sync(2)).unwrap().count()), (2, 1));
    }

    #[test]
    fn the_bounds_of_impl_trait_give_types_to_the_body() {
        #[$wrap]
        fn sync() -> impl Fn(&str) -> &str {
            |text| text.trim()
        }
        #[$wrap]
        async fn not_sync() -> impl Fn(&str) -> &str {
            |text| text.trim()
        }
        #[$wrap]
        fn none() -> impl Iterator<Item = NoDebug> {
            Vec::new().into_iter()
        }
        #[$wrap]
        async fn async_none() -> impl Iterator<Item = NoDebug> {
            Vec::new().into_iter()
        }
        assert_eq!((sync()(" a"), finish(not_sync())(" b")), ("a", "b"));
        assert_eq!(none().count() + finish(async_none()).count(), 0);
    }

    #[test]
    fn a_returned_closure_gets_its_parameter_types_from_the_signature() {
        struct Table<Row>(Vec<Row>);
        impl<Row: PartialEq + Display> Table<Row> {
            #[$wrap]
            fn remover(&mut self) -> impl FnMut(&Row) -> usize + Send + '_ where Row: Send {
                let rows = &mut self.0;
                move |row| { rows.retain(|other| !row.eq(other)); rows.len() }
            }
            #[$wrap]
            fn printer(self) -> impl FnOnce(&mut String) -> std::fmt::Result {
                move |text| { text.push_str(&self.0[0].to_string()); Ok(()) }
            }
        }
        #[$wrap]
        async fn boxed() -> Box<dyn Fn(&str) -> usize> {
            Box::new(|text| text.len())
        }
        let (mut table, mut text) = (Table(vec![1, 2]), String::new());
        assert_eq!(table.remover()(&1), 1);
        assert_eq!(table.printer()(&mut text), Ok(()));
        assert_eq!(finish(boxed())(&text), 1);
    }

    #[test]
    fn a_function_with_an_opaque_result_may_call_itself() {
        #[$wrap]
        fn stars(n: u8) -> impl Display {
            if n == 0 { String::new() } else { format!("*{}", stars(n - 1)) }
        }
        assert_eq!((stars(2).to_string(), entered()), ("**".into(), 3 * LAYERS));
    }

    #[test]
    fn a_function_may_never_return() {
        #[$wrap] fn never() -> ! { panic!() }
        #[$wrap] async fn async_never() -> ! { panic!() }
        #[$wrap] fn empty() -> Infallible { panic!() }
        #[$wrap] async fn async_empty() -> Infallible { panic!() }
        #[$wrap] fn unwritten() -> u8 { todo!() }
        #[$wrap] async fn async_unwritten() -> Result<u8, u8> { todo!() }
        #[$wrap] fn opaque() -> impl Debug { std::panic::resume_unwind(Box::new(())) }
        #[$wrap] async fn async_opaque() -> impl Debug { todo!() }
        struct Exit;
        impl Exit {
            #[$wrap] fn now(&mut self) -> ! { panic!() }
        }
        let calls: [fn(); 9] = [
            || never(),
            || finish(async_never()),
            || _ = Some(()).map(|()| empty()),
            || _ = Some(async_empty()).map(finish),
            || _ = unwritten(),
            || _ = finish(async_unwritten()),
            || _ = opaque(),
            || _ = finish(async_opaque()),
            || Exit.now(),
        ];
        assert!(calls.into_iter().all(|call| catch_unwind(call).is_err()));
        assert_eq!(entered(), 9 * LAYERS);
    }
}
