//! Requests a second through `tasks_api`, beside the same service by hand. `POSTGRES_URL` names a scratch database.

mod by_hand;
mod load;
#[path = "../../../../examples/tasks_api/src/service/mod.rs"]
mod service;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::extract::{ConnectInfo, Request};
use axum::{BoxError, Router};
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};

use load::Kind;

const ROUNDS: usize = 101;

/// A service on loopback, with one thread.
struct Server {
    runtime: Runtime,
    address: SocketAddr,
}

impl Server {
    fn start(app: impl Future<Output = Result<Router, BoxError>>) -> Result<Self, BoxError> {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let app = runtime.block_on(app)?.layer(tower::util::MapRequestLayer::new(from_next_client));
        let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))?;
        let address = listener.local_addr()?;
        runtime.spawn(async { axum::serve(listener, app).await });
        Ok(Self { runtime, address })
    }

    /// The CPU time that its thread has had, as Linux counts it.
    fn cpu_time(&self) -> Result<Duration, BoxError> {
        let read = self.runtime.spawn(async { std::fs::read_to_string("/proc/thread-self/schedstat") });
        let counts = self.runtime.block_on(read)??;
        Ok(Duration::from_nanos(counts.split(' ').next().unwrap_or_default().parse()?))
    }

    /// Requests a second, and the microseconds of CPU for each.
    fn measure(&self, client: &Runtime, kind: Kind) -> Result<[f64; 2], BoxError> {
        let (cpu_before, start) = (self.cpu_time()?, Instant::now());
        let requests = f64::from(client.block_on(load::send(self.address, kind))?);
        let rate = requests / start.elapsed().as_secs_f64();
        Ok([rate, (self.cpu_time()? - cpu_before).as_secs_f64() * 1e6 / requests])
    }
}

/// Passes the requests off as those of many clients, none of which reaches its rate limit.
fn from_next_client(mut request: Request) -> Request {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let client = Ipv4Addr::from_bits(Ipv4Addr::LOCALHOST.to_bits() + COUNT.fetch_add(1, Relaxed) % 8192);
    request.extensions_mut().insert(ConnectInfo(SocketAddr::from((client, 0))));
    request
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().with_writer(std::io::sink).init();
    let _metrics = metrics_exporter_prometheus::PrometheusBuilder::new().install_recorder()?;
    let url = std::env::var("POSTGRES_URL")?;
    let (ours, peer) = (Server::start(service::app(&url))?, Server::start(by_hand::app(&url))?);
    let client = Builder::new_current_thread().enable_all().build()?;

    println!("| Requests | A second | By hand | Ratio | Target | The service's CPU for each | By hand |");
    println!("|---|--:|--:|--:|---|--:|--:|");
    for (name, kind) in [("Writes", Kind::Write), ("Reads, cached", Kind::Hit), ("Reads of no task", Kind::Absent)] {
        // The two take turns, so that a change in the machine's load falls on both.
        let round = |_| Ok([ours.measure(&client, kind)?, peer.measure(&client, kind)?]);
        let rounds = (0..=ROUNDS).map(round).collect::<Result<Vec<_>, BoxError>>()?.split_off(1);
        let [[rate, cpu], [peer_rate, peer_cpu]] =
            [0, 1].map(|side| [0, 1].map(|figure| median(rounds.iter().map(|round| round[side][figure]))));
        let ratio = median(rounds.iter().map(|[ours, peer]| ours[0] / peer[0]));
        let verdict = if ratio >= 0.97 { "" } else { ", **missed**" };
        println!(
            "| {name} | {rate:.0} | {peer_rate:.0} | {ratio:.2} | ≥ 0.97{verdict} | {cpu:.1} µs | {peer_cpu:.1} µs |"
        );
    }
    Ok(())
}
