//! Captures shocks, by a diffusion within each element whose pressure its polynomials do not resolve.
//!
//! ```text
//! ∂q/∂t = … + ∇·(ν ∇q),    ν = 0.7 α mean(|u| + c) h/(p + 1)²
//! ```
//!
//! h is the element's size along each of its edges, p its degree, and α the answer of its [`sensor`], from 0 to 1. At α = 1
//! the term is a third as stiff as transport, whatever the degree.
//!
//! It takes the element's own gradient, and has no flux on faces, where Lax-Friedrichs does the damping. So it keeps each
//! element's mean, and needs no neighbour. One ν for all conserved variables keeps interface equilibrium, and moves the nodes
//! towards their mean, which keeps them within their bounds. ψ is left alone.

mod reverse;
mod sensor;

use crate::element::{Lattice, Point};
use crate::mesh::length;
use crate::physics::{Fluid, conserved};
use crate::real::{Lanes, Packet, Real, Simd, take, vectorise, with_scratch};
use crate::solve::scale_fields;
use crate::space::{Batch, Space};
pub use reverse::Variables;
use sensor::Sensor;

/// The factor in ν. With more, the gas tubes are less accurate than by a MUSCL scheme; with less, their shocks ring.
const DIFFUSION: f64 = 0.7;

/// The shock capturing of a flow on one mesh.
pub struct ShockCapturing {
    /// The sensor of each reference element.
    sensors: Vec<Sensor>,
    /// For each batch, the diffusivity in reference coordinates at unit `α mean(|u| + c)`: a symmetric matrix.
    diffusivities: Vec<Vec<Packet>>,
}

impl ShockCapturing {
    pub fn new(space: &Space, fluids: [Fluid<f64>; 2]) -> Self {
        let corners: Vec<_> = space.elements.iter().map(|element| Lattice::even(element, 1)).collect();
        Self {
            sensors: space.elements.iter().map(|element| Sensor::new(element, fluids)).collect(),
            diffusivities: space.batches.iter().map(|batch| diffusivity(space, batch, &corners[batch.kind])).collect(),
        }
    }

    /// Adds the diffusion to the `rates` of a batch. `state` writes its conserved variables, if it has a shock.
    pub fn add(
        &self,
        space: &Space,
        batch: &Batch,
        primitives: &[Packet],
        state: impl FnOnce(&mut [Packet]),
        rates: &mut [Packet],
    ) {
        let Some(strength) = self.sensors[batch.kind].strength(space, primitives) else { return };
        let nodes = batch.size.nodes;
        with_scratch(rates.len() + nodes, |mut memory| {
            let diffused = take(&mut memory, nodes);
            state(memory);
            for field in diffused_fields(space) {
                self.apply_stiffness(space, batch, &memory[batch.field(field)], diffused);
                space.weigh(batch, -1, diffused);
                subtract(space, &strength, diffused, &mut rates[batch.field(field)]);
            }
        });
    }

    /// Writes `∫ ∇v·(ν ∇q)` for one field q and each basis polynomial v, at unit strength. This map is symmetric.
    fn apply_stiffness(&self, space: &Space, batch: &Batch, field: &[Packet], result: &mut [Packet]) {
        let contractions = &space.element(batch).contractions;
        let diffusivity = &self.diffusivities[space.index_of(batch)];
        with_scratch(space.dimension * field.len(), |flux| {
            contractions.gradient(field, flux);
            match space.dimension {
                2 => vectorise!(space.isa, |lanes| multiply::<_, 2>(lanes, diffusivity, flux)),
                _ => vectorise!(space.isa, |lanes| multiply::<_, 3>(lanes, diffusivity, flux)),
            }
            scale_fields(space.isa, &space.weights[batch.nodal(1)], 1, flux);
            result.fill(Packet::ZERO);
            contractions.gradient_transpose(flux, result);
        });
    }
}

fn diffused_fields(space: &Space) -> impl Iterator<Item = usize> {
    (0..conserved::count(space.dimension)).filter(|&field| field != conserved::PSI)
}

/// `Σ e eᵀ/(|x| (p + 1)²)`, where e is an edge of the reference element and x its image. The sum is scaled so that it counts one
/// edge for each dimension. So a long, thin element diffuses by its own size in each direction.
fn diffusivity(space: &Space, batch: &Batch, corners: &Lattice) -> Vec<Packet> {
    let (dimension, element) = (space.dimension, space.element(batch));
    let places = space.places_on(batch, corners);
    let edges = element.shape.lattice_edges(1);
    let factor = DIFFUSION * dimension as f64 / (edges.len() * (element.degree + 1).pow(2)) as f64;
    let between = |from: Point, to: Point| -> Point { std::array::from_fn(|axis| to[axis] - from[axis]) };
    Packet::tabulate(dimension * dimension, |entry| {
        let of_edge = |&[from, to]: &[usize; 2]| {
            let edge = between(corners.rule.points[from], corners.rule.points[to]);
            let [from, to] = [from, to].map(|corner| crate::space::place_in(&places, corner, entry.lane));
            edge[entry.index / dimension] * edge[entry.index % dimension] / length(between(from, to))
        };
        factor * edges.iter().map(of_edge).sum::<f64>()
    })
}

/// Multiplies the vector at each node by one matrix.
#[inline(always)]
fn multiply<S: Simd, const D: usize>(lanes: Lanes<S>, matrix: &[Packet], vectors: &mut [Packet]) {
    let nodes = vectors.len() / D;
    for node in 0..nodes {
        let mut product = [lanes.splat(0.0); D];
        for column in 0..D {
            let factor = lanes.load(&vectors[column * nodes + node]);
            for row in 0..D {
                product[row] = lanes.load(&matrix[row * D + column]).mul_add(factor, product[row]);
            }
        }
        for row in 0..D {
            lanes.store(&mut vectors[row * nodes + node], product[row]);
        }
    }
}

/// Subtracts `values` from `target`, times a factor for each element.
fn subtract(space: &Space, factor: &Packet, values: &[Packet], target: &mut [Packet]) {
    vectorise!(space.isa, |lanes| {
        for (value, target) in values.iter().zip(target.iter_mut()) {
            lanes.store(target, (-lanes.load(factor)).mul_add(lanes.load(value), lanes.load(target)));
        }
    });
}
