//! The sections `[fluid1]` and `[fluid2]`, and the real fluids that they can name.

use crate::case::text::entry::Entry;
use crate::case::text::keys::MATERIALS;
use crate::error::Result;
use crate::formula::Scope;
use crate::physics::Fluid;
use crate::real::{Dual, Real};

/// One atmosphere, in Pa.
const ATMOSPHERE: f64 = 101_325.0;

/// The defaults of a fluid's keys.
#[derive(Clone, Copy)]
struct Material {
    density: f64,
    viscosity: f64,
    gamma: f64,
    p_inf: f64,
}

impl Material {
    /// The defaults without a material. The density has none.
    const NONE: Self = Self { density: f64::NAN, viscosity: 0.0, gamma: 1.4, p_inf: 0.0 };

    /// An ideal gas. Its p∞ is the atmosphere that its pressure counts from.
    const fn gas(density: f64, viscosity: f64, gamma: f64) -> Self {
        Self { density, viscosity, gamma, p_inf: ATMOSPHERE }
    }

    /// A liquid with this sound speed, and the γ that is usual for water as a stiffened gas.
    const fn liquid(density: f64, viscosity: f64, sound_speed: f64) -> Self {
        const GAMMA: f64 = 4.4;
        Self { density, viscosity, gamma: GAMMA, p_inf: density * sound_speed * sound_speed / GAMMA }
    }
}

/// The properties of each of [`MATERIALS`], at 20 °C and one atmosphere.
const PROPERTIES: [Material; MATERIALS.len()] = [
    Material::liquid(998.2, 1.002e-3, 1482.0),
    Material::gas(1.204, 1.82e-5, 1.4),
    Material::gas(0.1663, 1.96e-5, 5.0 / 3.0),
    Material::liquid(1261.0, 1.41, 1920.0),
];

/// Reads both fluids, with their derivatives by the number that the case is varied by.
pub fn read(sections: [&Entry; 2], scope: &Scope) -> Result<[Fluid<Dual<f64>>; 2]> {
    let [one, two] = [read_fluid(sections[0], scope)?, read_fluid(sections[1], scope)?];
    // An incompressible fluid borrows its equation of state from a compressible one.
    let beside = |own: Fluid<Dual<f64>>, other: Fluid<Dual<f64>>| match own.rigidity.value > 0.0 {
        true => Fluid::incompressible(own.density, own.viscosity, (other.rigidity.value == 0.0).then_some(other)),
        false => own,
    };
    Ok([beside(one, two), beside(two, one)])
}

fn read_fluid(section: &Entry, scope: &Scope) -> Result<Fluid<Dual<f64>>> {
    if !section.is_given() {
        return Err(
            section.error("this section is missing", "describe both fluids, or prescribe the velocity in [flow]")
        );
    }
    let choices: Vec<_> = MATERIALS.into_iter().zip(PROPERTIES).collect();
    let material = section.get("material").optional(|entry| entry.choice(&choices))?;
    let density = section.get("density");
    if material.is_none() && !density.is_given() {
        return Err(
            density.error("this key is missing", "give the fluid's `density`, or a `material` such as \"water\"")
        );
    }
    let defaults = material.unwrap_or(Material::NONE);
    let density = density.or(defaults.density).dual(scope, Entry::positive)?;
    let viscosity = section.get("viscosity").or(defaults.viscosity).dual(scope, Entry::non_negative)?;
    if section.get("incompressible").switch()? {
        ["gamma", "p_inf", "sound_speed"].iter().for_each(|key| section.get(key).unused("the fluid is incompressible"));
        return Ok(Fluid::incompressible(density, viscosity, None));
    }
    let gamma = section.get("gamma").or(defaults.gamma).dual(scope, |entry, scope| {
        entry.number_where(scope, "a ratio of specific heats above 1", |gamma| gamma > 1.0)
    })?;
    let p_inf = section.get("p_inf");
    let sound_speed = section.get("sound_speed");
    let p_inf = match (p_inf.is_given(), sound_speed.is_given()) {
        (true, true) => return Err(sound_speed.key_error("`p_inf` is given too, and each fixes the other", "keep one")),
        // ρc² = γ(p + p∞), at p = 0.
        (false, true) => density * sound_speed.dual(scope, Entry::positive)?.square() / gamma,
        (_, false) => p_inf.or(defaults.p_inf).dual(scope, Entry::number)?,
    };
    Ok(Fluid::new(density, viscosity, gamma, p_inf))
}
