//! The operator on the whole mesh: two passes over the batches, with the traces between them.

use super::chain::{Chain, Record};
use super::{Batch, Extent, Model, Space};
use crate::physics::Terms;
use crate::real::Block;

/// Something to do with one batch's part of an array.
pub type Hook<'a> = &'a (dyn Fn(&Batch, &mut [Block]) + Sync);

/// The memory that an evaluation needs.
pub struct Operator {
    values: Vec<Block>,
    traces: Vec<Block>,
    /// Of residuals so far.
    pub evaluations: usize,
}

impl Operator {
    /// For any of `terms`, and for smaller systems.
    pub fn new(space: &Space, model: &Model, terms: Terms) -> Self {
        let width = Self::width(space, model, terms);
        Self {
            values: space.zeros(Extent::nodal(width.nodes)),
            traces: space.zeros(Extent::on_faces(width.face_points)),
            evaluations: 0,
        }
    }

    /// The fields that it holds.
    pub fn width(space: &Space, model: &Model, terms: Terms) -> Extent {
        Chain::residual(space, model, terms).trace_width().plus(Extent::nodal(model.values))
    }

    /// The rates of some terms. `fill` writes the values of a batch, and `finish` may change its
    /// rates, each while the batch is in cache.
    pub fn residual(
        &mut self,
        (space, model, terms): (&Space, &Model, Terms),
        fill: Hook,
        rates: &mut [Block],
        finish: Hook,
    ) {
        self.evaluations += 1;
        self.apply(&Chain::residual(space, model, terms), fill, Record::None, rates, finish);
    }

    pub(super) fn apply(&mut self, chain: &Chain, fill: Hook, record: Record, rates: &mut [Block], finish: Hook) {
        let (space, inputs, trace_width) = (chain.space, Extent::nodal(chain.inputs), chain.trace_width());
        let passes = 8 * trace_width.face_points;
        space.for_each_batch(
            passes,
            [(&mut self.values, inputs), (&mut self.traces, trace_width)],
            |batch, [values, traces]| {
                fill(batch, values);
                chain.traces(batch, values, traces);
            },
        );
        let (written, read) = match record {
            Record::None => (None, None),
            Record::Write(record) => (Some(record), None),
            Record::Read(record) => (None, Some(record)),
        };
        let writes = written.is_some();
        let written = written.map_or((&mut [][..], Extent::default()), |record| (record, chain.record_width()));
        space.for_each_batch(
            3 * passes,
            [(rates, Extent::nodal(chain.outputs)), written],
            |batch, [rates, written]| {
                let record = match read {
                    Some(record) => Record::Read(&record[batch.range(chain.record_width())]),
                    None if writes => Record::Write(written),
                    None => Record::None,
                };
                let traces = (&self.traces[batch.range(trace_width)], Some(&self.traces[..]));
                chain.rates(batch, &self.values[batch.range(inputs)], traces, record, rates);
                finish(batch, rates);
            },
        );
    }
}
