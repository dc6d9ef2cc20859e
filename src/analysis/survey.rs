//! What a run must know of its interface to steer Γ, reinitialisation and levelling.

use crate::mesh::length;
use crate::physics::{buoyancy, distance_from_phase, primitive};
use crate::problem::Problem;
use crate::real::{Dual, Packet, take, with_scratch};
use crate::space::Batch;

/// A node belongs to the interface if `4φ (1 - φ)` is above this, which it is within 3ε of φ = ½.
const MIN_MIXING: f64 = 0.18;

/// The tilts below which levelling begins, and above which it ends: about 15° and 25°.
const LEVEL_TILTS: [f64; 2] = [0.26, 0.44];

/// The extremes over the nodes of the interface. They are zero if there is none.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct InterfaceSurvey {
    /// The largest `|u|`.
    pub speed: f64,
    /// How far the zero level of ψ is from φ = ½, in ε. A slope other than one does not count: it changes no normal.
    pub mismatch: f64,
    /// The largest distance of `∇ψ` from its value on a level surface with the heavier fluid below. There is none
    /// without buoyancy.
    tilt: Option<f64>,
}

impl InterfaceSurvey {
    pub fn of(problem: &Problem, state: &[Packet]) -> Self {
        let Problem { space, semi, .. } = problem;
        let thickness = semi.parameters.thickness;
        let buoyancy = buoyancy(&semi.parameters);
        let level = Some(length(buoyancy)).filter(|&size| size > 0.0).map(|size| buoyancy.map(|b| b / size));
        let of_batch = |batch: &Batch| {
            with_scratch(batch.nodal(semi.primitives + space.dimension).len(), |mut gradient| {
                let primitives = take(&mut gradient, batch.nodal(semi.primitives).len());
                problem.to_primitive(batch, &state[batch.nodal(semi.unknowns)], primitives);
                space.gradient(batch, &primitives[batch.field(primitive::PSI)], gradient);
                let at_nodes = batch.nodes().filter_map(|node| {
                    let value = |field| node.within(primitives, field);
                    let phi = value(primitive::PHI);
                    let mixing = 4.0 * phi * (1.0 - phi);
                    (mixing > MIN_MIXING).then(|| {
                        let implied = distance_from_phase(Dual::fixed(phi), Dual::fixed(thickness)).value;
                        let norm = |component: &dyn Fn(usize) -> f64| {
                            (0..space.dimension).map(|axis| component(axis).powi(2)).sum::<f64>().sqrt()
                        };
                        let slope = norm(&|axis| node.within(gradient, axis));
                        let gap = (value(primitive::PSI) - slope * implied).abs() / (slope.max(1.0) * thickness);
                        Self {
                            speed: norm(&|axis| value(primitive::VELOCITY + axis)),
                            mismatch: mixing.powi(4) * gap,
                            tilt: level.map(|level| norm(&|axis| node.within(gradient, axis) - level[axis])),
                        }
                    })
                });
                at_nodes.fold(Self::default(), Self::join)
            })
        };
        space.reduce_batches(8 * semi.primitives, of_batch, Self::join)
    }

    /// Whether the whole interface is level enough for levelling, in a run that has it so far or has not.
    pub fn is_level(&self, was_level: bool) -> bool {
        self.tilt.is_some_and(|tilt| tilt < LEVEL_TILTS[usize::from(was_level)])
    }

    fn join(self, other: Self) -> Self {
        let tilt = self.tilt.into_iter().chain(other.tilt).reduce(f64::max);
        Self { speed: self.speed.max(other.speed), mismatch: self.mismatch.max(other.mismatch), tilt }
    }
}
