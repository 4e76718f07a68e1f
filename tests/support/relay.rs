//! A TCP relay in front of the real server, which a test can make refuse or hang, and which counts round trips.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Up,
    Down,
    Hanging,
}

pub struct Relay {
    pub url: String,
    state: Arc<Mutex<State>>,
}

struct State {
    link: Link,
    asked: bool,
    round_trips: u32,
}

impl Relay {
    /// `url` is that of a server on 127.0.0.1.
    pub fn to(url: &str) -> Self {
        let server = url[url.find("127.0.0.1").unwrap()..].split('/').next().unwrap().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { link: Link::Up, asked: false, round_trips: 0 }));
        let relay =
            Self { url: url.replace(&server, &listener.local_addr().unwrap().to_string()), state: state.clone() };
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(&server).unwrap();
                for (from, to, asks) in [(&client, &server, true), (&server, &client, false)] {
                    let (from, to, state) = (from.try_clone().unwrap(), to.try_clone().unwrap(), state.clone());
                    thread::spawn(move || forward(from, to, asks, &state));
                }
            }
        });
        relay
    }

    pub fn set(&self, link: Link) {
        self.state.lock().unwrap().link = link;
    }

    pub fn round_trips(&self) -> u32 {
        self.state.lock().unwrap().round_trips
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, asks: bool, state: &Mutex<State>) {
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        let link = {
            let mut state = state.lock().unwrap();
            state.round_trips += u32::from(state.asked && !asks);
            state.asked = asks;
            state.link
        };
        if link == Link::Down || (link == Link::Up && to.write_all(&buffer[..length]).is_err()) {
            break;
        }
    }
    let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}
