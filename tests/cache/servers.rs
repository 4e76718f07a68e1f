//! The servers of `scripts/with-services`, and one that a test can have to itself.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use intercept::Redis;
use redis::FromRedisValue;

pub fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; use scripts/with-services"))
}

pub fn url() -> String {
    variable("REDIS_URL")
}

pub fn namespace() -> String {
    format!("test{:x}", fastrand::u64(..))
}

/// So patient that a busy machine does not look like a failed server.
pub fn redis(url: &str, namespace: &str) -> Redis {
    Redis::open(url, namespace).unwrap().timeout(Duration::from_secs(30))
}

pub fn connect(url: &str) -> redis::Connection {
    redis::Client::open(url).unwrap().get_connection().unwrap()
}

pub fn try_ask<T: FromRedisValue>(url: &str, command: &str) -> redis::RedisResult<T> {
    let mut words = redis::Cmd::new();
    words.arg(command.split(' ').collect::<Vec<_>>()).query(&mut redis::Client::open(url)?.get_connection()?)
}

pub fn ask<T: FromRedisValue>(url: &str, command: &str) -> T {
    try_ask(url, command).unwrap()
}

pub fn info(url: &str, field: &str) -> String {
    let report: String = ask(url, "INFO");
    report.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap_or_default().to_owned()
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(90), "it never came true");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct OwnServer {
    pub url: String,
    command: Command,
    process: Child,
    _data: tempfile::TempDir,
}

impl OwnServer {
    pub fn start(options: &[&str]) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
        let (mut command, data) = (Command::new("redis-server"), tempfile::tempdir().unwrap());
        command.args(["--bind", "127.0.0.1", "--port", &port, "--save", ""]).args(options);
        let process = command.current_dir(&data).stdout(Stdio::null()).spawn().unwrap();
        let server = Self { url: format!("redis://127.0.0.1:{port}"), command, process, _data: data };
        server.wait_until_up();
        server
    }

    /// It comes back with what `SAVE` wrote.
    pub fn crash_and_restart(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
        self.process = self.command.spawn().unwrap();
        self.wait_until_up();
    }

    fn wait_until_up(&self) {
        eventually(|| try_ask::<u64>(&self.url, "DBSIZE").is_ok());
    }
}

impl Drop for OwnServer {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}
