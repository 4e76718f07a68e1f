//! Keeps up the notices of evictions that are coming, for as long as this process lives to send them.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use crate::Redis;
use crate::shared::block_on::block_on;
use crate::shared::eviction::batch::Notice;
use crate::shared::sync::lock;

/// How long an entry can outlive a writer that dies.
const LIFE: Duration = Duration::from_secs(5);
const RENEWAL: Duration = Duration::from_secs(1);

pub(super) struct NoticeBoard {
    pub(super) redis: Redis,
    posted: Mutex<Posted>,
}

#[derive(Default)]
struct Posted {
    /// Each with the name of its guard.
    notices: Vec<(Vec<u8>, Weak<Notice>)>,
    has_thread: bool,
}

impl NoticeBoard {
    pub(super) fn new(redis: Redis) -> Arc<Self> {
        Arc::new(Self { redis, posted: Mutex::default() })
    }

    /// A failure does not stop the write, which the eviction will follow if the process lives.
    pub(super) async fn post(self: &Arc<Self>, notices: Vec<(Vec<u8>, Arc<Notice>)>) {
        self.keep_up(&notices);
        self.send(notices).await;
    }

    fn keep_up(self: &Arc<Self>, notices: &[(Vec<u8>, Arc<Notice>)]) {
        let mut posted = lock(&self.posted);
        for (guard, notice) in notices {
            notice.is_posted.store(true, SeqCst);
            posted.notices.push((guard.clone(), Arc::downgrade(notice)));
        }
        if !posted.has_thread {
            let board = self.clone();
            match std::thread::Builder::new().name("intercept-notices".into()).spawn(move || board.renew()) {
                Ok(_) => posted.has_thread = true,
                Err(error) => {
                    posted.notices.clear();
                    tracing::error!(target: "intercept", %error, "no thread could be started to announce evictions");
                }
            }
        }
    }

    async fn send(&self, notices: Vec<(Vec<u8>, Arc<Notice>)>) {
        let (guards, notices): (Vec<_>, Vec<_>) = notices.into_iter().unzip();
        let ids: Vec<_> = notices.iter().map(|notice| notice.id.as_str()).collect();
        if let Err(error) = self.redis.post_notices(&guards, &ids, LIFE).await {
            tracing::warn!(target: "intercept", %error, "a shared cache could not be told that an eviction is coming");
        }
    }

    fn renew(&self) {
        // A notice is renewed from its second round on, so that a short call's is never posted behind its eviction.
        let mut waiting = Vec::<(Vec<u8>, Weak<Notice>)>::new();
        let standing = |notice: &Weak<Notice>| notice.upgrade().filter(|notice| notice.is_posted.load(SeqCst));
        loop {
            std::thread::sleep(RENEWAL);
            block_on(
                self.send(
                    waiting.iter().filter_map(|(guard, notice)| Some((guard.clone(), standing(notice)?))).collect(),
                ),
            );
            let mut posted = lock(&self.posted);
            waiting.append(&mut posted.notices);
            waiting.retain(|(_, notice)| standing(notice).is_some());
            if waiting.is_empty() {
                *posted = Posted::default();
                return;
            }
        }
    }
}
