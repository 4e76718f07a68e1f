use std::sync::{Arc, Weak};

use intercept::{Call, Flow, Hooks, Provide, ProvideDatabase, Provides, hooks, intercept};

pub mod exported {
    use super::*;

    #[derive(Clone)]
    struct Private(u8);

    struct Pool<T>(T);

    #[derive(Provide)]
    pub struct Service<T = u8>
    where
        T: Copy,
        Self: Sized,
    {
        #[provide]
        private: Private,
        #[provide(database)]
        pool: Arc<Pool<T>>,
        #[provide]
        parent: Weak<Self>,
        #[provide]
        measure: for<'a> fn(&'a str) -> usize,
    }

    struct Read;

    #[hooks]
    impl<C: Provides<Private> + Call<Output = u8>> Hooks<C> for Read {
        fn prefix(&mut self, call: &mut C) -> Flow<u8> {
            Flow::Return(call.provided().0)
        }
    }

    impl Service {
        #[intercept(Read)]
        fn read(&mut self) -> u8 {
            0
        }
    }

    #[test]
    fn a_public_struct_provides_private_types_and_types_that_mention_self() {
        fn database<S: ProvideDatabase + Provide<S::Database>>(service: &S) -> &S::Database {
            service.provide()
        }
        let mut service =
            Service { private: Private(1), pool: Arc::new(Pool(2)), parent: Weak::new(), measure: str::len };
        assert_eq!((service.read(), database(&service).0), (1, 2));
        assert!(Provide::<Weak<Service>>::provide(&service).upgrade().is_none());
    }
}
