//! A [`Store`] with the names of its keys, and with what Redis can do beyond that trait.

use std::sync::Arc;
#[cfg(feature = "redis")]
use std::sync::atomic::Ordering::SeqCst;

use intercept_core::{Instantiation, KeyBuf};

#[cfg(feature = "redis")]
use super::notices::NoticeBoard;
use super::store::Store;
use crate::layers::cache::guard_names::guard_name;
use crate::shared::BoxError;
use crate::shared::block_on::Caller;
use crate::shared::eviction::{Due, MethodName, Target};
use crate::shared::sync::new_token;

pub(super) struct Backend {
    pub(super) store: Box<dyn Store>,
    /// Equal for caches that are known to have the same keys.
    pub(super) keyspace: Arc<str>,
    #[cfg(feature = "redis")]
    board: Option<Arc<NoticeBoard>>,
}

impl Backend {
    pub(super) fn new(store: impl Store) -> Self {
        #[cfg(feature = "redis")]
        if let Some(redis) = (&store as &dyn std::any::Any).downcast_ref::<crate::Redis>() {
            let (keyspace, board) = (redis.keyspace().into(), Some(NoticeBoard::new(redis.clone())));
            return Self { store: Box::new(store), keyspace, board };
        }
        Self {
            store: Box::new(store),
            keyspace: new_token().into(),
            #[cfg(feature = "redis")]
            board: None,
        }
    }

    /// The entry's key, then those of its guards.
    pub(super) fn keys(
        &self,
        method: MethodName,
        instantiation: Instantiation,
        key: &KeyBuf,
        tags: &[&'static str],
    ) -> Vec<Vec<u8>> {
        // Only type parameters and trait impls make several functions of one path, and both are spelt with `<`.
        let name = instantiation.name().replace("::{{closure}}", "");
        let variant = if name.contains('<') { &name } else { "" };
        let entry =
            [b"entry:", method.path().as_bytes(), b"|", variant.as_bytes(), b"|", &self.conceal(key.to_bytes())];
        [entry.concat()]
            .into_iter()
            .chain(Target::covering(method, key, tags).map(|target| self.guard(&target)))
            .collect()
    }

    /// Concealed here already, since the names of guards stand in the values that are built from their entries.
    pub(super) fn guard(&self, target: &Target) -> Vec<u8> {
        guard_name(target, |key| self.conceal(key))
    }

    pub(super) async fn delete(&self, due: &[Due], caller: Caller) -> Result<(), BoxError> {
        let guards: Vec<_> = due.iter().map(|due| self.guard(&due.target)).collect();
        #[cfg(feature = "redis")]
        if let Some(board) = &self.board {
            let notices = || due.iter().map(|due| due.notice.as_deref());
            let ids: Vec<_> = notices().map(|notice| notice.map_or("", |notice| &notice.id)).collect();
            board.redis.delete_guards(&guards, &ids).await?;
            notices().flatten().for_each(|notice| notice.is_posted.store(false, SeqCst));
            return Ok(());
        }
        self.store.delete(&guards, caller).await
    }
}

#[cfg(feature = "redis")]
impl Backend {
    fn conceal(&self, key: Vec<u8>) -> Vec<u8> {
        self.board.as_ref().map(|board| board.redis.conceal(&key).into_owned()).unwrap_or(key)
    }

    pub(super) fn takes_notices(&self) -> bool {
        self.board.is_some()
    }

    pub(super) async fn announce(&self, due: &[Due]) {
        if let Some(board) = &self.board {
            board
                .post(due.iter().filter_map(|due| Some((self.guard(&due.target), due.notice.clone()?))).collect())
                .await;
        }
    }
}

#[cfg(not(feature = "redis"))]
#[allow(clippy::unused_self, clippy::unused_async)]
impl Backend {
    fn conceal(&self, key: Vec<u8>) -> Vec<u8> {
        key
    }

    pub(super) fn takes_notices(&self) -> bool {
        false
    }

    pub(super) async fn announce(&self, _: &[Due]) {}
}
