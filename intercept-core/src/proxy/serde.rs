//! A proxy serializes as its target, and runs no hook for it.

use std::fmt::Display;
use std::ops::Deref;

use serde::ser::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::holder::Holder;
use super::indirect::Indirect;
use super::lazy::{Failure, Lazy};

/// Needs the feature `serde`.
impl<T: Serialize> Serialize for Holder<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.target.serialize(serializer)
    }
}

/// Gives a holder with no hook. Needs the feature `serde`.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Holder<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}

/// Needs the feature `serde`.
impl<P: Deref<Target = T>, T: Serialize + ?Sized> Serialize for Indirect<P, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::serialize(&self.pointer, serializer)
    }
}

/// Creates the target. Needs the feature `serde`.
impl<T: Serialize, F: Failure<Error: Display>> Serialize for Lazy<T, F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::force(self).map_err(S::Error::custom)?.serialize(serializer)
    }
}
