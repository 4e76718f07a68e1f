//! Each kind of parameter, result and receiver, through each proxy.

use std::borrow::Cow;
use std::fmt::{self, Display, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use intercept::proxy::{Holder, Indirect, Lazy, Unavailable};
use intercept::{Flow, Recorder, layer, proxy};

use crate::fixtures::Notes;
use crate::twice::Twice;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Id(u8);

struct NoTraits(u8);

#[proxy]
trait Text {
    fn longer<'a>(&self, a: &'a str, b: &'a str) -> &'a str;
    fn shown(&self) -> Cow<'_, str>;
    fn buffer(&mut self) -> &mut String;
    fn first<'a>(&mut self, bytes: &'a mut [u8]) -> Option<&'a mut u8>;
    fn fill(&self, out: &mut Vec<u8>, sink: &mut dyn Write) -> fmt::Result;
    #[allow(elided_lifetimes_in_paths)]
    fn hidden(&self, text: Cow<str>, f: Option<&mut fmt::Formatter>, chars: std::str::Chars) -> usize;
    fn collect<'a>(&self, word: &'a str, into: &mut Vec<&'a str>);
    fn bounded<'a, 'b: 'a>(&'a self, other: &'b mut String) -> &'a str;
    fn apply(&self, function: &dyn Fn(&str) -> &str, pointer: fn(&str) -> usize) -> usize;
    #[proxy(keep(kept))]
    fn owned(&self, id: Id, maybe: Option<&str>, moved: NoTraits, kept: String) -> u8;
    fn r#type(&self, r#in: u8, _: u8, (a, b): (u8, u8)) -> u8 {
        r#in + a + b
    }
    fn generic<T: Display, const N: usize>(&self, value: T, other: impl Display, times: usize) -> String;
    fn parse<T: std::str::FromStr>(&self) -> Result<T, T::Err>;
    fn size<T>(&self) -> usize;
    fn letters(&mut self) -> impl Iterator<Item = char>;
    fn give_up(&self, why: &str) -> !;
    #[cfg(any())]
    fn absent(&self) -> Missing;
    #[cfg(test)]
    fn present(&self, #[cfg(any())] gone: Missing, #[cfg(test)] here: u8) -> u8;
}

struct Page(String);

fn page() -> Page {
    Page("12".into())
}

impl Text for Page {
    fn longer<'a>(&self, a: &'a str, b: &'a str) -> &'a str {
        if a.len() >= b.len() { a } else { b }
    }

    fn shown(&self) -> Cow<'_, str> {
        Cow::Borrowed(&self.0)
    }

    fn buffer(&mut self) -> &mut String {
        &mut self.0
    }

    fn first<'a>(&mut self, bytes: &'a mut [u8]) -> Option<&'a mut u8> {
        bytes.first_mut()
    }

    fn fill(&self, out: &mut Vec<u8>, sink: &mut dyn Write) -> fmt::Result {
        out.push(1);
        sink.write_str(&self.0)
    }

    fn hidden(&self, text: Cow<'_, str>, _: Option<&mut fmt::Formatter<'_>>, chars: std::str::Chars<'_>) -> usize {
        text.len() + chars.count()
    }

    fn collect<'a>(&self, word: &'a str, into: &mut Vec<&'a str>) {
        into.push(word);
    }

    fn bounded<'a, 'b: 'a>(&'a self, other: &'b mut String) -> &'a str {
        other
    }

    fn apply(&self, function: &dyn Fn(&str) -> &str, pointer: fn(&str) -> usize) -> usize {
        pointer(function(&self.0))
    }

    fn owned(&self, id: Id, _: Option<&str>, moved: NoTraits, _: String) -> u8 {
        id.0 + moved.0
    }

    fn r#type(&self, _: u8, overridden: u8, _: (u8, u8)) -> u8 {
        overridden
    }

    fn generic<T: Display, const N: usize>(&self, value: T, other: impl Display, times: usize) -> String {
        format!("{value}{other}{N}").repeat(times)
    }

    fn parse<T: std::str::FromStr>(&self) -> Result<T, T::Err> {
        self.0.parse()
    }

    fn size<T>(&self) -> usize {
        size_of::<T>()
    }

    fn letters(&mut self) -> impl Iterator<Item = char> {
        self.0.chars()
    }

    fn give_up(&self, why: &str) -> ! {
        panic!("{why}")
    }

    fn present(&self, here: u8) -> u8 {
        here
    }
}

fn behaves_as_a_page(mut text: impl Text) {
    let (mut out, mut sink, mut words, local) = (Vec::new(), String::new(), Vec::new(), String::from("local"));
    text.buffer().push('3');
    text.fill(&mut out, &mut sink).unwrap();
    text.collect(&local, &mut words);
    assert_eq!((text.longer("a", &local), &*text.shown(), out, words), ("local", "123", vec![1], vec!["local"]));
    assert_eq!(text.first(&mut [7]).copied(), Some(7));
    assert_eq!((text.hidden(local.as_str().into(), None, "ab".chars()), text.bounded(&mut sink)), (7, "123"));
    assert_eq!(text.apply(&|text| &text[1..], str::len), 2);
    assert_eq!((text.owned(Id(1), None, NoTraits(2), local.clone()), text.r#type(1, 9, (2, 3))), (3, 9));
    assert_eq!((&*text.generic::<_, 4>(&local, '-', 1), text.parse(), text.size::<u32>()), ("local-4", Ok(123), 4));
    assert_eq!((text.present(5), text.letters().count()), (5, 3));
    assert!(catch_unwind(AssertUnwindSafe(|| text.give_up("as asked"))).is_err());
}

#[test]
fn every_signature_reaches_the_target() {
    behaves_as_a_page(Holder::new(page()));
    behaves_as_a_page(Lazy::new(page));
    behaves_as_a_page(Indirect::new(&mut page()));
}

#[test]
fn every_signature_is_observed() {
    let (holder, notes) = (Holder::new(page()), Notes::default());
    let seen = notes.clone();
    Holder::hooks(&holder).observe(move |call| seen.add(call.method().name()));
    behaves_as_a_page(holder);
    let mut names = notes.take();
    assert_eq!(names.len(), 2 * 16 + 1);
    names.dedup();
    assert_eq!(names.len(), 17);
}

#[test]
fn every_signature_that_is_not_generic_takes_a_layer() {
    let (holder, recorder) = (Holder::new(page()), Recorder::default());
    macro_rules! record {
        ($($on:ident)*) => {$(
            let record = recorder.layer("layer");
            holder.$on().layer(layer!(record.clone()));
        )*};
    }
    record!(on_longer on_shown on_buffer on_first on_fill on_hidden on_collect on_bounded on_apply on_owned on_type);
    behaves_as_a_page(holder);
    assert_eq!(recorder.take().len(), 2 * 11);
}

#[test]
fn every_signature_passes_a_layer_of_the_holder() {
    let (holder, recorder) = (Holder::new(page()), Recorder::default());
    let record = recorder.layer("all");
    Holder::hooks(&holder).layer(layer!(record.clone()));
    behaves_as_a_page(holder);
    assert_eq!(recorder.take().len(), 2 * 17);
}

#[test]
fn hooks_return_and_replace_borrows() {
    let mut holder = Holder::new(page());
    holder.on_longer().prefix(|_, _, args| Flow::Return(&args.b[1..]));
    holder.on_shown().prefix(|page, _, _| Flow::Return(Cow::Borrowed(&page.0[1..])));
    holder.on_buffer().suffix(|_: Unavailable, _, _, buffer| buffer.push('!'));
    assert_eq!(holder.buffer(), "12!");
    assert_eq!((holder.longer("long", &String::from("ab")), &*holder.shown()), ("b", "2!"));
}

#[test]
fn a_suffix_gets_references_copies_and_kept_clones() {
    let holder = Holder::new(page());
    holder.on_owned().suffix(|_, _, args, result| {
        let _: &Unavailable = &args.moved;
        assert_eq!((args.id, args.maybe, args.kept.as_str()), (Id(1), Some("maybe"), "kept"));
        *result = 0;
    });
    holder.on_fill().suffix(|_, _, args, result| {
        args.out.push(2);
        *result = args.sink.write_char('!');
    });
    let (mut out, mut sink) = (Vec::new(), String::new());
    holder.fill(&mut out, &mut sink).unwrap();
    assert_eq!((out, sink.as_str()), (vec![1, 2], "12!"));
    assert_eq!(holder.owned(Id(1), Some("maybe"), NoTraits(2), "kept".into()), 0);
}

#[test]
fn hooks_of_a_generic_method_get_what_is_not_generic() {
    let mut holder = Holder::new(page());
    holder.on_generic().prefix(|_, _, args| args.times += 1);
    holder.on_generic().suffix(|_, _, _, result| result.push('.'));
    holder.on_letters().prefix(|page, _, _| page.0.push('3'));
    assert_eq!(holder.generic::<_, 0>(1, 'a', 1), "1a01a0.");
    assert_eq!(holder.letters().collect::<String>(), "123");
}

#[proxy]
trait Builder {
    fn build(self, extra: u8) -> u8;
    fn build_boxed(self: Box<Self>) -> u8;
    fn version() -> u8;
    #[proxy(skip)]
    fn same(self) -> Self
    where
        Self: Sized,
    {
        self
    }
}

impl Builder for Id {
    fn build(self, extra: u8) -> u8 {
        self.0 + extra
    }

    fn build_boxed(self: Box<Self>) -> u8 {
        self.0
    }

    fn version() -> u8 {
        3
    }
}

#[test]
fn a_method_may_consume_the_proxy_or_have_no_receiver() {
    let holder = Holder::new(Id(1));
    holder.on_build().prefix(|id, _, _| id.0 += 10);
    holder.on_build().layer(layer!(Twice));
    holder.on_build_boxed().suffix(|_, _, _, result| *result += 1);
    assert_eq!((holder.clone().same().build(1), Box::new(holder).build_boxed()), (12, 2));
    assert_eq!((Lazy::new(|| Id(4)).build(1), Box::new(Lazy::new(|| Id(4))).build_boxed()), (5, 4));
    assert_eq!((Holder::<Id>::version(), Lazy::<Id>::version()), (3, 3));
}

#[proxy]
trait Shown {
    fn shown(&self, arg1: u8, _: u8) -> &dyn Display;
}

impl Shown for u8 {
    fn shown(&self, _: u8, _: u8) -> &dyn Display {
        self
    }
}

#[test]
fn a_result_may_be_a_trait_object_and_a_made_up_name_gives_way() {
    let holder = Holder::new(7_u8);
    holder
        .on_shown()
        .prefix(|_, _, args| if args.arg1 == args.arg1_ { Flow::Return(&"same") } else { Flow::Continue(()) });
    assert_eq!((holder.shown(1, 1).to_string(), holder.shown(1, 2).to_string()), ("same".into(), "7".into()));
}
