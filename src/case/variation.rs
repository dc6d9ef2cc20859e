//! A case at other values of its parameters, and its derivatives by them.
//!
//! A parameter may feed any formula, so either is found by reading the case again. To *vary* a case
//! by a parameter is to read it with a slope of one on that number. Every formula and every entry of
//! [`Case::slopes`] then carries its derivative by it.

use super::Case;
use super::sections::calibration::{CalibrationParameter, FIXED};
use super::text::document;
use super::text::entry::Entry;
use crate::error::{Error, Result};
use crate::formula::Scope;

impl Case {
    /// The number at a path, if the case has one there.
    pub(crate) fn number_at(&self, path: &[String]) -> Option<f64> {
        self.source.readings.get(path)?.as_number()
    }

    /// The case with the numbers at some paths replaced. The mesh, the data and `[calibrate]` stay as they are.
    pub(crate) fn with_numbers<'a>(&self, numbers: impl IntoIterator<Item = (&'a [String], f64)>) -> Result<Self> {
        let mut document = self.source.document.clone();
        document.content = self.source.resolved.clone();
        for (path, number) in numbers {
            document::set(&mut document.content, path, number.into());
        }
        Self::validate(&document, Some(self), None)
    }

    /// The case with these values for the parameters of `[calibrate]`.
    pub(crate) fn at_parameters(&self, values: &[f64]) -> Result<Self> {
        let paths = self.calibration.parameters.iter().map(|parameter| &parameter.path[..]);
        self.with_numbers(paths.zip(values.iter().copied()))
    }

    /// The case varied by a parameter: its formulas and [`Self::slopes`] also hold their derivatives by it.
    pub(crate) fn varied(&self, parameter: &CalibrationParameter) -> Result<Self> {
        Self::validate(&self.source.document, Some(self), Some(parameter))
    }

    /// Refuses a case that has no `[[data]]`, and so no misfit.
    pub(crate) fn require_data(&self) -> Result<()> {
        let remedy = "add [[data]] with a `file` and its `columns`; `meniscus new calibrate-drop` writes an example";
        match self.data.sets.is_empty() {
            true => Err(self.error(&["data"], "there is nothing to compare the run with", remedy)),
            false => Ok(()),
        }
    }

    /// The case for an objective that takes the place of its measurements. As with those, Γ cannot follow the flow,
    /// because the adjoint has no derivative of that.
    pub(crate) fn for_own_objective(&self) -> Result<Self> {
        let fixed = self.interface.gamma_follows.then(|| self.with_overrides(&["interface.gamma_follows=false"]));
        Ok(Self { data: Default::default(), ..fixed.transpose()?.unwrap_or_else(|| self.clone()) })
    }

    /// An error that points at a parameter's entry in `[calibrate]`.
    pub(crate) fn parameter_error(&self, parameter: &CalibrationParameter, problem: &str, remedy: &str) -> Error {
        self.source.document.error(&parameter.entry, document::Focus::Key, problem, remedy)
    }
}

/// Refuses a parameter that a formula in one of the [`FIXED`] sections depends on.
pub fn check_fixed(root: &Entry, scope: &Scope, parameter: &CalibrationParameter) -> Result<()> {
    for (section, reason) in FIXED {
        if let Some(entry) = dependent(root.get(section), scope) {
            let problem = format!("`{}` cannot be a parameter: through this formula {reason}", parameter.key);
            return Err(entry.error(&problem, "give the number here, or take the parameter out of [calibrate]"));
        }
    }
    Ok(())
}

/// The first formula within an entry that depends on the number that the case is varied by.
fn dependent<'a>(entry: Entry<'a>, scope: &Scope) -> Option<Entry<'a>> {
    match entry.list("").or_else(|_| entry.members()) {
        Ok(parts) => {
            // These keys hold names, which could by chance be read as formulas.
            let is_text = |part: &Entry| {
                ["name", "file", "columns", "periodic"].iter().any(|key| document::same_key(part.name(), key))
            };
            parts.into_iter().filter(|part| !is_text(part)).find_map(|part| dependent(part, scope))
        }
        Err(_) => entry.formula(scope).is_ok_and(|formula| formula.varies()).then_some(entry),
    }
}
