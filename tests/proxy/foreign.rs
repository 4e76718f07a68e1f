//! Traits of other crates, restated.

use std::io::{self, BufRead, Cursor, Read, Write};

use intercept::proxy::{Holder, Lazy};
use intercept::{Flow, proxy};

#[proxy(restates = io::Read)]
trait Input {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize>;
}

#[proxy(restates = io::BufRead, wrapper = InputProxy)]
trait Buffered: io::Read {
    fn fill_buf(&mut self) -> io::Result<&[u8]>;
    fn consume(&mut self, amount: usize);
}

#[proxy(wrapper = InputProxy)]
trait Positioned: BufRead {
    fn offset(&self) -> u64;
}

impl Positioned for Cursor<&'static str> {
    fn offset(&self) -> u64 {
        self.position()
    }
}

#[proxy(restates = io::Write)]
trait Output {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize>;
    fn flush(&mut self) -> io::Result<()>;
}

#[proxy(restates = Iterator)]
trait Items {
    type Item;

    fn next(&mut self) -> Option<Self::Item>;
}

#[test]
fn the_provided_methods_go_through_the_restated_ones() {
    let mut output = OutputProxy(Holder::new(Vec::new()));
    output.on_write().prefix(|_, _, args| if args.buf == b"-" { Flow::Return(Ok(1)) } else { Flow::Continue(()) });
    ["a", "-", "b"].iter().for_each(|text| output.write_all(text.as_bytes()).unwrap());
    assert_eq!(Holder::target(&output), b"ab");

    let items = ItemsProxy(Holder::new(1..4));
    items.on_next().suffix(|_, _, _, item| *item = item.map(|n| n * n));
    assert_eq!(items.sum::<i32>(), 14);
}

#[test]
fn several_traits_share_one_wrapper() {
    let mut input = InputProxy(Holder::new(Cursor::new("one\ntwo")));
    input.on_read().suffix(|_, _, args, _| args.buf.make_ascii_uppercase());
    input.on_offset().suffix(|_, _, _, offset| *offset += 100);
    let (mut line, mut rest) = (String::new(), [0; 3]);
    input.read_line(&mut line).unwrap();
    input.read_exact(&mut rest).unwrap();
    assert_eq!((line.as_str(), &rest, input.offset()), ("one\n", b"TWO", 107));
}

#[test]
fn a_foreign_trait_can_be_lazy() {
    let mut missing = InputProxy(Lazy::try_new(|| Err::<io::Empty, _>(io::ErrorKind::NotFound)));
    assert_eq!(missing.read(&mut []).unwrap_err().kind(), io::ErrorKind::NotFound);
    assert_eq!(io::read_to_string(InputProxy(Lazy::new(|| Cursor::new("text")))).unwrap(), "text");
}
