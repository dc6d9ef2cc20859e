//! The [`Parameters`] of the equations, from `[fluid1]`, `[fluid2]`, `[physics]` and `[interface]`.

use super::domain::Domain;
use super::fields::{Motion, ONLY_COUPLED};
use crate::case::text::entry::Entry;
use crate::error::Result;
use crate::formula::Scope;
use crate::physics::{Fluid, Parameters};
use crate::real::{Dual, Real};

/// Reads every parameter, with its derivative by the number that the case is varied by.
///
/// Two need the initial state, so they are zero here and the set-up of a run fills them in: the
/// creeping speed, and Γ if the case does not give it. A kinematic case has no fluids and no forces.
pub fn read(
    root: &Entry,
    scope: &Scope,
    domain: &Domain,
    motion: &Motion,
    thickness: Dual<f64>,
) -> Result<Parameters<Dual<f64>>> {
    let fluid1 = root.section("fluid1")?;
    let fluid2 = root.section("fluid2")?;
    let physics = root.section("physics")?;
    let interface = root.section("interface")?;
    if !motion.is_coupled() {
        [&fluid1, &fluid2, &physics].iter().for_each(|section| section.unused(ONLY_COUPLED));
    }
    // At degree 1 the curvature is only right on average, which a nonlinear correction would spoil.
    let curvature = interface.get("curvature").or(if domain.degree > 1 { "interface" } else { "level" });
    // Every field is named, without `..`, so that the compiler asks for the line that reads a new one.
    Ok(Parameters {
        fluids: if_coupled(motion, || Ok([read_fluid(&fluid1, scope)?, read_fluid(&fluid2, scope)?]))?,
        surface_tension: if_coupled(motion, || physics.get("surface_tension").dual(scope, Entry::non_negative))?,
        gravity: if_coupled(motion, || read_gravity(&physics, scope, domain.dimension))?,
        regularisation_speed: interface
            .get("gamma")
            .optional(|gamma| gamma.dual(scope, Entry::non_negative))?
            .unwrap_or_default(),
        thickness,
        spacing: Dual::fixed(domain.dx),
        creeping_speed: Dual::default(),
        corrects_curvature: Dual::fixed(curvature.choice(&[("interface", 1.0), ("level", 0.0)])?),
    })
}

/// Reads a parameter of the flow, or gives zero in a kinematic case.
fn if_coupled<T: Default>(motion: &Motion, read: impl FnOnce() -> Result<T>) -> Result<T> {
    if motion.is_coupled() { read() } else { Ok(T::default()) }
}

fn read_gravity(physics: &Entry, scope: &Scope, dimension: usize) -> Result<[Dual<f64>; 3]> {
    let entry = physics.get("gravity");
    let mut gravity = [Dual::default(); 3];
    gravity[..dimension].copy_from_slice(&entry.vector(dimension, |entry| entry.dual(scope, Entry::number))?);
    Ok(gravity)
}

fn read_fluid(section: &Entry, scope: &Scope) -> Result<Fluid<Dual<f64>>> {
    if !section.is_given() {
        return Err(
            section.error("this section is missing", "describe both fluids, or prescribe the velocity in [flow]")
        );
    }
    let density = section.get("density").dual(scope, Entry::positive)?;
    let viscosity = section.get("viscosity").dual(scope, Entry::non_negative)?;
    let gamma = section.get("gamma").dual(scope, |entry, scope| {
        entry.number_where(scope, "a ratio of specific heats above 1", |gamma| gamma > 1.0)
    })?;
    let p_inf = section.get("p_inf");
    let sound_speed = section.get("sound_speed");
    let p_inf = match (p_inf.is_given(), sound_speed.is_given()) {
        (true, true) => return Err(sound_speed.key_error("`p_inf` is given too, and each fixes the other", "keep one")),
        // ρc² = γ(p + p∞), at p = 0.
        (false, true) => density * sound_speed.dual(scope, Entry::positive)?.square() / gamma,
        (_, false) => p_inf.dual(scope, Entry::number)?,
    };
    Ok(Fluid::new(density, viscosity, gamma, p_inf))
}
