//! Events before and after a call, and the dispatcher that hands them to listeners.

mod edit;
mod event;
mod name;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arc_swap::ArcSwap;

pub use edit::ChangeError;
pub(super) use edit::{CallPart, Edit};
pub(super) use event::AnswerSlot;
pub use event::{AnswerError, Event};

use super::observed::{Observed, Phase};
use crate::Method;

/// Hands the events of any number of holders to its listeners. Its clones share them.
///
/// An event reaches the listeners that were subscribed when it was sent. No lock is held meanwhile, so a listener may
/// subscribe, unsubscribe and call a proxy.
///
/// ```
/// use intercept::proxy;
/// use intercept::proxy::{Dispatcher, Holder};
///
/// struct Door;
///
/// #[proxy]
/// impl Door {
///     fn open(&self, by: &str) -> bool {
///         true
///     }
/// }
///
/// let dispatcher = Dispatcher::default();
/// dispatcher.listen("*.door.open.pre", 0, |event| {
///     if event.arg_str("by") == Some("eve") {
///         event.answer(false).expect("`open` returns a `bool`");
///     }
/// });
///
/// let door = Holder::new(Door);
/// door.on_open().dispatch(&dispatcher);
/// assert!(door.open("ann") && !door.open("eve"));
/// ```
#[derive(Clone, Default)]
pub struct Dispatcher(Arc<ArcSwap<Vec<Arc<Listener>>>>);

/// Names a listener, to remove it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListenerId(u64);

struct Listener {
    id: ListenerId,
    pattern: String,
    priority: i32,
    run: Box<dyn Fn(&mut Event<'_>) + Send + Sync>,
}

impl Dispatcher {
    /// Runs `listener` for each event whose name is `pattern`, in which `*` stands for any text, dots included.
    ///
    /// The highest priority runs first, and among equals the first subscribed. The pattern's case does not matter.
    pub fn listen(
        &self,
        pattern: &str,
        priority: i32,
        listener: impl Fn(&mut Event<'_>) + Send + Sync + 'static,
    ) -> ListenerId {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = ListenerId(NEXT.fetch_add(1, Ordering::Relaxed));
        let new = Arc::new(Listener { id, pattern: pattern.to_lowercase(), priority, run: Box::new(listener) });
        self.0.rcu(|listeners| {
            let mut listeners = Vec::clone(listeners);
            listeners.insert(listeners.partition_point(|other| other.priority >= priority), new.clone());
            listeners
        });
        id
    }

    /// Unsubscribes a listener, and tells whether it was there.
    pub fn remove(&self, listener: ListenerId) -> bool {
        let before = self.0.rcu(|all| all.iter().filter(|other| other.id != listener).cloned().collect::<Vec<_>>());
        before.iter().any(|other| other.id == listener)
    }
}

impl fmt::Debug for Dispatcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listeners = self.0.load();
        let patterns: Vec<_> = listeners.iter().map(|listener| &listener.pattern).collect();
        f.debug_struct("Dispatcher").field("listeners", &patterns).finish()
    }
}

/// A call that stands still while listeners look at it and change it.
pub(super) trait PausedCall {
    const PHASE: Phase;

    fn show(&self, look: impl FnOnce(Observed<'_>));
    fn apply(&mut self, edit: Edit);
}

/// One method's way to one dispatcher.
pub(super) struct Route {
    dispatcher: Dispatcher,
    pre: String,
    post: String,
}

impl Route {
    pub(super) fn new(dispatcher: &Dispatcher, target_type: &str, method: &Method) -> Self {
        let stem = name::stem(target_type, method.name());
        Self { dispatcher: dispatcher.clone(), pre: format!("{stem}.pre"), post: format!("{stem}.post") }
    }

    pub(super) fn send<C: PausedCall>(&self, call: &mut C, answer: &mut AnswerSlot<'_>) {
        let name = if C::PHASE == Phase::Pre { &self.pre } else { &self.post };
        for listener in self.dispatcher.0.load().iter().filter(|listener| name::matches(&listener.pattern, name)) {
            let mut edits = Vec::new();
            call.show(|call| (listener.run)(&mut Event::new(name, call, answer, &mut edits)));
            edits.into_iter().for_each(|edit| call.apply(edit));
        }
    }
}
