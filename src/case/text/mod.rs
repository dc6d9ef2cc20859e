//! The text of a case: its TOML document, its keys, and how one value is read with its place.

pub(super) mod constants;
pub(super) mod document;
pub(super) mod entry;
// The formatter would spread each row over six lines.
#[rustfmt::skip]
pub(super) mod keys;
#[cfg(test)]
mod reference;
pub(super) mod row;
pub(super) mod schema;
