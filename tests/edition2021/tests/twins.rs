//! The twin tests in edition 2021, and what only compiles here.

#[macro_use]
#[path = "../../attribute/twins/mod.rs"]
mod twins;

use twins::support::{entered, finish};

twins! { $wrap:
    #[test]
    fn the_body_of_an_unsafe_fn_stays_an_unsafe_context() {
        #[$wrap]
        unsafe fn read(pointer: *const u8) -> u8 {
            *pointer
        }
        #[$wrap]
        async unsafe fn read_later(pointer: *const u8) -> u8 {
            *pointer
        }
        // SAFETY: both pointers come from references that outlive the calls.
        assert_eq!(unsafe { (read(&1), finish(read_later(&2))) }, (1, 2));
        assert_eq!(entered(), 2 * LAYERS);
    }

    #[test]
    fn an_opaque_result_captures_no_lifetime_that_it_does_not_name() {
        #[$wrap]
        fn length(text: &str) -> impl std::future::Future<Output = usize> {
            std::future::ready(text.len())
        }
        #[$wrap]
        async fn bytes(gen: &str) -> impl Iterator<Item = usize> {
            0..gen.len()
        }
        let future = length(&String::from("ab"));
        let range = finish(bytes(&String::from("abc")));
        assert_eq!((finish(future), range.count()), (2, 3));
    }
}
