//! A whole run: steps from output to output, then the summary and the report.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::analysis::Row;
use crate::case::Case;
use crate::comm::{any, on_first, traffic};
use crate::error::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{
    CASE, CASE_HEADER, Checkpoint, Comparison, Event, Folder, OutputProgress, OutputTarget, REPORT, Raster, Report,
    ResumedRun, RunOutcome, SUMMARY, Series, View, Watcher, charts, checkpoint, envelope, fit, pictures, vtk,
};
use crate::simulation::{Simulation, Summary, Times, Timetable};

/// The report has a picture of the start, and one of the end of each of this many equal intervals.
const PICTURE_INTERVALS: f64 = 4.0;
/// The wall-clock time between checkpoints, unless the case gives `output.checkpoint_every`.
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(300);

/// Runs a case to its end, and writes all its outputs into `folder`, as `meniscus run` does.
///
/// A folder that holds another run is refused. If the run fails, the folder has the report, the
/// fields and a checkpoint of the last good state.
pub fn run(case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
    run_quietly(case, OutputTarget { folder: folder.as_ref(), force: false, resume: false })
}

/// Goes on from the checkpoint in `folder`, or starts if there is none, as `meniscus run --resume` does.
pub fn resume(case: &Case, folder: impl AsRef<Path>) -> Result<Summary> {
    run_quietly(case, OutputTarget { folder: folder.as_ref(), force: false, resume: true })
}

fn run_quietly(case: &Case, destination: OutputTarget) -> Result<Summary> {
    let (outcome, ..) = run_and_keep(case, destination, &mut |_| ControlFlow::Continue(()))?;
    outcome.error.map_or(Ok(outcome.summary), Err)
}

/// Returns the rows that the report shows and the simulation as well. An error is one that left no
/// results; that of a run that did is in its outcome.
pub fn run_and_keep(
    case: &Case,
    destination: OutputTarget,
    watcher: Watcher,
) -> Result<(RunOutcome, Vec<Row>, Simulation)> {
    // From within the pool, work is handed over without waking a thread for each pass.
    rayon::scope(|_| {
        let mut warnings = Vec::new();
        let mut run = RunWithOutputs::open(case, destination, &mut warnings)?;
        let _ = watcher(Event::Started(&run.simulation.description, run.simulation.time()));
        warnings.into_iter().for_each(|warning| run.warn(warning, watcher));
        let error = run.step_to_end(watcher).err();
        Ok((run.finish(error)?, run.series.rows.iter().cloned().collect(), run.simulation))
    })
}

/// A simulation together with the outputs that it writes.
struct RunWithOutputs<'a> {
    case: &'a Case,
    simulation: Simulation,
    folder: Folder,
    series: Series,
    written: OutputProgress,
    view: View,
    rasters: Vec<Raster>,
    comparison: Comparison,
    timetable: Timetable,
    picture_times: Times,
}

impl<'a> RunWithOutputs<'a> {
    /// Starts or resumes the simulation, and brings the folder into line with it.
    fn open(
        case: &'a Case,
        OutputTarget { folder, force, resume }: OutputTarget,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        // The simulation is set up first, so that a case that is refused leaves no folder behind.
        let fresh = (!resume || !any(folder.exists())).then(|| Simulation::new(case)).transpose()?;
        let folder = Folder::claim(folder, case)?;
        let checkpoint = if resume { envelope::newest(&folder, Checkpoint::open, warnings)? } else { None };
        let mut timetable = Timetable::new(case);
        let mut picture_times = Times::new(case.time.end / PICTURE_INTERVALS, case.time.end);
        let ResumedRun { simulation, written, mut rasters } = match &checkpoint {
            Some(checkpoint) => checkpoint.resume(case, warnings)?,
            None => {
                let simulation = fresh.map_or_else(|| Simulation::new(case), Ok)?;
                folder.clear(force, resume)?;
                let warned = simulation.warnings().map(|warning| warning.is_some()).into();
                let written = OutputProgress {
                    warnings: simulation.description.warnings.clone(),
                    warned,
                    ..OutputProgress::default()
                };
                ResumedRun { simulation, written, rasters: Vec::new() }
            }
        };
        write_case(case, &simulation, &folder)?;
        case.files().iter().try_for_each(|(name, content)| folder.write(name, content))?;
        let series = Series::open(&folder, written.series, warnings)?;
        let view = View::of(case, &series.rows.iter().next().cloned().unwrap_or_else(|| simulation.observe()));
        if checkpoint.is_some() {
            // The summary says how the run ended before, which no longer holds.
            folder.remove(SUMMARY)?;
            vtk::cut_back(&folder, &written.fields)?;
            rasters.retain(|raster| view.fits(raster) && picture_times.take(raster.time));
            picture_times.take(simulation.time());
            timetable.take(simulation.time());
        }
        Ok(Self {
            case,
            simulation,
            folder,
            series,
            written,
            view,
            rasters,
            comparison: Comparison::new("run"),
            timetable,
            picture_times,
        })
    }

    fn warn(&mut self, warning: String, watcher: Watcher) {
        let _ = watcher(Event::Warning(&warning));
        self.written.warnings.push(warning);
    }

    fn step_to_end(&mut self, watcher: Watcher) -> Result<()> {
        let end = self.case.time.end;
        let mut checkpoint_times = self.case.output.checkpoint_every.map(|every| Times::new(every, end));
        let mut saved = Instant::now();
        checkpoint_times.iter_mut().for_each(|times| _ = times.take(self.simulation.time()));
        if self.simulation.time() < end {
            self.write_due(watcher)?;
        }
        while self.simulation.time() < end {
            let splitting = self.simulation.splitting();
            let step = self.simulation.step_towards(self.timetable.goal(), &mut |_| ())?;
            if step.splitting != splitting {
                let _ = watcher(Event::Replanned { time: step.start, splitting: step.splitting });
            }
            self.written.steps.push((step.end, step.length));
            self.write_due(watcher)?;
            if watcher(Event::Stepped { time: step.end, step: step.length }).is_break() && step.end < end {
                return Err(Error::new(
                    ErrorKind::Interrupted,
                    format!("the run was stopped at t = {}", brief(step.end)),
                ));
            }
            // Like pictures, checkpoints are taken where steps end anyway, so that they do not change the run.
            if checkpoint_times
                .as_mut()
                .map_or_else(|| any(saved.elapsed() >= BETWEEN_CHECKPOINTS), |times| times.take(step.end))
                && step.end < end
            {
                self.write_checkpoint()?;
                saved = Instant::now();
            }
        }
        Ok(())
    }

    /// Writes the outputs that are due at the current time.
    fn write_due(&mut self, watcher: Watcher) -> Result<()> {
        let time = self.simulation.time();
        let [row, fields] = self.timetable.take(time);
        if row {
            self.series.push(self.simulation.observe())?;
            for (index, warning) in self.simulation.warnings().into_iter().enumerate() {
                if let Some(warning) = warning.filter(|_| self.written.warned.get(index) == Some(&false)) {
                    self.written.warned[index] = true;
                    self.warn(format!("at t = {}, {warning}", brief(time)), watcher);
                }
            }
        }
        if fields && self.case.output.fields_every > 0.0 {
            self.write_fields()?;
        }
        if self.picture_times.take(time) {
            self.rasters.push(self.view.capture(self.case, &self.simulation));
        }
        self.comparison.look(&self.simulation);
        Ok(())
    }

    fn write_fields(&mut self) -> Result<()> {
        let snapshot = self.simulation.snapshot(self.case.domain.degree, &|_| true);
        vtk::push(&self.folder, &mut self.written.fields, self.simulation.time(), snapshot)
    }

    fn write_checkpoint(&mut self) -> Result<()> {
        self.written.series = self.series.sync()?;
        checkpoint::write(&self.folder, &self.simulation, &self.written, &self.rasters)
    }

    /// Writes the last outputs. If that fails too, the error that ended the run is still reported.
    fn finish(&mut self, error: Option<Error>) -> Result<RunOutcome> {
        let status = match error.as_ref().map(Error::kind) {
            None => "completed",
            Some(ErrorKind::Interrupted) => "interrupted",
            Some(_) => "failed",
        };
        let outcome = RunOutcome {
            status,
            summary: self.simulation.summary(),
            communication: traffic(),
            warnings: self.written.warnings.clone(),
            error,
        };
        match (self.write_last(&outcome), outcome.error.clone()) {
            (Ok(()), _) => Ok(outcome),
            (Err(late), Some(first)) if first.kind() != ErrorKind::Output => {
                Err(Error::new(late.kind(), format!("{first}\n{late}")))
            }
            (Err(late), first) => Err(first.unwrap_or(late)),
        }
    }

    /// Keeps the last good state, and writes the summary and the report.
    fn write_last(&mut self, outcome: &RunOutcome) -> Result<()> {
        // The checkpoint comes first, so that resuming from it drops what is written only because the run ended here.
        // After a failed write there is none: an output is missing, so the run must resume from the one before.
        if outcome.error.as_ref().is_none_or(|error| error.kind() != ErrorKind::Output) {
            self.write_checkpoint()?;
        }
        let time = self.simulation.time();
        if self.series.rows.last().and_then(|row| row.get("t")) != Some(time) {
            self.series.push(outcome.summary.last.clone())?;
        }
        self.folder.write(SUMMARY, outcome.json())?;
        if outcome.error.is_some() && self.written.fields.last().map(|file| file.time) != Some(time) {
            self.write_fields()?;
        }
        if self.rasters.last().map(|raster| raster.time) != Some(time) {
            self.rasters.push(self.view.capture(self.case, &self.simulation));
        }
        on_first(|| self.write_report(outcome))
    }

    fn write_report(&mut self, outcome: &RunOutcome) -> Result<()> {
        self.comparison.model = self.simulation.misfit.iter().flat_map(|misfit| misfit.model.clone()).collect();
        let (pictures, charts) = rayon::join(
            || pictures::figures(&self.view, &self.rasters, if self.case.motion.is_coupled() { 3 } else { 1 }),
            || {
                charts::figures(
                    &self.case.probes,
                    &self.series.rows.iter().collect::<Vec<_>>(),
                    self.written.steps.iter().copied().collect(),
                )
            },
        );
        let failed = |cause| Error::writing(&self.folder.path.join(REPORT), cause);
        let pictures = pictures.map_err(failed)?;
        let charts = fit::figures(self.case, &[&self.comparison])
            .and_then(|fits| Ok([fits, charts?].concat()))
            .map_err(failed)?;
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

/// Writes the resolved case, and returns its text. The scheme stays `auto` if the run has switched schemes.
fn write_case(case: &Case, simulation: &Simulation, folder: &Folder) -> Result<String> {
    let splitting = (!simulation.course.changed_plan).then(|| simulation.splitting());
    let resolved = case.resolved(
        simulation.description.gamma,
        splitting.map(|splitting| (splitting.scheme.name, splitting.implicit_names())),
    );
    let resolved = format!("{CASE_HEADER}{}", resolved.strip_prefix(CASE_HEADER).unwrap_or(&resolved));
    folder.write(CASE, &resolved)?;
    Ok(resolved)
}
