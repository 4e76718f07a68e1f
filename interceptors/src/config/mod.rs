//! `Deserialize` for the layers and their state, built on their public options.

// Each feature uses a part of this module.
#![allow(dead_code, unused_imports, unused_macros)]

#[macro_use]
mod table;
mod layers;
mod state;
mod values;
