//! The time dependence of a case's prescribed flow, boundary data and sources, which the steps must resolve.

use crate::case::{Case, Motion};
use crate::element::Point;
use crate::error::wording::brief;
use crate::formula::{Expression, Signal};
use crate::quantity::distinct;
use crate::time::{SAME_TIME, even_step};

/// The number of places at which a formula is followed if its dependence on the time varies with the place.
const PLACES: usize = 8;
/// The multiples of these numbers, modulo one, spread evenly over a cube.
const SPREAD: Point = [0.819_172_513, 0.671_043_607, 0.549_700_478];
/// The part of a pulse or a wave that a fixed step may lose without a warning.
const TOLERATED_LOSS: f64 = 0.05;

/// All ranks hold the same signals.
pub struct Signals(Vec<KeyedSignal>);

struct KeyedSignal {
    /// The dotted key of the formula that the signal is part of.
    key: String,
    signal: Signal,
}

impl Signals {
    /// Surveys the formulas of a case. All ranks must call it.
    pub fn new(case: &Case) -> Self {
        let mesh = &case.domain.mesh;
        let mut parts: Vec<(String, Expression)> = Vec::new();
        let mut add = |key: String, formula: &Expression, [low, high]: [Point; 2]| {
            let place = |index: usize| {
                std::array::from_fn(|axis| {
                    low[axis] + (0.5 + index as f64 * SPREAD[axis]).fract() * (high[axis] - low[axis])
                })
            };
            for part in formula.parts_in_time(&std::array::from_fn::<_, PLACES, _>(place)) {
                if parts.iter().all(|(_, known)| *known != part) {
                    parts.push((key.clone(), part));
                }
            }
        };
        if let Motion::Prescribed(velocity) = &case.motion {
            velocity.iter().for_each(|component| add("flow.velocity".into(), component, mesh.whole.bounds));
        }
        for source in &case.fields.sources {
            add(format!("source.{}", source.key), &source.formula, mesh.whole.bounds);
        }
        for (index, boundary) in case.boundaries.iter().enumerate() {
            for given in boundary.given.iter().filter(|given| given.formula.varies_in_time()) {
                add(format!("boundary.{}.{}", boundary.key, given.key), &given.formula, mesh.boundary_bounds(index));
            }
        }
        let survey = |(key, part)| Some(KeyedSignal { key, signal: Signal::new(part, case.time.end)? });
        Self(parts.into_iter().filter_map(survey).collect())
    }

    /// The times at which some part of a formula is least or greatest.
    pub fn extreme_times(&self) -> Vec<f64> {
        distinct(self.0.iter().flat_map(|keyed| keyed.signal.extreme_times))
    }

    /// The length of the first of some equal steps from `start` to `stop`. They are at most `longest`, and are halved
    /// until the first resolves every signal.
    pub fn resolving_step(&mut self, [start, stop]: [f64; 2], longest: f64, tolerance: f64) -> f64 {
        let mut length = even_step(stop - start, longest);
        while length > 10.0 * SAME_TIME * start
            && !self.0.iter_mut().all(|keyed| keyed.signal.is_resolved_by(start, length, tolerance))
        {
            length = even_step(stop - start, 0.5 * length);
        }
        length
    }

    /// Warns if a fixed step is too long for a formula, around one of its extremes.
    pub fn fixed_step_warning(&mut self, step: f64, end: f64) -> Option<String> {
        let step = step.min(end);
        self.0.iter_mut().find_map(|KeyedSignal { key, signal }| {
            let times = signal.extreme_times;
            let is_missed =
                |&time: &f64| !signal.is_resolved_by((time - 0.3 * step).clamp(0.0, end - step), step, TOLERATED_LOSS);
            let time = times.into_iter().find(is_missed)?;
            Some(format!(
                "`time.step` is too long for how `{key}` changes near t = {}: lower it, or remove it for an adaptive step",
                brief(time)
            ))
        })
    }
}
