//! A case at other values of its parameters, and its derivatives by them.

use super::Case;
use super::sections::calibration::{FIXED, Parameter};
use super::text::document;
use super::text::entry::Entry;
use crate::error::{Error, Result};
use crate::formula::Scope;

impl Case {
    /// The number at a path, if the case has one there.
    pub(crate) fn value(&self, path: &[String]) -> Option<f64> {
        self.readings.get(path)?.as_number()
    }

    /// With the numbers at some paths replaced. The mesh, the data and the bounds stay.
    pub(crate) fn at<'a>(&self, values: impl IntoIterator<Item = (&'a [String], f64)>) -> Result<Self> {
        let mut document = self.document.clone();
        document.content = self.resolved.clone();
        for (path, value) in values {
            document::set(&mut document.content, path, value.into());
        }
        Self::validate(document, Some(self), None)
    }

    /// The same for the parameters of `[calibrate]`.
    pub(crate) fn at_parameters(&self, values: &[f64]) -> Result<Self> {
        self.at(self.calibration.parameters.iter().map(|parameter| &parameter.path[..]).zip(values.iter().copied()))
    }

    /// The same case, whose formulas and [`Self::slopes`] also hold their derivatives by a parameter.
    pub(crate) fn varied(&self, parameter: &Parameter) -> Result<Self> {
        Self::validate(self.document.clone(), Some(self), Some(parameter))
    }

    /// An error that points at a parameter's entry in `[calibrate]`.
    pub(crate) fn parameter_error(&self, parameter: &Parameter, problem: &str, remedy: &str) -> Error {
        self.document.error(&parameter.entry, document::Focus::Key, problem, remedy)
    }
}

/// Refuses a parameter that feeds what must stay fixed.
pub fn check_fixed(root: &Entry, scope: &Scope, parameter: &Parameter) -> Result<()> {
    for (section, reason) in FIXED {
        if let Some(entry) = dependent(root.get(section), scope) {
            let problem = format!("`{}` cannot be a parameter: through this formula {reason}", parameter.key);
            return Err(entry.error(&problem, "give the number here, or take the parameter out of [calibrate]"));
        }
    }
    Ok(())
}

/// The first formula within an entry that varies.
fn dependent<'a>(entry: Entry<'a>, scope: &Scope) -> Option<Entry<'a>> {
    match entry.list("").or_else(|_| entry.members()) {
        Ok(parts) => {
            let is_text = |part: &Entry| {
                ["name", "file", "columns", "periodic"].iter().any(|key| document::same_key(part.name(), key))
            };
            parts.into_iter().filter(|part| !is_text(part)).find_map(|part| dependent(part, scope))
        }
        Err(_) => entry.formula(scope).is_ok_and(|formula| formula.varies()).then_some(entry),
    }
}
