//! Compiles the code in the pages that need these libraries.

#![cfg(doctest)]

#[doc = include_str!("../../docs/data-layers.md")]
mod data_layers {}

#[doc = include_str!("../../docs/writing-drivers.md")]
mod writing_drivers {}
