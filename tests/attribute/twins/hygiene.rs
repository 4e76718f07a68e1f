use super::support::{entered, finish};

twins! { $wrap:
    #[derive(Debug)]
    struct Named(u8);

    impl Named {
        #[$wrap]
        async fn describe(&self) -> String {
            struct Inner(u8);
            impl Inner {
                fn get(&self) -> u8 {
                    self.0
                }
            }
            format!("{self:?} {} {} {}", stringify!(self), Inner(2).get(), self.0)
        }
    }

    #[test]
    fn self_is_untouched_in_macros_format_strings_and_nested_items() {
        assert_eq!(finish(Named(1).describe()), "Named(1) self 2 1");
    }

    #[$wrap]
    fn locals(__call: u8, __output: u8, __args: u8, __entry0: u8, __value0: u8, __arg6: u8, _: u8) -> [u8; 6] {
        [__call, __output, __args, __entry0, __value0, __arg6]
    }

    #[test]
    fn a_parameter_may_be_named_like_a_generated_local() {
        assert_eq!(locals(1, 2, 3, 4, 5, 6, 7), [1, 2, 3, 4, 5, 6]);
    }

    #[no_implicit_prelude]
    #[allow(dead_code, non_camel_case_types)]
    mod shadowed {
        struct Option;
        struct Some;
        struct Box;
        struct Future;
        struct Send;
        struct Here;
        struct str;
        mod core {}
        mod intercept {}

        #[$wrap]
        pub async fn one(_: impl ::core::marker::Sized) -> impl ::core::convert::Into<u8> {
            1_u8
        }
    }

    #[test]
    fn prelude_names_may_be_absent_or_shadowed() {
        assert_eq!((finish(shadowed::one(())).into(), entered()), (1_u8, LAYERS));
    }
}

/// Outside any `macro_rules!`, whose hygiene would hide a clash.
#[test]
fn the_generated_locals_are_invisible_to_entries_and_to_the_body() {
    fn __entry0() -> u8 {
        1
    }
    #[intercept::intercept((), suffix(|_, sum| *sum += __entry0() + __output))]
    fn sum(__output: u8, __call: u8) -> u8 {
        __entry0() + __call
    }
    assert_eq!(sum(10, 100), 112);
}

#[test]
fn the_crate_may_go_by_another_path() {
    mod facade {
        pub use intercept as aop;
    }
    struct Service;
    #[facade::aop::intercept(super::support::Hook, crate = facade::aop)]
    impl Service {
        async fn run(&self) {}
    }
    finish(Service.run());
    assert_eq!(entered(), 1);
}
