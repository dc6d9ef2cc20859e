//! A whole run: steps from output to output, then the summary and the report.

use std::ops::ControlFlow;
use std::path::Path;

use serde::Serialize;

use super::folder::{CASE, CASE_HEADER, Folder, REPORT, SUMMARY};
use super::raster::{Raster, View};
use super::report::Report;
use super::schedule::Schedule;
use super::series::{Series, Thinned};
use super::vtk::Collection;
use super::{charts, pictures};
use crate::case::Case;
use crate::case::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use crate::simulation::{Description, Plan, Simulation, Summary};

/// The report shows the start, and the end of this many even stretches.
const STRETCHES: f64 = 4.0;

/// Runs a case to its end, and writes all its outputs into `folder`, as `meniscus run` does.
///
/// A folder that holds another run is refused. If the run fails, the folder has the report and
/// the fields of the last good state.
pub fn run(case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
    let outcome =
        run_with(case, RunOptions { folder: folder.as_ref(), force: false }, &mut |_| ControlFlow::Continue(()))?;
    outcome.error.map_or(Ok(outcome.summary), Err)
}

pub struct RunOptions<'a> {
    pub folder: &'a Path,
    /// Whether to replace an earlier run.
    pub force: bool,
}

/// What a run tells whoever watches it, who may stop it in return.
pub enum Event<'a> {
    Started(&'a Description),
    Warning(&'a str),
    /// `auto` has changed to this plan.
    Replanned {
        time: f64,
        plan: Plan,
    },
    Stepped {
        time: f64,
        step: f64,
    },
}

pub type Watcher<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send);

/// How a run ended: `summary.json`.
#[derive(Serialize)]
pub struct Outcome {
    pub status: &'static str,
    #[serde(flatten)]
    pub summary: Summary,
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "message")]
    pub error: Option<Error>,
}

fn message<S: serde::Serializer>(error: &Option<Error>, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    error.as_ref().map(Error::to_string).serialize(serializer)
}

impl Outcome {
    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}

/// An error is one that left no results; that of a run that did is in its outcome.
pub fn run_with(case: &Case, options: RunOptions, watcher: Watcher) -> Result<Outcome> {
    // From within the pool, work is handed over without waking a thread for each pass.
    rayon::scope(|_| {
        let simulation = Simulation::new(case)?;
        let folder = Folder::create(options.folder, options.force, case.files())?;
        let description = &simulation.description;
        write_case(case, &simulation, &folder)?;
        case.files().iter().try_for_each(|(name, content)| folder.write(name, content))?;
        let _ = watcher(Event::Started(description));
        let mut run = Run {
            case,
            warnings: description.warnings.clone(),
            view: View::of(case, &simulation.observe()),
            simulation,
            series: Series::create(&folder)?,
            steps: Thinned::default(),
            fields: Collection::default(),
            rasters: Vec::new(),
            folder,
        };
        let error = run.step_to_end(watcher).err();
        run.finish(error)
    })
}

/// Writes the resolved case, and returns its text. It keeps `auto` once that has changed its mind.
fn write_case(case: &Case, simulation: &Simulation, folder: &Folder) -> Result<String> {
    let plan = (!simulation.has_changed_plan()).then(|| simulation.plan());
    let resolved =
        case.resolved(simulation.description.gamma, plan.map(|plan| (plan.scheme.name, plan.implicit_names())));
    let resolved = format!("{CASE_HEADER}{}", resolved.strip_prefix(CASE_HEADER).unwrap_or(&resolved));
    folder.write(CASE, &resolved)?;
    Ok(resolved)
}

struct Run<'a> {
    case: &'a Case,
    simulation: Simulation,
    folder: Folder,
    series: Series,
    steps: Thinned<(f64, f64)>,
    fields: Collection,
    view: View,
    rasters: Vec<Raster>,
    warnings: Vec<String>,
}

impl Run<'_> {
    fn step_to_end(&mut self, watcher: Watcher) -> Result<()> {
        let (output, end) = (&self.case.output, self.case.time.end);
        let [mut rows, mut fields, mut pictures] =
            [output.series_every, output.fields_every, end / STRETCHES].map(|every| Schedule::new(every, end));
        let mut warned = self.simulation.warnings().map(|warning| warning.is_some());
        loop {
            let time = self.simulation.time();
            if rows.take(time) {
                self.series.push(self.simulation.observe())?;
                for (warning, warned) in self.simulation.warnings().into_iter().zip(&mut warned) {
                    if let Some(warning) = warning.filter(|_| !std::mem::replace(warned, true)) {
                        let warning = format!("at t = {}, {warning}", brief(time));
                        let _ = watcher(Event::Warning(&warning));
                        self.warnings.push(warning);
                    }
                }
            }
            if fields.take(time) && output.fields_every > 0.0 {
                self.write_fields()?;
            }
            let goal = rows.next().min(fields.next());
            // Pictures are taken where steps end anyway, so that they do not change the run.
            loop {
                if pictures.take(self.simulation.time()) {
                    self.rasters.push(self.view.capture(self.case, &self.simulation));
                }
                if time >= end {
                    return Ok(());
                }
                let before = (self.simulation.time(), self.simulation.plan());
                self.simulation.step_towards(goal)?;
                if self.simulation.plan() != before.1 {
                    let _ = watcher(Event::Replanned { time: before.0, plan: self.simulation.plan() });
                }
                let (time, step) = (self.simulation.time(), self.simulation.last_step());
                self.steps.push((time, step));
                if watcher(Event::Stepped { time, step }).is_break() {
                    return Err(Error::new(
                        ErrorKind::Interrupted,
                        format!("the run was stopped at t = {}", brief(time)),
                    ));
                }
                if time >= goal {
                    break;
                }
            }
        }
    }

    fn write_fields(&mut self) -> Result<()> {
        let snapshot = self.simulation.snapshot(self.case.domain.degree, &|_| true);
        self.fields.push(&self.folder, self.simulation.time(), snapshot)
    }

    fn finish(mut self, error: Option<Error>) -> Result<Outcome> {
        let status = match error.as_ref().map(Error::kind) {
            None => "completed",
            Some(ErrorKind::Interrupted) => "interrupted",
            Some(_) => "failed",
        };
        let outcome =
            Outcome { status, summary: self.simulation.summary(), warnings: std::mem::take(&mut self.warnings), error };
        match (self.write_last(&outcome), outcome.error.clone()) {
            (Ok(()), _) => Ok(outcome),
            (Err(late), Some(first)) if first.kind() != ErrorKind::Output => {
                Err(Error::new(late.kind(), format!("{first}\n{late}")))
            }
            (Err(late), first) => Err(first.unwrap_or(late)),
        }
    }

    /// Keeps the last good state of a run that ended early, and writes the summary and the report.
    fn write_last(&mut self, outcome: &Outcome) -> Result<()> {
        let time = self.simulation.time();
        if self.series.rows.last().and_then(|row| row.get("t")) != Some(time) {
            self.series.push(outcome.summary.last.clone())?;
        }
        self.folder.write(SUMMARY, outcome.json())?;
        if outcome.error.is_some() && self.fields.last_time != Some(time) {
            self.write_fields()?;
        }
        if self.rasters.last().map(|raster| raster.time) != Some(time) {
            self.rasters.push(self.view.capture(self.case, &self.simulation));
        }
        let (pictures, charts) = rayon::join(
            || pictures::figures(&self.view, &self.rasters, if self.case.motion.is_coupled() { 3 } else { 1 }),
            || charts::figures(&self.series.rows.iter().collect::<Vec<_>>(), self.steps.iter().copied().collect()),
        );
        let failed = |cause| Error::writing(&self.folder.path.join(REPORT), cause);
        let (pictures, charts) = (pictures.map_err(failed)?, charts.map_err(failed)?);
        for figure in pictures.iter().chain(&charts) {
            self.folder.write(&format!("{}.png", figure.name), &figure.png)?;
        }
        let resolved = &write_case(self.case, &self.simulation, &self.folder)?;
        let setup = &self.simulation.description.lines;
        self.folder.write(
            REPORT,
            Report { title: &self.case.title, outcome, setup, pictures: &pictures, charts: &charts, case: resolved }
                .html(),
        )
    }
}
