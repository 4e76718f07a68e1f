//! `#[proxy]` on a struct: hooks on the reads and writes of its fields.

use intercept::proxy::{Dispatcher, Holder, Lazy, WriteRefused};
use intercept::{Flow, proxy};

use crate::fixtures::Notes;

#[proxy]
#[derive(Debug, Default)]
struct User {
    pub name: String,
    #[proxy(clone)]
    pub age: u8,
    r#type: Option<Box<Self>>,
    #[proxy(skip)]
    notes: Notes,
    #[cfg(any())]
    absent: Missing,
}

#[proxy]
impl User {
    fn name(&self) -> &str {
        &self.name
    }
}

#[test]
fn a_prefix_changes_or_refuses_a_write() {
    let mut user = Holder::new(User::default());
    user.on_set_name().prefix(|_, _, args| args.value.make_ascii_uppercase());
    user.on_set_age().prefix(|user, _, args| match args.value < user.age {
        true => Flow::Return(Err(WriteRefused::new("nobody gets younger"))),
        false => Flow::Continue(()),
    });
    assert_eq!((user.set_name("ann".into()), user.set_age(30)), (Ok(()), Ok(())));
    assert_eq!(user.set_age(29).unwrap_err().to_string(), "the write was refused: nobody gets younger");
    assert_eq!((user.get_name().as_str(), user.name(), user.get_age()), ("ANN", "ANN", 30));
}

#[test]
fn suffixes_follow_reads_and_writes() {
    let mut user = Holder::new(User::default());
    user.on_get_age().suffix(|_, _, _, age| *age += 1);
    user.on_set_type().suffix(|user, _, _, _| user.notes.add(format!("{}", user.r#type.is_some())));
    user.set_type(Some(Box::default())).unwrap();
    assert_eq!((user.get_age(), user.get_type().is_some()), (1, true));
    assert_eq!(Holder::target(&user).notes.take(), ["true"]);
}

#[test]
fn reads_and_writes_send_events_and_a_listener_may_refuse() {
    let (mut user, dispatcher, notes) =
        (Holder::new(Lazy::new(User::default)), Dispatcher::default(), Notes::default());
    let seen = notes.clone();
    user.on_get_age().dispatch(&dispatcher);
    user.on_set_age().dispatch(&dispatcher);
    dispatcher.listen("*", 0, move |event| seen.add(event.name()));
    dispatcher.listen("*.set_age.pre", 0, |event| event.answer(Err::<(), _>(WriteRefused::new("frozen"))).unwrap());
    assert_eq!((user.set_age(3).unwrap_err().reason(), user.get_age()), ("frozen", 0));
    assert_eq!(
        notes.take(),
        ["set_age.pre", "get_age.pre", "get_age.post"].map(|name| format!("proxy.fields.user.{name}"))
    );
}

#[proxy]
struct Pair<'a, T = u8>(T, &'a str);

#[test]
fn the_struct_may_be_generic_and_its_fields_unnamed() {
    let mut pair = Holder::new(Pair(1_u8, "a"));
    pair.on_set_0().prefix(|_, _, args| args.value += 1);
    assert_eq!((pair.set_0(4), pair.set_1("b")), (Ok(()), Ok(())));
    assert_eq!((*pair.get_0(), *pair.get_1()), (5, "b"));
}
