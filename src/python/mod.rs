//! The extension module `meniscus._core`, under the package in `python/meniscus`.
//!
//! It passes arrays as bytes and results as JSON. The package gives them their Python types, and holds the docstrings.

mod arrays;
mod caller;
mod simulation;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::adjoint::{Objective, ObjectiveFunction};
use crate::analysis::Row;
use crate::case::{BuiltIn, Case};
use crate::error::Result;
use crate::simulation::Simulation;
use crate::task::Task;
use arrays::{PackedArrays, pack, pack_all, series, unpack_all};
use caller::{Caller, compute, quickly};

/// The native part of the package `meniscus`.
#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<PythonCase>()?;
    module.add_class::<simulation::PythonSimulation>()?;
    module.add_class::<PythonTask>()?;
    module.add_function(wrap_pyfunction!(built_in_cases, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}

/// The name and the title of each built-in case.
#[pyfunction]
fn built_in_cases() -> Vec<(&'static str, &'static str)> {
    BuiltIn::ALL.iter().map(|case| (case.name, case.title())).collect()
}

/// Runs the program `meniscus`, and returns its exit status.
#[pyfunction]
fn command_line(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::run_program(words))
}

#[pyclass(frozen, name = "Case")]
struct PythonCase(Case);

impl PythonCase {
    fn read(py: Python, overrides: &[String], read: impl FnOnce(&[&str]) -> Result<Case> + Send) -> PyResult<Self> {
        quickly(py, 0, || read(&Vec::from_iter(overrides.iter().map(String::as_str)))).map(Self)
    }
}

#[pymethods]
impl PythonCase {
    #[staticmethod]
    fn built_in(py: Python, name: &str, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, &overrides, |overrides| Case::built_in(name, overrides))
    }

    #[staticmethod]
    fn from_file(py: Python, path: PathBuf, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, &overrides, |overrides| Case::from_file(path, overrides))
    }

    #[staticmethod]
    fn from_toml(py: Python, text: &str, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, &overrides, |overrides| Case::from_toml(text, overrides))
    }

    fn with_overrides(&self, py: Python, overrides: Vec<String>) -> PyResult<Self> {
        Self::read(py, &overrides, |overrides| self.0.with_overrides(overrides))
    }

    fn title(&self) -> &str {
        &self.0.title
    }

    fn dimension(&self) -> usize {
        self.0.domain.dimension
    }

    fn text(&self) -> String {
        self.0.portable_text()
    }
}

/// The options of a [`Task`]. Each method returns the JSON that the command of its name prints.
#[pyclass(frozen, name = "Task")]
struct PythonTask {
    threads: usize,
    watcher: Py<PyAny>,
    force: bool,
    resume: bool,
}

impl PythonTask {
    fn compute<T: Send>(&self, py: Python, work: impl FnOnce(Task, &Caller) -> Result<T> + Send) -> PyResult<T> {
        compute(py, self.threads, Some(&self.watcher), |caller| {
            work(Task::new().force(self.force).resume(self.resume).watch(caller.watcher()), caller)
        })
    }
}

#[pymethods]
impl PythonTask {
    #[new]
    fn new(threads: usize, watcher: Py<PyAny>, force: bool, resume: bool) -> Self {
        Self { threads, watcher, force, resume }
    }

    fn run(&self, py: Python, case: &PythonCase, folder: PathBuf) -> PyResult<String> {
        let outcome = self.compute(py, |task, _| task.run_to_outcome(&case.0, &folder))?;
        outcome.error.as_ref().map_or_else(|| Ok(outcome.json()), |error| Err(caller::exception(error)))
    }

    fn calibrate(&self, py: Python, case: &PythonCase, folder: PathBuf, mesh_bias: bool) -> PyResult<String> {
        Ok(self.compute(py, |task, _| task.mesh_bias(mesh_bias).calibrate(&case.0, folder))?.to_string())
    }

    fn converge(&self, py: Python, case: &PythonCase, folder: PathBuf, runs: usize, ratio: f64) -> PyResult<String> {
        Ok(self.compute(py, |task, _| task.converge(&case.0, folder, runs, ratio))?.to_string())
    }

    fn stiffness(&self, py: Python, case: &PythonCase) -> PyResult<String> {
        Ok(self.compute(py, |_, _| crate::task::stiffness(&case.0))?.to_string())
    }

    /// Returns the derivative by the initial state as well.
    fn gradient<'py>(
        &self,
        py: Python<'py>,
        case: &PythonCase,
        objective: Option<Py<PyAny>>,
    ) -> PyResult<(String, Bound<'py, PyByteArray>)> {
        let objective = objective.map(std::sync::Arc::new);
        let gradient = self.compute(py, |task, caller| match &objective {
            None => task.gradient(&case.0),
            Some(function) => {
                let ask: ObjectiveFunction = &mut |rows, end| ask_objective(caller, function.clone(), rows, end);
                task.differentiate(&case.0, Some(ask))
            }
        })?;
        Ok((gradient.json().to_string(), pack(py, gradient.initial_state())))
    }
}

/// Has the calling thread evaluate a user's objective.
fn ask_objective(
    caller: &Caller,
    function: std::sync::Arc<Py<PyAny>>,
    rows: &[Row],
    end: &Simulation,
) -> Result<Objective> {
    let (series, fields, points, weights) = (series(rows), end.fields(), end.points(), end.weights());
    caller.ask(move |py| {
        let outcome = (pack_all(py, &series), pack_all(py, &fields), pack(py, &points), pack(py, &weights));
        let (value, by_series, by_fields): (f64, PackedArrays, PackedArrays) =
            function.call1(py, outcome)?.extract(py)?;
        Ok(Objective { value, by_series: unpack_all(by_series), by_fields: unpack_all(by_fields) })
    })
}
