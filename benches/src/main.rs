//! Measures the product beside its peers, and prints a table. With an argument, only the rows whose name has that text.

mod cache;
mod layers;
mod measure;
mod proxies;
mod resilience;
mod transaction;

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

fn main() {
    let rows: Vec<_> = [layers::rows(), cache::rows(), transaction::rows(), resilience::rows(), proxies::rows()]
        .into_iter()
        .flatten()
        .collect();
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [row, side, calls] = &arguments[..] {
        let row = &rows[row.parse::<usize>().expect("a row's index")];
        return measure::count(
            if side == "ours" { (row.ours)() } else { (row.peer)() },
            calls.parse().expect("a number"),
        );
    }
    println!("| Work | Peer | Instructions | Peer's | Ratio | Target | Allocations | Peer's | Time ratio |");
    println!("|---|---|--:|--:|--:|---|--:|--:|--:|");
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| arguments.iter().all(|text| row.name.contains(text)))
    {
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
    let (bare, hooked) = layers::future_sizes();
    println!(
        "\nThe future of the bare async method has {bare} bytes, and {hooked} with 3 empty hooks (target: ≤ +64)."
    );
}
