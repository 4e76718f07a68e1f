use intercept::remote;
use intercept::remote::{Error, Http};
use tokio::runtime::{Builder, Runtime};

use crate::servers::{Probe, Server, rest};
use crate::settings::own_client;

#[remote]
trait Blocking {
    fn number(&self) -> Result<u8, Error>;
}

fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

#[test]
fn one_client_serves_runtimes_that_are_idle_or_gone() {
    let http = Http::new(Server::always("7").url);
    for client in [rest(http.clone()), rest(http.client(own_client().build().unwrap()))] {
        let (first, second) = (runtime(), runtime());
        for _ in 0..3 {
            for runtime in [&first, &second, &runtime()] {
                assert_eq!(runtime.block_on(client.value()).unwrap(), 7);
                assert_eq!(runtime.block_on(async { client.number() }).unwrap(), 7);
            }
        }
    }
}

#[tokio::test]
async fn blocking_calls_do_not_use_up_the_budget_of_their_task() {
    let client = rest(Server::always("7").url);
    let sum = tokio::spawn(async move { (0..200).map(|_| u32::from(client.number().unwrap())).sum::<u32>() });
    assert_eq!(sum.await.unwrap(), 1400);
}
