use std::cell::Cell;

use intercept::{Call, Flow, Hooks, Method, hooks, intercept};

thread_local!(static SEEN: Cell<Option<(&'static Method, String)>> = const { Cell::new(None) });

struct See;

#[hooks]
impl<C: Call> Hooks<C> for See {
    fn prefix(&mut self, call: &mut C) -> Flow<C::Output> {
        let mut args = String::new();
        call.print_args(&mut |param, value| args += &format!("{}={value:?} ", param.name()));
        SEEN.set(Some((call.method(), args)));
        Flow::Continue(())
    }
}

struct Opaque;

struct Store<T>(T);

trait Repo {
    fn find(&self);

    #[intercept(See)]
    fn all(&self) {}
}

impl<T> Store<T> {
    #[intercept(See)]
    fn put(&self, r#type: &str, #[secret] _pin: u32, _: Opaque, (_a, _b): (u8, u8)) {
        assert!(!r#type.is_empty());
    }

    #[intercept(See)]
    fn open() {}
}

mod elsewhere {
    impl<T> super::Repo for super::Store<T> {
        #[intercept::intercept(super::See)]
        fn find(&self) {}
    }

    impl super::Store<u8> {
        #[intercept::intercept(super::See)]
        pub fn far(&self) {}
    }
}

#[intercept(See)]
fn free() {}

#[test]
fn a_call_tells_its_method_and_prints_what_may_be_printed() {
    Store(()).put("a\nb", 1234, Opaque, (1, 2));
    let (method, args) = SEEN.take().unwrap();
    assert_eq!((method.name(), method.module(), method.file()), ("put", module_path!(), file!()));
    assert_eq!(args, r#"type=Some("a\nb") _pin=None arg2=None arg3=Some((1, 2)) "#);
}

#[allow(clippy::unit_arg)]
#[test]
fn a_methods_path_is_the_same_from_inside_and_from_its_name() {
    let check = |(), from_name: String, path: &str, type_name: Option<&str>| {
        let (method, _) = SEEN.take().unwrap();
        assert_eq!(method.path(), format!("chain::description::{path}"));
        assert_eq!((method.path(), method.type_name()), (&*from_name, type_name));
    };
    check(free(), Method::path_of(free), "free", None);
    check(Store::<fn() -> u8>::open(), Method::path_of(Store::<fn() -> u8>::open), "Store::open", Some("Store"));
    check(Store(1).far(), Method::path_of(Store::far), "Store::far", Some("Store"));
    check(Store(1).find(), Method::path_of(Store::<Vec<u8>>::find), "Repo::find", Some("Store"));
    check(Store(1).all(), Method::path_of(<dyn Repo>::all), "Repo::all", Some("Repo"));
}

#[test]
fn a_slot_is_filled_once_for_each_type() {
    struct A(u8);
    struct B(u8);
    free();
    let (method, _) = SEEN.take().unwrap();
    assert_eq!((method.slot(|| A(1)).0, method.slot(|| B(2)).0, method.slot(|| A(3)).0), (1, 2, 1));
}
