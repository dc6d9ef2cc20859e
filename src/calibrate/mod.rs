//! Fits parameters to data: a trust region on the adjoint's gradient and the Gauss-Newton matrix.

mod coordinates;
mod trials;
mod uncertainty;

use std::cell::RefCell;

use argmin::core::{CostFunction, Gradient, Hessian, IterState, Problem, Solver, State};
use argmin::solver::trustregion::{Steihaug, TrustRegion};
use nalgebra::{DMatrix, DVector};

use crate::adjoint::{Progress, pin_parameters};
use crate::case::Case;
use crate::error::wording::brief;
use crate::error::{Error, ErrorKind, Result};
use coordinates::Coordinate;
use trials::Trials;
pub use trials::{Listener, Trial};
use uncertainty::Uncertainty;

/// About a factor of two.
const FIRST_RADIUS: f64 = 0.75;
/// A step that promises less than this part of the objective is not worth its runs.
const NEGLIGIBLE_GAIN: f64 = 1e-5;
/// Where shorter steps gain nothing either, the objective's jumps between schedules hide this much.
const HIDDEN_GAIN: f64 = 0.02;

pub enum FitEvent<'a> {
    Working(Progress),
    /// All trials so far. The last is new.
    Tried(&'a [Trial]),
}

pub struct Fit {
    pub values: Vec<f64>,
    pub objective: f64,
    pub initial_objective: f64,
    pub converged: bool,
    pub trials: Vec<Trial>,
    pub uncertainty: Uncertainty,
}

/// A case that is ready to be fitted.
pub struct Calibration {
    /// At the values to start from.
    pub case: Case,
    pub start: Vec<f64>,
    coordinates: Vec<Coordinate>,
}

impl Calibration {
    pub fn new(case: &Case) -> Result<Self> {
        let (pinned, start) = pin_parameters(case)?;
        let mut coordinates = Vec::new();
        for (parameter, &value) in case.calibration.parameters.iter().zip(&start) {
            let bounds = parameter.bounds.ok_or_else(|| {
                case.parameter_error(
                    parameter,
                    "a parameter to fit needs bounds",
                    &format!("write parameters = {{ \"{}\" = [least, largest] }}", parameter.key),
                )
            })?;
            if !(bounds[0]..=bounds[1]).contains(&value) {
                let problem = format!("the case starts it at {}, outside these bounds", brief(value));
                return Err(case.parameter_error(
                    parameter,
                    &problem,
                    "widen the bounds, or give it a value between them",
                ));
            }
            coordinates.push(Coordinate::new(bounds));
        }
        Ok(Self { case: pinned, start, coordinates })
    }

    /// `done` are the trials of an earlier call, if it is to go on from those.
    pub fn fit(&self, done: Vec<Trial>, listener: Listener) -> Result<Fit> {
        let trials = RefCell::new(Trials { case: &self.case, done, listener });
        let first = self.coordinates.iter().zip(&self.start).map(|(coordinate, &value)| coordinate.of(value)).collect();
        let objective = Objective { calibration: self, trials: &trials, first: &first };
        let (position, stop) = self.optimise(objective).map_err(|error| {
            error
                .downcast()
                .unwrap_or_else(|error| Error::new(ErrorKind::Computation, format!("the optimiser failed: {error}")))
        })?;

        let values = objective.values(&position);
        let mut trials = trials.borrow_mut();
        let (objective, slopes) = trials.slopes(&values)?;
        let initial = trials.objective(&self.start)?;
        let mut uncertainty = Uncertainty::new(&self.case, &values, objective, &slopes.gauss_newton);
        for ((parameter, coordinate), &value) in
            self.case.calibration.parameters.iter().zip(&self.coordinates).zip(&values)
        {
            let warning = |bound| {
                format!(
                    "{} is at its bound, {}, so its standard error means little: widen the bounds, or fix it there",
                    parameter.key,
                    brief(bound)
                )
            };
            uncertainty.warnings.extend(coordinate.bound_at(value).map(warning));
        }
        uncertainty.warnings.extend(stop.map(|reason| format!("the fit has not converged: {reason}")));
        let initial_objective = initial.unwrap_or(f64::NAN);
        Ok(Fit {
            values,
            objective,
            initial_objective,
            converged: stop.is_none(),
            trials: trials.done.clone(),
            uncertainty,
        })
    }

    /// The best position, and why the search ended if it has not converged.
    fn optimise(&self, objective: Objective) -> Outcome<(Vec<f64>, Option<&'static str>)> {
        let settings = &self.case.calibration;
        let subproblem = Steihaug::new().with_epsilon(1e-14)?.with_max_iters(2 * self.start.len() as u64 + 2);
        let mut solver = TrustRegion::new(subproblem).with_radius(FIRST_RADIUS)?.with_eta(0.01)?;
        let mut problem = Problem::new(objective);
        let mut state = solver.init(&mut problem, IterState::new().param(objective.first.clone()))?.0;
        let mut radius = FIRST_RADIUS;
        let mut iterations = 0..settings.max_iterations;
        loop {
            let position = state.get_param().unwrap_or(objective.first).clone();
            let (step, gain) = objective.newton_step(&position)?;
            if step < settings.tolerance || gain <= NEGLIGIBLE_GAIN * state.get_cost() {
                return Ok((position, None));
            }
            if radius < settings.tolerance.max(0.02 * step.min(FIRST_RADIUS)) {
                let reason = "shorter steps gain nothing, or fail. A fixed `time.step` and `interface.reinitialise_every` make the objective smoother";
                return Ok((position, (gain > HIDDEN_GAIN * state.get_cost()).then_some(reason)));
            }
            if iterations.next().is_none() {
                return Ok((position, Some("raise `calibrate.max_iterations`, and go on with --resume")));
            }
            let notes;
            (state, notes) = solver.next_iter(&mut problem, state)?;
            radius = notes.and_then(|notes| notes.get("radius")?.get_float()).unwrap_or(radius);
        }
    }
}

/// The objective over the coordinates.
#[derive(Clone, Copy)]
struct Objective<'a, 'b> {
    calibration: &'a Calibration,
    trials: &'a RefCell<Trials<'b>>,
    first: &'a Vec<f64>,
}

impl Objective<'_, '_> {
    fn jets(&self, position: &[f64]) -> Vec<[f64; 3]> {
        self.calibration.coordinates.iter().zip(position).map(|(coordinate, &at)| coordinate.parameter(at)).collect()
    }

    /// Those of the start are kept to the bit, unless it had to be moved off a bound.
    fn values(&self, position: &[f64]) -> Vec<f64> {
        let kept = |(jet, &start): ([f64; 3], &f64)| {
            if position == self.first && (jet[0] - start).abs() <= 1e-12 * jet[1].abs() { start } else { jet[0] }
        };
        self.jets(position).into_iter().zip(&self.calibration.start).map(kept).collect()
    }

    /// The gradient and the Hessian. The map's own curvature is what holds a parameter at a bound.
    fn model(&self, position: &[f64]) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let (_, slopes) = self.trials.borrow_mut().slopes(&self.values(position))?;
        let jets = self.jets(position);
        let bending = |i: usize, j: usize| if i == j { (slopes.gradient[i] * jets[i][2]).max(0.0) } else { 0.0 };
        let hessian = DMatrix::from_fn(jets.len(), jets.len(), |i, j| {
            slopes.gauss_newton[i][j] * jets[i][1] * jets[j][1] + bending(i, j)
        });
        // The damping keeps steps out of directions that the data say nothing about.
        let damping = DMatrix::identity(jets.len(), jets.len()) * (1e-9 * hessian.trace());
        Ok((DVector::from_fn(jets.len(), |i, _| slopes.gradient[i] * jets[i][1]), hessian + damping))
    }

    /// The largest entry of the step to the model's minimum, and what that would gain.
    fn newton_step(&self, position: &[f64]) -> Result<(f64, f64)> {
        let (gradient, hessian) = self.model(position)?;
        let step = hessian.cholesky().map_or(&gradient * 0.0, |factors| factors.solve(&gradient));
        Ok((step.amax(), 0.5 * step.dot(&gradient)))
    }
}

type Outcome<T> = std::result::Result<T, argmin::core::Error>;

impl CostFunction for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    /// A run that fails costs so much that the region shrinks.
    fn cost(&self, position: &Vec<f64>) -> Outcome<f64> {
        Ok(self.trials.borrow_mut().objective(&self.values(position))?.unwrap_or(f64::MAX))
    }
}

impl Gradient for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, position: &Vec<f64>) -> Outcome<Vec<f64>> {
        Ok(self.model(position)?.0.as_slice().to_vec())
    }
}

impl Hessian for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, position: &Vec<f64>) -> Outcome<Vec<Vec<f64>>> {
        Ok(self.model(position)?.1.row_iter().map(|row| row.iter().copied().collect()).collect())
    }
}
