//! Arrays as the bytes that NumPy reads and writes, in the machine's own order.

use std::collections::BTreeMap;

use bytemuck::{Pod, cast_slice};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::analysis::{Arrays, Row};

/// Named arrays of doubles, as they come from Python.
pub type PackedArrays = BTreeMap<String, Vec<u8>>;

/// Named arrays of doubles, as they go to Python.
pub type PythonArrays<'py> = BTreeMap<String, Bound<'py, PyByteArray>>;

pub fn pack<'py>(py: Python<'py>, values: &[impl Pod]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, cast_slice(values))
}

pub fn pack_all<'py>(py: Python<'py>, arrays: &Arrays) -> PythonArrays<'py> {
    arrays.iter().map(|(name, values)| (name.clone(), pack(py, values))).collect()
}

pub fn unpack(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect()
}

pub fn unpack_all(arrays: PackedArrays) -> Arrays {
    arrays.into_iter().map(|(name, bytes)| (name, unpack(&bytes))).collect()
}

/// The columns of some rows, with NaN where they are empty.
pub fn series(rows: &[Row]) -> Arrays {
    let mut columns = Arrays::new();
    for (name, value) in rows.iter().flat_map(Row::iter) {
        columns.entry(name.into()).or_default().push(value.unwrap_or(f64::NAN));
    }
    columns
}
