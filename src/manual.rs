//! The manual. Start with the [`tutorial`]. This module exists only in the documentation.

intercept_derive::manual_pages!();
