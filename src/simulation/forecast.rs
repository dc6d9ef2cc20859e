//! Predicts the steps and the time of a run, from its first steps.

use std::time::Instant;

use super::{Description, Frozen, March, Setup, Simulation};
use crate::analysis::StepLimit;
use crate::case::{Case, Stepping};
use crate::comm::{largest, ranks};
use crate::element::Shape;
use crate::error::wording::{brief, place};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Choice;
use crate::time::even_step;

/// The work of the trial, in points times steps of `rk4`: about half a second. It is not measured by the clock, so
/// that a case always gets the same number of steps.
const TRIAL_WORK: f64 = 2e6;
/// The trial takes at least this many steps, unless that is more work than [`MAX_TRIAL_WORK`]. Then it takes none.
const MIN_TRIAL_STEPS: f64 = 4.0;
const MAX_TRIAL_WORK: f64 = 8e6;
/// The trial goes on while its steps still grow, for at most this multiple of its steps.
const MAX_EXTENSION: usize = 6;
/// What the pictures, the last checkpoint and the report take: this much, and some more for each point.
const REPORT_SECONDS: f64 = 0.15;
const REPORT_SECONDS_PER_POINT: f64 = 2e-6;
/// The number of times at which the step of the rest of the run is estimated.
const SAMPLES_IN_TIME: usize = 16;

pub struct Forecast {
    pub description: Description,
    pub steps: f64,
    /// The time on the clock, with the set-up and the outputs.
    pub seconds: f64,
    /// The term that limits the stable step at the start.
    pub limit: StepLimit,
    /// What keeps the step well below the stable one, if anything does.
    pub shortened_by: Option<&'static str>,
}

impl Forecast {
    /// Validates a case as a run would, and takes its first steps.
    pub fn new(case: &Case) -> Result<Self> {
        let start = Instant::now();
        let setup = Setup::new(case)?;
        let mut description = Description::of(case, &setup);
        let limit = StepLimit::new(&setup.problem, &setup.splitting, &setup.state, &setup.bounds);
        let points = description.points as f64 / ranks() as f64;
        let beside_steps = start.elapsed().as_secs_f64() + REPORT_SECONDS + REPORT_SECONDS_PER_POINT * points;
        let step = match case.time.stepping {
            Stepping::Fixed(step) => step,
            Stepping::Adaptive(_) => setup.splitting.longest_step(case, &setup.bounds),
        };
        let work = points * Choice::new(case, &setup.problem, &setup.bounds).cost(&setup.splitting, step);
        let Outlook { steps, seconds } = if MIN_TRIAL_STEPS * work > MAX_TRIAL_WORK {
            let steps = steps_within(case, case.time.end, step);
            let seconds = typical_seconds(case) * work / rayon::current_num_threads() as f64;
            Outlook { steps, seconds: steps * seconds }
        } else {
            let mut simulation = Simulation::of(case, setup, Frozen::default());
            let mut clock = vec![0.0];
            let failure = simulation.take_steps((TRIAL_WORK / work).max(MIN_TRIAL_STEPS) as usize, &mut clock).err();
            description.warnings.extend(failure.map(|error| error.to_string().replace("\nhelp: ", "; ")));
            simulation.outlook(&clock)
        };
        let shortened_by = cause_of_short_steps(case, description.stable_step, case.time.end / steps);
        Ok(Self { description, steps: steps.round(), seconds: largest(seconds + beside_steps), limit, shortened_by })
    }

    /// The lines that say what limits the step, and how long the run will take.
    pub fn lines(&self, dimension: usize) -> [(&'static str, String); 2] {
        let StepLimit { term, fluid, place: at } = self.limit;
        let fluid = match fluid {
            Some("fluid1") => " in fluid 1",
            Some("fluid2") => " in fluid 2",
            Some("both") => " in both fluids",
            Some(_) => " in the interface",
            None => "",
        };
        let limit = format!(
            "{}{fluid} limits the stable step to {}, at {}{}",
            term.replace('_', " "),
            brief(self.description.stable_step),
            place(at, dimension),
            self.shortened_by.map_or(String::new(), |cause| format!("; the steps themselves follow {cause}"))
        );
        let rounded = |value: f64| brief(format!("{value:.1e}").parse().unwrap_or(value));
        let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
        let (unit, name) = units.into_iter().find(|&(unit, _)| self.seconds > 2.0 * unit).unwrap_or((1.0, "seconds"));
        let steps = if self.steps == 1.0 { "step" } else { "steps" };
        let work = format!("about {} {steps} and {} {name}", rounded(self.steps), rounded(self.seconds / unit));
        [("step", limit), ("expected", work)]
    }
}

/// The totals of a run.
struct Outlook {
    steps: f64,
    seconds: f64,
}

/// What a point and step of `rk4` take of one core on a large mesh, by the figures of `docs/performance.md`.
fn typical_seconds(case: &Case) -> f64 {
    let domain = &case.domain;
    let factors = [
        (domain.dimension == 3, 2.0),
        (domain.mesh.whole.counts[Shape::Triangle as usize] > 0, 1.5),
        (domain.file.is_some(), 1.5),
        (domain.degree == 1, 1.6),
        (!case.motion.is_coupled(), 0.33),
    ];
    factors.into_iter().filter(|&(applies, _)| applies).fold(3.3e-7, |seconds, (_, factor)| seconds * factor)
}

/// The number of steps of at most `step` in a stretch of a run, if they land on each output.
fn steps_within(case: &Case, duration: f64, step: f64) -> f64 {
    duration / even_step(case.output.interval(case.time.end), step)
}

/// What sets the steps, if their mean is well below the stable step. Landing on outputs can halve any step.
fn cause_of_short_steps(case: &Case, stable: f64, mean: f64) -> Option<&'static str> {
    match case.time.stepping {
        Stepping::Fixed(_) => Some("`time.step`"),
        _ if case.time.max_step < stable && mean > 0.5 * case.time.max_step => Some("`time.max_step`"),
        _ if mean > 0.5 * stable => None,
        _ if mean > 0.5 * case.output.interval(case.time.end) => Some("the times of the outputs"),
        _ => Some("`time.tolerance`, on the flow or on a formula that varies in time"),
    }
}

impl Simulation {
    /// Takes this many steps, or fewer if the run ends or fails before. A start is rarely in balance, so it takes more
    /// while the controller's step still grows towards the longest one. Appends the seconds so far to `clock` after each.
    fn take_steps(&mut self, count: usize, clock: &mut Vec<f64>) -> Result<()> {
        let mut recent = [0.0; 8];
        let stop = &mut |simulation: &Self, _: &_, _| {
            let Self { case, integrator, bounds, .. } = simulation;
            clock.push(integrator.wall_seconds);
            let step = integrator.controller.step;
            let earlier = std::mem::replace(&mut recent[integrator.steps % recent.len()], step);
            let is_growing = matches!(case.time.stepping, Stepping::Adaptive(_))
                && step > 1.2 * earlier
                && step < simulation.splitting().longest_step(case, bounds);
            let goes_on = integrator.steps < if is_growing { MAX_EXTENSION * count } else { count };
            if goes_on { Ok(()) } else { Err(Error::new(ErrorKind::Interrupted, "")) }
        };
        self.march(March::ThroughOutputs, stop)
            .or_else(|error| if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) })
    }

    /// Extrapolates from the steps so far. The state is held as it is, while the formulas go on in time.
    fn outlook(mut self, clock: &[f64]) -> Outlook {
        let case = self.case.clone();
        let taken = self.integrator.steps as f64;
        let output_seconds = self.output_seconds();
        let stretch = (case.time.end - self.time()) / SAMPLES_IN_TIME as f64;
        let mut steps = taken;
        for sample in 0..SAMPLES_IN_TIME {
            let step = self.step_at(self.time() + (sample as f64 + 0.5) * stretch);
            steps += steps_within(&case, stretch, step);
        }
        // The first steps also touch their memory and build preconditioners, so only the later half sets the pace.
        let later = &clock[(clock.len() - 1) / 2..];
        let pace = (later[later.len() - 1] - later[0]) / (later.len() - 1).max(1) as f64;
        let seconds = self.integrator.wall_seconds + (steps - taken) * pace + output_seconds;
        Outlook { steps, seconds }
    }

    /// The step that the current state would get at another time.
    fn step_at(&mut self, time: f64) -> f64 {
        let tolerance = match self.case.time.stepping {
            Stepping::Fixed(step) => return step,
            Stepping::Adaptive(tolerance) => tolerance,
        };
        self.split.problem.set_time(time);
        let longest = self.splitting().longest_step(&self.case, &self.problem().spectral_bounds(self.state()));
        // The step that the tolerance allows is the controller's, unless the trial has ended in some brief event.
        let mean_so_far = self.time() / self.integrator.steps.max(1) as f64;
        let longest = longest.min(self.integrator.controller.step.max(mean_so_far));
        self.waveforms.resolving_step([time, time + longest], longest, tolerance)
    }

    /// The time that the rows of the series and the files of fields will take, from measuring one of each.
    fn output_seconds(&self) -> f64 {
        let count = |every: f64| if every > 0.0 { self.case.time.end / every + 1.0 } else { 0.0 };
        let clock = Instant::now();
        std::hint::black_box((self.observe(), self.warnings()));
        let row = clock.elapsed().as_secs_f64();
        std::hint::black_box(self.snapshot(self.case.domain.degree, &|_| true));
        let fields = clock.elapsed().as_secs_f64() - row;
        row * count(self.case.output.series_every) + fields * count(self.case.output.fields_every)
    }
}
