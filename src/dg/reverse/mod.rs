//! The [chain](super::chain) run backwards: from the derivatives of an objective by the rates to
//! those by the values and by the parameters.

pub mod kernels;

use super::mode::Change;
use super::rhs::ElementResidual;
use super::semidiscretisation::{BoundaryData, Semidiscretisation};
use crate::autodiff::Rows;
use crate::physics::{FieldCounts, MAX_FIELDS, Parameters, Terms, boundary_field};
use crate::real::{Packet, take, with_scratch};
use crate::solve::add_products;
use crate::space::{Batch, BatchFace, Layout, Link, Patch, Space, Traces};
use kernels::{PullbackRequest, Pullbacks};

/// The transposed derivative of some terms, for the parameters that a model had when it was made.
pub struct ResidualPullback {
    pullbacks: Pullbacks,
    live: FieldCounts,
    /// The rows of a record at the nodes, and at other points.
    recorded: Layout,
    /// The fields of the values and of the rates that it has derivatives for.
    pub values: usize,
    pub rates: usize,
}

/// What a transpose is taken about.
#[derive(Clone, Copy)]
pub struct LinearisationPoint<'a> {
    pub space: &'a Space,
    pub model: &'a Semidiscretisation,
    pub record: &'a [Packet],
    /// Changes of what the boundaries are given, each with the sum that takes the derivative along it.
    pub boundary_changes: &'a [(usize, Vec<BoundaryData>)],
}

impl ResidualPullback {
    /// By all values. The first [`Parameters::COUNT`] sums take the derivatives by the `varied` parameters.
    pub fn new(space: &Space, model: &Semidiscretisation, terms: Terms, varied: Parameters<bool>) -> Self {
        Self::by(space, model, terms, Change::State, varied)
    }

    pub fn by(
        space: &Space,
        model: &Semidiscretisation,
        terms: Terms,
        change: Change,
        varied: Parameters<bool>,
    ) -> Self {
        let chain = ElementResidual::residual(space, model, terms).derivative(change);
        let fields = match change {
            Change::Group(group) => group.fields(space.dimension),
            Change::State => 0..MAX_FIELDS,
        };
        let live = chain.live();
        let conditions = model.boundaries.iter().map(|boundary| boundary.condition).collect();
        let request = PullbackRequest {
            parameters: &model.parameters,
            varied,
            terms,
            conditions,
            fields,
            live,
            shares_record: chain.shares_record(),
        };
        let pullbacks = model.system.pullbacks(&request);
        Self { pullbacks, live, recorded: chain.record_width(), values: chain.inputs, rates: chain.outputs }
    }

    /// Of the array in which the first half leaves its seeds for the second.
    pub fn seed_width(&self) -> Layout {
        Layout::on_faces(self.live.components + self.live.gradients)
    }

    /// Adds to the derivatives by a batch's state, from those by its values.
    pub fn pull_values(
        &self,
        space: &Space,
        batch: &Batch,
        [state, seeds]: [&[Packet]; 2],
        result: &mut [Packet],
        sums: &mut [Packet],
    ) {
        let nodes = batch.size.nodes;
        self.pullbacks.values.run(
            space.isa,
            nodes,
            &[Rows::of(state, nodes), Rows::of(seeds, nodes)],
            &mut [result],
            sums,
        );
    }

    /// The first half: all within the elements. It sets `values`, and the seeds on the faces.
    pub fn inside(
        &self,
        about: LinearisationPoint,
        batch: &Batch,
        rates: &[Packet],
        [values, faces, sums]: [&mut [Packet]; 3],
    ) {
        let space = about.space;
        let live = self.live;
        let maps = &about.space.element(batch).contractions;
        let Layout { nodes, quadrature, face_points, .. } = batch.size;
        let record = &about.record[batch.range(self.recorded)][face_points * self.recorded.face_points..];
        let (at_nodes, at_quadrature) = record.split_at(nodes * self.recorded.nodes);
        let at_quadrature = if at_quadrature.is_empty() { at_nodes } else { at_quadrature };
        let upcoming = about
            .record
            .get(batch.range(self.recorded).end + face_points * self.recorded.face_points..)
            .unwrap_or_default();
        let upcoming = &upcoming[..record.len().min(upcoming.len())];
        let components = live.gradients * space.dimension;
        let interpolated = if batch.metrics.is_collocated() { 0 } else { quadrature };
        let lengths =
            [components * nodes, live.components * nodes, live.primitives * interpolated, components * interpolated];
        let added_to = lengths.iter().sum();
        let fluxes = live.components * space.dimension * quadrature;
        with_scratch(added_to + fluxes, |mut memory| {
            memory[..added_to].fill(Packet::ZERO);
            values.fill(Packet::ZERO);
            let [gradients, divergence, other_values, other_gradients] =
                lengths.map(|length| take(&mut memory, length));
            let inputs = [Rows::of(at_nodes, nodes), Rows::of(rates, nodes), batch.metrics.at_nodes.rows()];
            self.pullbacks.rates.run(space.isa, nodes, &inputs, &mut [values, gradients, divergence], sums);

            maps.divergence_transpose(divergence, memory, faces);
            let inputs = [
                Rows::of(at_quadrature, quadrature),
                Rows::of(memory, quadrature),
                batch.metrics.at_quadrature().rows(),
            ];
            let is_collocated = batch.metrics.is_collocated();
            let mut outputs = if is_collocated {
                [&mut *values, &mut *gradients]
            } else {
                [&mut *other_values, &mut *other_gradients]
            };
            self.pullbacks.flux.run_before(upcoming, space.isa, quadrature, &inputs, &mut outputs, sums);
            if !is_collocated {
                maps.to_quadrature_transpose(other_values, &mut values[batch.fields(0..live.primitives)]);
                maps.to_quadrature_transpose(other_gradients, gradients);
            }
            space.to_physical_transpose(batch, gradients);
            maps.lifted_gradient_transpose(
                gradients,
                &mut values[batch.fields(0..live.gradients)],
                live.components,
                faces,
            );
        });
    }

    /// The second half: the faces. It adds to `values`.
    pub fn faces(&self, about: LinearisationPoint, batch: &Batch, seeds: Traces, [values, sums]: [&mut [Packet]; 2]) {
        let space = about.space;
        let live = self.live;
        let maps = &about.space.element(batch).contractions;
        let points = space.on_face();
        let components = live.gradients * space.dimension;
        let seeded = self.seed_width().face_points * points;
        let traced = (live.primitives + components) * points;
        let part = batch.range(self.recorded);
        let one_face = self.recorded.face_points * points;
        let of_face = |start: usize, side: usize| {
            about.record.get(start + side * one_face..start + (side + 1) * one_face).unwrap_or_default()
        };
        let records = (0..batch.faces.len()).map(|side| (of_face(part.start, side), of_face(part.end, side)));
        let own_seeds = seeds(batch.start.cells).chunks(seeded);
        with_scratch(seeded + batch.faces.len() * traced + batch.nodal(components).len(), |mut memory| {
            let gathered = take(&mut memory, seeded);
            memory.fill(Packet::ZERO);
            let (traces, gradients) = memory.split_at_mut(batch.faces.len() * traced);
            for ((face, traces), ((record, upcoming), own)) in
                batch.faces.iter().zip(traces.chunks_mut(traced)).zip(records.zip(own_seeds))
            {
                let (values, gradients) = traces.split_at_mut(live.primitives * points);
                let common = [Rows::of(record, points), Rows::of(own, points), face.metrics.rows()];
                if !matches!(face.link, Link::None) {
                    let is_interior = |lane: usize| face.patches.iter().all(|patch| patch.mask.0[lane] > 0.0);
                    let lanes = [face.penalty, Packet::from_fn(|lane| f64::from(is_interior(lane)))];
                    let across = Rows::of(space.outside(&face.link, seeds, gathered), points);
                    let inputs = [common[0], common[1], common[2], Rows::uniform(&lanes), across];
                    self.pullbacks.face.run_before(
                        upcoming,
                        space.isa,
                        points,
                        &inputs,
                        &mut [values, gradients],
                        sums,
                    );
                }
                for patch in &face.patches {
                    self.boundary(about, (face, patch), common, [values, gradients, sums]);
                }
            }
            maps.trace_transpose(traces, live.primitives, gradients);
            space.gradient_transpose(batch, gradients, &mut values[batch.fields(0..live.gradients)]);
            maps.trace_transpose(traces, 0, &mut values[batch.fields(0..live.primitives)]);
        });
    }

    fn boundary(
        &self,
        about: LinearisationPoint,
        (face, patch): (&BatchFace, &Patch),
        common: [Rows; 3],
        [values, gradients, sums]: [&mut [Packet]; 3],
    ) {
        let isa = about.space.isa;
        let points = about.space.on_face();
        let length = boundary_field::count(about.space.dimension) * points;
        let part = patch.first_point..patch.first_point + points;
        with_scratch(2 * length, |memory| {
            let (given, by_given) = memory.split_at_mut(length);
            for (row, field) in given.chunks_mut(points).zip(&about.model.boundaries[patch.boundary].given) {
                row.copy_from_slice(&field[part.clone()]);
            }
            by_given.fill(Packet::ZERO);
            let lanes = [face.penalty, Packet(patch.mask.0.map(|mask| f64::from(mask < 0.0)))];
            let inputs = [common[0], common[1], common[2], Rows::uniform(&lanes), Rows::of(given, points)];
            self.pullbacks.boundaries[patch.boundary].run(
                isa,
                points,
                &inputs,
                &mut [values, gradients, by_given],
                sums,
            );
            for (sum, changes) in about.boundary_changes {
                for (row, change) in by_given.chunks(points).zip(&changes[patch.boundary].given) {
                    add_products(isa, row, &change[part.clone()], &mut sums[*sum]);
                }
            }
        });
    }
}
