//! The coefficients of a stage's linear problem for the velocity and the pressure. With the stage's weight `a` it is
//!
//! ```text
//! ρu + a ∇P - a ∇·τ(u) = …
//! βP + a ∇·u*          = …
//! ```
//!
//! where `β = 1/(ρc²)` is the *compliance*. Each equation has a *scale*, which turns its residual into a velocity.

use super::formulas;
use super::operator::{TraceMemory, on_faces};
use super::shares::DiagonalTable;
use crate::dg::Semidiscretisation;
use crate::physics::sound::{self, Passage};
use crate::physics::{LinearCondition, Terms, boundary_field, clamp, conserved, primitive, viscosity};
use crate::real::{Lanes, Packet, Real, Simd, with_scratch};
use crate::space::{Batch, Layout, Link, Space};

/// A coefficient at the nodes.
#[derive(Clone, Copy)]
pub enum AtNodes {
    Density,
    /// `a/ρ`, the velocity that a unit gradient of the pressure drives.
    Mobility,
    /// `aμ`, or zero if viscosity is not implicit.
    Viscosity,
    Compliance,
    /// `1/(ρ + aμ/dx²)`.
    MomentumScale,
    /// `1/(a/dx + 1/c)`.
    PressureScale,
}

/// A coefficient on the faces.
#[derive(Clone, Copy)]
pub enum OnFaces {
    /// What a unit of pressure inside adds to `u*`: the [permeance](sound::permeance) τ between elements, and the admittance
    /// of a boundary that radiates.
    Permeance,
    /// `aμ`, or zero if viscosity is not implicit.
    Viscosity,
    /// `a` times the [drag](sound::drag) between both sides. It is zero on a boundary.
    Drag,
    /// `a/ρ` across the face, as the lift of a jump sees it there. On a boundary it is that inside.
    Mobility,
}

const NODAL: usize = AtNodes::PressureScale as usize + 1;
const ON_FACES: usize = OnFaces::Mobility as usize + 1;

pub struct Coefficients {
    /// The stage's weight `a`.
    pub weight: f64,
    /// The implicit terms, and whether they have a stress or a drag.
    terms: Terms,
    pub is_viscous: bool,
    /// One for each boundary.
    pub conditions: Vec<LinearCondition>,
    /// The slip length at the points of each boundary.
    pub slip_lengths: Vec<Vec<Packet>>,
    /// One for each reference element.
    pub tables: Vec<DiagonalTable>,
    /// An array for each coefficient. An operator reads only a few, and the processor foresees only reads that follow each other.
    nodal: [Vec<Packet>; NODAL],
    on_faces: [Vec<Packet>; ON_FACES],
}

impl Coefficients {
    pub const WIDTH: Layout = Layout { cells: 0, nodes: NODAL, node_pairs: 0, face_points: ON_FACES };

    pub fn new(semi: &Semidiscretisation, terms: Terms) -> Self {
        Self {
            weight: 0.0,
            terms,
            is_viscous: terms.viscosity || terms.surface_tension || terms.gravity,
            conditions: semi.boundaries.iter().map(|data| data.condition.linear(&semi.parameters)).collect(),
            slip_lengths: semi.boundaries.iter().map(|data| Packet::zeros(data.fields[0].len())).collect(),
            tables: semi.space.elements.iter().map(DiagonalTable::new).collect(),
            nodal: std::array::from_fn(|_| semi.space.zeros(Layout::nodal(1))),
            on_faces: std::array::from_fn(|_| semi.space.zeros(Layout::on_faces(1))),
        }
    }

    #[inline(always)]
    pub fn at_nodes(&self, batch: &Batch, coefficient: AtNodes) -> &[Packet] {
        &self.nodal[coefficient as usize][batch.nodal(1)]
    }

    /// A coefficient on one side of a batch, which has so many `points`.
    #[inline(always)]
    pub fn on_face(&self, batch: &Batch, side: usize, points: usize, coefficient: OnFaces) -> &[Packet] {
        &self.on_faces[coefficient as usize][batch.start.face_points + side * points..][..points]
    }

    /// Whether no boundary ties the pressure to a level.
    pub fn is_closed(&self) -> bool {
        self.conditions.iter().all(|condition| condition.passage == Passage::Closed)
    }

    /// Sets them for a stage with this `known` state, and the φ and the pressure of these primitive variables.
    pub fn update(
        &mut self,
        semi: &Semidiscretisation,
        memory: &mut TraceMemory,
        known: &[Packet],
        iterate: &[Packet],
    ) {
        let space: &Space = &semi.space;
        self.weight = semi.parameters.stage_weight;
        for (lengths, data) in self.slip_lengths.iter_mut().zip(&semi.boundaries) {
            lengths.copy_from_slice(&data.fields[boundary_field::slip_length(space.dimension)]);
        }
        let stage = Stage { semi, conditions: &self.conditions, terms: self.terms };
        let traces = on_faces(space, &mut memory.traces[0], 2);
        let nodal = self.nodal.each_mut().map(|array| (&mut array[..], Layout::nodal(1)));
        space.for_each_batch(20, nodal, |batch, mut nodal| {
            let known = &known[batch.nodal(semi.unknowns)];
            let iterate = &iterate[batch.nodal(semi.primitives)];
            in_dimension!(space, |lanes| stage.at_nodes::<_, D>(lanes, batch, known, iterate, &mut nodal));
        });
        space.for_each_batch(10, [(&mut *traces, Layout::on_faces(2))], |batch, [traces]| {
            let iterate = &iterate[batch.nodal(semi.primitives)];
            space.element(batch).contractions.trace(&iterate[batch.field(primitive::PHI)], 0, traces);
            self.tables[batch.kind].average_on_faces(space, self.at_nodes(batch, AtNodes::Mobility), traces);
        });
        let points = space.on_face();
        let output = self.on_faces.each_mut().map(|array| (&mut array[..], Layout::on_faces(1)));
        space.for_each_batch_across(2, traces, &mut memory.buffers, output, |batch, traces, mut output| {
            with_scratch(2 * points, |gathered| {
                for side in 0..batch.faces.len() {
                    let own = &traces.own[2 * side * points..][..2 * points];
                    let other = match &batch.faces[side].link {
                        Link::None => own,
                        link => space.outside(link, traces.all, gathered),
                    };
                    in_dimension!(space, |lanes| stage.on_face::<_, D>(lanes, batch, side, [own, other], &mut output));
                }
            });
        });
    }
}

/// What the kernels of the coefficients read.
struct Stage<'a> {
    semi: &'a Semidiscretisation,
    conditions: &'a [LinearCondition],
    terms: Terms,
}

impl Stage<'_> {
    #[inline(always)]
    fn at_nodes<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        known: &[Packet],
        iterate: &[Packet],
        output: &mut [&mut [Packet]; NODAL],
    ) {
        let parameters = self.semi.parameters.lift(lanes.splat(0.0));
        let nodes = batch.size.nodes;
        let degree = self.semi.space.element(batch).degree;
        let inverse_spacing = lanes.load(&batch.metrics.advection) * (1.0 / (D * (degree + 2)) as f64);
        for node in 0..nodes {
            let masses = conserved::masses(D) * nodes + node;
            let density = lanes.load(&known[masses]) + lanes.load(&known[masses + nodes]);
            let phi = lanes.load(&iterate[node]);
            let pressure = lanes.load(&iterate[primitive::pressure(D) * nodes + node]);
            let viscosity =
                viscosity::of_terms(&parameters, self.terms, clamp(phi)).max(phi.zero()) * parameters.stage_weight;
            let compliance = formulas::compliance(&parameters, lanes.load(&known[node]), phi, pressure);
            let values = [
                density,
                parameters.stage_weight / density,
                viscosity,
                compliance,
                viscosity.mul_add(inverse_spacing.square(), density).recip(),
                parameters.stage_weight.mul_add(inverse_spacing, (compliance * density).sqrt()).recip(),
            ];
            for field in 0..NODAL {
                lanes.store(&mut output[field][node], values[field]);
            }
        }
    }

    #[inline(always)]
    fn on_face<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        batch: &Batch,
        side: usize,
        [own, other]: [&[Packet]; 2],
        output: &mut [&mut [Packet]; ON_FACES],
    ) {
        let parameters = self.semi.parameters.lift(lanes.splat(0.0));
        let face = &batch.faces[side];
        let points = own.len() / 2;
        for point in 0..points {
            let inside = lanes.load(&own[point]);
            let mut phi = inside.mean(lanes.load(&other[point]));
            let mut permeance = sound::permeance(&parameters, phi, lanes.load(&face.penalty));
            let mut drag = sound::drag(&parameters, phi) * f64::from(self.terms.surface_tension || self.terms.gravity);
            let mut mobility = lanes.load(&other[points + point]);
            for patch in &face.patches {
                mobility = lanes.load(&patch.mask).if_negative(lanes.load(&own[points + point]), mobility);
                let given = &self.semi.boundaries[patch.boundary].fields;
                let at = patch.first_point + point;
                let condition = self.conditions[patch.boundary];
                let admittance = match condition.passage {
                    Passage::Closed | Passage::Open => inside.zero(),
                    Passage::Radiating => {
                        sound::admittance(&parameters, inside, lanes.load(&given[boundary_field::pressure(D)][at]))
                    }
                };
                let on_boundary =
                    if condition.passes_regularisation { lanes.load(&given[boundary_field::PHI][at]) } else { inside };
                let mask = lanes.load(&patch.mask);
                drag = mask.if_negative(drag.zero(), drag);
                [phi, permeance] = [mask.if_negative(on_boundary, phi), mask.if_negative(admittance, permeance)];
            }
            let viscosity = viscosity::of_terms(&parameters, self.terms, clamp(phi));
            let values = [permeance, viscosity * parameters.stage_weight, drag * parameters.stage_weight, mobility];
            for field in 0..ON_FACES {
                lanes.store(&mut output[field][side * points + point], values[field]);
            }
        }
    }
}
