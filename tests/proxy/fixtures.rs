use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use intercept::proxy;

/// Lines that hooks and targets write, shared by its clones.
#[derive(Clone, Debug, Default)]
pub struct Notes(Arc<Mutex<Vec<String>>>);

impl Notes {
    pub fn add(&self, note: impl Into<String>) {
        self.0.lock().unwrap().push(note.into());
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// What a tracing subscriber has written.
#[derive(Clone, Default)]
pub struct LogText(Arc<Mutex<Vec<u8>>>);

impl LogText {
    pub fn subscriber(&self) -> impl tracing::Subscriber + use<> {
        let writer = self.clone();
        tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).finish()
    }

    #[track_caller]
    pub fn expect(&self, parts: &[&str]) {
        let text = String::from_utf8(self.0.lock().unwrap().clone()).unwrap();
        for part in parts {
            assert!(text.contains(part), "no `{part}` in {text}");
        }
    }
}

impl io::Write for LogText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Its methods have the names of the proxies' own operations, which must not hide them.
#[proxy]
pub trait Store {
    fn get(&self, key: &str) -> Option<u32>;
    fn put(&mut self, key: String, value: u32);
    fn remove(&mut self, key: &str) -> Result<u32, String>;
    fn target(&self) -> &str;
    fn unlock(&self, user: &str, #[secret] pin: u32) -> bool;
}

#[derive(Clone, Debug, Default)]
pub struct Shelf {
    pub items: BTreeMap<String, u32>,
    pub notes: Notes,
}

pub fn shelf() -> Shelf {
    Shelf { items: [("a".into(), 1), ("b".into(), 2)].into(), notes: Notes::default() }
}

impl Store for Shelf {
    fn get(&self, key: &str) -> Option<u32> {
        self.notes.add(format!("get {key}"));
        self.items.get(key).copied()
    }

    fn put(&mut self, key: String, value: u32) {
        self.items.insert(key, value);
    }

    fn remove(&mut self, key: &str) -> Result<u32, String> {
        self.items.remove(key).ok_or_else(|| format!("no {key}"))
    }

    fn target(&self) -> &str {
        self.items.keys().next().map_or("", String::as_str)
    }

    fn unlock(&self, _: &str, pin: u32) -> bool {
        pin == 1234
    }
}
