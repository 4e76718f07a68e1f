//! Keeps `Retry` from repeating a write that may have happened.
//!
//! `Retry` cannot see the error inside the user's own type, and a `Timeout` drops the call with no error at all. So a
//! veto is held from the moment that the write leaves, and is cast on drop unless the outcome has become known.

use intercept_core::__private::VetoOnDrop;

pub(super) struct WriteWatch {
    idempotent: bool,
    /// The server has acted on the call, or may have. Nothing that a later request meets can undo that.
    redirected: bool,
    veto: Option<VetoOnDrop>,
}

/// Whether the service itself answered that the request failed.
///
/// A redirect often follows work that is done. A gateway's 502 and 504, and the codes from 520 that some gateways use
/// in their place, leave the outcome open whatever the body says.
pub(super) fn is_refusal(status: u16) -> bool {
    matches!(status, 400..=501 | 503 | 505..520)
}

impl WriteWatch {
    pub(super) fn new(idempotent: bool) -> Self {
        Self { idempotent, redirected: false, veto: None }
    }

    pub(super) fn sending(&mut self) {
        if !self.idempotent && self.veto.is_none() {
            self.veto = Some(VetoOnDrop);
        }
    }

    pub(super) fn redirected(&mut self) {
        self.redirected = true;
    }

    /// The latest request never left, or the service turned it down.
    pub(super) fn refused(&mut self) {
        if !self.redirected {
            self.succeeded();
        }
    }

    pub(super) fn succeeded(&mut self) {
        if let Some(veto) = self.veto.take() {
            veto.disarm();
        }
    }

    pub(super) fn may_have_happened(&self) -> bool {
        self.veto.is_some()
    }
}

#[cfg(test)]
mod tests {
    use intercept_core::RetryVeto;

    use super::WriteWatch as W;

    fn vetoes(idempotent: bool, steps: &[fn(&mut W)]) -> bool {
        let (watch, mut write) = (RetryVeto::watch(), W::new(idempotent));
        steps.iter().for_each(|step| step(&mut write));
        drop(write);
        watch.was_cast()
    }

    #[test]
    fn only_a_write_with_an_open_outcome_vetoes() {
        assert!(vetoes(false, &[W::sending]));
        assert!(vetoes(false, &[W::sending, W::refused, W::sending]));
        assert!(vetoes(false, &[W::sending, W::redirected, W::sending, W::refused]));
        assert!(!vetoes(false, &[]));
        assert!(!vetoes(false, &[W::sending, W::refused]));
        assert!(!vetoes(false, &[W::sending, W::redirected, W::sending, W::succeeded]));
        assert!(!vetoes(true, &[W::sending, W::redirected, W::sending]));
    }
}
