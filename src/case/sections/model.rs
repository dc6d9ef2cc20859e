//! The sections that say what flows: `[flow]`, `[interface]`, and the fields in space.

use crate::case::text::entry::Entry;
use crate::case::text::keys;
use crate::error::Result;
use crate::formula::{Expression, Scope, Variable};
use crate::physics::{ReinitialisationMethod, primitive};
use crate::real::Dual;

/// What moves the interface.
#[derive(Clone)]
pub enum Motion {
    /// The velocity of `[flow]`, which makes the case kinematic: only φ and ψ are solved for.
    Prescribed(Vec<Expression>),
    /// The flow of the two fluids, which is solved for too.
    Coupled,
}

/// The reason why a key that describes the fluids has no effect in a kinematic case.
pub const ONLY_COUPLED: &str = "[flow] prescribes the velocity";

impl Motion {
    pub fn read(root: &Entry, scope: &Scope, dimension: usize) -> Result<Self> {
        let flow = root.get("flow").with_keys(keys::FLOW)?;
        if !flow.is_given() {
            return Ok(Self::Coupled);
        }
        vector_field(&flow.get("velocity"), &scope.of_fields(dimension), dimension).map(Self::Prescribed)
    }

    pub fn is_coupled(&self) -> bool {
        matches!(self, Self::Coupled)
    }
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

/// The settings of `[interface]` that are not [`Parameters`](crate::physics::Parameters) of the equations.
#[derive(Clone)]
pub struct InterfaceSettings {
    /// Whether the case leaves Γ to be estimated from the initial state.
    pub estimates_gamma: bool,
    pub reinitialisation: ReinitialisationTrigger,
    pub method: ReinitialisationMethod,
}

/// Reads ε, and defines `epsilon` for the formulas that are read afterwards.
pub fn read_thickness(root: &Entry, scope: &mut Scope) -> Result<Dual<f64>> {
    let section = root.get("interface").with_keys(keys::INTERFACE)?;
    let thickness = section.get("epsilon").or("1.0*dx").dual(scope, Entry::positive)?;
    scope.define_with_slope("epsilon", thickness);
    Ok(thickness)
}

impl InterfaceSettings {
    pub fn read(root: &Entry, scope: &Scope) -> Result<Self> {
        let section = root.get("interface").with_keys(keys::INTERFACE)?;
        let distance = section.get("reinitialise_distance");
        let reinitialisation = match section.get("reinitialise_every").optional(|every| every.non_negative(scope))? {
            Some(every) => {
                distance.unused("`reinitialise_every` is given");
                if every == 0.0 { ReinitialisationTrigger::Never } else { ReinitialisationTrigger::Every(every) }
            }
            None => ReinitialisationTrigger::After(distance.or("8*epsilon").positive(scope)?),
        };
        let methods = [("anchored", ReinitialisationMethod::Anchored), ("paper", ReinitialisationMethod::Paper)];
        Ok(Self {
            estimates_gamma: !section.get("gamma").is_given(),
            reinitialisation,
            method: section.get("reinitialisation").or("anchored").choice(&methods)?,
        })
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
