//! The timeout of a call, which an upload puts off for as long as it advances.

use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind};

/// When the last piece of an upload left, if one has since the timeout last looked.
#[derive(Clone, Default)]
pub(super) struct Progress(Arc<Mutex<Option<Instant>>>);

impl Progress {
    pub(super) fn note(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
    }

    pub(super) async fn limit<T>(
        &self,
        timeout: Duration,
        call: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let (mut call, mut left) = (pin!(call), timeout);
        loop {
            if let Ok(result) = tokio::time::timeout(left, &mut call).await {
                return result;
            }
            let Some(advanced) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() else {
                return Err(Error::new(ErrorKind::Timeout, format!("no complete reply within {timeout:?}")));
            };
            left = timeout.saturating_sub(advanced.elapsed());
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::sleep;

    use super::{Duration, ErrorKind, Progress};

    #[tokio::test(start_paused = true)]
    async fn a_call_outlasts_its_timeout_only_while_it_advances() {
        let progress = Progress::default();
        let upload = async |pause| {
            for _ in 0..10 {
                progress.note();
                sleep(Duration::from_secs(pause)).await;
            }
            Ok(())
        };
        progress.limit(Duration::from_secs(3000), upload(1000)).await.unwrap();
        let stalled = progress.limit(Duration::from_secs(3000), upload(7000)).await;
        assert_eq!(stalled.unwrap_err().kind(), ErrorKind::Timeout);
    }
}
