use std::io::{BufRead, BufReader, Write};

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

#[test]
fn a_connection_that_closed_while_its_runtime_was_idle_is_not_used() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let client = rest(format!("http://{}", listener.local_addr().unwrap()));
    let (answered, connections) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut connection in listener.incoming().map(Result::unwrap) {
            BufReader::new(&connection).lines().find(|line| line.as_ref().unwrap().is_empty());
            connection.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 1\r\n\r\n7").unwrap();
            answered.send(connection).unwrap();
        }
    });
    let runtime = runtime();
    for _ in 0..3 {
        assert_eq!(runtime.block_on(client.post()).unwrap(), 7);
        drop(connections.recv().unwrap());
    }
}
