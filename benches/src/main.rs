//! Measures the product beside its peers, and prints a table. With an argument, only the rows whose name has that text.

mod cache;
mod future_size;
mod layers;
mod measure;
mod observing;
mod proxies;
mod real_list;
mod resilience;
mod transaction;
mod waiting;

use std::process::Command;

use measure::{Cost, Work};

/// What a row is to reach, in instructions unless it says otherwise.
#[derive(Clone, Copy)]
enum Target {
    Ratio(f64),
    Over(f64),
    Ahead,
    /// Valgrind runs one thread at a time, so only time shows contention.
    AheadInTime,
    /// Not our code: it shows what bounds a row above.
    Reference,
}

struct Row {
    name: &'static str,
    peer_name: &'static str,
    target: Target,
    ours: fn() -> Work,
    peer: fn() -> Work,
}

impl Row {
    fn new(
        name: &'static str,
        peer_name: &'static str,
        target: Target,
        ours: fn() -> Work,
        peer: fn() -> Work,
    ) -> Self {
        Self { name, peer_name, target, ours, peer }
    }

    fn verdict(&self, ours: Cost, peer: Cost) -> String {
        let (target, met) = match self.target {
            Target::Ratio(most) => (format!("≤ {most:.2}"), ours.instructions <= most * peer.instructions),
            Target::Over(most) => (format!("≤ +{most}"), ours.instructions <= peer.instructions + most),
            Target::Ahead => ("< 1".into(), ours.instructions < peer.instructions),
            Target::AheadInTime => ("< 1 in time".into(), ours.nanoseconds < peer.nanoseconds),
            Target::Reference => ("for reference".into(), true),
        };
        if met { target } else { format!("{target}, **missed**") }
    }
}

fn print_row(index: usize, row: &Row) {
    let [ours, peer] = measure::both(index, [(row.ours)(), (row.peer)()]);
    println!(
        "| {} | {} | {} | {} | {:.2} | {} | {} | {} | {:.2} |",
        row.name,
        row.peer_name,
        ours.instructions,
        peer.instructions,
        ours.instructions / peer.instructions,
        row.verdict(ours, peer),
        ours.allocations,
        peer.allocations,
        ours.nanoseconds / peer.nanoseconds,
    );
}

fn main() {
    let groups = [
        real_list::rows(),
        layers::rows(),
        observing::rows(),
        cache::rows(),
        transaction::rows(),
        resilience::rows(),
        waiting::rows(),
        proxies::rows(),
    ];
    let rows: Vec<_> = groups.into_iter().flatten().collect();
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let index = |text: &str| text.parse::<usize>().expect("a row's index");
    match &arguments[..] {
        [row, side, calls] => {
            let row = &rows[index(row)];
            measure::count(if side == "ours" { (row.ours)() } else { (row.peer)() }, calls.parse().expect("a number"));
        }
        [row, _both] => print_row(index(row), &rows[index(row)]),
        filter => {
            println!("| Work | Peer | Instructions | Peer's | Ratio | Target | Allocations | Peer's | Time ratio |");
            println!("|---|---|--:|--:|--:|---|--:|--:|--:|");
            // A process for each row, since a subscriber or a recorder is installed for good.
            for index in (0..rows.len()).filter(|index| filter.iter().all(|text| rows[*index].name.contains(text))) {
                let mut row = Command::new(std::env::current_exe().expect("this program's path"));
                assert!(row.args([&index.to_string(), "both"]).status().expect("this program starts").success());
            }
            future_size::print();
        }
    }
}
