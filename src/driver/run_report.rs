//! What a run keeps for its report, and the writing of that report with its pictures and its animation.

use std::time::{Duration, Instant};

use crate::analysis::Row;
use crate::case::Case;
use crate::comm::is_first;
use crate::error::{Error, Result};
use crate::output::{
    ANIMATION, Comparison, Drawn, Figure, Film, Folder, OutputProgress, Pictured, Profiles, REPORT, Raster, Report,
    RunOutcome, Series, StoredPictures, View, Viewer, animation, charts, fit, mesh_lines, pictures,
};
use crate::simulation::{Simulation, Times};

/// There are still pictures and profiles of the start, and of the end of each of this many equal intervals.
const STILL_INTERVALS: f64 = 4.0;
/// The least wall-clock time between two reports of a run that goes on.
const BETWEEN_REPORTS: Duration = Duration::from_secs(10);
/// After a report, the run waits at least this many times as long as writing it took. That bounds the reports' share of the run.
const PAUSE_PER_COST: u32 = 200;

/// What the run has written so far, and where.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    pub folder: &'a Folder,
    pub series: &'a Series,
    pub progress: &'a OutputProgress,
    /// The text of `case.toml`.
    pub case: &'a str,
}

impl<'a> Written<'a> {
    fn rows(&self) -> Vec<&'a Row> {
        self.series.rows.iter().collect()
    }

    /// The end and the length of each step.
    fn steps(&self) -> Vec<(f64, f64)> {
        self.progress.steps.iter().copied().collect()
    }
}

pub struct Reporter<'a> {
    case: &'a Case,
    view: View,
    stills: Vec<Raster>,
    still_times: Times,
    profiles: Profiles,
    film: Film,
    mesh_lines: Vec<[u16; 4]>,
    comparison: Comparison,
    /// When the report of the unfinished run is due again.
    next_report: Instant,
}

impl<'a> Reporter<'a> {
    /// `first` is the first row of the series. A run that resumes at the time `now` keeps those of the pictures `saved`
    /// in its checkpoint that are still due. All ranks must call it.
    pub fn new(case: &'a Case, first: &Row, saved: StoredPictures, now: Option<f64>) -> Self {
        let view = View::of(case, first);
        let all_still_times = || Times::new(case.time.end / STILL_INTERVALS, case.time.end);
        let mut still_times = all_still_times();
        let StoredPictures { mut stills, profiles, frames } = saved;
        stills.retain(|still| view.fits(still) && still_times.take(still.time));
        now.map(|now| still_times.take(now));
        Self {
            case,
            stills,
            still_times,
            profiles: Profiles::new(case, profiles, all_still_times),
            film: Film::new(case, &view, frames, now),
            mesh_lines: mesh_lines(&case.domain.mesh, &view),
            view,
            comparison: Comparison::new("run"),
            next_report: Instant::now() + BETWEEN_REPORTS,
        }
    }

    /// What a checkpoint must hold of it.
    pub fn pictured(&self) -> Pictured<'_> {
        Pictured { stills: &self.stills, profiles: &self.profiles, frames: &self.film.frames }
    }

    /// Keeps what is due of the current state. All ranks must call it, at the start and after each step.
    pub fn follow(&mut self, simulation: &Simulation) {
        if self.still_times.take(simulation.time()) {
            self.capture(simulation);
        }
        self.film.follow(simulation);
        self.comparison.look(simulation);
    }

    /// Keeps the current state in all kinds of picture that do not have it. All ranks must call it.
    pub fn capture(&mut self, simulation: &Simulation) {
        let last = self.stills.last();
        if !self.profiles.replace_pictures && last.map(|still| still.time) != Some(simulation.time()) {
            self.stills.push(self.view.capture(simulation, last.is_some_and(Raster::has_schlieren)));
        }
        self.profiles.capture(simulation);
        self.film.capture(simulation);
    }

    /// Writes the report of the unfinished run, if that is due. Only the first rank works, and it waits for no other.
    pub fn write_if_due(&mut self, simulation: &Simulation, written: Written) {
        let start = Instant::now();
        if start < self.next_report || !is_first() {
            return;
        }
        let outcome = RunOutcome {
            status: RunOutcome::RUNNING,
            summary: simulation.summary_with(written.series.rows.last().cloned().unwrap_or_default()),
            communication: None,
            warnings: written.progress.warnings.clone(),
            error: None,
        };
        self.compare(simulation);
        // The run does not need this report. If the disk is full, an output that it does need will say so.
        let _ = self.write_page(simulation, written, &outcome, None);
        self.next_report = Instant::now() + BETWEEN_REPORTS.max(PAUSE_PER_COST * start.elapsed());
    }

    /// Writes the last report, with its pictures and its animation. Only the first rank may call it.
    pub fn write_last(&mut self, simulation: &Simulation, written: Written, outcome: &RunOutcome) -> Result<()> {
        let folder = written.folder;
        self.compare(simulation);
        let write_stills_and_page = || {
            let stills =
                drawn(folder, REPORT, pictures::figures(&self.view, &self.stills, self.case.motion.is_coupled()))?;
            for figure in stills.iter().chain(&drawn(folder, REPORT, self.plot_figures(written))?) {
                folder.write_own(&format!("{}.png", figure.name), &figure.png)?;
            }
            self.write_page(simulation, written, outcome, stills.first())
        };
        let (page, gif) =
            rayon::join(write_stills_and_page, || animation::gif(&self.film, self.lead(), self.view.size));
        page.and_then(|()| folder.write_own(ANIMATION, drawn(folder, ANIMATION, gif)?))
    }

    /// Takes over the run's values for its data.
    fn compare(&mut self, simulation: &Simulation) {
        self.comparison.model = simulation.misfit().iter().flat_map(|misfit| misfit.model.clone()).collect();
    }

    fn lead(&self) -> usize {
        self.film.lead(self.profiles.replace_pictures)
    }

    /// Draws the profiles, the fits and the charts of the series, for their files.
    fn plot_figures(&self, written: Written) -> Drawn<Vec<Figure>> {
        let profiles = self.profiles.plots().into_iter().flat_map(|line| line.plots);
        let series = charts::plots(self.case, &written.rows(), &written.steps());
        let figures = profiles.chain(series).map(|(name, plot)| plot.figure(name)).collect::<Drawn<_>>()?;
        Ok([figures, fit::figures(self.case, &[&self.comparison])?].concat())
    }

    fn write_page(
        &self,
        simulation: &Simulation,
        written: Written,
        outcome: &RunOutcome,
        still: Option<&Figure>,
    ) -> Result<()> {
        let rows = &written.rows();
        let report = Report {
            case: self.case,
            outcome,
            rows,
            setup: &simulation.description().lines,
            viewer: Viewer {
                view: &self.view,
                film: &self.film,
                lead: self.lead(),
                mesh_lines: &self.mesh_lines,
                still,
            },
            lines: &self.profiles.plots(),
            fits: &fit::plots(self.case, &[&self.comparison]),
            series: charts::signals(self.case, rows, &written.steps()),
            text: written.case,
        };
        written.folder.write_own(REPORT, report.html())
    }
}

/// Turns a failure to draw into the error of the file `name`.
fn drawn<T>(folder: &Folder, name: &str, drawing: Drawn<T>) -> Result<T> {
    drawing.map_err(|cause| Error::writing(&folder.path.join(name), cause))
}
