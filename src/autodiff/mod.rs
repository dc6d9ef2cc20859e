//! Reverse-mode derivatives of pointwise code.
//!
//! The code runs once on [`Symbol`]s, which records it. The record is differentiated, and what
//! is needed of the result becomes a [`Pullback`]: a list of instructions on runs of points.

mod compile;
mod differentiate;
mod pullback;
mod tape;

pub use pullback::{Pullback, Rows};
pub use tape::{Slot, Symbol, Tape};
