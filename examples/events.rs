//! Two proxies send events to one dispatcher, whose listeners audit the calls and can answer for them.

use intercept::proxy;
use intercept::proxy::{Dispatcher, Holder};

#[proxy]
trait Entity {
    fn save(&self, by: &str) -> Result<(), String>;
}

mod entity {
    pub struct User {
        pub name: &'static str,
    }

    pub struct Order;

    impl super::Entity for User {
        fn save(&self, by: &str) -> Result<(), String> {
            println!("  user {} is saved by {by}", self.name);
            Ok(())
        }
    }

    impl super::Entity for Order {
        fn save(&self, by: &str) -> Result<(), String> {
            println!("  the order is saved by {by}");
            Ok(())
        }
    }
}

fn main() {
    let dispatcher = Dispatcher::default();
    let (user, order) = (Holder::new(entity::User { name: "ann" }), Holder::new(entity::Order));
    user.on_save().dispatch(&dispatcher);
    order.on_save().dispatch(&dispatcher);

    dispatcher.listen("events.entity.*", 100, |event| println!("  event {}", event.name()));

    // Only its owner may save a user, whatever a later listener says.
    dispatcher.listen("events.entity.user.save.pre", 10, |event| {
        let owner = event.subject::<entity::User>().map(|user| user.name);
        if event.arg_str("by") != owner {
            let refusal: Result<(), String> = Err("not your account".into());
            event.answer_and_lock(refusal).expect("this is the first answer, and it has the method's type");
        }
    });
    dispatcher.listen("*.save.pre", 0, |event| {
        if event.arg_str("by") == Some("dry run")
            && let Err(error) = event.answer(Ok::<(), String>(()))
        {
            println!("  the dry run cannot answer: {error}");
        }
    });
    dispatcher.listen("*.order.save.pre", -10, |event| {
        if let Err(error) = event.answer("yes") {
            println!("  a careless listener cannot answer: {error}");
        }
    });

    let entities: [(&str, &dyn Entity); 2] = [("user", &user), ("order", &order)];
    for (name, entity) in entities {
        for by in ["ann", "dry run"] {
            println!("Saving the {name} as {by}:");
            println!("  result: {:?}", entity.save(by));
        }
    }
}
