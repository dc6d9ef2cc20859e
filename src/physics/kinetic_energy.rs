//! The split form of the equations of momentum and energy, which keeps kinetic energy.
//!
//! Between water and air the density changes fiftyfold within an element. The plain divergence of `M u`, with the
//! whole mass flux `M`, then makes kinetic energy from nothing, and stripes of velocity grow in the air. So it is
//! taken in the skew form, and the work of each flux by the product rule:
//!
//! ```text
//! ∇·(M u + S)               = ∇·K + ½ u ∇·M + ½ M·∇u          K = ½ M u + S
//! ∇·(I + u·S + ½ M |u|²)    = ∇·I + u·(∇·K) + K:∇u
//! ```
//!
//! `S` is the flux of momentum by pressure and viscosity, and `I` the flux of internal energy. `∇u` is the element's
//! own gradient, which is minus the adjoint of its weak divergence. So momentum and energy are still conserved, on
//! any element, while transport moves kinetic energy without making any or turning any into heat.

use super::fields::{Fields, MAX_FIELDS, conserved, put_vector, vector_at};
use crate::real::{Real, Vector};

/// Turns the fluxes of momentum and energy into `K` and `I`. On a face, `velocity` is the element's own.
#[inline(always)]
pub fn split<R: Real, const D: usize>(velocity: Vector<R, D>, mut flux: Fields<R>) -> Fields<R> {
    let momentum = vector_at(&flux, conserved::MOMENTUM).moved(velocity, mass::<R, D>(&flux) * -0.5);
    put_vector(&mut flux, conserved::MOMENTUM, momentum);
    flux[conserved::energy(D)] = flux[conserved::energy(D)] - momentum.dot(velocity);
    flux
}

/// `-½ M·∇u` for the rate of momentum, and `-K:∇u` for that of energy. `fluxes` are the split ones through the surface
/// elements `directions`.
#[inline(always)]
pub fn along_gradient<R: Real, const D: usize>(
    gradient: Vector<Vector<R, D>, D>,
    directions: Vector<Vector<R, D>, D>,
    fluxes: &[Fields<R>; D],
) -> Fields<R> {
    // A flux is linear in its direction, so that along any vector follows from the vector's parts in this basis.
    let dual = directions.dual_basis();
    let mut rates = [directions[0][0].zero(); MAX_FIELDS];
    for (k, flux) in fluxes.iter().enumerate() {
        let half_mass = mass::<R, D>(flux) * 0.5;
        for axis in 0..D {
            let part = -dual[k].dot(gradient[axis]);
            let momentum = conserved::MOMENTUM + axis;
            rates[momentum] = half_mass.mul_add(part, rates[momentum]);
            rates[conserved::energy(D)] = flux[momentum].mul_add(part, rates[conserved::energy(D)]);
        }
    }
    rates
}

/// Adds `-½ u ∇·M` to the rate of momentum, and `-u·(∇·K)` to that of energy.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(velocity: Vector<R, D>, divergence: &Fields<R>, rates: &mut Fields<R>) {
    let momentum = vector_at(rates, conserved::MOMENTUM).moved(velocity, mass::<R, D>(divergence) * -0.5);
    put_vector(rates, conserved::MOMENTUM, momentum);
    rates[conserved::energy(D)] =
        rates[conserved::energy(D)] - velocity.dot(vector_at(divergence, conserved::MOMENTUM));
}

/// The sum over both fluids of a mass flux, or of its divergence.
#[inline(always)]
fn mass<R: Real, const D: usize>(fields: &Fields<R>) -> R {
    fields[conserved::masses(D)] + fields[conserved::masses(D) + 1]
}
