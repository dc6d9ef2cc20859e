//! What a benchmark works with: runs, reference curves, checks and plots.

use super::check::Check;
use super::{Findings, Request, Watcher};
use crate::analysis::Row;
use crate::case::Case;
use crate::case::limits::MAX_DATA_BYTES;
use crate::comm::on_first;
use crate::driver::run_and_keep;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Curve, Destination, Event, Figure, Plot, Scale};
use crate::simulation::Simulation;
use crate::table::{Table, decode, read_at_most};

pub struct Bench<'a> {
    pub request: &'a Request<'a>,
    pub watcher: Watcher<'a>,
    pub findings: Findings,
}

/// Elements along x and y, and their degree.
#[derive(Clone, Copy)]
pub struct Mesh(pub usize, pub usize, pub usize);

impl std::fmt::Display for Mesh {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}×{} p{}", self.0, self.1, self.2)
    }
}

/// One that has ended.
pub struct Run {
    pub label: String,
    folder: String,
    rows: Vec<Row>,
    pub simulation: Simulation,
}

impl Run {
    /// A column against time. An empty cell is NaN.
    pub fn curve(&self, column: &str) -> Vec<(f64, f64)> {
        self.rows.iter().map(|row| ["t", column].map(|name| row.get(name).unwrap_or(f64::NAN)).into()).collect()
    }

    pub fn last(&self, column: &str) -> f64 {
        self.rows.last().and_then(|row| row.get(column)).unwrap_or(f64::NAN)
    }

    /// The largest that `of` makes of a column.
    pub fn most(&self, column: &str, of: impl Fn(f64) -> f64) -> f64 {
        largest(self.curve(column).into_iter().map(|(_, value)| of(value)))
    }
}

/// NaN if any is, so that it passes no check.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}

/// Between the points of a curve whose `x` rises.
pub fn interpolate(curve: &[(f64, f64)], x: f64) -> f64 {
    let pair = curve.windows(2).find(|pair| x <= pair[1].0 * (1.0 + 1e-9));
    pair.map_or(f64::NAN, |pair| pair[0].1 + (x - pair[0].0) / (pair[1].0 - pair[0].0) * (pair[1].1 - pair[0].1))
}

impl Bench<'_> {
    /// The first of the two in a full reproduction, and the second in a quick one.
    pub fn choose<T>(&self, full: T, quick: T) -> T {
        if self.request.quick { quick } else { full }
    }

    /// Runs the built-in case of the benchmark's name. `variant` says in a few words what the overrides do.
    pub fn run(&mut self, mesh: Mesh, variant: &str, overrides: &[&str]) -> Result<Run> {
        let name = self.findings.name;
        let size = [format!("mesh.elements=[{},{}]", mesh.0, mesh.1), format!("discretisation.degree={}", mesh.2)];
        let overrides = [&[&*size[0], &*size[1]], overrides, self.request.overrides].concat();
        let case = Case::built_in(name, &[&["output.fields_every=0"], &overrides[..]].concat())?;
        let label = if variant.is_empty() { mesh.to_string() } else { format!("{mesh}, {variant}") };
        let words = label.replace('×', "x");
        let folder = format!(
            "{name}/{}",
            words
                .split(|c: char| !c.is_ascii_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join("-")
        );

        let destination =
            Destination { folder: &self.request.destination.folder.join(&folder), ..self.request.destination };
        let (outcome, rows, simulation) =
            run_and_keep(&case, destination, &mut |event| (self.watcher)(&folder, &case, event))?;
        if let Some(error) = outcome.error {
            return Err(Error::new(error.kind(), format!("{label}: {error}")));
        }
        let command: String = overrides.iter().map(|text| format!(" --set '{text}'")).collect();
        self.findings.runs.push((label.clone(), format!("meniscus run {name}{command}"), outcome.summary));
        Ok(Run { label, folder, rows, simulation })
    }

    /// Takes the state of a run beyond its end, without outputs.
    pub fn go_on(&mut self, Run { label, folder, simulation, .. }: &mut Run, end: f64) -> Result<()> {
        while simulation.time() < end {
            let step = simulation
                .step_towards(end, &mut |_| ())
                .map_err(|error| Error::new(error.kind(), format!("{label}: {error}")))?;
            if (self.watcher)(folder, &simulation.case, Event::Stepped { time: step.end, step: step.length }).is_break()
            {
                return Err(Error::new(ErrorKind::Interrupted, format!("{label}: the run was stopped")));
            }
        }
        Ok(())
    }

    pub fn check(&mut self, run: &Run, quantity: &str, value: f64) -> &mut Check {
        self.findings.checks.push_mut(Check::shown(format!("{}: {quantity}", run.label), value))
    }

    /// Two columns of a file in the folder of reference curves; nothing without either.
    pub fn reference(&self, name: &str, columns: [usize; 2]) -> Result<Vec<(f64, f64)>> {
        let Some(path) = self.request.reference.map(|folder| folder.join(name)).filter(|path| path.exists()) else {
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

    pub fn plot(&mut self, caption: &str, (x, scale): (&str, Scale), curves: Vec<Curve>) -> Result<()> {
        let name = format!("{}-{}", self.findings.name, self.findings.plots.len() + 1);
        let png = Plot { caption, x, scales: [scale; 2], curves }
            .png()
            .map_err(|cause| Error::writing(name.as_ref(), cause))?;
        self.findings.plots.push(Figure { name, caption: caption.into(), png });
        Ok(())
    }

    /// Shows the interface of a run over time, as its own report does.
    pub fn picture(&mut self, run: &Run) -> Result<()> {
        let path = self.request.destination.folder.join(&run.folder).join("interface.png");
        let png = on_first(|| std::fs::read(&path).map_err(|cause| Error::writing(&path, cause)))?;
        self.findings.pictures.push(Figure {
            name: String::new(),
            caption: format!("{}: φ, with the line φ = ½.", run.label),
            png,
        });
        Ok(())
    }
}
