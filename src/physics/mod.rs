//! The model of Tonicello and Ihme (arXiv 2306.05002), one point at a time.
//!
//! Each system of equations has the form `∂q/∂t + ∇·F = S`, and is written once, for any scalar
//! and dimension. The vocabulary:
//!
//! | Word | Meaning |
//! |---|---|
//! | state | the unknowns `q` |
//! | values | what fluxes are computed from: primitive variables, then anything prescribed |
//! | channels | what has its divergence taken: a flux for each unknown, then `u` and `n` |
//! | direction | a surface element: its normal times its size |
//! | rates | `∂q/∂t` |
//!
//! The state and the values number their fields alike: see [`field`].

mod boundary;
mod flow;
mod fluid;
mod interface;
mod kinematic;
mod point;
mod reinitialisation;
mod transport;
mod viscosity;

use crate::real::{Real, Vector};
pub use boundary::{BoundaryType, Condition, given};
pub use flow::Flow;
pub use fluid::{Fluid, Parameters};
pub use interface::{distance_from_phase, phase_from_distance, sharp_indicator};
pub use kinematic::Kinematic;
pub use point::{FacePoint, Local};
pub use reinitialisation::{Reinitialisation, ReinitialisationMethod};

/// The position of each field, in `d` dimensions.
pub mod primitive {
    /// The volume fraction of fluid 1.
    pub const PHI: usize = 0;
    /// The level set, which grows with `PHI`.
    pub const PSI: usize = 1;
    /// Momentum in the state.
    pub const VELOCITY: usize = 2;

    /// Total energy in the state.
    pub const fn pressure(d: usize) -> usize {
        2 + d
    }

    /// The partial density of fluid 1. That of fluid 2 follows.
    pub const fn masses(d: usize) -> usize {
        3 + d
    }

    /// Only in the values.
    pub const fn sound_speed(d: usize) -> usize {
        5 + d
    }
}

pub const MAX_FIELDS: usize = 10;

/// Room for the fields of any system. The compiler drops what one does not use.
pub type Fields<R> = [R; MAX_FIELDS];

/// The terms to evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// Advection and pressure; in reinitialisation, the drive towards a distance.
    pub transport: bool,
    pub gravity: bool,
    pub surface_tension: bool,
    /// The flux `a` with all that it carries; in reinitialisation, the diffusion.
    pub regularisation: bool,
    pub viscosity: bool,
}

impl Terms {
    pub const NONE: Self =
        Self { transport: false, gravity: false, surface_tension: false, regularisation: false, viscosity: false };

    /// Those that can be implicit. They are pure divergences.
    #[inline(always)]
    pub fn diffusive(self) -> Self {
        Self { regularisation: self.regularisation, viscosity: self.viscosity, ..Self::NONE }
    }

    /// These terms, less the `implicit` ones.
    pub fn without(self, implicit: Self) -> Self {
        Self {
            regularisation: self.regularisation && !implicit.regularisation,
            viscosity: self.viscosity && !implicit.viscosity,
            ..self
        }
    }
}

/// How many of the leading fields some terms need at each link of the chain.
#[derive(Clone, Copy, Debug)]
pub struct FieldCounts {
    pub values: usize,
    pub gradients: usize,
    pub channels: usize,
}

/// Speeds and diffusivities at a point, which bound the stable step.
#[derive(Clone, Copy)]
pub struct Speeds<R> {
    pub flow: R,
    pub wave: R,
    /// The square of the speed of capillary waves.
    pub capillary: R,
    pub regularisation: R,
    pub viscous: R,
    /// Positive where the state makes sense.
    pub margin: R,
}

/// A system of equations in `D` dimensions.
pub trait Equations<const D: usize>: 'static {
    const UNKNOWNS: usize;
    const VALUES: usize;
    /// The most that any terms need.
    const CHANNELS: usize;
    /// The values at the end that come from outside, not from the state.
    const PRESCRIBED: usize;

    fn needs(terms: Terms) -> FieldCounts;

    /// The values that follow from the state.
    #[inline(always)]
    fn values<R: Real>(_: &Parameters<R>, state: Fields<R>) -> Fields<R> {
        state
    }

    /// The flux of each channel through each of some directions.
    fn flux<R: Real, const K: usize>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
        directions: Vector<Vector<R, D>, K>,
    ) -> [Fields<R>; K];

    /// The flux of each channel from `inside` to `outside`.
    fn face_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        outside: &impl Local<R, D>,
    ) -> Fields<R>;

    /// The values on a boundary, for the lifted gradient, and the flux of each channel out
    /// through it. `given` holds the fields of [`given`].
    fn boundary_flux<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        face: FacePoint<R, D>,
        inside: &impl Local<R, D>,
        condition: Condition,
        given: Fields<R>,
    ) -> (Fields<R>, Fields<R>);

    /// The rates, from the divergence of each channel.
    fn rates<R: Real>(
        parameters: &Parameters<R>,
        terms: Terms,
        point: &impl Local<R, D>,
        divergence: Fields<R>,
    ) -> Fields<R>;

    fn speeds<R: Real>(parameters: &Parameters<R>, values: Fields<R>) -> Speeds<R>;

    /// `∂q/∂w` of a field that diffuses, by its own value: the factor that an implicit stage
    /// divides that field's equation by.
    #[inline(always)]
    fn capacity<R: Real>(_: &Parameters<R>, state: Fields<R>, _field: usize) -> R {
        state[0].constant(1.0)
    }
}

/// The vector whose components are the fields from `first` on.
#[inline(always)]
pub fn vector_at<R: Real, const D: usize>(fields: &Fields<R>, first: usize) -> Vector<R, D> {
    Vector::from_fn(
        #[inline(always)]
        |axis| fields[first + axis],
    )
}

#[inline(always)]
fn put_vector<R: Real, const D: usize>(fields: &mut Fields<R>, first: usize, vector: Vector<R, D>) {
    for axis in 0..D {
        fields[first + axis] = vector[axis];
    }
}

#[cfg(test)]
mod tests;
