//! The sections that say how to run: `[time]`, `[solver]`, `[output]` and `[[probe]]`.

use super::domain::Domain;
use crate::case::limits::{MAX_FIELD_FILES, MAX_ITEMS, MAX_SERIES_ROWS, MAX_STEPS, MIN_TOLERANCE};
use crate::case::text::entry::Entry;
use crate::case::text::keys;
use crate::error::Result;
use crate::error::wording::{brief, place};
use crate::formula::Scope;
use crate::implicit::{PreconditionerKind, SolverSettings};
use crate::physics::Terms;
use crate::quantity::Probe;
use crate::time::Tableau;

#[derive(Clone, Copy)]
pub enum Stepping {
    Fixed(f64),
    /// To a tolerance.
    Adaptive(f64),
}

#[derive(Clone)]
pub struct Time {
    pub end: f64,
    /// Unless it is to be chosen.
    pub scheme: Option<&'static Tableau>,
    pub stepping: Stepping,
    /// What an IMEX pair treats implicitly, and whether in reinitialisation too, if the case says.
    pub implicit: Option<(Terms, bool)>,
    pub solver: SolverSettings,
}

impl Time {
    pub fn read(root: &Entry, scope: &Scope) -> Result<Self> {
        let section = root.get("time").with_keys(keys::TIME)?;
        let end = section.get("end").positive(scope)?;
        let schemes: Vec<_> =
            [("auto", None)].into_iter().chain(Tableau::ALL.map(|tableau| (tableau.name, Some(tableau)))).collect();
        let scheme = section.get("scheme").or("auto").choice(&schemes)?;
        let stepping = match section.get("step") {
            step if step.is_given() => {
                section.get("tolerance").optional(|entry| tolerance(entry, scope))?;
                section.get("tolerance").unused("the step is fixed");
                let what = format!("at least {}, for at most {MAX_STEPS:e} steps", brief(end / MAX_STEPS));
                Stepping::Fixed(step.number_where(scope, &what, |step| step >= end / MAX_STEPS)?)
            }
            _ => Stepping::Adaptive(tolerance(&section.get("tolerance").or(1e-4), scope)?),
        };
        let implicit = section.get("implicit").optional(read_implicit)?;
        // Where φ is all that is solved for, looser solves do not show beside a step's own error. A gradient needs more.
        let usual = match stepping {
            Stepping::Adaptive(tolerance) if root.get("flow").is_given() && !root.get("calibrate").is_given() => {
                (50.0 * tolerance).min(1e-2)
            }
            _ => 1e-6,
        };
        Ok(Self { end, scheme, stepping, implicit, solver: read_solver(root, scope, usual)? })
    }
}

pub const IMPLICIT_TERMS: [&str; 3] = ["regularisation", "viscosity", "reinitialisation"];

fn read_implicit(entry: &Entry) -> Result<(Terms, bool)> {
    let choices = [0, 1, 2].map(|index| (IMPLICIT_TERMS[index], index));
    let mut implicit = [false; 3];
    for term in entry.list("a list of terms, such as [\"viscosity\"]")? {
        implicit[term.choice(&choices)?] = true;
    }
    let [regularisation, viscosity, reinitialisation] = implicit;
    Ok((Terms { regularisation, viscosity, ..Terms::NONE }, reinitialisation))
}

fn read_solver(root: &Entry, scope: &Scope, usual_tolerance: f64) -> Result<SolverSettings> {
    let section = root.get("solver").with_keys(keys::SOLVER)?;
    let preconditioners = [
        ("auto", None),
        ("none", Some(PreconditionerKind::None)),
        ("block_jacobi", Some(PreconditionerKind::BlockJacobi)),
        ("multigrid", Some(PreconditionerKind::Multigrid)),
        ("lu", Some(PreconditionerKind::Lu)),
    ];
    Ok(SolverSettings {
        tolerance: tolerance(&section.get("tolerance").or(usual_tolerance), scope)?,
        preconditioner: section.get("preconditioner").or("auto").choice(&preconditioners)?,
    })
}

fn tolerance(entry: &Entry, scope: &Scope) -> Result<f64> {
    let tolerance =
        entry.number_where(scope, "a relative tolerance between 0 and 1", |value| value > 0.0 && value < 1.0)?;
    if tolerance < MIN_TOLERANCE {
        let problem =
            format!("{} is below the round-off of double precision, so it can never be met", brief(tolerance));
        return Err(entry.error(&problem, &format!("give {MIN_TOLERANCE:e} or more")));
    }
    Ok(tolerance)
}

/// The time between outputs; zero for none between the start and the end.
#[derive(Clone)]
pub struct Output {
    pub series_every: f64,
    pub fields_every: f64,
    /// Unless the clock decides.
    pub checkpoint_every: Option<f64>,
}

impl Output {
    pub fn read(root: &Entry, scope: &Scope, end: f64) -> Result<Self> {
        let section = root.get("output").with_keys(keys::OUTPUT)?;
        let every = |key: &str, usual: f64, most: f64| {
            let what = format!("0, or at least {} for at most {most} outputs", brief(end / most));
            section.get(key).or(end / usual).number_where(scope, &what, |every| every == 0.0 || every >= end / most)
        };
        Ok(Self {
            series_every: every("series_every", 100.0, MAX_SERIES_ROWS)?,
            fields_every: every("fields_every", 10.0, MAX_FIELD_FILES)?,
            checkpoint_every: section
                .get("checkpoint_every")
                .optional(|_| every("checkpoint_every", 1.0, MAX_SERIES_ROWS))?,
        })
    }
}

pub fn read_probes(root: &Entry, scope: &Scope, domain: &Domain) -> Result<Vec<Probe>> {
    let mut probes: Vec<Probe> = Vec::new();
    for entry in root.get("probe").tables("[[probe]] above each probe", MAX_ITEMS)? {
        let section = entry.with_keys(keys::PROBE)?;
        let name_entry = section.get("name");
        let at = section.get("at");
        let name = name_entry.text()?;
        if !name.starts_with(char::is_alphanumeric)
            || name.contains(|c: char| !c.is_alphanumeric() && !"_-. ".contains(c))
        {
            let remedy = "start with a letter or digit, and go on with those, spaces, `_`, `-` or `.`";
            return Err(
                name_entry.error("this name heads columns of a CSV file, where it would not stay plain text", remedy)
            );
        }
        if name == "error" || probes.iter().any(|probe| probe.name == name) {
            return Err(name_entry.error("the series already has columns of this name", "choose another"));
        }
        let mut point = [0.0; 3];
        point[..domain.dimension].copy_from_slice(&at.vector(domain.dimension, |entry| entry.number(scope))?);
        let Ok(&[location]) = domain.mesh.locate(&[point]).as_deref() else {
            let [low, high] = domain.mesh.whole.bounds.map(|corner| place(corner, domain.dimension));
            return Err(at.error("this point is outside the mesh", &format!("the mesh lies between {low} and {high}")));
        };
        probes.push(Probe { name: name.into(), location });
    }
    Ok(probes)
}
