//! The operator on the whole mesh.

use super::reverse::{LinearisationPoint, ResidualPullback};
use super::rhs::{ElementResidual, Record};
use super::schedule::{Schedule, TraceSlot};
use super::semidiscretisation::Semidiscretisation;
use crate::comm::map_reduce;
use crate::physics::Terms;
use crate::real::{Packet, take, with_scratch};
use crate::space::{Batch, ExchangeBuffers, Layout, Space};

/// Something to do with one batch's part of an array.
pub type Hook<'a> = &'a (dyn Fn(&Batch, &mut [Packet]) + Sync);

type Finish<'a> = &'a (dyn Fn(&Batch, &mut [Packet], [&mut [Packet]; 2]) + Sync);

/// The memory that an evaluation needs. A slot holds the traces of a batch, then its values.
pub struct Operator {
    sweep: Schedule,
    halo: Vec<Packet>,
    pools: Vec<Packet>,
    post: ExchangeBuffers,
    /// Between the halves of a transpose: the derivatives by the values so far, and the seeds on the faces.
    pulled: [Vec<Packet>; 2],
    /// Of residuals so far.
    pub evaluations: usize,
}

impl Operator {
    /// For the threads of the current pool. It grows with the first evaluation of a larger system.
    pub fn new(space: &Space) -> Self {
        Self {
            sweep: Schedule::new(space, rayon::current_num_threads()),
            halo: Vec::new(),
            pools: Vec::new(),
            post: ExchangeBuffers::default(),
            pulled: Default::default(),
            evaluations: 0,
        }
    }

    /// The packets that it would hold.
    pub fn packets(space: &Space, model: &Semidiscretisation, terms: Terms) -> usize {
        Schedule::new(space, rayon::current_num_threads()).sizes().iter().sum::<usize>()
            * ElementResidual::residual(space, model, terms).slot_length()
    }

    /// The rates of some terms. `fill` writes the values of a batch, and `finish` may change its
    /// rates, each while the batch is in cache.
    pub fn residual(
        &mut self,
        (space, model, terms): (&Space, &Semidiscretisation, Terms),
        fill: Hook,
        rates: &mut [Packet],
        finish: Hook,
    ) {
        self.evaluations += 1;
        self.apply(&ElementResidual::residual(space, model, terms), fill, Record::None, rates, finish);
    }

    /// The same, for the record that a [`ResidualPullback`] is taken about. It grows to the size needed.
    pub fn record(
        &mut self,
        (space, model, terms): (&Space, &Semidiscretisation, Terms),
        fill: Hook,
        record: &mut Vec<Packet>,
        rates: &mut [Packet],
        finish: Hook,
    ) {
        let chain = ElementResidual::residual(space, model, terms);
        record.resize(space.size.entries(chain.record_width()), Packet::ZERO);
        self.apply(&chain, fill, Record::Write(record), rates, finish);
    }

    /// `seed` writes the derivatives by a batch's rates. `finish` is given those by its values, and
    /// its parts of `outputs`, the second of which starts with the sums.
    pub fn pull(
        &mut self,
        (transpose, about): (&ResidualPullback, LinearisationPoint),
        seed: Hook,
        [result, sums]: [(&mut [Packet], Layout); 2],
        finish: Finish,
    ) {
        let space = about.space;
        let widths = [Layout::nodal(transpose.values), transpose.seed_width()];
        for (memory, width) in self.pulled.iter_mut().zip(widths) {
            memory.resize(memory.len().max(space.size.entries(width)), Packet::ZERO);
        }
        let [values, faces] = &mut self.pulled;
        let passes = 100 * transpose.rates;
        space.for_each_batch(passes, [(values, widths[0]), (faces, widths[1]), (sums.0, sums.1)], |batch, outputs| {
            with_scratch(batch.nodal(transpose.rates).len(), |rates| {
                seed(batch, rates);
                transpose.inside(about, batch, rates, outputs);
            });
        });
        let own = |batch: usize| &faces[space.batches[batch].range(widths[1])];
        space.exchange(widths[1].face_points, &own, &mut self.post, |slabs| {
            let seeds = |batch: usize| space.slab(widths[1].face_points, slabs, batch).unwrap_or_else(|| own(batch));
            let outputs = [(&mut values[..], widths[0]), (&mut *result.0, result.1), (&mut *sums.0, sums.1)];
            space.for_each_batch(passes, outputs, |batch, [values, result, sums]| {
                if batch.has_ghost_faces == slabs.is_some() {
                    transpose.faces(about, batch, &seeds, [values, sums]);
                    finish(batch, values, [result, sums]);
                }
            });
        });
    }

    pub fn apply(&mut self, chain: &ElementResidual, fill: Hook, record: Record, rates: &mut [Packet], finish: Hook) {
        for (memory, slots) in [&mut self.halo, &mut self.pools].into_iter().zip(self.sweep.sizes()) {
            memory.resize(memory.len().max(slots * chain.slot_length()), Packet::ZERO);
        }
        let Schedule { tasks, slots, loads } = &self.sweep;
        let batches = &chain.space.batches;
        let length = chain.slot_length();
        let trace_width = chain.trace_width();
        let record_width = chain.record_width();
        let outputs = Layout::nodal(chain.outputs);
        let load = |batch: &Batch, slot: &mut [Packet]| {
            let (traces, values) = slot.split_at_mut(batch.size.entries(trace_width));
            let values = &mut values[batch.fields(0..chain.inputs)];
            fill(batch, values);
            chain.traces(batch, values, traces);
        };
        let work = 16 * length * batches.len() / tasks.len();
        let export = |task: usize, [halo]: [&mut [Packet]; 1]| {
            tasks[task]
                .exports
                .iter()
                .zip(halo.chunks_exact_mut(length))
                .for_each(|(&batch, slot)| load(&batches[batch], slot));
        };
        map_reduce(tasks.len(), work, [&mut self.halo], |_, task| tasks[task].halo.start * length, export, |(), ()| ());

        let (written, written_width, read) = match record {
            Record::None => (&mut [][..], Layout::default(), None),
            Record::Write(record) => (record, record_width, None),
            Record::Read(record) => (&mut [][..], Layout::default(), Some(record)),
        };
        let offset = |output: usize, task: usize| match output {
            0 => tasks[task].pool.start * length,
            _ => batches[tasks[task].batches.start].start.entries([outputs, written_width][output - 1]),
        };
        let in_halo = |batch: usize| {
            let (TraceSlot::Pool(slot) | TraceSlot::Halo(slot)) = slots[batch];
            &self.halo[slot * length..]
        };
        let sweep = |slabs: Option<&[Packet]>, task: usize, [pool, mut rates, mut written]: [&mut [Packet]; 3]| {
            for index in tasks[task].batches.clone() {
                let batch = &batches[index];
                let rates = take(&mut rates, batch.size.entries(outputs));
                let written = take(&mut written, batch.size.entries(written_width));
                if batch.has_ghost_faces != slabs.is_some() {
                    continue;
                }
                for &other in &loads[index] {
                    let (TraceSlot::Pool(slot) | TraceSlot::Halo(slot)) = slots[other];
                    load(&batches[other], &mut pool[slot * length..][..length]);
                }
                let loaded = |batch: usize| match slots.get(batch) {
                    Some(TraceSlot::Pool(slot)) => &pool[slot * length..],
                    _ => chain.space.slab(trace_width.face_points, slabs, batch).unwrap_or_else(|| in_halo(batch)),
                };
                let (traces, values) = loaded(index).split_at(batch.size.entries(trace_width));
                let record = match (read, written) {
                    (Some(record), _) => Record::Read(&record[batch.range(record_width)]),
                    (None, []) => Record::None,
                    (None, written) => Record::Write(written),
                };
                chain.rates(batch, &values[batch.fields(0..chain.inputs)], (traces, Some(&loaded)), record, rates);
                finish(batch, rates);
            }
        };
        chain.space.exchange(trace_width.face_points, &in_halo, &mut self.post, |slabs| {
            let outputs = [&mut self.pools[..], &mut *rates, &mut *written];
            map_reduce(tasks.len(), work, outputs, offset, |task, parts| sweep(slabs, task, parts), |(), ()| ());
        });
    }
}
