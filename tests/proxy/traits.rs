//! Generic traits, associated items and supertraits.

use std::cell::Cell;
use std::fmt::{Debug, Display};
use std::rc::Rc;
use std::sync::Arc;

use intercept::proxy::{Holder, Indirect, Lazy};
use intercept::{Flow, proxy};

#[proxy]
trait Convert<T: ?Sized + Debug, const N: usize = 1> {
    fn convert(&self, value: &T) -> String;
    fn label(&self) -> usize;
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Plain;

impl<T: ?Sized + Debug, const N: usize> Convert<T, N> for Plain {
    fn convert(&self, value: &T) -> String {
        format!("{value:?}")
    }

    fn label(&self) -> usize {
        N
    }
}

#[test]
fn each_instance_of_a_generic_trait_has_its_own_hooks() {
    let holder = Holder::new(Plain);
    ConvertHooks::<_, str, 1>::on_convert(&holder).prefix(|_, _, args| args.value = &args.value[1..]);
    ConvertHooks::<_, str, 1>::on_label(&holder).prefix(|_, _, _| Flow::Return(0));
    assert_eq!((&*Convert::<str>::convert(&holder, "ab"), &*Convert::<u8>::convert(&holder, &7)), ("\"b\"", "7"));
    let labels = [Convert::<str>::label(&holder), Convert::<u8>::label(&holder), Convert::<str, 2>::label(&holder)];
    assert_eq!(labels, [0, 1, 2]);
}

#[proxy]
trait Parser<'a> {
    type Token;

    fn rest(&self, input: &'a str) -> &'a str;
    fn token(&self, input: &'a str) -> Self::Token;
}

impl<'a> Parser<'a> for Plain {
    type Token = &'a str;

    fn rest(&self, input: &'a str) -> &'a str {
        &input[1..]
    }

    fn token(&self, input: &'a str) -> &'a str {
        &input[..1]
    }
}

#[test]
fn a_trait_may_have_a_lifetime() {
    let (holder, input) = (Holder::new(Plain), String::from(" abc"));
    holder.on_rest().suffix(|_, _, args, rest| *rest = &args.input[2..]);
    holder.on_token().prefix(|_, _, args| args.input = args.input.trim());
    assert_eq!((holder.rest(&input), holder.token(&input), Lazy::new(|| Plain).token(&input)), ("bc", "a", " "));
}

#[proxy]
trait Source: Debug + Send + Sync {
    type Item: Display;

    fn next(&self) -> Self::Item;
}

#[proxy]
trait Window: Source + Clone + 'static {
    type View<'a>
    where
        Self: 'a;
    const WIDTH: usize = 1;

    fn view(&self) -> Self::View<'_>;
    fn pair(&self, first: Self::Item) -> [<Self as Source>::Item; 2];
    fn duplicates(&self) -> bool
    where
        Self: Default,
        Self::Item: PartialEq,
    {
        self.next() == Self::default().next()
    }
}

impl Source for Plain {
    type Item = u8;

    fn next(&self) -> u8 {
        2
    }
}

impl Window for Plain {
    type View<'a> = &'a Plain;
    const WIDTH: usize = 5;

    fn view(&self) -> &Plain {
        self
    }

    fn pair(&self, first: u8) -> [u8; 2] {
        [first, self.next()]
    }
}

#[test]
fn supertraits_and_associated_items_are_the_targets() {
    fn read<W: Window<Item = u8> + Default>(window: &W) -> (u8, [u8; 2], usize, bool) {
        (window.next(), window.pair(1), W::WIDTH, window.duplicates())
    }
    let holder = Holder::new(Plain);
    holder.on_next().suffix(|_, _, _, item| *item += 1);
    holder.on_pair().prefix(|_, _, args| args.first += 6);
    holder.on_view().prefix(|plain, _, _| Flow::Return(plain));
    assert_eq!((read(&holder), holder.view()), ((3, [7, 2], 5, true), &Plain));
    assert_eq!(read(&Lazy::new(|| Plain)), (2, [1, 2], 5, true));
    let object: Arc<dyn Source<Item = u8>> = Arc::new(holder);
    assert_eq!((Indirect::new(object.clone()).next(), format!("{object:?}")), (3, "Plain".into()));
}

#[test]
fn a_target_need_not_be_send_and_a_trait_may_be_local() {
    #[proxy]
    trait HTTPCounter {
        fn bump(&self, by: Step) -> u8;
    }
    struct Step(u8);
    impl HTTPCounter for Rc<Cell<u8>> {
        fn bump(&self, by: Step) -> u8 {
            self.replace(self.get() + by.0)
        }
    }
    let count = Rc::new(Cell::new(0));
    let holder = Holder::new(count.clone());
    let hooks: http_counter_hooks::bump::Hooks<_> = holder.on_bump();
    hooks.prefix(|_, _, args| args.by.0 *= 2);
    holder.bump(Step(2));
    assert_eq!(count.get(), 4);
}

mod renamed {
    pub use intercept as library;

    macro_rules! getter {
        ($name:ident, $this:tt, $ty:ty) => {
            #[library::proxy(crate = self::library)]
            pub trait Getter {
                fn $name(&$this, __target: $ty, hook: $ty) -> $ty;
            }
        };
    }
    getter!(read, self, &str);

    #[allow(dead_code)]
    struct Box;
    #[allow(dead_code)]
    struct Option;
}

impl renamed::Getter for Plain {
    fn read(&self, _: &str, _: &str) -> &str {
        "read"
    }
}

#[test]
fn a_macro_may_write_the_trait_and_rename_the_crate() {
    use renamed::{Getter, GetterHooks};
    let holder = Holder::new(Plain);
    holder.on_read().suffix(|_, _, args, result| *result = &result[args.hook.len()..]);
    assert_eq!(holder.read("", "ab"), "ad");
}
