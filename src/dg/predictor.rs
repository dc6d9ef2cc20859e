//! The first guess of an implicit stage: it moves on from the stage before as it did in the last
//! step. Unlike a guess from the rates, that stays good however stiff they are.

use std::ops::Range;

use super::{Extent, Space};
use crate::real::Block;

/// For some fields, in one stage of a step.
pub struct Predictor {
    fields: Range<usize>,
    /// Their change over the stage's weight; during a solve, their values before it.
    memory: Vec<Block>,
    /// False at first, and after a solve that failed.
    knows_change: bool,
}

impl Predictor {
    pub fn new(space: &Space, fields: Range<usize>) -> Self {
        Self { memory: space.zeros(Extent::nodal(fields.len())), fields, knows_change: false }
    }

    /// Moves an iterate of `width` fields to the guess.
    pub fn predict(&mut self, space: &Space, weight: f64, (iterate, width): (&mut [Block], usize)) {
        let knows_change = std::mem::take(&mut self.knows_change);
        let arrays = [(iterate, Extent::nodal(width)), (&mut self.memory[..], Extent::nodal(self.fields.len()))];
        space.for_each_batch(8 * self.fields.len(), arrays, |batch, [iterate, memory]| {
            for (value, memory) in iterate[batch.fields(self.fields.clone())].iter_mut().zip(memory) {
                let change = std::mem::replace(memory, *value);
                if knows_change {
                    *value = Block::from_fn(|lane| value.0[lane] + weight * change.0[lane]);
                }
            }
        });
    }

    /// Takes note of the solution.
    pub fn learn(&mut self, space: &Space, weight: f64, (iterate, width): (&[Block], usize)) {
        let (memory, inverse) = ([(&mut self.memory[..], Extent::nodal(self.fields.len()))], weight.recip());
        space.for_each_batch(8 * self.fields.len(), memory, |batch, [memory]| {
            for (value, memory) in iterate[batch.nodal(width)][batch.fields(self.fields.clone())].iter().zip(memory) {
                *memory = Block::from_fn(|lane| (value.0[lane] - memory.0[lane]) * inverse);
            }
        });
        self.knows_change = true;
    }
}
