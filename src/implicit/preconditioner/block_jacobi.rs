//! Block Jacobi: the dense inverse of each element's own part of a stage's Jacobian.

use crate::dg::Neighbours;
use crate::implicit::jacobian::StageJacobian;
use crate::real::{Packet, with_scratch};
use crate::solve::{invert, multiply, transpose};
use crate::space::{Layout, Space};

pub struct BlockJacobi {
    fields: usize,
    inverses: Vec<Packet>,
}

impl BlockJacobi {
    pub fn new(space: &Space, fields: usize) -> Self {
        Self { fields, inverses: space.zeros(Self::width(fields)) }
    }

    pub fn width(fields: usize) -> Layout {
        Layout { node_pairs: fields * fields, ..Layout::default() }
    }

    pub fn apply(&self, space: &Space, vector: &[Packet], result: &mut [Packet]) {
        let passes = self.fields * self.fields * space.elements[0].node_count();
        space.for_each_batch(passes, [(result, Layout::nodal(self.fields))], |batch, [result]| {
            multiply(
                space.isa,
                &self.inverses[batch.range(Self::width(self.fields))],
                &vector[batch.nodal(self.fields)],
                result,
            );
        });
    }

    /// Assembles and inverts each element's matrix. A column of it is the Jacobian's
    /// product with a unit vector, with the neighbours held still.
    pub fn build(&mut self, jacobian: &StageJacobian) {
        let derivative = &jacobian.derivative;
        let fields = self.fields;
        derivative.space.for_each_batch(
            // Always worth sharing among threads.
            usize::from(u16::MAX),
            [(&mut self.inverses, Self::width(fields))],
            |batch, [matrix]| {
                let size = batch.nodal(fields).len();
                with_scratch(size, |unit| {
                    for (index, column) in matrix.chunks_exact_mut(size).enumerate() {
                        unit.fill(Packet::ZERO);
                        unit[index] = Packet::splat(1.0);
                        jacobian.apply_within(batch, Neighbours::Zero, unit, column);
                    }
                });
                let weigh_rows = |power, matrix: &mut [Packet]| jacobian.weigh(batch, power, matrix);
                if jacobian.transpose.is_some() {
                    // The adjoint is the transpose, times the weights on the right and over them on the left.
                    weigh_rows(1, matrix);
                    transpose(size, matrix);
                    weigh_rows(-1, matrix);
                }
                transpose(size, matrix);
                invert(derivative.space.isa, size, matrix);
            },
        );
    }
}
