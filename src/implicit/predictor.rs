//! The first guess of an implicit stage: it moves on from the stage before as the last two steps
//! suggest. Unlike a guess from the rates, that stays good however stiff they are.

use std::ops::Range;

use crate::real::Packet;
use crate::space::{Layout, Space};

/// For some fields, in one stage of a step.
pub struct Predictor {
    fields: Range<usize>,
    /// Their change over the stage's weight, in the last step and in the one before. During a
    /// solve the second holds their values before it.
    pub history: [Vec<Packet>; 2],
    /// How many of these are known: none at first, or after a solve that failed.
    pub known: usize,
    /// The same, for after the solve in hand.
    pending: usize,
}

impl Predictor {
    /// Vectors held.
    pub const VECTORS: usize = 2;

    pub fn new(space: &Space, fields: Range<usize>) -> Self {
        Self { history: [(); 2].map(|()| space.zeros(Layout::nodal(fields.len()))), fields, known: 0, pending: 0 }
    }

    pub fn forget(&mut self) {
        self.known = 0;
    }

    /// Moves an iterate of `width` fields to the guess.
    pub fn predict(&mut self, space: &Space, weight: f64, (iterate, width): (&mut [Packet], usize)) {
        let known = std::mem::take(&mut self.known);
        self.pending = (known + 1).min(2);
        let [last, before] = &mut self.history;
        let fields = &self.fields;
        let arrays = [(iterate, Layout::nodal(width)), (&mut before[..], Layout::nodal(fields.len()))];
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

    /// Takes note of the solution.
    pub fn learn(&mut self, space: &Space, weight: f64, (iterate, width): (&[Packet], usize)) {
        self.history.reverse();
        let last = [(&mut self.history[0][..], Layout::nodal(self.fields.len()))];
        let inverse = weight.recip();
        space.for_each_batch(8 * self.fields.len(), last, |batch, [last]| {
            for (value, last) in iterate[batch.nodal(width)][batch.fields(self.fields.clone())].iter().zip(last) {
                *last = Packet::from_fn(|lane| (value.0[lane] - last.0[lane]) * inverse);
            }
        });
        self.known = self.pending;
    }
}
