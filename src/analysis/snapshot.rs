//! The fields on an even lattice in each cell, for files and pictures.

use rayon::prelude::*;

use super::compression::density_slopes;
use crate::element::{Lattice, Point, Shape};
use crate::physics::primitive;
use crate::problem::Problem;
use crate::real::Packet;
use crate::solve::axpby;
use crate::space::{Batch, Space, place_in};

#[derive(Default)]
pub struct Snapshot {
    /// Each cell has the points of [`Shape::lattice`] of this order, one cell after another.
    pub order: usize,
    pub shapes: Vec<Shape>,
    pub places: Vec<Point>,
    pub phi: Vec<f64>,
    pub psi: Vec<f64>,
    pub velocity: Vec<Point>,
    /// The density and the pressure are empty in a case with a prescribed velocity.
    pub density: Vec<f64>,
    pub pressure: Vec<f64>,
    /// `|∇ρₖ|/ρₖ` of the fluid k that prevails at each point. It is empty unless it was asked for.
    pub density_slope: Vec<f64>,
    /// One component of the vorticity, from each element's own polynomial. It is empty unless it was asked for.
    pub vorticity: Vec<f64>,
}

/// The derivatives of the fields that a snapshot should have.
#[derive(Clone, Copy, Default)]
pub struct Derived {
    /// Only a case with fluids may ask for it.
    pub density_slope: bool,
    /// The axes a and b of the vorticity `∂u_b/∂a - ∂u_a/∂b`.
    pub vorticity: Option<[usize; 2]>,
}

impl Snapshot {
    /// Samples the cells of this rank whose indices `keep` accepts.
    pub fn new(
        problem: &Problem,
        state: &[Packet],
        order: usize,
        keep: &(dyn Fn(usize) -> bool + Sync),
        derived: Derived,
    ) -> Self {
        let space = &problem.space;
        let semi = &problem.semi;
        let dimension = problem.space.dimension;
        let lattices: Vec<_> = space.elements.iter().map(|element| Lattice::even(element, order)).collect();
        let of_batch = |batch: &Batch| {
            let mut snapshot = Self::default();
            let lanes: Vec<_> = (0..batch.filled).filter(|&lane| keep(batch.cells[lane] as usize)).collect();
            if lanes.is_empty() {
                return snapshot;
            }
            let lattice = &lattices[batch.kind];
            let mut nodal = Packet::zeros(batch.nodal(semi.primitives).len());
            problem.to_primitive(batch, &state[batch.nodal(semi.unknowns)], &mut nodal);
            let primitives = lattice.sample(space.isa, &nodal);
            let slopes = derived.density_slope.then(|| density_slopes(problem, batch, lattice, &nodal, &primitives));
            let vorticity =
                derived.vorticity.map(|axes| lattice.sample(space.isa, &vorticity(space, batch, &nodal, axes)));
            let places = space.places_on(batch, lattice);
            for lane in lanes {
                snapshot.shapes.push(space.element(batch).shape);
                snapshot.density_slope.extend(slopes.iter().flatten().map(|slope| slope.0[lane]));
                snapshot.vorticity.extend(vorticity.iter().flatten().map(|vorticity| vorticity.0[lane]));
                for point in 0..lattice.len() {
                    let value = |field: usize| primitives[field * lattice.len() + point].0[lane];
                    snapshot.places.push(place_in(&places, point, lane));
                    snapshot.phi.push(value(primitive::PHI));
                    snapshot.psi.push(value(primitive::PSI));
                    snapshot.velocity.push(std::array::from_fn(|axis| {
                        if axis < dimension { value(primitive::VELOCITY + axis) } else { 0.0 }
                    }));
                    if let Some(density) = problem.density(value) {
                        snapshot.density.push(density);
                        snapshot.pressure.push(value(primitive::pressure(dimension)));
                    }
                }
            }
            snapshot
        };
        let mut whole = Self { order, ..Self::default() };
        // Few batches at a time keep their copies small.
        for batches in space.batches.chunks(256) {
            batches.par_iter().map(of_batch).collect::<Vec<_>>().into_iter().for_each(|part| whole.append(part));
        }
        whole
    }

    fn append(&mut self, other: Self) {
        self.shapes.extend(other.shapes);
        self.places.extend(other.places);
        self.phi.extend(other.phi);
        self.psi.extend(other.psi);
        self.velocity.extend(other.velocity);
        self.density.extend(other.density);
        self.pressure.extend(other.pressure);
        self.density_slope.extend(other.density_slope);
        self.vorticity.extend(other.vorticity);
    }

    /// The shape of each cell, and the index of its first point.
    pub fn cells(&self) -> impl Iterator<Item = (Shape, usize)> {
        self.shapes.iter().scan(0, |next, &shape| {
            let first = *next;
            *next += shape.lattice_len(self.order);
            Some((shape, first))
        })
    }
}

/// `∂u_b/∂a - ∂u_a/∂b` at the nodes of a batch, from its primitive variables.
fn vorticity(space: &Space, batch: &Batch, primitives: &[Packet], [a, b]: [usize; 2]) -> Vec<Packet> {
    let mut vorticity = Packet::zeros(batch.size.nodes);
    let mut gradient = Packet::zeros(batch.nodal(space.dimension).len());
    for (component, axis, sign) in [(b, a, 1.0), (a, b, -1.0)] {
        space.gradient(batch, &primitives[batch.field(primitive::VELOCITY + component)], &mut gradient);
        axpby(space.isa, 1.0, &mut vorticity, sign, &gradient[batch.field(axis)]);
    }
    vorticity
}
