//! The preconditioner of the coupled problem: one step of a projection method, with a [cycle](super::cycle) for each
//! of its two solves. For the right sides `f` of the momentum and `g` of the pressure it is
//!
//! ```text
//! ũ = (ρ - a ∇·τ)⁻¹ f,    r = g - a ∇·ũ,    q = (β - a² ∇·∇/ρ)⁻¹ r,    u = ũ - (a/ρ) ∇q,    P = q + (μ/a) r
//! ```
//!
//! Without viscosity that is the exact inverse. The last term keeps it close where viscosity is stiff (Cahouet and Chabard
//! 1988; Cai, Nonaka, Bell, Griffith and Donev 2014).

use super::coefficients::{AtNodes, Coefficients};
use super::cycle::Cycle;
use super::diagonal::Unknown;
use super::operator::{TraceMemory, apply};
use super::pressure::Pressure;
use super::stokes::Stokes;
use crate::real::{Packet, Real, vectorise};
use crate::solve::LinearOperator;
use crate::space::{Layout, Space};

/// A solve that takes this many iterations builds the cycles again, since an operator may have outgrown its bound.
const SUSPECT_ITERATIONS: usize = 16;

pub struct Projection {
    pub velocity: Cycle,
    pub pressure: Cycle,
    /// The velocity that a pressure drives.
    driven: Vec<Packet>,
    /// Whether the diagonals are those of this stage, and whether the coarse levels are those of this step.
    pub has_diagonals: bool,
    pub has_coarse_levels: bool,
}

impl Projection {
    pub fn new(space: &Space) -> Self {
        Self {
            velocity: Cycle::new(space, Unknown::Velocity),
            pressure: Cycle::new(space, Unknown::Pressure),
            driven: space.zeros(Layout::nodal(space.dimension)),
            has_diagonals: false,
            has_coarse_levels: false,
        }
    }
}

/// The scaled problem of a change of `(u, P)`, for GMRES.
pub struct CoupledProblem<'a> {
    pub space: &'a Space,
    pub coefficients: &'a Coefficients,
    pub projection: &'a mut Projection,
    pub memory: &'a mut TraceMemory,
    /// The number of times that it has been preconditioned.
    pub iterations: usize,
}

impl LinearOperator for CoupledProblem<'_> {
    fn apply(&mut self, vector: &[Packet], product: &mut [Packet]) {
        let Self { space, coefficients, .. } = *self;
        apply(space, self.memory, &Stokes { space, coefficients, has_pressure: true }, vector, product);
    }

    fn precondition(&mut self, vector: &[Packet], result: &mut [Packet]) {
        let Self { space, coefficients, .. } = *self;
        let memory = &mut *self.memory;
        let Projection { velocity, pressure, driven, has_diagonals, has_coarse_levels } = self.projection;
        let dimension = space.dimension;
        let [of_velocity, of_both] = [dimension, dimension + 1].map(Layout::nodal);
        self.iterations += 1;
        if self.iterations == SUSPECT_ITERATIONS {
            (velocity.bound, pressure.bound, *has_diagonals, *has_coarse_levels) = (None, None, false, false);
        }
        let must_build = !std::mem::replace(has_diagonals, true);
        let with_coarse_level = !std::mem::replace(has_coarse_levels, true);

        let momentum = Stokes { space, coefficients, has_pressure: false };
        let multiply =
            &mut |vector: &[Packet], product: &mut [Packet]| apply(space, memory, &momentum, vector, product);
        if must_build && coefficients.is_viscous {
            velocity.build(space, coefficients, with_coarse_level, multiply);
        }
        // Without viscosity the scaled right side is ũ already.
        let target = if coefficients.is_viscous { &mut velocity.right } else { &mut velocity.solution };
        space.for_each_batch(3 * dimension, [(target, of_velocity)], |batch, [right]| {
            let scaled = &vector[batch.range(of_both)][..right.len()];
            if !coefficients.is_viscous {
                return right.copy_from_slice(scaled);
            }
            let scales = coefficients.at_nodes(batch, AtNodes::MomentumScale);
            vectorise!(space.isa, |lanes| for (node, scale) in scales.iter().enumerate() {
                let factor = lanes.load(scale).recip();
                for at in (node..right.len()).step_by(scales.len()) {
                    lanes.store(&mut right[at], lanes.load(&scaled[at]) * factor);
                }
            });
        });
        if coefficients.is_viscous {
            velocity.apply(space, multiply);
        }

        let operator = Pressure { space, coefficients };
        if must_build {
            pressure.build(space, coefficients, with_coarse_level, &mut |vector, product| {
                operator.apply(memory, vector, driven, product)
            });
        }
        operator.dilatation(memory, &velocity.solution, &mut pressure.right);
        let per_viscosity = coefficients.weight.powi(-2);
        space.for_each_batch(
            6,
            [(&mut pressure.right, Layout::nodal(1)), (result, of_both)],
            |batch, [right, result]| {
                let scaled = &vector[batch.range(of_both)][batch.field(dimension)];
                let result = &mut result[batch.field(dimension)];
                let [scales, viscosities] =
                    [AtNodes::PressureScale, AtNodes::Viscosity].map(|name| coefficients.at_nodes(batch, name));
                vectorise!(space.isa, |lanes| for (node, right) in right.iter_mut().enumerate() {
                    let left = lanes.load(&scaled[node]) / lanes.load(&scales[node]) - lanes.load(right);
                    lanes.store(right, left);
                    lanes.store(&mut result[node], left * lanes.load(&viscosities[node]) * per_viscosity);
                });
            },
        );
        pressure.apply(space, &mut |vector, product| operator.apply(memory, vector, driven, product));

        operator.drive(memory, &pressure.solution, driven);
        space.for_each_batch(3 * of_both.nodes, [(result, of_both)], |batch, [result]| {
            let (to_velocity, to_pressure) = result.split_at_mut(dimension * batch.size.nodes);
            let [first, second] = [&velocity.solution, &*driven].map(|array| &array[batch.range(of_velocity)]);
            vectorise!(space.isa, |lanes| {
                for (sum, (first, second)) in to_velocity.iter_mut().zip(first.iter().zip(second)) {
                    lanes.store(sum, lanes.load(first) + lanes.load(second));
                }
                for (sum, solved) in to_pressure.iter_mut().zip(&pressure.solution[batch.nodal(1)]) {
                    lanes.store(sum, lanes.load(sum) + lanes.load(solved));
                }
            });
        });
    }
}
