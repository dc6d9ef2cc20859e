//! What a run gives for each observation of its data. Between two steps that is linear in time,
//! so no row of the data shortens a step.

use std::ops::Range;
use std::sync::Arc;

use super::series::Observer;
use super::solution::Solution;
use crate::case::{Data, Observation};
use crate::problem::Problem;
use crate::real::Packet;
use crate::time::SAME_TIME;

#[derive(Clone)]
pub struct Misfit {
    pub data: Arc<Data>,
    /// For the observations that the run has passed.
    pub model: Vec<f64>,
}

/// The observations within a step, and the weight that the end of the step has for one.
pub fn within(data: &Data, [start, end]: [f64; 2]) -> (Range<usize>, impl Fn(&Observation) -> f64 + use<>) {
    let weight = move |observation: &Observation| match observation.time >= end * (1.0 - SAME_TIME) {
        true => 1.0,
        false => (observation.time - start) / (end - start),
    };
    let first = if start == end { 0 } else { data.until(start).len() };
    (first..data.until(end).len(), weight)
}

impl Misfit {
    /// Each over its measurement error.
    pub fn residuals(&self) -> impl Iterator<Item = f64> {
        let pairs = self.model.iter().zip(&self.data.observations);
        pairs.map(|(model, observation)| (model - observation.value) / self.data.sets[observation.set].sigma)
    }

    pub fn objective(&self) -> f64 {
        0.5 * self.residuals().map(|residual| residual * residual).sum::<f64>() + 0.0
    }

    /// Adds the observations of a step, given the states at its two ends. At the start, those are the same.
    pub fn follow(&mut self, observer: &Observer, problem: &mut Problem, states: [&[Packet]; 2], times: [f64; 2]) {
        let (range, weight) = within(&self.data, times);
        self.model.resize(range.end, 0.0);
        for (side, (state, time)) in states.into_iter().zip(times).enumerate() {
            let weight =
                |observation: &Observation| if side == 1 { weight(observation) } else { 1.0 - weight(observation) };
            let observations = &self.data.observations[range.clone()];
            let needed = || observations.iter().filter(|observation| weight(observation) != 0.0);
            if needed().next().is_some() {
                problem.set_time(time);
                let quantities: Vec<_> = needed().map(|observation| &observation.quantity).collect();
                let values = observer.measure(&Solution::new(problem, state), &quantities);
                let models = self.model[range.clone()].iter_mut().zip(observations.iter().map(weight));
                for ((model, weight), value) in models.filter(|&(_, weight)| weight != 0.0).zip(values) {
                    *model += weight * value;
                }
            }
        }
    }
}
