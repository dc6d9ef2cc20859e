//! The transposes of the maps of quadrilaterals and hexahedra, for the adjoint.

use nalgebra::DMatrix;

use super::folded::Folded;
use super::for_each_axis;
use super::grid::NodeGrid;
use crate::real::{Lanes, Packet, Register, Simd};

/// The transposes of the [one-dimensional operators](super::LineOperators).
pub(super) struct LineTransposes {
    derivative: Folded<true>,
    weak_derivative: Folded<true>,
    ends: Folded<false>,
}

#[inline(always)]
fn add<S: Simd>(lanes: Lanes<S>, packet: &mut Packet, value: Register<S>) {
    lanes.store(packet, lanes.load(packet) + value);
}

impl LineTransposes {
    pub(super) fn new(derivative: &DMatrix<f64>, weak_derivative: &DMatrix<f64>, ends: &DMatrix<f64>) -> Self {
        Self {
            derivative: Folded::new(&derivative.transpose()),
            weak_derivative: Folded::new(&weak_derivative.transpose()),
            ends: Folded::new(&ends.transpose()),
        }
    }

    /// Adds the transpose of the gradient to `fields`.
    #[inline(always)]
    pub(super) fn gradient<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        gradient: &[Packet],
        fields: &mut [Packet],
    ) {
        let nodes = grid.nodes();
        for (gradient, values) in gradient.chunks_exact(D * nodes).zip(fields.chunks_exact_mut(nodes)) {
            for_each_axis!(axis, {
                for line in 0..grid.lines() {
                    self.derivative.apply(
                        (grid.n, grid.n),
                        #[inline(always)]
                        |along| lanes.load(&gradient[axis * nodes + grid.node(axis, line, along)]),
                        #[inline(always)]
                        |along, value| add(lanes, &mut values[grid.node(axis, line, along)], value),
                    );
                }
            });
        }
    }

    /// Adds the transpose of the trace to `fields`.
    #[inline(always)]
    pub(super) fn trace<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        traces: &[Packet],
        first: usize,
        fields: &mut [Packet],
    ) {
        let lines = grid.lines();
        for (field, values) in (first..).zip(fields.chunks_exact_mut(grid.nodes())) {
            for_each_axis!(axis, {
                let [lower, upper] = grid.on_faces(traces.len(), field, axis);
                let ends = [&traces[lower..][..lines], &traces[upper..][..lines]];
                for line in 0..lines {
                    self.ends.apply(
                        (grid.n, 2),
                        #[inline(always)]
                        |side| lanes.load(&ends[side][line]),
                        #[inline(always)]
                        |along, value| add(lanes, &mut values[grid.node(axis, line, along)], value),
                    );
                }
            });
        }
    }

    /// Applies the transpose of the weak derivative along every axis.
    ///
    /// With `GRADIENT` this transposes the lifted gradient: each axis has its own seed, and all add to one result.
    /// Without, it transposes the divergence: all axes share one seed, each overwrites its own result, and the
    /// lower face changes sign because fluxes on faces point outward.
    #[inline(always)]
    pub(super) fn weak<S: Simd, const D: usize, const GRADIENT: bool>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        seeds: &[Packet],
        results: &mut [Packet],
        first: usize,
        faces: &mut [Packet],
    ) {
        let (nodes, lines) = (grid.nodes(), grid.lines());
        let (seeds_per_field, results_per_field) = if GRADIENT { (D * nodes, nodes) } else { (nodes, D * nodes) };
        for (field, (seeds, results)) in
            (first..).zip(seeds.chunks_exact(seeds_per_field).zip(results.chunks_exact_mut(results_per_field)))
        {
            for_each_axis!(axis, {
                let [lower, upper] = grid.on_faces(faces.len(), field, axis);
                let (below, above) = faces.split_at_mut(upper);
                let lower = &mut below[lower..][..lines];
                let upper = &mut above[..lines];
                for line in 0..lines {
                    self.weak_derivative.apply(
                        (grid.n + 2, grid.n),
                        #[inline(always)]
                        |along| lanes.load(&seeds[axis * nodes % seeds_per_field + grid.node(axis, line, along)]),
                        #[inline(always)]
                        |index, value| match index {
                            0 => lanes.store(&mut lower[line], if GRADIENT { value } else { -value }),
                            _ if index == grid.n + 1 => lanes.store(&mut upper[line], value),
                            _ if GRADIENT => add(lanes, &mut results[grid.node(axis, line, index - 1)], value),
                            _ => lanes.store(&mut results[axis * nodes + grid.node(axis, line, index - 1)], value),
                        },
                    );
                }
            });
        }
    }
}
