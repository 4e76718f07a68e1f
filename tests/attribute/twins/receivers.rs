use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use super::support::{entered, finish, finish_send, pause};

twins! { $wrap:
    struct Node(u8, Option<Box<Node>>);

    #[allow(clippy::needless_arbitrary_self_type, clippy::boxed_local, clippy::needless_lifetimes)]
    impl Node {
        #[$wrap] fn shared(&self) -> &u8 { &self.0 }
        #[$wrap] fn unique(&mut self) -> &mut u8 { &mut self.0 }
        #[$wrap] fn named<'a>(&'a mut self, into: &mut Vec<&'a mut u8>) { into.push(&mut self.0) }
        #[$wrap] fn typed(self: &mut Self) -> Option<&mut Self> { self.1.as_deref_mut() }
        #[$wrap] fn owned(mut self) -> Self { self.0 += 1; self }
        #[$wrap] fn boxed(self: Box<Self>) -> u8 { self.0 }
        #[$wrap] fn counted(self: Rc<Self>) -> usize { Rc::strong_count(&self) }
        #[$wrap] fn by_arc(self: &Arc<Self>) -> Arc<Self> { self.clone() }
        #[$wrap] fn pinned(mut self: Pin<&mut Self>) -> Pin<&mut Self> { self.0 += 1; self }
        #[$wrap] fn pinned_shared(self: Pin<&Self>) -> u8 { self.0 }
        #[$wrap] fn pinned_box(self: Pin<Box<Self>>) -> u8 { self.0 }

        #[$wrap] async fn async_shared(&self) -> &u8 { pause().await; &self.0 }
        #[$wrap] async fn async_unique(&mut self) -> &mut u8 { pause().await; &mut self.0 }
        #[$wrap] async fn async_owned(mut self) -> Self { pause().await; self.0 += 1; self }
        #[$wrap] async fn async_arc(self: Arc<Self>) -> usize { pause().await; Arc::strong_count(&self) }
        #[$wrap] async fn async_pinned(mut self: Pin<&mut Self>) { pause().await; self.0 += 1 }

        #[$wrap]
        fn bump_last(mut self: &mut Self) -> u8 {
            while let Some(next) = self.1.as_deref_mut() {
                next.0 += 1;
                self = next;
            }
            1
        }
    }

    fn node() -> Node {
        Node(1, None)
    }

    #[test]
    fn a_sync_method_takes_any_receiver() {
        let mut one = node().owned();
        *one.unique() += 1;
        Pin::new(&mut one).pinned().0 += 1;
        one.named(&mut Vec::new());
        assert!(one.typed().is_none());
        assert_eq!((*one.shared(), Pin::new(&one).pinned_shared()), (5, 5));
        assert_eq!((Box::new(node()).boxed(), Box::pin(node()).pinned_box()), (1, 1));
        assert_eq!((Rc::new(node()).counted(), Arc::new(node()).by_arc().0), (1, 1));
        assert_eq!(entered(), 11 * LAYERS);
    }

    #[test]
    fn an_async_method_takes_any_receiver() {
        finish_send(async {
            let mut one = node().async_owned().await;
            *one.async_unique().await += 1;
            Pin::new(&mut one).async_pinned().await;
            assert_eq!((*one.async_shared().await, Arc::new(node()).async_arc().await), (4, 1));
        });
        assert_eq!(entered(), 5 * LAYERS);
    }

    #[test]
    fn the_body_may_assign_to_self() {
        let mut list = Node(1, Some(Box::new(node())));
        list.bump_last();
        assert_eq!(list.1.unwrap().0, 2);
    }

    struct Cursor<'a, T: ?Sized>(&'a mut [u8], T);

    impl<'a, T: ?Sized> Cursor<'a, T> {
        #[$wrap]
        fn next(&mut self) -> Option<&'a mut u8> {
            let (first, rest) = std::mem::take(&mut self.0).split_first_mut()?;
            self.0 = rest;
            Some(first)
        }

        #[$wrap]
        fn each(&mut self) -> impl Iterator<Item = &mut u8> + use<'_, 'a, T> {
            self.0.iter_mut()
        }

        #[$wrap]
        async fn other<'b>(&mut self, other: &'b mut [u8]) -> &'b mut u8 {
            &mut other[self.0.len()]
        }
    }

    #[test]
    fn borrows_come_back_from_an_unsized_receiver_and_from_arguments() {
        let (mut bytes, mut other) = ([1, 2], [0, 0]);
        let cursor: &mut Cursor<'_, [u8]> = &mut Cursor(&mut bytes, [0]);
        let first = cursor.next().unwrap();
        cursor.each().for_each(|byte| *byte += *first);
        *finish(cursor.other(&mut other)) = 9;
        assert_eq!((bytes, other), ([1, 3], [0, 9]));
    }
}
