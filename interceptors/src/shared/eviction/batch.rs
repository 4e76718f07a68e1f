//! Evictions on their way to their caches.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use super::target::Target;
use crate::shared::block_on::Caller;
use crate::shared::sync::new_token;
use crate::shared::{BoxError, BoxFuture};

/// So many caches are held at once while they evict. Each takes room on the stack.
const CACHES_TOGETHER: usize = 64;

/// More targets to be repeated in one cache become evictions of their whole methods.
const MOST_REPEATED: usize = 10_000;

/// A cache, as an eviction sees it.
pub(crate) trait Evicts: Send + Sync {
    /// Equal for the clones of one cache.
    fn id(&self) -> usize;

    fn reach(&self) -> Reach<'_>;

    /// Without waiting, sees to it that this process serves none of the targets again. `meanwhile` runs once they are
    /// gone, and before a load can start.
    fn discard(&self, due: &[Due], meanwhile: Option<&mut dyn FnMut()>);
}

pub(crate) enum Reach<'a> {
    /// With the count of the evictions that are owed to it.
    InMemory(&'a AtomicUsize),
    Shared(&'a dyn SharedEvicts),
}

/// A cache in a store that takes time to answer.
pub(crate) trait SharedEvicts: Sync {
    fn takes_notices(&self) -> bool;

    /// Posts the notices, and keeps them up while they live.
    fn announce<'a>(&'a self, due: &'a [Due], caller: Caller) -> BoxFuture<'a, ()>;

    /// Evicts, and takes the notices down.
    fn send<'a>(&'a self, due: &'a [Due], caller: Caller) -> BoxFuture<'a, Result<(), BoxError>>;
}

/// One call's word to a shared store that an eviction is coming. Entries that it covers expire soon, so they do not
/// outlive a writer that dies.
pub(crate) struct Notice {
    pub(crate) id: String,
    pub(crate) is_posted: AtomicBool,
}

/// What is to be evicted from one cache.
#[derive(Clone)]
pub(crate) struct Due {
    pub(crate) target: Target,
    pub(crate) notice: Option<Arc<Notice>>,
}

impl From<Target> for Due {
    fn from(target: Target) -> Self {
        Self { target, notice: None }
    }
}

/// A cache that counts an eviction as owed while this lives.
pub(super) struct Creditor(Arc<dyn Evicts>);

impl Creditor {
    #[inline]
    fn new(cache: Arc<dyn Evicts>) -> Self {
        if let Reach::InMemory(owed) = cache.reach() {
            owed.fetch_add(1, SeqCst);
        }
        Self(cache)
    }

    #[inline]
    pub(super) fn shared(&self) -> Option<&dyn SharedEvicts> {
        if let Reach::Shared(shared) = self.0.reach() { Some(shared) } else { None }
    }
}

impl Clone for Creditor {
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl Deref for Creditor {
    type Target = dyn Evicts;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl Drop for Creditor {
    #[inline]
    fn drop(&mut self) {
        if let Reach::InMemory(owed) = self.0.reach() {
            owed.fetch_sub(1, SeqCst);
        }
    }
}

#[derive(Clone)]
pub(crate) struct Eviction {
    pub(super) cache: Creditor,
    pub(super) due: Due,
}

impl Eviction {
    #[inline(always)]
    pub(crate) fn new(cache: Arc<dyn Evicts>, target: Target) -> Self {
        let cache = Creditor::new(cache);
        let new_notice = |_| Arc::new(Notice { id: new_token(), is_posted: AtomicBool::new(false) });
        let notice = cache.shared().filter(|shared| shared.takes_notices()).map(new_notice);
        Self { cache, due: Due { target, notice } }
    }
}

/// Evictions that happen together, at the latest when this is dropped.
///
/// One cached method may get another's value where the cache does not see it, as from a spawned task. Were the two
/// evicted one after the other, a call in between could fill the first from the second's older value.
#[derive(Default)]
pub(crate) struct Batch(Vec<BatchPart>);

struct BatchPart {
    cache: Creditor,
    targets: HashMap<Target, Option<Arc<Notice>>>,
}

impl BatchPart {
    fn due(&self) -> Vec<Due> {
        self.targets.iter().map(|(target, notice)| Due { target: target.clone(), notice: notice.clone() }).collect()
    }
}

impl Batch {
    pub(crate) fn add(&mut self, Eviction { cache, due }: Eviction) {
        self.part_for(cache).targets.entry(due.target).or_insert(due.notice);
    }

    /// As `add`, in bounded room, for an eviction that happens without this batch too.
    pub(super) fn add_repeat(&mut self, Eviction { cache, due }: Eviction) {
        let targets = &mut self.part_for(cache).targets;
        targets.entry(due.target).or_insert(due.notice);
        if targets.len() > MOST_REPEATED {
            let whole = |target| if let Target::Entry(method, _) = target { Target::Method(method) } else { target };
            for target in std::mem::take(targets).into_keys() {
                targets.insert(whole(target), None);
            }
        }
    }

    fn part_for(&mut self, cache: Creditor) -> &mut BatchPart {
        // Shared stores go first, since a cache in memory may be filled from one. The ids order the locks.
        let rank = |cache: &Creditor| (cache.shared().is_none(), cache.id());
        let at = self.0.binary_search_by_key(&rank(&cache), |part| rank(&part.cache)).unwrap_or_else(|at| {
            self.0.insert(at, BatchPart { cache, targets: HashMap::new() });
            at
        });
        &mut self.0[at]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn cancel(mut self) {
        self.0.clear();
    }

    /// Tells the shared stores that these evictions are coming, in case this process dies before it sends them.
    pub(crate) async fn announce(&self, caller: Caller) {
        for part in &self.0 {
            let Some(shared) = part.cache.shared() else { continue };
            let mut due = part.due();
            due.retain(|due| due.notice.as_ref().is_some_and(|notice| !notice.is_posted.load(SeqCst)));
            if !due.is_empty() {
                shared.announce(&due, caller).await;
            }
        }
    }

    /// Evicts, and gives the first failure of a shared store. What failed joins that store's backlog.
    pub(crate) async fn apply(mut self, caller: Caller) -> Result<(), BoxError> {
        let mut result = Ok(());
        for part in &mut self.0 {
            let Some(shared) = part.cache.shared() else { continue };
            let sent = shared.send(&part.due(), caller).await;
            if sent.is_ok() {
                part.targets.clear();
            }
            result = result.and(sent);
        }
        result
    }
}

impl FromIterator<Eviction> for Batch {
    fn from_iter<I: IntoIterator<Item = Eviction>>(evictions: I) -> Self {
        let mut batch = Self::default();
        evictions.into_iter().for_each(|eviction| batch.add(eviction));
        batch
    }
}

impl Drop for Batch {
    #[inline]
    fn drop(&mut self) {
        fn discard(parts: &[BatchPart]) {
            match parts {
                [part, rest @ ..] if part.targets.is_empty() => discard(rest),
                [part, rest @ ..] => part.cache.discard(&part.due(), Some(&mut || discard(rest))),
                [] => {}
            }
        }
        if !self.0.is_empty() {
            self.0.chunks(CACHES_TOGETHER).for_each(discard);
        }
    }
}
