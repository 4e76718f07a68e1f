use std::future::Future;
use std::ops::{Index, IndexMut};

use super::support::{entered, events, finish, finish_send, note, pause};

twins! { $wrap:
    trait Store {
        type Item<'a> where Self: 'a;

        fn first(&mut self) -> Self::Item<'_>;
        async fn load(&self, key: &str) -> usize;
        fn save<'a>(&'a mut self, text: &'a str) -> impl Future<Output = &'a str> + Send;

        #[$wrap]
        fn all(&self) -> impl Iterator<Item = u8> {
            0..2
        }

        #[$wrap]
        async fn load_twice(&self, key: &str) -> usize {
            self.load(key).await + self.load(key).await
        }
    }

    struct Text(String);

    impl Store for Text {
        type Item<'a> = &'a mut str;

        #[$wrap]
        fn first(&mut self) -> Self::Item<'_> {
            &mut self.0[..1]
        }

        #[$wrap]
        async fn load(&self, key: &str) -> usize {
            pause().await;
            self.0.matches(key).count()
        }

        #[$wrap]
        async fn save<'a>(&'a mut self, text: &'a str) -> &'a str {
            self.0.push_str(text);
            &self.0
        }
    }

    #[test]
    fn trait_methods_may_be_async_generic_or_provided() {
        let mut text = Text("ab".into());
        text.first().make_ascii_uppercase();
        assert_eq!(finish_send(text.save("b")), "Abb");
        assert_eq!((finish_send(text.load_twice("b")), text.all().count()), (4, 2));
        assert_eq!(entered(), 6 * LAYERS);
    }

    #[test]
    fn a_trait_stays_dyn_compatible() {
        trait Greet {
            #[$wrap]
            fn greet(&mut self) -> &'static str {
                "hello"
            }
        }
        impl Greet for u8 {}
        impl dyn Greet {
            #[$wrap]
            async fn later(&mut self) -> usize {
                self.greet().len()
            }

            #[$wrap]
            fn boxed(mut self: Box<Self>) -> usize {
                self.greet().len()
            }
        }
        assert_eq!((finish((&mut 1_u8 as &mut dyn Greet).later()), entered()), (5, 2 * LAYERS));
        assert_eq!(<dyn Greet>::boxed(Box::new(1_u8)), 5);
    }

    #[test]
    fn operators_and_destructors_are_methods_like_any_other() {
        struct Row([u8; 2]);
        impl Index<usize> for Row {
            type Output = u8;
            #[$wrap] fn index(&self, at: usize) -> &Self::Output { &self.0[at] }
        }
        impl IndexMut<usize> for Row {
            #[$wrap] fn index_mut(&mut self, at: usize) -> &mut Self::Output { &mut self.0[at] }
        }
        impl Drop for Row {
            #[$wrap] fn drop(&mut self) { note("dropped") }
        }
        let mut row = Row([1, 2]);
        row[0] = row[1];
        assert_eq!(row.0, [2, 2]);
        drop(row);
        assert_eq!((events(), entered()), ("dropped".into(), 3 * LAYERS));
    }
}
