//! Fits parameters to data: a trust-region method, with the adjoint's gradient and the Gauss-Newton matrix.

mod coordinates;
mod goodness;
mod mesh_bias;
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
use coordinates::{Coordinate, MappedParameter};
use goodness::Goodness;
pub use mesh_bias::mesh_bias;
pub use trials::{FitListener, Trial};
use trials::{TrialDerivatives, Trials};
use uncertainty::Uncertainty;

/// The first radius of the trust region, which is about a factor of two in a parameter.
const FIRST_RADIUS: f64 = 0.75;
/// A step that promises less than this part of the objective is not worth its runs.
const NEGLIGIBLE_GAIN: f64 = 1e-5;
/// The objective jumps a little where a run's steps or reinitialisations change. When the trust region has shrunk to
/// nothing, a promised gain below this part of the objective is put down to those jumps, and the fit has converged.
const HIDDEN_GAIN: f64 = 0.02;

pub enum FitEvent<'a> {
    /// A run, or its adjoint, has advanced.
    Working(Progress),
    /// A trial was added, or has got its derivatives. It is the last of all the trials so far.
    Tried(&'a [Trial]),
    /// The runs on a finer mesh begin, with this override.
    Refining(&'a str),
}

/// The result of a calibration.
pub struct Fit {
    /// The fitted value of each parameter.
    pub values: Vec<f64>,
    pub objective: f64,
    pub initial_objective: f64,
    pub converged: bool,
    pub trials: Vec<Trial>,
    /// The derivatives of the objective at the fitted values.
    derivatives: TrialDerivatives,
    pub goodness: Goodness,
    pub uncertainty: Uncertainty,
    /// For each parameter, the [bias](mesh_bias()) that the mesh gives it, if that was estimated.
    pub mesh_bias: Option<Vec<f64>>,
}

/// A case that is ready to be fitted.
pub struct Calibration {
    /// The case, with each parameter set to its starting value.
    pub case: Case,
    /// The starting value of each parameter.
    pub start: Vec<f64>,
    coordinates: Vec<Coordinate>,
}

impl Calibration {
    pub fn new(case: &Case) -> Result<Self> {
        case.require_data()?;
        let (pinned, start) = pin_parameters(case)?;
        let mut coordinates = Vec::new();
        for (parameter, &value) in case.calibration.parameters.iter().zip(&start) {
            let bounds = parameter.bounds.ok_or_else(|| {
                case.parameter_error(
                    parameter,
                    "a parameter to fit needs bounds",
                    &format!("write parameters = {{ \"{}\" = [min, max] }}", parameter.key),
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

    /// Minimises the objective. `done` holds the trials of an earlier calibration to resume, and is otherwise empty.
    pub fn fit(&self, done: Vec<Trial>, listener: FitListener) -> Result<Fit> {
        let trials = RefCell::new(Trials { case: &self.case, done, listener });
        let first = self.coordinates.iter().zip(&self.start).map(|(coordinate, &value)| coordinate.of(value)).collect();
        let objective =
            Objective { calibration: self, trials: &trials, first: &first, last_tried: &RefCell::default() };
        let SearchEnd { position, not_converged } = self.optimise(objective).map_err(|error| {
            error
                .downcast()
                .unwrap_or_else(|error| Error::new(ErrorKind::Computation, format!("the optimiser failed: {error}")))
        })?;

        let values = objective.values(&position);
        let mut trials = trials.borrow_mut();
        let (objective, derivatives) = trials.derivatives(&values)?;
        let initial = trials.objective(&self.start)?;
        let goodness = Goodness::new(&self.case, objective);
        let mut uncertainty = Uncertainty::new(&self.case, &values, &goodness, &derivatives.gauss_newton);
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
        uncertainty.warnings.extend(not_converged.map(|reason| format!("the fit has not converged: {reason}")));
        let initial_objective = initial.unwrap_or(f64::NAN);
        Ok(Fit {
            values,
            objective,
            initial_objective,
            converged: not_converged.is_none(),
            trials: trials.done.clone(),
            derivatives,
            goodness,
            uncertainty,
            mesh_bias: None,
        })
    }

    fn optimise(&self, objective: Objective) -> OptimiserResult<SearchEnd> {
        let settings = &self.case.calibration;
        let subproblem = Steihaug::new().with_epsilon(1e-14)?.with_max_iters(2 * self.start.len() as u64 + 2);
        let mut solver = TrustRegion::new(subproblem).with_radius(FIRST_RADIUS)?.with_eta(0.01)?;
        let mut problem = Problem::new(objective);
        let mut state = solver.init(&mut problem, IterState::new().param(objective.first.clone()))?.0;
        let mut radius = FIRST_RADIUS;
        let mut iterations = 0..settings.max_iterations;
        loop {
            let position = state.get_param().unwrap_or(objective.first).clone();
            let NewtonStep { size: step, gain } = objective.newton_step(&position)?;
            if step < settings.tolerance || gain <= NEGLIGIBLE_GAIN * state.get_cost() {
                return Ok(SearchEnd { position, not_converged: None });
            }
            if radius < settings.tolerance.max(0.02 * step.min(FIRST_RADIUS)) {
                let reason = "smaller changes of the parameters gain nothing, or their runs fail. A fixed `time.step` \
                    and `interface.reinitialise_every` make the objective smoother";
                let not_converged = (gain > HIDDEN_GAIN * state.get_cost()).then_some(reason);
                return Ok(SearchEnd { position, not_converged });
            }
            if iterations.next().is_none() {
                let not_converged = Some("raise `calibrate.max_iterations`, and go on with --resume");
                return Ok(SearchEnd { position, not_converged });
            }
            let cost = state.get_cost();
            let notes;
            (state, notes) = solver.next_iter(&mut problem, state)?;
            // argmin reports only the radius of the step that it has just tried. The next one is a quarter of that
            // step's length if the step gained less than a quarter of what the model had promised.
            let tried =
                DVector::from_column_slice(&objective.last_tried.borrow()) - DVector::from_column_slice(&position);
            let QuadraticModel { gradient, hessian } = objective.model(&position)?;
            let promised = -tried.dot(&(gradient + hessian * &tried * 0.5));
            radius = match cost - state.get_cost() < 0.25 * promised {
                true => 0.25 * tried.norm(),
                false => notes.and_then(|notes| notes.get("radius")?.get_float()).unwrap_or(radius),
            };
        }
    }
}

struct SearchEnd {
    /// The coordinates of the best parameters that were found.
    position: Vec<f64>,
    /// Why the search ended, if it has not converged.
    not_converged: Option<&'static str>,
}

/// The optimiser's quadratic model of the objective, in the coordinates.
struct QuadraticModel {
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
}

/// The step to the minimum of the quadratic model.
struct NewtonStep {
    /// The largest change of a coordinate.
    size: f64,
    /// The decrease of the objective that the model predicts.
    gain: f64,
}

/// The objective as a function of the coordinates.
#[derive(Clone, Copy)]
struct Objective<'a, 'b> {
    calibration: &'a Calibration,
    trials: &'a RefCell<Trials<'b>>,
    /// The coordinates that the search starts from.
    first: &'a Vec<f64>,
    /// The coordinates at which the optimiser last asked for the objective.
    last_tried: &'a RefCell<Vec<f64>>,
}

impl Objective<'_, '_> {
    fn parameters(&self, position: &[f64]) -> Vec<MappedParameter> {
        self.calibration.coordinates.iter().zip(position).map(|(coordinate, &at)| coordinate.parameter(at)).collect()
    }

    /// The values of the parameters. At the first position they are the starting values to the bit, except for those
    /// that had to be moved off a bound.
    fn values(&self, position: &[f64]) -> Vec<f64> {
        let kept = |(MappedParameter { value, slope, .. }, &start): (MappedParameter, &f64)| {
            if position == self.first && (value - start).abs() <= 1e-12 * slope.abs() { start } else { value }
        };
        self.parameters(position).into_iter().zip(&self.calibration.start).map(kept).collect()
    }

    /// Applies the chain rule to the gradient and the Gauss-Newton matrix. The curvature of the map from the coordinate
    /// is what holds a parameter at a bound.
    fn model(&self, position: &[f64]) -> Result<QuadraticModel> {
        let (_, derivatives) = self.trials.borrow_mut().derivatives(&self.values(position))?;
        let parameters = self.parameters(position);
        let curvature = |i: usize, j: usize| {
            if i == j { (derivatives.gradient[i] * parameters[i].curvature).max(0.0) } else { 0.0 }
        };
        let hessian = DMatrix::from_fn(parameters.len(), parameters.len(), |i, j| {
            derivatives.gauss_newton[i][j] * parameters[i].slope * parameters[j].slope + curvature(i, j)
        });
        // The damping keeps steps out of directions that the data say nothing about.
        let damping = DMatrix::identity(parameters.len(), parameters.len()) * (1e-9 * hessian.trace());
        let gradient = DVector::from_fn(parameters.len(), |i, _| derivatives.gradient[i] * parameters[i].slope);
        Ok(QuadraticModel { gradient, hessian: hessian + damping })
    }

    fn newton_step(&self, position: &[f64]) -> Result<NewtonStep> {
        let QuadraticModel { gradient, hessian } = self.model(position)?;
        let step = hessian.cholesky().map_or(&gradient * 0.0, |factors| factors.solve(&gradient));
        Ok(NewtonStep { size: step.amax(), gain: 0.5 * step.dot(&gradient) })
    }
}

type OptimiserResult<T> = std::result::Result<T, argmin::core::Error>;

impl CostFunction for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    /// A run that fails costs so much that the trust region shrinks.
    fn cost(&self, position: &Vec<f64>) -> OptimiserResult<f64> {
        self.last_tried.borrow_mut().clone_from(position);
        Ok(self.trials.borrow_mut().objective(&self.values(position))?.unwrap_or(f64::MAX))
    }
}

impl Gradient for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, position: &Vec<f64>) -> OptimiserResult<Vec<f64>> {
        Ok(self.model(position)?.gradient.as_slice().to_vec())
    }
}

impl Hessian for Objective<'_, '_> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, position: &Vec<f64>) -> OptimiserResult<Vec<Vec<f64>>> {
        Ok(self.model(position)?.hessian.row_iter().map(|row| row.iter().copied().collect()).collect())
    }
}
