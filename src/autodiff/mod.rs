//! Reverse-mode derivatives of pointwise code.
//!
//! The code runs once on [`Symbol`]s, which record it on a [`Tape`]. The tape is differentiated, and the part of
//! the result that is needed is compiled to a [`Pullback`]: a list of instructions that an interpreter runs on many
//! points.

mod compile;
mod differentiate;
mod pullback;
mod tape;

pub use pullback::{Pullback, Rows};
pub use tape::{Slot, Symbol, Tape};
