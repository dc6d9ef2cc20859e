//! A system of equations on a mesh, with its parameters and boundary data: all that the right-hand
//! side depends on beside the state.

use std::sync::Arc;

use super::boundary_data::BoundaryData;
use super::dispatch::{System, system};
use crate::physics::{Condition, Equations, ImplicitBlock, Parameters, Speeds, boundary_field};
use crate::real::Packet;
use crate::space::{Batch, PointOnBoundary, Space};

pub struct Semidiscretisation {
    pub space: Arc<Space>,
    pub parameters: Parameters<f64>,
    /// The data of each of the mesh's boundaries.
    pub boundaries: Vec<BoundaryData>,
    /// The time that the boundary data are for.
    pub time: f64,
    /// The number of conserved variables.
    pub unknowns: usize,
    /// The number of primitive variables.
    pub primitives: usize,
    /// How many of the primitive variables, at their end, the caller supplies.
    pub prescribed: usize,
    /// How many of the leading primitive variables a checkpoint holds of an implicit stage.
    pub stored_primitives: usize,
    pub implicit_blocks: &'static [ImplicitBlock],
    pub(super) system: &'static dyn System,
}

impl Semidiscretisation {
    /// Puts the system `E` on a mesh, with a condition for each boundary. All boundary data start as zero.
    pub fn new<E: Equations<2> + Equations<3>>(
        space: &Arc<Space>,
        parameters: Parameters<f64>,
        conditions: &[Condition],
    ) -> Self {
        let build = if space.dimension == 2 { Self::in_dimension::<E, 2> } else { Self::in_dimension::<E, 3> };
        build(space, parameters, conditions)
    }

    fn in_dimension<E: Equations<D>, const D: usize>(
        space: &Arc<Space>,
        parameters: Parameters<f64>,
        conditions: &[Condition],
    ) -> Self {
        let boundaries = conditions.iter().zip(&space.boundaries).map(|(&condition, points)| BoundaryData {
            condition,
            fields: vec![Packet::zeros(points.coordinates[0].len()); boundary_field::count(D)],
        });
        Self {
            space: space.clone(),
            parameters,
            boundaries: boundaries.collect(),
            time: 0.0,
            unknowns: E::UNKNOWNS,
            primitives: E::PRIMITIVES,
            prescribed: E::PRESCRIBED,
            stored_primitives: E::PRIMITIVES - E::EXPLICIT_ONLY,
            implicit_blocks: E::IMPLICIT_BLOCKS,
            system: system::<E, D>(),
        }
    }

    pub fn conditions(&self) -> Vec<Condition> {
        self.boundaries.iter().map(|boundary| boundary.condition).collect()
    }

    /// The positions of the prescribed variables among the primitive ones.
    pub fn prescribed_fields(&self) -> std::ops::Range<usize> {
        self.primitives - self.prescribed..self.primitives
    }

    /// Lists the points of a batch's faces at which a boundary gives φ, each with that φ.
    pub fn given_phi(&self, batch: &Batch) -> impl Iterator<Item = (PointOnBoundary, f64)> {
        self.space.points_on_boundaries(batch).filter_map(|point| {
            let data = &self.boundaries[point.boundary];
            data.condition.gives_phi.then(|| (point, point.on_boundary.of(&data.fields[boundary_field::PHI])))
        })
    }

    /// Writes the primitive variables that follow from a batch's state.
    pub fn to_primitive(&self, state: &[Packet], primitives: &mut [Packet]) {
        self.system.to_primitive(self.space.isa, &self.parameters, state, primitives);
    }

    /// Writes the change of a batch's primitive variables under a change of its state.
    pub(super) fn primitive_change(&self, state: &[Packet], change: &[Packet], output: &mut [Packet]) {
        self.system.primitive_change(self.space.isa, &self.parameters, state, change, output);
    }

    /// Writes `weight/(∂q/∂w)` for one field, at each node of a batch with this state.
    pub fn weight_over_capacity(&self, state: &[Packet], field: usize, weight: f64, output: &mut [Packet]) {
        self.system.weight_over_capacity(self.space.isa, &self.parameters, state, field, weight, output);
    }

    /// The largest speeds and the least density and margin in each element of a batch.
    pub(super) fn extremes(&self, primitives: &[Packet]) -> Speeds<Packet> {
        let zero = Packet::ZERO;
        let mut extremes = Speeds {
            flow: zero,
            wave: zero,
            capillary: zero,
            creep: zero,
            regularisation: zero,
            viscous: zero,
            density: zero,
            margin: zero,
        };
        self.system.extremes(self.space.isa, &self.parameters, primitives, &mut extremes);
        extremes
    }
}
