//! The text of a case: its TOML document, its keys, and how one value is read with its place.

pub mod constants;
pub mod document;
pub mod entry;
pub mod keys;
pub mod schema;
