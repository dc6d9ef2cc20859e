//! Plots of data, with what runs give for them.

use super::canvas::{Drawn, Figure};
use super::plot::{Curve, Plot, Scale};
use crate::case::{Case, DataKind, DataSet, Observation};
use crate::simulation::Simulation;

/// What one run gives for the data.
pub struct Comparison {
    label: &'static str,
    /// For the observations that it reached.
    pub model: Vec<f64>,
    /// For each set that is a contour, the run's own from the first step at or after its time.
    contours: Vec<(usize, Vec<(f64, f64)>)>,
    /// The observations that it has passed.
    seen: usize,
}

impl Comparison {
    pub fn new(label: &'static str) -> Self {
        Self { label, model: Vec::new(), contours: Vec::new(), seen: 0 }
    }

    /// At the start of a run, and after each step.
    pub fn look(&mut self, simulation: &Simulation) {
        let data = &simulation.case.data;
        let course = &simulation.course;
        let passed = data.until(course.time);
        for &Observation { set, time, .. } in &passed[std::mem::replace(&mut self.seen, passed.len())..] {
            let is_new = time >= course.time - course.last_step && self.contours.iter().all(|contour| contour.0 != set);
            if data.sets[set].kind == DataKind::Contour && simulation.case.domain.dimension == 2 && is_new {
                self.contours.push((set, simulation.contour()));
            }
        }
    }
}

pub fn is_picture(name: &str) -> bool {
    name.strip_prefix("fit-")
        .and_then(|rest| rest.strip_suffix(".png"))
        .is_some_and(|number| number.parse::<usize>().is_ok())
}

/// One for each set of data.
pub fn figures(case: &Case, runs: &[&Comparison]) -> Drawn<Vec<Figure>> {
    let figure = |(index, set): (usize, &DataSet)| {
        let own = || {
            case.data.until(case.time.end).iter().enumerate().filter(move |(_, observation)| observation.set == index)
        };
        let of_run = |run: &Comparison, along: &dyn Fn(usize, &Observation) -> f64| {
            own()
                .filter_map(|(number, observation)| Some((along(number, observation), *run.model.get(number)?)))
                .collect()
        };
        let has_contours = runs.iter().all(|run| run.contours.iter().any(|contour| contour.0 == index));
        let (x, scale, data, curves): (_, _, _, Vec<_>) = match set.kind {
            DataKind::Series => {
                let line = |run: &&Comparison| Curve::line(run.label, of_run(run, &|_, observation| observation.time));
                (
                    "t",
                    Scale::Linear,
                    own().map(|(_, row)| (row.time, row.value)).collect(),
                    runs.iter().map(line).collect(),
                )
            }
            DataKind::Contour if has_contours => {
                let place =
                    |(_, row): (usize, &Observation)| row.quantity.location().map(|at| (at.place[0], at.place[1]));
                let dots = runs.iter().flat_map(|run| {
                    run.contours
                        .iter()
                        .filter(|contour| contour.0 == index)
                        .map(|contour| Curve::dots(run.label, contour.1.clone()))
                });
                ("x", Scale::Length, own().filter_map(place).collect(), dots.collect())
            }
            DataKind::Contour => {
                let dots = |run: &&Comparison| Curve::dots(run.label, of_run(run, &|number, _| number as f64));
                (
                    "distance from the run's interface, by point",
                    Scale::Linear,
                    own().map(|(number, _)| (number as f64, 0.0)).collect(),
                    runs.iter().map(dots).collect(),
                )
            }
            DataKind::Field => {
                let dots = |run: &&Comparison| Curve::dots(run.label, of_run(run, &|_, observation| observation.value));
                (
                    "φ of the data",
                    Scale::Linear,
                    own().map(|(_, row)| (row.value, row.value)).collect(),
                    runs.iter().map(dots).collect(),
                )
            }
        };
        let curves = [Curve::measured("data", data)].into_iter().chain(curves).collect();
        let png = Plot { caption: &set.name, x, scales: [scale; 2], curves }.png()?;
        Ok(Figure { name: format!("fit-{}", index + 1), caption: set.name.clone(), png })
    };
    case.data.sets.iter().enumerate().map(figure).collect()
}
