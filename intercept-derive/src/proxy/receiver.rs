//! The receivers that a proxy can hand on to its target.

use syn::{Lifetime, ReceiverKind, Signature};

use super::types::{is_self, reference};
use crate::tokens::wrapped;

/// How a method takes `self`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    Nothing,
    Shared,
    Mutable,
    Owned,
    Boxed,
}

pub(super) struct SelfParam {
    pub(super) takes: Takes,
    pub(super) pinned: bool,
    /// The lifetime of a reference, if it has a name.
    pub(super) lifetime: Option<Lifetime>,
}

impl SelfParam {
    /// `None` for any other receiver, such as `Arc<Self>`.
    pub(super) fn of(sig: &Signature) -> Option<Self> {
        let by_value = |takes| Some(Self { takes, pinned: false, lifetime: None });
        let by_reference = |mutable: bool, pinned, lifetime: &Option<Lifetime>| {
            let takes = if mutable { Takes::Mutable } else { Takes::Shared };
            Some(Self { takes, pinned, lifetime: lifetime.clone().filter(|name| name.ident != "_") })
        };
        let Some(receiver) = sig.receiver() else { return by_value(Takes::Nothing) };
        match &receiver.kind {
            ReceiverKind::Value => by_value(Takes::Owned),
            ReceiverKind::Reference(_, lifetime, mutable) => by_reference(mutable.is_some(), false, lifetime),
            ReceiverKind::Typed(_, ty) if is_self(ty) => by_value(Takes::Owned),
            ReceiverKind::Typed(_, ty) if wrapped(ty, "Box").is_some_and(is_self) => by_value(Takes::Boxed),
            ReceiverKind::Typed(_, ty) => {
                let pinned = wrapped(ty, "Pin");
                let reference = reference(pinned.unwrap_or(ty)).filter(|reference| is_self(&reference.elem))?;
                by_reference(reference.mutability.is_some(), pinned.is_some(), &reference.lifetime)
            }
            _ => None,
        }
    }
}
