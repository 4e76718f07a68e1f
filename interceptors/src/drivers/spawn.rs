//! Work with no caller, for the drivers that run on tokio.

use tokio::runtime::Handle;

use crate::shared::BoxFuture;

/// With no runtime the task is dropped, which closes its connection.
pub(super) fn spawn_on_tokio(task: BoxFuture<'static, ()>) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn(task);
    }
}
