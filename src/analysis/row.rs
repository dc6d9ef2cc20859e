//! One row of the series.

use serde::{Serialize, Serializer};

/// The quantities of one time, by the names of the columns of `series.csv`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row(Vec<(String, Option<f64>)>);

impl Row {
    /// A quantity; `None` if there is no such column, or if it is empty at this time.
    pub fn get(&self, column: &str) -> Option<f64> {
        self.iter().find(|&(name, _)| name == column)?.1
    }

    /// Every column, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Appends a column. A value that is not finite leaves it empty, and -0 becomes 0.
    pub(crate) fn push(&mut self, column: impl Into<String>, value: impl Into<Option<f64>>) {
        self.0.push((column.into(), value.into().filter(|value| value.is_finite()).map(|value| value + 0.0)));
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
