//! The right-hand side and its transpose on the whole mesh, across threads and ranks.
//!
//! No array of primitive variables exists for the whole mesh. A caller passes [`Hook`]s instead, which
//! write the input of one batch and finish its output while that batch is in cache.

use super::batch_order::{BatchOrder, TraceSlot};
use super::record::Record;
use super::reverse::{LinearisationPoint, ResidualPullback};
use super::rhs::{ElementResidual, Neighbours};
use super::semidiscretisation::Semidiscretisation;
use super::shared_faces::Roles;
use crate::comm::map_reduce;
use crate::physics::Terms;
use crate::real::{Packet, take, with_scratch};
use crate::space::{Batch, ExchangeBuffers, Layout, Space};

/// A function that writes or changes one batch's part of an array.
pub type Hook<'a> = &'a (dyn Fn(&Batch, &mut [Packet]) + Sync);

/// A function that changes one batch's rates, given its primitive variables.
type ReadingHook<'a> = &'a (dyn Fn(&Batch, &[Packet], &mut [Packet]) + Sync);

/// A function that ends a transpose on one batch. It is given the derivatives by the primitive
/// variables, and then the batch's parts of the result and of the sums.
type TransposeHook<'a> = &'a (dyn Fn(&Batch, &mut [Packet], &mut [Packet], &mut [Packet]) + Sync);

/// An array on the whole mesh that is written batch by batch. The default is no array.
#[derive(Default)]
pub struct Output<'a> {
    pub array: &'a mut [Packet],
    pub width: Layout,
}

impl<'a> Output<'a> {
    pub fn nodal(array: &'a mut [Packet], fields: usize) -> Self {
        Self { array, width: Layout::nodal(fields) }
    }

    /// Lends it for one call.
    pub fn reborrow(&mut self) -> Output<'_> {
        Output { array: self.array, width: self.width }
    }
}

/// The work that an operator has been put to.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub rhs_evaluations: usize,
    pub newton_iterations: usize,
    pub krylov_iterations: usize,
}

/// The memory that evaluations need, for any system on one mesh.
pub struct Operator {
    order: BatchOrder,
    /// The slots of the [`BatchOrder`]. Each holds the traces of a batch, then its primitive variables.
    shared_slots: Vec<Packet>,
    private_slots: Vec<Packet>,
    parcels: Vec<Packet>,
    buffers: ExchangeBuffers,
    /// What the first half of a transpose leaves for the second: the derivatives by the primitive
    /// variables so far, and the seeds on the faces.
    by_primitives: Vec<Packet>,
    face_seeds: Vec<Packet>,
    pub work: Work,
}

impl Operator {
    /// Plans for the threads of the current pool. The memory grows with the first evaluation.
    pub fn new(space: &Space) -> Self {
        Self {
            order: BatchOrder::new(space, rayon::current_num_threads()),
            shared_slots: Vec::new(),
            private_slots: Vec::new(),
            parcels: Vec::new(),
            buffers: ExchangeBuffers::default(),
            by_primitives: Vec::new(),
            face_seeds: Vec::new(),
            work: Work::default(),
        }
    }

    /// The packets that an operator would hold to evaluate these terms.
    pub fn packets(semi: &Semidiscretisation, terms: Terms) -> usize {
        let order = BatchOrder::new(&semi.space, rayon::current_num_threads());
        let residual = ElementResidual::new(semi, terms);
        (order.shared_slots() + order.private_slots()) * residual.slot_length()
            + order.parcels() * residual.parcel_length()
    }

    /// Evaluates a residual, or its derivative. `fill` writes the input of a batch, and `finish` may
    /// change its `rates`.
    pub fn apply(
        &mut self,
        residual: &ElementResidual,
        fill: Hook,
        record: Record,
        rates: &mut [Packet],
        finish: Hook,
    ) {
        self.apply_and_read(residual, fill, record, rates, &|batch, _, rates| finish(batch, rates));
    }

    /// Like [`Self::apply`], and `finish` may also read the batch's input.
    pub fn apply_and_read(
        &mut self,
        residual: &ElementResidual,
        fill: Hook,
        record: Record,
        rates: &mut [Packet],
        finish: ReadingHook,
    ) {
        let slot_length = residual.slot_length();
        grow(&mut self.shared_slots, self.order.shared_slots() * slot_length);
        grow(&mut self.private_slots, self.order.private_slots() * slot_length);
        grow(&mut self.parcels, self.order.parcels() * residual.parcel_length());
        let (written, written_width, read) = match record {
            Record::None => (&mut [][..], Layout::default(), None),
            Record::Write(record) => (record, residual.record.width(), None),
            Record::Read(record) => (&mut [][..], Layout::default(), Some(record)),
        };
        let sweep = Sweep { order: &self.order, residual, fill, finish, slot_length, read, written_width };

        sweep.load_shared(&mut self.shared_slots);
        let shared = |batch: usize| sweep.slot(&self.shared_slots, batch);
        residual.space.exchange(residual.trace_width().face_points, &shared, &mut self.buffers, |ghosts| {
            sweep.compute_rates(
                &self.shared_slots,
                ghosts,
                [&mut self.private_slots, &mut self.parcels, rates, written],
            );
        });
    }

    /// Multiplies by the transposed Jacobian. `seed` writes the derivatives of an objective by a batch's
    /// rates, and `finish` turns those by its primitive variables into its part of `result`. The
    /// derivatives by parameters are added to `sums`.
    pub fn apply_transpose(
        &mut self,
        pullback: &ResidualPullback,
        point: LinearisationPoint,
        seed: Hook,
        result: Output,
        sums: Output,
        finish: TransposeHook,
    ) {
        let space = &*point.semi.space;
        let nodal_width = Layout::nodal(pullback.inputs);
        let seed_width = pullback.seed_width();
        let passes = 100 * pullback.outputs;
        grow(&mut self.by_primitives, space.size.entries(nodal_width));
        grow(&mut self.face_seeds, space.size.entries(seed_width));

        let outputs = [
            (&mut self.by_primitives[..], nodal_width),
            (&mut self.face_seeds[..], seed_width),
            (&mut *sums.array, sums.width),
        ];
        space.for_each_batch(passes, outputs, |batch, [by_primitives, face_seeds, sums]| {
            with_scratch(batch.nodal(pullback.outputs).len(), |by_rates| {
                seed(batch, by_rates);
                pullback.pull_volume(point, batch, by_rates, by_primitives, face_seeds, sums);
            });
        });

        let own = |batch: usize| &self.face_seeds[space.batches[batch].range(seed_width)];
        space.exchange(seed_width.face_points, &own, &mut self.buffers, |ghosts| {
            let seeds = |batch: usize| space.slab(seed_width.face_points, ghosts, batch).unwrap_or_else(|| own(batch));
            let outputs = [
                (&mut self.by_primitives[..], nodal_width),
                (&mut *result.array, result.width),
                (&mut *sums.array, sums.width),
            ];
            space.for_each_batch(passes, outputs, |batch, [by_primitives, result, sums]| {
                if batch.has_ghost_faces == ghosts.is_some() {
                    pullback.pull_faces(point, batch, &seeds, by_primitives, sums);
                    finish(batch, by_primitives, result, sums);
                }
            });
        });
    }
}

fn grow(memory: &mut Vec<Packet>, length: usize) {
    memory.resize(memory.len().max(length), Packet::ZERO);
}

/// One evaluation's way through the batches, in the order of a [`BatchOrder`].
struct Sweep<'a> {
    order: &'a BatchOrder,
    residual: &'a ElementResidual<'a>,
    fill: Hook<'a>,
    finish: ReadingHook<'a>,
    slot_length: usize,
    /// The record that a derivative reads.
    read: Option<&'a [Packet]>,
    /// The width of the record that is written, which is zero if none is.
    written_width: Layout,
}

impl Sweep<'_> {
    /// Puts the primitive variables of a batch, and their traces, into a slot.
    fn load(&self, batch: &Batch, slot: &mut [Packet]) {
        let (traces, primitives) = slot.split_at_mut(batch.size.entries(self.residual.trace_width()));
        let primitives = &mut primitives[batch.fields(0..self.residual.inputs)];
        (self.fill)(batch, primitives);
        self.residual.traces(batch, primitives, traces);
    }

    /// The slot of a batch, among those of its kind.
    fn slot<'s>(&self, slots: &'s [Packet], batch: usize) -> &'s [Packet] {
        &slots[self.order.slots[batch].index() * self.slot_length..]
    }

    /// About the packets that one task touches.
    fn work(&self) -> usize {
        16 * self.slot_length * self.residual.space.batches.len() / self.order.tasks.len()
    }

    /// Loads the batches that another thread or rank reads.
    fn load_shared(&self, shared_slots: &mut [Packet]) {
        let tasks = &self.order.tasks;
        let start = |_, task: usize| tasks[task].shared_slots.start * self.slot_length;
        let load = |task: usize, [slots]: [&mut [Packet]; 1]| {
            for (&batch, slot) in tasks[task].shared_batches.iter().zip(slots.chunks_exact_mut(self.slot_length)) {
                self.load(&self.residual.space.batches[batch], slot);
            }
        };
        map_reduce(tasks.len(), self.work(), [shared_slots], start, load, |(), ()| ());
    }

    /// Computes the rates of the batches that have ghost faces if `ghosts` has the traces across those,
    /// and otherwise the rates of all other batches. The `outputs` are the private slots, the parcels, the rates and the record.
    fn compute_rates(&self, shared_slots: &[Packet], ghosts: Option<&[Packet]>, outputs: [&mut [Packet]; 4]) {
        let Self { order, residual, slot_length, written_width, .. } = *self;
        let batches = &residual.space.batches;
        let rate_width = Layout::nodal(residual.outputs);
        let trace_width = residual.trace_width();
        // Where a task's part of each output starts.
        let start = |output: usize, task: usize| {
            let task = &order.tasks[task];
            let before = batches[task.batches.start].start;
            let [slots, parcels] =
                [task.private_slots.start * slot_length, task.parcels.start * residual.parcel_length()];
            [slots, parcels, before.entries(rate_width), before.entries(written_width)][output]
        };
        let run_task = |task: usize, [private_slots, parcels, mut rates, mut written]: [&mut [Packet]; 4]| {
            for index in order.tasks[task].batches.clone() {
                let batch = &batches[index];
                let rates = take(&mut rates, batch.size.entries(rate_width));
                let written = take(&mut written, batch.size.entries(written_width));
                if batch.has_ghost_faces != ghosts.is_some() {
                    continue;
                }
                batch.prefetch_geometry();
                for &other in &order.loads[index] {
                    let slot = &mut private_slots[order.slots[other].index() * slot_length..][..slot_length];
                    self.load(&batches[other], slot);
                }
                let loaded = |batch: usize| match order.slots.get(batch) {
                    Some(TraceSlot::Private(_)) => self.slot(private_slots, batch),
                    _ => (residual.space.slab(trace_width.face_points, ghosts, batch))
                        .unwrap_or_else(|| self.slot(shared_slots, batch)),
                };
                let (own, primitives) = loaded(index).split_at(batch.size.entries(trace_width));
                let primitives = &primitives[batch.fields(0..residual.inputs)];
                let record = match self.read {
                    Some(record) => Record::Read(&record[batch.range(residual.record.width())]),
                    None if written.is_empty() => Record::None,
                    None => Record::Write(written),
                };
                let roles = if self.read.is_none() { order.roles[index] } else { Roles::default() };
                let neighbours = Neighbours::Present { traces: &loaded, roles, parcels };
                residual.rates(batch, primitives, own, neighbours, record, rates);
                (self.finish)(batch, primitives, rates);
            }
        };
        map_reduce(order.tasks.len(), self.work(), outputs, start, run_task, |(), ()| ());
    }
}
