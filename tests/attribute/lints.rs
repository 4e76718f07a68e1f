//! Generated code adds no warning. `cargo clippy` checks the `clippy` half.

#![deny(warnings, clippy::pedantic, clippy::nursery, rust_2018_idioms, unused_qualifications, unused_results)]
#![deny(trivial_casts, unused_lifetimes, let_underscore_drop, missing_debug_implementations)]
#![forbid(unused_braces, unused_mut, unused_variables)]

use std::fmt::Display;

use intercept::{Key, Provide, intercept};

use crate::twins::support::{Around, Hook, entered, finish, pause};

#[derive(Debug, Key, Provide)]
struct Account {
    #[provide]
    balance: u8,
}

#[rustfmt::skip]
#[intercept(Hook, Around)]
impl Account {
    fn read(&self) -> Option<String> { self.balance.checked_sub(1).map(|rest| rest.to_string()) }

    fn add(&mut self, mut amount: u8, (bonus, _): (u8, u8), _reason: &str) {
        const FEE: u8 = 1;
        amount -= FEE;
        self.balance += amount + bonus;
    }

    fn show(&self) -> impl Display { self.balance.to_string() }

    #[must_use]
    async fn close(self, _notice: String, _: u8) -> u8 {
        pause().await;
        self.balance
    }

    async fn later(&self) -> impl Display { pause().await; self.balance }
}

struct Guard(bool);

impl Guard {
    #[intercept(Hook)]
    fn disarm(mut self) {
        self.0 = false;
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        assert!(!self.0);
    }
}

#[rustfmt::skip]
#[intercept(Hook)]
fn one_line() -> String { String::new() }

#[intercept(Hook)]
async fn forever() -> ! {
    loop {
        pause().await;
    }
}

#[intercept(Hook, suffix(|_, total| *total += n))]
#[expect(dead_code)]
fn unused(n: u8) -> u8 {
    1
}

#[test]
fn strictly_linted_methods_run() {
    let mut account = Account { balance: 1 };
    account.add(2, (1, 0), "gift");
    assert_eq!(account.read(), Some("2".into()));
    assert_eq!(format!("{}{}{}", account.show(), finish(account.later()), one_line()), "33");
    assert_eq!(finish(account.close(String::new(), 0)), 3);
    drop(forever());
    Guard(true).disarm();
    assert_eq!(entered(), 12);
}
