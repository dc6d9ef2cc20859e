//! Measurements to compare a run with.

use std::path::PathBuf;

use crate::quantity::Quantity;

#[derive(Clone, Copy, PartialEq)]
pub enum DataKind {
    Series,
    Contour,
    Field,
}

/// One column of a series, one contour, or one set of samples.
pub struct DataSet {
    /// The column, or what stands for it.
    pub name: String,
    pub kind: DataKind,
    pub sigma: f64,
    /// Or else it is the size of the values.
    pub sigma_is_given: bool,
}

pub struct Observation {
    pub time: f64,
    pub quantity: Quantity,
    pub value: f64,
    /// An index into [`Data::sets`].
    pub set: usize,
}

#[derive(Default)]
pub struct Data {
    pub sets: Vec<DataSet>,
    /// By time.
    pub observations: Vec<Observation>,
    /// For each `[[data]]`, where it was read from, unless it is built in.
    pub files: Vec<Option<PathBuf>>,
}

impl Data {
    /// Of what is measured, when, where, and with what result.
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

    /// Those that a run to `end` reaches.
    pub fn until(&self, end: f64) -> &[Observation] {
        &self.observations[..self.observations.partition_point(|observation| observation.time <= end * (1.0 + 1e-12))]
    }
}
