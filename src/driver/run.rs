//! A whole run: steps from output to output, then the summary and the report.

use std::time::{Duration, Instant};

use super::events::{RunCallback, RunEvent};
use super::run_report::{Reporter, Written};
use crate::analysis::Row;
use crate::case::{Case, SchemeUsed};
use crate::comm::{any, on_first, traffic};
use crate::error::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{
    CASE, CASE_HEADER, Checkpoint, Folder, OutputProgress, OutputTarget, ResumedRun, RunOutcome, SUMMARY, Series,
    checkpoint, envelope, lines, vtk,
};
use crate::simulation::{Due, March, Simulation, Times};

/// The wall-clock time between checkpoints, unless the case gives `output.checkpoint_every`.
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(300);

/// What a run leaves in memory, whether or not it reached the end of its case.
pub struct RunResults {
    pub outcome: RunOutcome,
    /// The rows of the series that the report draws.
    pub rows: Vec<Row>,
    pub simulation: Simulation,
}

/// Runs a case with its outputs. It returns an error only if there are no results. The error of a run that failed on
/// the way is in its outcome.
pub fn run_and_keep(case: &Case, destination: OutputTarget, on_event: RunCallback) -> Result<RunResults> {
    // The run itself goes on a thread of the pool, from where parallel loops start without waking a thread each time.
    rayon::scope(|_| {
        let mut warnings = Vec::new();
        let (mut simulation, mut outputs) = Outputs::open(case, destination, &mut warnings)?;
        let _ = on_event(RunEvent::Started { description: simulation.description(), time: simulation.time() });
        warnings.into_iter().for_each(|warning| outputs.warn(warning, on_event));
        let error = step_to_end(&mut simulation, &mut outputs, on_event).err();
        let outcome = outputs.finish(&simulation, error)?;
        Ok(RunResults { outcome, rows: outputs.series.rows.iter().cloned().collect(), simulation })
    })
}

/// Marches to the end of the case, and writes each output as it falls due.
fn step_to_end(simulation: &mut Simulation, outputs: &mut Outputs, on_event: RunCallback) -> Result<()> {
    let end = outputs.case.time.end;
    let mut checkpoint_times = outputs.case.output.checkpoint_every.map(|every| Times::new(every, end));
    checkpoint_times.iter_mut().for_each(|times| _ = times.take(simulation.time()));
    let mut last_checkpoint = Instant::now();
    let mut splitting = simulation.splitting();
    if simulation.time() < end {
        outputs.write_due(simulation, if outputs.is_resumed { Due::NOTHING } else { Due::ALL }, on_event)?;
    }
    simulation.march(March::ThroughOutputs, &mut |simulation, step, due| {
        if !std::mem::replace(&mut splitting, step.splitting).is_like(&step.splitting) {
            let _ = on_event(RunEvent::SplittingChanged { time: step.start, splitting });
        }
        outputs.written.steps.push((step.end, step.length));
        outputs.write_due(simulation, due, on_event)?;
        if on_event(RunEvent::Stepped { time: step.end, step: step.length }).is_break() && step.end < end {
            return Err(Error::new(ErrorKind::Interrupted, format!("the run was stopped at t = {}", brief(step.end))));
        }
        // Like pictures, checkpoints are taken where steps end anyway, so that they do not change the run.
        let is_checkpoint_due = match &mut checkpoint_times {
            Some(times) => times.take(step.end),
            None => any(last_checkpoint.elapsed() >= BETWEEN_CHECKPOINTS),
        };
        if is_checkpoint_due && step.end < end {
            outputs.write_checkpoint(simulation)?;
            last_checkpoint = Instant::now();
        }
        Ok(())
    })
}

/// The files of a run, and what it keeps for its report.
struct Outputs<'a> {
    case: &'a Case,
    /// The text of `case.toml`, as it was at the start.
    resolved: String,
    folder: Folder,
    series: Series,
    written: OutputProgress,
    reporter: Reporter<'a>,
    is_resumed: bool,
}

impl<'a> Outputs<'a> {
    /// Starts or resumes the simulation, and brings the folder into line with it.
    fn open(
        case: &'a Case,
        OutputTarget { folder, force, resume }: OutputTarget,
        warnings: &mut Vec<String>,
    ) -> Result<(Simulation, Self)> {
        // The simulation is set up first, so that a case that is refused leaves no folder behind.
        let fresh = (!resume || !any(folder.exists())).then(|| Simulation::new(case)).transpose()?;
        let folder = Folder::claim(folder, case)?;
        let checkpoint = if resume { envelope::newest(&folder, Checkpoint::open, warnings)? } else { None };
        let ResumedRun { simulation, written, pictures } = match &checkpoint {
            Some(checkpoint) => checkpoint.resume(case, warnings)?,
            None => {
                let simulation = fresh.map_or_else(|| Simulation::new(case), Ok)?;
                folder.clear(force, resume)?;
                let warned = simulation.warnings().map(|warning| warning.is_some()).into();
                let written = OutputProgress {
                    warnings: simulation.description().warnings.clone(),
                    warned,
                    ..OutputProgress::default()
                };
                ResumedRun { simulation, written, pictures: Default::default() }
            }
        };
        let resolved = write_case(case, &simulation, &folder)?;
        case.files().iter().try_for_each(|(name, content)| folder.write(name, content))?;
        let series = Series::open(&folder, written.series, warnings)?;
        let first = series.rows.iter().next().cloned().unwrap_or_else(|| simulation.observe());
        if checkpoint.is_some() {
            // The summary says how the run ended before, which no longer holds.
            folder.remove(SUMMARY)?;
            vtk::cut_back(&folder, &written.fields)?;
            lines::cut_back(&folder, written.fields.len())?;
        }
        let is_resumed = checkpoint.is_some();
        let reporter = Reporter::new(case, &first, pictures, is_resumed.then(|| simulation.time()));
        Ok((simulation, Self { case, resolved, folder, series, written, reporter, is_resumed }))
    }

    fn warn(&mut self, warning: String, on_event: RunCallback) {
        let _ = on_event(RunEvent::Warning(&warning));
        self.written.warnings.push(warning);
    }

    /// Writes the outputs that are due at the current time.
    fn write_due(&mut self, simulation: &Simulation, Due { row, fields }: Due, on_event: RunCallback) -> Result<()> {
        let time = simulation.time();
        if row {
            self.series.push(simulation.observe())?;
            for (index, warning) in simulation.warnings().into_iter().enumerate() {
                if let Some(warning) = warning.filter(|_| self.written.warned.get(index) == Some(&false)) {
                    self.written.warned[index] = true;
                    self.warn(format!("at t = {}, {warning}", brief(time)), on_event);
                }
            }
        }
        if fields && self.case.output.fields_every > 0.0 {
            lines::write(&self.folder, self.written.fields.len(), simulation)?;
            self.write_fields(simulation)?;
        }
        self.reporter.follow(simulation);
        let written =
            Written { folder: &self.folder, series: &self.series, progress: &self.written, case: &self.resolved };
        self.reporter.write_if_due(simulation, written);
        Ok(())
    }

    fn write_fields(&mut self, simulation: &Simulation) -> Result<()> {
        let snapshot = simulation.snapshot(self.case.domain.degree, &|_| true);
        vtk::push(&self.folder, &mut self.written.fields, simulation.time(), snapshot)
    }

    fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        self.written.series = self.series.sync()?;
        checkpoint::write(&self.folder, simulation, &self.written, self.reporter.pictured())
    }

    /// Writes the last outputs. If that fails too, the error that ended the run is still reported.
    fn finish(&mut self, simulation: &Simulation, error: Option<Error>) -> Result<RunOutcome> {
        let status = match error.as_ref().map(Error::kind) {
            None => "completed",
            Some(ErrorKind::Interrupted) => "interrupted",
            Some(_) => "failed",
        };
        let outcome = RunOutcome {
            status,
            summary: simulation.summary(),
            communication: traffic(),
            warnings: self.written.warnings.clone(),
            error,
        };
        match (self.write_last(simulation, &outcome), outcome.error.clone()) {
            (Ok(()), _) => Ok(outcome),
            (Err(late), Some(first)) if first.kind() != ErrorKind::Output => {
                Err(Error::new(late.kind(), format!("{first}\n{late}")))
            }
            (Err(late), first) => Err(first.unwrap_or(late)),
        }
    }

    /// Keeps the last good state, and writes the summary and the report.
    fn write_last(&mut self, simulation: &Simulation, outcome: &RunOutcome) -> Result<()> {
        // The checkpoint comes first, so that resuming from it drops what is written only because the run ended here.
        // After a failed write there is none: an output is missing, so the run must resume from the one before.
        if outcome.error.as_ref().is_none_or(|error| error.kind() != ErrorKind::Output) {
            self.write_checkpoint(simulation)?;
        }
        let time = simulation.time();
        if self.series.rows.last().and_then(|row| row.get("t")) != Some(time) {
            self.series.push(outcome.summary.last.clone())?;
        }
        self.folder.write(SUMMARY, outcome.json())?;
        // The lines are written whether or not the fields are, with the index that those have or would have.
        let has_fields = self.written.fields.last().map(|file| file.time) == Some(time);
        lines::write(&self.folder, self.written.fields.len() - usize::from(has_fields), simulation)?;
        if outcome.error.is_some() && !has_fields {
            self.write_fields(simulation)?;
        }
        self.reporter.capture(simulation);
        on_first(|| {
            let case = &write_case(self.case, simulation, &self.folder)?;
            let written = Written { folder: &self.folder, series: &self.series, progress: &self.written, case };
            self.reporter.write_last(simulation, written, outcome)
        })
    }
}

/// Writes the resolved case, and returns its text. The scheme stays `auto` if the run has switched schemes, or still may.
fn write_case(case: &Case, simulation: &Simulation, folder: &Folder) -> Result<String> {
    let is_settled = !simulation.integrator().changed_splitting && simulation.time() >= case.time.end;
    let splitting = (is_settled || case.time.scheme.is_some()).then(|| simulation.splitting());
    let resolved = case.resolved(
        simulation.description().gamma,
        splitting.map(|splitting| SchemeUsed { name: splitting.scheme.name, implicit: splitting.implicit_names() }),
    );
    let resolved = format!("{CASE_HEADER}{}", resolved.strip_prefix(CASE_HEADER).unwrap_or(&resolved));
    folder.write(CASE, &resolved)?;
    Ok(resolved)
}
