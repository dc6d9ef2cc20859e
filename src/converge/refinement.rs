//! Finer meshes for a case: more elements in a box, or a higher degree on a mesh from a file.

use crate::case::{Case, Stepping};
use crate::error::Result;
use crate::simulation::Description;

/// The resolution of a case, in the one respect in which it can be refined.
#[derive(Clone)]
pub enum Refinement {
    /// A box has `multiple` times these elements along each axis. So its elements keep their shape.
    Elements {
        unit: Vec<usize>,
        multiple: usize,
    },
    Degree(usize),
}

impl Refinement {
    /// The resolution that a case has.
    pub fn none(case: &Case) -> Self {
        let count = |axis: usize| case.number_at(&["mesh", "elements", &axis.to_string()].map(String::from));
        let counts: Option<Vec<_>> =
            (0..case.domain.dimension).map(|axis| Some(count(axis)?.round() as usize)).collect();
        let Some(counts) = counts else { return Self::Degree(case.domain.degree) };
        let divides_all = |divisor: &usize| counts.iter().all(|count| count.is_multiple_of(*divisor));
        let multiple = (1..=counts[0]).rfind(divides_all).unwrap_or(1);
        Self::Elements { unit: counts.iter().map(|count| count / multiple).collect(), multiple }
    }

    /// The resolution that is nearest to `factor` times that of the case, among those that are finer than this one. If
    /// there is none, the error has this `remedy`.
    pub fn finer(&self, case: &Case, factor: f64, remedy: &str) -> Result<Self> {
        let wanted = ((Self::none(case).size() as f64 * factor).round() as usize).max(self.size() + 1);
        let highest = case.domain.mesh.whole.shapes().map(|(shape, _)| shape.max_degree()).min().unwrap_or(0);
        match self {
            Self::Elements { unit, .. } => Ok(Self::Elements { unit: unit.clone(), multiple: wanted }),
            &Self::Degree(degree) if degree < highest => Ok(Self::Degree(highest.min(wanted - 1))),
            Self::Degree(_) => {
                let problem =
                    format!("a mesh from a file is refined by raising the degree, and {highest} is the highest");
                Err(case.error(&["discretisation", "degree"], &problem, remedy))
            }
        }
    }

    /// A number that is in proportion to the points along an axis.
    fn size(&self) -> usize {
        match *self {
            Self::Elements { multiple, .. } => multiple,
            Self::Degree(degree) => degree + 1,
        }
    }

    /// The override that gives a case this resolution.
    pub fn change(&self) -> String {
        match self {
            Self::Elements { unit, multiple } => format!("mesh.elements=[{}]", counts(unit, *multiple, ", ")),
            Self::Degree(degree) => format!("discretisation.degree={degree}"),
        }
    }

    /// A name for it that also suits a folder.
    pub fn name(&self) -> String {
        match self {
            Self::Elements { unit, multiple } => counts(unit, *multiple, "x"),
            Self::Degree(degree) => format!("degree-{degree}"),
        }
    }

    /// The case at this resolution. A fixed step shrinks with the stable one, and at least as the spacing does. A
    /// `time.max_step` shrinks as the spacing does.
    pub fn apply(&self, case: &Case) -> Result<Case> {
        let finer = case.with_overrides(&[&self.change()])?;
        let shrinkage = finer.domain.dx / case.domain.dx;
        let change = match case.time.stepping {
            Stepping::Fixed(step) => {
                let of_stable = Description::new(&finer)?.stable_step / Description::new(case)?.stable_step;
                format!("time.step={:e}", step * of_stable.min(shrinkage))
            }
            Stepping::Adaptive(_) if case.time.max_step.is_finite() => {
                format!("time.max_step={:e}", case.time.max_step * shrinkage)
            }
            Stepping::Adaptive(_) => return Ok(finer),
        };
        finer.with_overrides(&[&change])
    }
}

fn counts(unit: &[usize], multiple: usize, separator: &str) -> String {
    Vec::from_iter(unit.iter().map(|count| count.saturating_mul(multiple).to_string())).join(separator)
}
