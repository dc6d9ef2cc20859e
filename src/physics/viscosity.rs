//! The viscous stress.

use super::blending;
use super::fields::primitive;
use super::parameters::Parameters;
use super::point::Local;
use super::surface_tension;
use super::terms::Terms;
use crate::real::{Real, Vector};

/// `τ = μ (∇u + ∇uᵀ - ⅔ ∇·u I)`.
pub struct Stress<R, const D: usize>(Vector<Vector<R, D>, D>);

impl<R: Real, const D: usize> Stress<R, D> {
    #[inline(always)]
    pub fn new(viscosity: R, point: &impl Local<R, D>) -> Self {
        let gradient = Vector::<_, D>::from_fn(
            #[inline(always)]
            |axis| point.gradient(primitive::VELOCITY + axis),
        );
        Self::of(viscosity, gradient)
    }

    /// The stress for the `gradient` of each component of the velocity.
    #[inline(always)]
    pub fn of(viscosity: R, gradient: Vector<Vector<R, D>, D>) -> Self {
        let mut dilatation = gradient[0][0];
        for axis in 1..D {
            dilatation = dilatation + gradient[axis][axis];
        }
        Self(Vector::from_fn(
            #[inline(always)]
            |i| {
                Vector::from_fn(
                    #[inline(always)]
                    |j| {
                        let strain = gradient[i][j] + gradient[j][i];
                        viscosity * if i == j { strain - dilatation * (2.0 / 3.0) } else { strain }
                    },
                )
            },
        ))
    }

    /// `τ·s`, the force on a surface element `s`.
    #[inline(always)]
    pub fn traction(&self, direction: Vector<R, D>) -> Vector<R, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.0[axis].dot(direction),
        )
    }
}

/// The μ in the stress of some terms: that of the mixture, that of the capillary stress, or their sum.
#[inline(always)]
pub fn of_terms<R: Real>(parameters: &Parameters<R>, terms: Terms, clamped_phi: R) -> R {
    let own = if terms.viscosity { blending::viscosity(parameters, clamped_phi) } else { clamped_phi.zero() };
    if terms.capillary_stress { own + surface_tension::stage_viscosity(parameters, clamped_phi) } else { own }
}

/// `⁴⁄₃ μ/ρ`, the diffusivity of the velocity's fastest part: the one that compresses.
#[inline(always)]
pub fn diffusivity<R: Real>(parameters: &Parameters<R>, clamped_phi: R, specific_volume: R) -> R {
    blending::viscosity(parameters, clamped_phi) * specific_volume * (4.0 / 3.0)
}
