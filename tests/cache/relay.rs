//! A TCP relay in front of the real server, which a test can make refuse or hang.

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
    link: Arc<Mutex<Link>>,
}

impl Relay {
    pub fn to(url: &str) -> Self {
        let (listener, link) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Link::Up)));
        let relay = Self { url: format!("redis://{}", listener.local_addr().unwrap()), link: link.clone() };
        let server = url.trim_start_matches("redis://").to_owned();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(&server).unwrap();
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (from, to, link) = (from.try_clone().unwrap(), to.try_clone().unwrap(), link.clone());
                    thread::spawn(move || forward(from, to, &link));
                }
            }
        });
        relay
    }

    pub fn set(&self, link: Link) {
        *self.link.lock().unwrap() = link;
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, link: &Mutex<Link>) {
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        let link = *link.lock().unwrap();
        if link == Link::Down || (link == Link::Up && to.write_all(&buffer[..length]).is_err()) {
            break;
        }
    }
    let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}
