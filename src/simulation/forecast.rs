//! Predicts the steps and the time of a run, from its first steps.

use std::time::Instant;

use super::{Description, Frozen, March, Setup, Simulation};
use crate::analysis::StepLimit;
use crate::case::{Case, Stepping};
use crate::comm::{largest, ranks};
use crate::error::wording::{brief, place};
use crate::error::{Error, ErrorKind, Result};

/// The work of the trial, in points times steps of `rk4`: about half a second. It is not measured by the clock, so
/// that a case always gets the same number of steps.
const TRIAL_WORK: f64 = 2e6;
/// The trial takes at least this many steps, unless that is more work than [`MAX_TRIAL_WORK`]. Then it takes none.
const MIN_TRIAL_STEPS: f64 = 12.0;
const MAX_TRIAL_WORK: f64 = 3e7;
/// What a point and step of `rk4` take of one core without a trial, in two and in three dimensions.
const TYPICAL_SECONDS: [f64; 2] = [4e-7, 1.1e-6];
/// The number of times at which the step of the rest of the run is estimated.
const SAMPLES_IN_TIME: usize = 16;

pub struct Forecast {
    pub description: Description,
    pub steps: f64,
    /// The time on the clock, with the outputs.
    pub seconds: f64,
    /// The term that limits the stable step at the start.
    pub limit: StepLimit,
    /// What keeps the step well below the stable one, if anything does.
    pub shortened_by: Option<&'static str>,
}

impl Forecast {
    /// Validates a case as a run would, and takes its first steps.
    pub fn new(case: &Case) -> Result<Self> {
        let setup = Setup::new(case)?;
        let mut description = Description::of(case, &setup);
        let limit = StepLimit::new(&setup.problem, setup.splitting.explicit, &setup.state, &setup.bounds);
        let work = description.points as f64 / ranks() as f64 * setup.splitting.cost(case);
        let Outlook { steps, seconds, usual_step } = if MIN_TRIAL_STEPS * work > MAX_TRIAL_WORK {
            let usual_step = match case.time.stepping {
                Stepping::Fixed(step) => step,
                Stepping::Adaptive(_) => setup.splitting.longest_step(case, &setup.bounds),
            };
            let steps = steps_within(case, case.time.end, usual_step);
            let seconds = TYPICAL_SECONDS[case.domain.dimension - 2] * work / rayon::current_num_threads() as f64;
            Outlook { steps, seconds: steps * seconds, usual_step }
        } else {
            let mut simulation = Simulation::of(case, setup, Frozen::default());
            let failure = simulation.take_steps((TRIAL_WORK / work).max(MIN_TRIAL_STEPS) as usize).err();
            description.warnings.extend(failure.map(|error| error.to_string().replace("\nhelp: ", "; ")));
            simulation.outlook()
        };
        let shortened_by = match case.time.stepping {
            Stepping::Fixed(_) => Some("`time.step`"),
            Stepping::Adaptive(_) if usual_step >= case.time.max_step => Some("`time.max_step`"),
            Stepping::Adaptive(_) if usual_step < 0.7 * description.stable_step => Some("`time.tolerance`"),
            Stepping::Adaptive(_) => (case.time.end / steps < 0.7 * usual_step).then_some("the times of the outputs"),
        };
        Ok(Self { description, steps: steps.round(), seconds: largest(seconds), limit, shortened_by })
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
        let work = format!("about {} steps and {} {name}", rounded(self.steps), rounded(self.seconds / unit));
        [("step", limit), ("expected", work)]
    }
}

/// The totals of a run.
struct Outlook {
    steps: f64,
    seconds: f64,
    /// The mean step, if none had to land on an output.
    usual_step: f64,
}

/// The number of steps of at most `step` in a stretch of a run, if they land on each output.
fn steps_within(case: &Case, duration: f64, step: f64) -> f64 {
    let intervals = [case.output.series_every, case.output.fields_every].into_iter().filter(|&every| every > 0.0);
    let interval = intervals.fold(case.time.end, f64::min);
    duration / crate::time::even_step(interval, step)
}

impl Simulation {
    /// Takes this many steps, or fewer if the run ends or fails before.
    fn take_steps(&mut self, count: usize) -> Result<()> {
        let stop = &mut |simulation: &Self, _: &_, _| match simulation.integrator.steps < count {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::Interrupted, "")),
        };
        self.march(March::ThroughOutputs, stop)
            .or_else(|error| if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) })
    }

    /// Extrapolates from the steps so far. The state is held as it is, while the formulas go on in time.
    fn outlook(mut self) -> Outlook {
        let case = self.case.clone();
        let taken = self.integrator.steps as f64;
        let output_seconds = self.output_seconds();
        let stretch = (case.time.end - self.time()) / SAMPLES_IN_TIME as f64;
        let mut steps = taken;
        let mut steps_per_time = 0.0;
        for sample in 0..SAMPLES_IN_TIME {
            let step = self.step_at(self.time() + (sample as f64 + 0.5) * stretch);
            steps += steps_within(&case, stretch, step);
            steps_per_time += 1.0 / (step * SAMPLES_IN_TIME as f64);
        }
        let seconds = steps * self.integrator.wall_seconds / taken.max(1.0) + output_seconds;
        Outlook { steps, seconds, usual_step: 1.0 / steps_per_time }
    }

    /// The step that the current state would get at another time.
    fn step_at(&mut self, time: f64) -> f64 {
        let tolerance = match self.case.time.stepping {
            Stepping::Fixed(step) => return step,
            Stepping::Adaptive(tolerance) => tolerance,
        };
        self.split.problem.set_time(time);
        let longest = self.splitting().longest_step(&self.case, &self.problem().spectral_bounds(self.state()));
        let longest = longest.min(self.integrator.controller.step);
        self.signals.resolving_step([time, time + longest], longest, tolerance)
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
