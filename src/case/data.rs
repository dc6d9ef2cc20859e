//! Measurements to compare a run with.

use std::path::PathBuf;

use crate::quantity::Quantity;

/// What the rows of a file of data hold.
#[derive(Clone, Copy, PartialEq)]
pub enum DataKind {
    /// A time, and values of columns of the series.
    Series,
    /// A point of the interface.
    Contour,
    /// A point, and φ there.
    Field,
}

/// The numbers that are taken from one row of a file.
pub struct DataRow {
    /// The row's line in the file, for messages.
    pub line: usize,
    pub values: Vec<f64>,
}

/// One column of a series, one contour, or one set of samples.
pub struct DataSet {
    /// The name of the column, or a label such as "contour at t = 1".
    pub name: String,
    pub kind: DataKind,
    /// The measurement error, by which the misfit of each observation is divided.
    pub sigma: f64,
    /// Whether the case gives `sigma`. If not, `sigma` is the size of the values.
    pub sigma_is_given: bool,
    /// The period of the mesh, if the values are coordinates along it. Values that differ by it mean the same.
    pub period: Option<f64>,
}

/// One measured value of a quantity.
pub struct Observation {
    pub time: f64,
    pub quantity: Quantity,
    pub value: f64,
    /// An index into [`Data::sets`].
    pub set: usize,
}

/// The measurements of every `[[data]]` of a case.
#[derive(Default)]
pub struct Data {
    pub sets: Vec<DataSet>,
    /// The observations of all sets, sorted by time.
    pub observations: Vec<Observation>,
    /// The file that each `[[data]]` was read from, unless it is built in.
    pub files: Vec<Option<PathBuf>>,
}

impl Data {
    /// A checksum of what is measured, when, where, and with what result. It leaves out the measurement errors.
    pub fn checksum(&self) -> u32 {
        let mut sum = crc32fast::Hasher::new();
        for observation in &self.observations {
            let place = observation.quantity.location().map(|location| location.place).unwrap_or_default();
            [observation.time, observation.value]
                .iter()
                .chain(&place)
                .for_each(|number| sum.update(&number.to_le_bytes()));
            sum.update(self.sets[observation.set].name.as_bytes());
        }
        sum.finalize()
    }

    /// The observations that a run to `end` reaches.
    pub fn until(&self, end: f64) -> &[Observation] {
        &self.observations[..self.observations.partition_point(|observation| observation.time <= end * (1.0 + 1e-12))]
    }
}
