//! A [`Simulation`] for Python.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::json;

use super::PythonCase;
use super::arrays::{PackedArrays, PythonArrays, pack, pack_all, unpack, unpack_all};
use super::caller::{compute, quickly};
use crate::error::wording::{brief, choices};
use crate::error::{Error, Result};
use crate::simulation::{Simulation, Term};
use crate::task::Event;

#[pyclass(name = "Simulation")]
pub struct PythonSimulation {
    simulation: Simulation,
    threads: usize,
}

impl PythonSimulation {
    fn read<T: Send>(&self, py: Python, read: impl FnOnce(&Simulation) -> T + Send) -> PyResult<T> {
        quickly(py, self.threads, || Ok(read(&self.simulation)))
    }
}

#[pymethods]
impl PythonSimulation {
    #[new]
    fn new(py: Python, case: &PythonCase, threads: usize) -> PyResult<Self> {
        Ok(Self { simulation: quickly(py, threads, || Simulation::new(&case.0))?, threads })
    }

    fn warnings(&self) -> Vec<String> {
        self.simulation.description().warnings.clone()
    }

    fn time(&self) -> f64 {
        self.simulation.time()
    }

    fn advance_to(&mut self, py: Python, time: f64, watcher: Py<PyAny>) -> PyResult<()> {
        let start = self.time();
        compute(py, self.threads, Some(&watcher), |caller| {
            let mut watcher = caller.watcher();
            self.simulation.advance_while(time, |now| {
                let label = &format!("t = {}", brief(now.time()));
                watcher(Event::Progress { label, done: (now.time() - start) / (time - start) }).is_continue()
            })
        })
    }

    /// The summary, with the current row, as JSON.
    fn summary(&self, py: Python) -> PyResult<String> {
        self.read(py, |simulation| json!(simulation.summary()).to_string())
    }

    fn points<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        pack(py, &self.simulation.points())
    }

    fn weights<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        pack(py, &self.simulation.weights())
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<PythonArrays<'py>> {
        Ok(pack_all(py, &self.read(py, Simulation::fields)?))
    }

    /// `places` has three coordinates for each place.
    fn sample<'py>(&self, py: Python<'py>, places: &[u8]) -> PyResult<PythonArrays<'py>> {
        Ok(pack_all(py, &self.read(py, |simulation| simulation.sample(unpack(places).as_chunks().0))?))
    }

    fn set_fields(&mut self, py: Python, fields: PackedArrays) -> PyResult<()> {
        quickly(py, self.threads, || self.simulation.set_fields(&unpack_all(fields)))
    }

    /// The entries, their columns, and where each row starts.
    fn jacobian<'py>(&self, py: Python<'py>, names: Vec<String>) -> PyResult<[Bound<'py, PyByteArray>; 3]> {
        let matrix = quickly(py, self.threads, || {
            let terms = names.iter().map(|name| term_named(name)).collect::<Result<Vec<_>>>()?;
            Ok(self.simulation.jacobian(&terms)?.matrix().to_csr())
        })?;
        Ok([pack(py, matrix.data()), pack(py, matrix.indices()), pack(py, &matrix.proper_indptr())])
    }
}

/// The term with the name that `stiffness` gives it, or that its exported matrix has.
fn term_named(name: &str) -> Result<Term> {
    let terms = [Term::ALL, Term::PARTS].concat();
    let term = terms.iter().find(|term| term.name() == name).copied();
    term.or((name == "surface_tension").then_some(Term::SurfaceTension)).ok_or_else(|| {
        let names: Vec<_> = terms.iter().map(|term| term.name()).collect();
        Error::input(format!("there is no term `{name}`\nhelp: {}", choices(name, &names)))
    })
}
