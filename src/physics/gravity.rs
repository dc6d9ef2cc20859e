//! Gravity.

use super::fields::{Fields, add_force};
use super::parameters::Parameters;
use super::point::Local;
use super::variables::Primitive;
use crate::real::{Real, Vector};

/// Adds the force `ρg` and its work to the rates.
#[inline(always)]
pub fn add_source<R: Real, const D: usize>(
    parameters: &Parameters<R>,
    point: &impl Local<R, D>,
    rates: &mut Fields<R>,
) {
    let gravity = Vector::from_fn(
        #[inline(always)]
        |axis| parameters.gravity[axis],
    );
    add_force(rates, gravity * Primitive::at(point).density(), point.velocity());
}
