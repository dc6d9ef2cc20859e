//! The sections that say what flows: fluids, forces, the interface, and fields in space.

use crate::case::text::entry::Entry;
use crate::case::text::keys;
use crate::error::Result;
use crate::formula::{Expression, Scope, Variable};
use crate::physics::{Fluid, Parameters, ReinitialisationMethod, primitive};
use crate::real::{Dual, Real};

/// What moves the interface.
#[derive(Clone)]
pub enum Motion {
    /// A velocity that the case gives.
    Prescribed(Vec<Expression>),
    /// The flow of two fluids. The parameters of the interface are not set yet.
    Coupled(Box<Parameters<f64>>),
}

pub const ONLY_COUPLED: &str = "[flow] prescribes the velocity";

impl Motion {
    /// With the derivatives of the parameters by what the case is varied by.
    pub fn read(root: &Entry, scope: &Scope, dimension: usize) -> Result<(Self, Parameters<f64>)> {
        let flow = root.get("flow").with_keys(keys::FLOW)?;
        let fluids = [root.get("fluid1").with_keys(keys::FLUID)?, root.get("fluid2").with_keys(keys::FLUID)?];
        let physics = root.get("physics").with_keys(keys::PHYSICS)?;
        if flow.is_given() {
            fluids.iter().chain([&physics]).for_each(|section| section.unused(ONLY_COUPLED));
            let velocity = vector_field(&flow.get("velocity"), &scope.of_fields(dimension), dimension)?;
            return Ok((Self::Prescribed(velocity), Parameters::default()));
        }
        let mut parameters = Parameters {
            fluids: [read_fluid(&fluids[0], scope)?, read_fluid(&fluids[1], scope)?],
            surface_tension: physics.get("surface_tension").or(0).dual(scope, Entry::non_negative)?,
            ..Parameters::default()
        };
        let gravity = physics
            .get("gravity")
            .or_list(vec![0; dimension])
            .vector(dimension, |entry| entry.dual(scope, Entry::number))?;
        parameters.gravity[..dimension].copy_from_slice(&gravity);
        Ok((Self::Coupled(Box::new(parameters.map(|_, dual| dual.value))), parameters.map(|_, dual| dual.tangent)))
    }

    pub fn is_coupled(&self) -> bool {
        matches!(self, Self::Coupled(_))
    }
}

fn read_fluid(section: &Entry, scope: &Scope) -> Result<Fluid<Dual<f64>>> {
    if !section.is_given() {
        return Err(
            section.error("this section is missing", "describe both fluids, or prescribe the velocity in [flow]")
        );
    }
    let density = section.get("density").dual(scope, Entry::positive)?;
    let viscosity = section.get("viscosity").or(0).dual(scope, Entry::non_negative)?;
    let gamma = section.get("gamma").or(1.4).dual(scope, |entry, scope| {
        entry.number_where(scope, "a ratio of specific heats above 1", |gamma| gamma > 1.0)
    })?;
    let p_inf = section.get("p_inf");
    let sound_speed = section.get("sound_speed");
    let p_inf = match (p_inf.is_given(), sound_speed.is_given()) {
        (true, true) => return Err(sound_speed.key_error("`p_inf` is given too, and each fixes the other", "keep one")),
        (false, true) => density * sound_speed.dual(scope, Entry::positive)?.square() / gamma,
        (_, false) => p_inf.or(0).dual(scope, Entry::number)?,
    };
    Ok(Fluid::new(density, viscosity, gamma, p_inf))
}

pub fn vector_field(entry: &Entry, scope: &Scope, dimension: usize) -> Result<Vec<Expression>> {
    entry.vector(dimension, |component| component.formula(scope))
}

/// When ψ is made a distance again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReinitialisationTrigger {
    Never,
    /// At the multiples of a time.
    Every(f64),
    /// Whenever the fastest fluid has gone a distance.
    After(f64),
}

#[derive(Clone)]
pub struct Interface {
    /// Γ, unless it is to be estimated.
    pub speed: Option<f64>,
    /// ε.
    pub thickness: f64,
    pub reinitialisation: ReinitialisationTrigger,
    pub method: ReinitialisationMethod,
    pub corrects_curvature: bool,
}

impl Interface {
    /// Defines `epsilon` for all that is read afterwards.
    /// Also gives the derivatives of Γ and ε by what the case is varied by.
    pub fn read(root: &Entry, scope: &mut Scope, degree: usize) -> Result<(Self, [f64; 2])> {
        let section = root.get("interface").with_keys(keys::INTERFACE)?;
        let thickness = section.get("epsilon").or("1.0*dx").dual(scope, Entry::positive)?;
        scope.define_with_slope("epsilon", thickness);
        let distance = section.get("reinitialise_distance");
        let reinitialisation = match section.get("reinitialise_every").optional(|every| every.non_negative(scope))? {
            Some(every) => {
                distance.unused("`reinitialise_every` is given");
                if every == 0.0 { ReinitialisationTrigger::Never } else { ReinitialisationTrigger::Every(every) }
            }
            None => ReinitialisationTrigger::After(distance.or("8*epsilon").positive(scope)?),
        };
        let speed = section.get("gamma").optional(|gamma| gamma.dual(scope, Entry::non_negative))?;
        let recipes = [("anchored", ReinitialisationMethod::Anchored), ("paper", ReinitialisationMethod::Paper)];
        let recipe = section.get("reinitialisation").or("anchored").choice(&recipes)?;
        // At degree 1 the curvature is only right on average, which a nonlinear correction would spoil.
        let curvature = section.get("curvature").or(if degree > 1 { "interface" } else { "level" });
        let corrects_curvature = curvature.choice(&[("interface", true), ("level", false)])?;
        let interface = Self {
            corrects_curvature,
            speed: speed.map(|speed| speed.value),
            thickness: thickness.value,
            reinitialisation,
            method: recipe,
        };
        Ok((interface, [speed.unwrap_or_default().tangent, thickness.tangent]))
    }
}

/// A formula for one field of the state or of its values, and its key in the case.
#[derive(Clone, PartialEq)]
pub struct FieldFormula {
    pub field: usize,
    pub key: &'static str,
    pub formula: Expression,
}

/// Reads those keys of a section that are given. Each has its first field; the one at
/// [`primitive::VELOCITY`] is a vector.
pub fn read_fields(
    section: &Entry,
    keys: &[(&'static str, usize)],
    scope: &Scope,
    dimension: usize,
) -> Result<Vec<FieldFormula>> {
    let mut fields = Vec::new();
    for &(key, first) in keys {
        let formulas = section.get(key).optional(|entry| match first {
            primitive::VELOCITY => vector_field(entry, scope, dimension),
            _ => Ok(vec![entry.formula(scope)?]),
        })?;
        fields.extend((first..).zip(formulas.unwrap_or_default()).map(|(field, formula)| FieldFormula {
            field,
            key,
            formula,
        }));
    }
    Ok(fields)
}

/// `[initial]`, `[source]` and `[exact]`.
#[derive(Clone)]
pub struct FieldFormulas {
    /// Values, but with each fluid's own density for its partial density. Those that are missing
    /// follow from the others, or are zero.
    pub initial: Vec<FieldFormula>,
    pub sources: Vec<FieldFormula>,
    pub exact: Vec<FieldFormula>,
}

impl FieldFormulas {
    pub fn read(root: &Entry, scope: &Scope, dimension: usize, coupled: bool) -> Result<Self> {
        let scope = scope.of_fields(dimension);
        let pressure = primitive::pressure(dimension);
        let masses = primitive::masses(dimension);
        let read = |section: &Entry, interface: &[_], flow: &[_], flow_scope: &Scope| -> Result<_> {
            let mut fields = read_fields(section, interface, &scope, dimension)?;
            if coupled {
                fields.extend(read_fields(section, flow, flow_scope, dimension)?);
            } else {
                flow.iter().for_each(|(key, _)| section.get(key).unused(ONLY_COUPLED));
            }
            Ok(fields)
        };
        let initial = root.get("initial").with_keys(keys::INITIAL)?;
        if !initial.get("distance").is_given() && !initial.get("phi").is_given() {
            let remedy =
                "add `distance`, the signed distance to it, positive in fluid 1; or `phi = 1` for fluid 1 alone";
            return Err(initial.error("the interface is missing", remedy));
        }
        if coupled {
            // Read as if they were given, so that a case and its resolved form read alike.
            let scope = scope.with("phi", Variable::Phi);
            vector_field(&initial.get("velocity").or_list(vec![0; dimension]), &scope, dimension)?;
            initial.get("pressure").or(0).formula(&scope)?;
        }
        let flow =
            [("velocity", primitive::VELOCITY), ("pressure", pressure), ("density1", masses), ("density2", masses + 1)];
        let conserved =
            [("momentum", primitive::VELOCITY), ("energy", pressure), ("mass1", masses), ("mass2", masses + 1)];
        let phi = ("phi", primitive::PHI);
        Ok(Self {
            initial: read(&initial, &[phi, ("distance", primitive::PSI)], &flow, &scope.with("phi", Variable::Phi))?,
            sources: read(
                &root.get("source").with_keys(keys::SOURCE)?,
                &[phi, ("psi", primitive::PSI)],
                &conserved,
                &scope,
            )?,
            exact: read(&root.get("exact").with_keys(keys::EXACT)?, &[phi], &flow[..2], &scope)?,
        })
    }
}
