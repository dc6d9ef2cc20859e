//! The first guess of an implicit stage.
//!
//! It is the solution of the stage before, plus the change that the last two steps made at this point,
//! extrapolated linearly: `w + weight (2 d₁ - d₂)`, where `d` is a change over its stage's weight. Unlike
//! a guess from the rates, that stays good however stiff they are.

use std::ops::Range;

use crate::dg::Semidiscretisation;
use crate::real::Packet;
use crate::space::{Layout, Space};

/// The predictor of one block, in one stage of a step.
pub struct Predictor {
    fields: Range<usize>,
    /// The number of fields of an iterate.
    width: usize,
    /// `d₁` and `d₂`. During a solve the second holds the block's fields before the guess.
    pub history: [Vec<Packet>; 2],
    /// How many of those two are known: none at first, or after a solve that failed.
    pub history_length: usize,
    /// How many will be known if the solve in hand succeeds.
    pending: usize,
}

impl Predictor {
    /// The number of arrays that it holds for each field.
    pub const VECTORS: usize = 2;

    /// A predictor of some of the primitive variables.
    pub fn new(semi: &Semidiscretisation, fields: Range<usize>) -> Self {
        Self::within(&semi.space, fields, semi.primitives)
    }

    /// A predictor of some fields of an array that has `width` of them.
    pub fn within(space: &Space, fields: Range<usize>, width: usize) -> Self {
        let history = [(); 2].map(|()| space.zeros(Layout::nodal(fields.len())));
        Self { fields, width, history, history_length: 0, pending: 0 }
    }

    pub fn forget(&mut self) {
        self.history_length = 0;
    }

    /// Takes its history off the front of some saved arrays, of which so many are known. Fails if they do not fit it.
    pub fn restore(&mut self, length: usize, arrays: &mut &[Vec<Packet>]) -> Option<()> {
        for target in &mut self.history {
            target.clone_from(arrays.split_off_first().filter(|array| array.len() == target.len())?);
        }
        self.history_length = length.min(2);
        Some(())
    }

    /// Moves the block's fields of an iterate to the guess.
    pub fn predict(&mut self, space: &Space, weight: f64, iterate: &mut [Packet]) {
        let known = std::mem::take(&mut self.history_length);
        self.pending = (known + 1).min(2);
        let [last, before] = &mut self.history;
        let fields = &self.fields;
        let arrays = [(iterate, Layout::nodal(self.width)), (&mut before[..], Layout::nodal(fields.len()))];
        space.for_each_batch(8 * fields.len(), arrays, |batch, [iterate, before]| {
            for ((value, before), last) in
                iterate[batch.fields(fields.clone())].iter_mut().zip(before).zip(&last[batch.nodal(fields.len())])
            {
                let before = std::mem::replace(before, *value);
                let change = match known {
                    0 => Packet::ZERO,
                    1 => *last,
                    _ => Packet::from_fn(|lane| 2.0 * last.0[lane] - before.0[lane]),
                };
                *value = Packet::from_fn(|lane| value.0[lane] + weight * change.0[lane]);
            }
        });
    }

    /// Takes the change up to the solution as the new `d₁`.
    pub fn learn(&mut self, space: &Space, weight: f64, iterate: &[Packet]) {
        self.history.reverse();
        let last = [(&mut self.history[0][..], Layout::nodal(self.fields.len()))];
        let inverse = weight.recip();
        space.for_each_batch(8 * self.fields.len(), last, |batch, [last]| {
            for (value, last) in iterate[batch.nodal(self.width)][batch.fields(self.fields.clone())].iter().zip(last) {
                *last = Packet::from_fn(|lane| (value.0[lane] - last.0[lane]) * inverse);
            }
        });
        self.history_length = self.pending;
    }
}
