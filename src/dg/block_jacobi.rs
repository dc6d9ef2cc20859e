//! The inverse of each element's own block of a stage's Jacobian.

use super::chain::Record;
use super::jacobian::Jacobian;
use super::{Extent, Space};
use crate::comm::{take, with_scratch};
use crate::real::Block;
use crate::solve::{invert, multiply};

/// Solves that take no more iterations than this are not worth preconditioning.
const CHEAP_ITERATIONS: usize = 6;

/// The blocks are built again when the stage's weight has changed by this factor, or the
/// iterations have grown by it.
const DRIFT: f64 = 1.5;

pub struct BlockJacobi {
    fields: usize,
    inverses: Vec<Block>,
    /// The weight that the blocks are for, if there are any.
    built_for: Option<f64>,
    /// Those of the first solve with these blocks.
    fresh_iterations: Option<usize>,
    outdated: bool,
}

impl BlockJacobi {
    /// Unless `eager`, nothing is built until a solve proves slow.
    pub fn new(space: &Space, fields: usize, eager: bool) -> Self {
        Self {
            fields,
            inverses: space.zeros(Self::width(fields)),
            built_for: None,
            fresh_iterations: None,
            outdated: eager,
        }
    }

    pub fn width(fields: usize) -> Extent {
        Extent { node_pairs: fields * fields, ..Extent::default() }
    }

    /// Takes note of how many iterations a solve needed.
    pub fn observe(&mut self, iterations: usize) {
        let expected = if self.built_for.is_some() { *self.fresh_iterations.get_or_insert(iterations) } else { 0 };
        self.outdated |= iterations > CHEAP_ITERATIONS + (DRIFT * expected as f64) as usize;
    }

    /// After a failed solve, whose blocks may be to blame.
    pub fn discard(&mut self) {
        self.outdated = true;
    }

    pub fn apply(&mut self, jacobian: &Jacobian, vector: &[Block], result: &mut [Block]) {
        if self.outdated || self.built_for.is_some_and(|weight| (weight / jacobian.weight).ln().abs() > DRIFT.ln()) {
            self.build(jacobian);
        }
        if self.built_for.is_none() {
            return result.copy_from_slice(vector);
        }
        let space = jacobian.chain.space;
        let passes = self.fields * self.fields * space.elements[0].node_count();
        space.for_each_batch(passes, [(result, Extent::nodal(self.fields))], |batch, [result]| {
            multiply(
                space.isa,
                &self.inverses[batch.range(Self::width(self.fields))],
                &vector[batch.nodal(self.fields)],
                result,
            );
        });
    }

    /// Each column is the Jacobian's product with a unit vector, with the neighbours held still.
    fn build(&mut self, jacobian: &Jacobian) {
        let (chain, fields) = (&jacobian.chain, self.fields);
        chain.space.for_each_batch(
            usize::from(u16::MAX),
            [(&mut self.inverses, Self::width(fields))],
            |batch, [matrix]| {
                let size = batch.nodal(fields).len();
                with_scratch(size + batch.range(chain.trace_width()).len(), |mut traces| {
                    let unit = take(&mut traces, size);
                    for (index, column) in matrix.chunks_exact_mut(size).enumerate() {
                        unit.fill(Block::ZERO);
                        unit[index] = Block::splat(1.0);
                        chain.traces(batch, unit, traces);
                        chain.rates(
                            batch,
                            unit,
                            (traces, None),
                            Record::Read(&jacobian.record[batch.range(chain.record_width())]),
                            column,
                        );
                        jacobian.complete(batch, unit, column);
                    }
                });
                invert(chain.space.isa, size, matrix);
            },
        );
        (self.built_for, self.fresh_iterations, self.outdated) = (Some(jacobian.weight), None, false);
    }
}
