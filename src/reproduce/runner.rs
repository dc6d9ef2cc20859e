//! What a benchmark works with: runs, reference curves, checks and plots.

use std::ops::ControlFlow;

use super::check::Check;
use super::{Findings, LoggedRun, Reproduction, RunListener};
use crate::analysis::Row;
use crate::case::Case;
use crate::case::limits::MAX_DATA_BYTES;
use crate::comm::on_first;
use crate::driver::{RunEvent, RunResults, run_and_keep};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Curve, Figure, OutputTarget, Plot, Scale};
use crate::simulation::{March, Simulation};
use crate::table::{Table, decode, read_at_most};

/// Makes the runs of one benchmark, and gathers its findings.
pub struct Runner<'a> {
    pub reproduction: &'a Reproduction<'a>,
    pub listener: RunListener<'a>,
    pub findings: Findings,
}

#[derive(Clone, Copy)]
pub struct Resolution {
    /// Counts along x and y.
    pub elements: [usize; 2],
    /// The count along z, in three dimensions.
    layers: Option<usize>,
    pub degree: usize,
}

impl Resolution {
    pub const fn new(elements: [usize; 2], degree: usize) -> Self {
        Self { elements, layers: None, degree }
    }

    pub const fn cube(side: usize, degree: usize) -> Self {
        Self { elements: [side; 2], layers: Some(side), degree }
    }

    /// The counts along all axes, with a separator between them.
    fn counts(self, separator: &str) -> String {
        self.elements.iter().chain(&self.layers).map(usize::to_string).collect::<Vec<_>>().join(separator)
    }

    /// Names a run at this resolution, as in "10×20 p4, defaults".
    pub fn label(self, variant: &str) -> String {
        let separator = if variant.is_empty() { "" } else { ", " };
        format!("{} p{}{separator}{variant}", self.counts("×"), self.degree)
    }
}

/// The override that drops a case's own `[interface]` keys, so that Γ, ε and the curvature take their defaults.
pub const DEFAULT_INTERFACE: &str = "interface={}";

pub struct FinishedRun {
    pub label: String,
    /// The run's folder, within that of the reproduction.
    folder: String,
    rows: Vec<Row>,
    pub simulation: Simulation,
}

impl FinishedRun {
    /// Returns a column of the series against time. An empty cell is NaN.
    pub fn curve(&self, column: &str) -> Vec<(f64, f64)> {
        self.rows.iter().map(|row| ["t", column].map(|name| row.get(name).unwrap_or(f64::NAN)).into()).collect()
    }

    pub fn last(&self, column: &str) -> f64 {
        self.rows.last().and_then(|row| row.get(column)).unwrap_or(f64::NAN)
    }

    /// Returns the maximum over time of a function of a column.
    pub fn max_of(&self, column: &str, function: impl Fn(f64) -> f64) -> f64 {
        max_or_nan(self.curve(column).into_iter().map(|(_, value)| function(value)))
    }

    pub fn max(&self, column: &str) -> f64 {
        self.max_of(column, |value| value)
    }

    pub fn min(&self, column: &str) -> f64 {
        -self.max_of(column, |value| -value)
    }

    pub fn reinitialisations(&self) -> f64 {
        self.simulation.summary().reinitialisations as f64
    }
}

/// Returns the maximum, or NaN if any value is NaN or there is none, so that a gap in the data passes no check.
pub fn max_or_nan(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}

/// Interpolates linearly in a curve whose `x` rises. The result is NaN beyond its end.
pub fn interpolate(curve: &[(f64, f64)], x: f64) -> f64 {
    let pair = curve.windows(2).find(|pair| x <= pair[1].0 * (1.0 + 1e-9));
    pair.map_or(f64::NAN, |pair| pair[0].1 + (x - pair[0].0) / (pair[1].0 - pair[0].0) * (pair[1].1 - pair[0].1))
}

/// The values of x at which a curve passes a level.
pub fn crossings(curve: &[(f64, f64)], level: f64) -> Vec<f64> {
    let passing = curve.windows(2).filter(|pair| (pair[0].1 > level) != (pair[1].1 > level));
    passing.map(|pair| pair[0].0 + (pair[1].0 - pair[0].0) * (level - pair[0].1) / (pair[1].1 - pair[0].1)).collect()
}

impl Runner<'_> {
    /// Picks what a full reproduction takes, or what a quick one does.
    pub fn choose<T>(&self, full: T, quick: T) -> T {
        if self.reproduction.quick { quick } else { full }
    }

    /// Carries out some runs. If one breaks down, that is recorded as a miss under `label`, and the others' results stand.
    pub fn attempt(&mut self, label: &str, runs: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match runs(self) {
            Err(error) if error.kind() == ErrorKind::Computation => {
                self.findings.checks.push(Check::failed_run(label));
                self.findings.failures.extend(error.to_string().lines().next().map(String::from));
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Runs the built-in case of the benchmark's name. `variant` says in a few words what the overrides do.
    pub fn run(&mut self, resolution: Resolution, variant: &str, overrides: &[&str]) -> Result<FinishedRun> {
        self.run_with(resolution, variant, overrides, &[])
    }

    /// Like [`Self::run`], with further `outputs`: overrides that change no result, and that the report does not list.
    pub fn run_with(
        &mut self,
        resolution: Resolution,
        variant: &str,
        overrides: &[&str],
        outputs: &[&str],
    ) -> Result<FinishedRun> {
        let name = self.findings.name;
        let (elements, degree) = (resolution.counts(","), resolution.degree);
        let size = [&*format!("mesh.elements=[{elements}]"), &*format!("discretisation.degree={degree}")];
        let overrides = [&size, overrides, self.reproduction.overrides].concat();
        let case = Case::built_in(name, &[&["output.fields_every=0"], outputs, &overrides[..]].concat())?;
        let label = resolution.label(variant);
        let words = label.replace('×', "x");
        let folder = format!(
            "{name}/{}",
            words
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join("-")
        );

        let destination = OutputTarget {
            folder: &self.reproduction.destination.folder.join(&folder),
            ..self.reproduction.destination
        };
        let RunResults { outcome, rows, simulation } =
            run_and_keep(&case, destination, &mut |event| (self.listener)(&folder, &case, event))?;
        let options: String = overrides.iter().map(|text| format!(" --set '{text}'")).collect();
        let command = format!("meniscus run {name}{options}");
        self.findings.runs.push(LoggedRun { label: label.clone(), command, summary: outcome.summary });
        match outcome.error {
            Some(error) => Err(Error::new(error.kind(), format!("{label}: {error}"))),
            None => Ok(FinishedRun { label, folder, rows, simulation }),
        }
    }

    /// Advances a run beyond its end, without outputs.
    pub fn go_on(&mut self, FinishedRun { label, folder, simulation, .. }: &mut FinishedRun, end: f64) -> Result<()> {
        let outcome = simulation.march(March::Until(end), &mut |simulation, step, _| match (self.listener)(
            folder,
            simulation.case(),
            RunEvent::Stepped { time: step.end, step: step.length },
        ) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::new(ErrorKind::Interrupted, "the run was stopped")),
        });
        outcome.map_err(|error| Error::new(error.kind(), format!("{label}: {error}")))
    }

    /// Adds a line to the table. It is only shown, unless the caller goes on to give it a criterion.
    pub fn check(&mut self, run: &FinishedRun, quantity: &str, value: f64) -> &mut Check {
        self.findings.checks.push_mut(Check::new(format!("{}: {quantity}", run.label), value))
    }

    /// Adds a line whose value is measured from the first two columns of a reference file. Without the file it says so.
    pub fn check_against_file(
        &mut self,
        run: &FinishedRun,
        quantity: &str,
        file: &str,
        measure: impl FnOnce(&[(f64, f64)]) -> f64,
    ) -> Result<&mut Check> {
        let curve = self.reference_curve(file, [0, 1])?;
        let missing_file = self.findings.missing_files.get(file).cloned();
        let check = self.check(run, quantity, if missing_file.is_some() { f64::NAN } else { measure(&curve) });
        check.missing_file = missing_file;
        Ok(check)
    }

    /// Reads two columns of a file in the reference folder. A missing file gives an empty curve, and a note in the report.
    pub fn reference_curve(&mut self, file: &str, columns: [usize; 2]) -> Result<Vec<(f64, f64)>> {
        let Some(path) = self.reproduction.reference.map(|folder| folder.join(file)).filter(|path| path.exists())
        else {
            self.findings.missing_files.insert(file.into());
            return Ok(Vec::new());
        };
        let error = |problem: &str, remedy: &str| {
            Error::input(format!("cannot read {}: {problem}\nhelp: {remedy}", path.display()))
        };
        let bytes = read_at_most(&path, MAX_DATA_BYTES).map_err(|cause| error(&cause, "check its permissions"))?;
        let rows = decode(&bytes)
            .and_then(|(text, _)| Table::parse(&text)?.numbers(&columns))
            .map_err(|fault| error(&fault.problem, &fault.remedy))?;
        Ok(rows.into_iter().map(|(_, row)| (row[0], row[1])).collect())
    }

    /// Adds a plot whose horizontal axis is named `x`, and whose axes both have the given scale.
    pub fn plot(&mut self, caption: &str, x: &str, scale: Scale, curves: Vec<Curve>) -> Result<()> {
        if curves.iter().all(|curve| curve.points.is_empty()) {
            return Ok(());
        }
        let name = format!("{}-{}", self.findings.name, self.findings.plots.len() + 1);
        let figure = Plot { caption, x, scales: [scale; 2], curves }.figure(name.clone());
        self.findings.plots.push(figure.map_err(|cause| Error::writing(name.as_ref(), cause))?);
        Ok(())
    }

    /// Shows the interface of a run over time, as its own report does.
    pub fn picture(&mut self, run: &FinishedRun) -> Result<()> {
        let path = self.reproduction.destination.folder.join(&run.folder).join("interface.png");
        let png = on_first(|| std::fs::read(&path).map_err(|cause| Error::writing(&path, cause)))?;
        self.findings.pictures.push(Figure {
            name: String::new(),
            caption: format!("{}: φ, with the line φ = ½.", run.label),
            png,
            chart: None,
        });
        Ok(())
    }
}
