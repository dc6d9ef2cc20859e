//! Plots of measured data beside the values that runs give for them.

use std::collections::BTreeMap;

use super::canvas::{Drawn, Figure};
use super::plot::{Curve, Plot, Scale};
use crate::case::{Case, DataKind, DataSet, Observation};
use crate::simulation::Simulation;

/// What one run gives for the data.
pub struct Comparison {
    label: &'static str,
    /// The run's value for each observation that it reached.
    pub model: Vec<f64>,
    /// The run's own contour for each set of data that is a contour, by the index of the set. It is taken at the
    /// end of the first step that reaches the set's time.
    contours: BTreeMap<usize, Vec<(f64, f64)>>,
    /// How many observations the run has passed.
    seen: usize,
}

impl Comparison {
    pub fn new(label: &'static str) -> Self {
        Self { label, model: Vec::new(), contours: BTreeMap::new(), seen: 0 }
    }

    /// Keeps the contours that have fallen due. Call it at the start of a run and after each step.
    pub fn look(&mut self, simulation: &Simulation) {
        let data = &simulation.case().data;
        let course = simulation.integrator();
        let passed = data.until(course.time);
        for &Observation { set, time, .. } in &passed[std::mem::replace(&mut self.seen, passed.len())..] {
            let is_new = time >= course.time - course.last_step && !self.contours.contains_key(&set);
            if data.sets[set].kind == DataKind::Contour && simulation.case().domain.dimension == 2 && is_new {
                self.contours.insert(set, simulation.contour());
            }
        }
    }
}

/// Whether a file has the name of one of the [`figures`] or [`residual_figures`].
pub(super) fn is_picture(name: &str) -> bool {
    (name.strip_prefix("fit-").or(name.strip_prefix("residuals-")))
        .and_then(|rest| rest.strip_suffix(".png"))
        .is_some_and(|number| number.parse::<usize>().is_ok())
}

/// One plot for each set of data.
pub fn plots<'a>(case: &'a Case, runs: &[&Comparison]) -> Vec<Plot<'a>> {
    (0..case.data.sets.len()).map(|set| plot(case, set, runs)).collect()
}

/// Draws the [`plots`].
pub fn figures(case: &Case, runs: &[&Comparison]) -> Drawn<Vec<Figure>> {
    plots(case, runs)
        .into_iter()
        .zip(1..)
        .map(|(plot, number): (_, usize)| plot.figure(format!("fit-{number}")))
        .collect()
}

/// Draws (model - data)/sigma for each set of data. A good fit scatters around zero, without a pattern.
pub fn residual_figures(case: &Case, run: &Comparison) -> Drawn<Vec<Figure>> {
    let figure = |(index, set): (usize, &DataSet)| {
        let rows = case.data.observations.iter().zip(&run.model).enumerate().filter(|(_, (row, _))| row.set == index);
        let points: Vec<_> = rows
            .map(|(number, (row, model))| (abscissa(set.kind, number, row), (model - row.value) / set.sigma))
            .collect();
        let zero = Curve::line("zero", points.iter().map(|point| (point.0, 0.0)).collect());
        let caption = format!("Residuals of {}", set.name);
        let x = if set.kind == DataKind::Contour { "point" } else { abscissa_name(set.kind) };
        let curves = vec![Curve::measured("(model - data)/sigma", points), zero];
        Plot { caption: &caption, x, scales: [Scale::Linear; 2], curves }.figure(format!("residuals-{}", index + 1))
    };
    case.data.sets.iter().enumerate().map(figure).collect()
}

/// Where the observation with this number is drawn along the horizontal axis.
fn abscissa(kind: DataKind, number: usize, row: &Observation) -> f64 {
    match kind {
        DataKind::Series => row.time,
        DataKind::Contour => number as f64,
        DataKind::Field => row.value,
    }
}

fn abscissa_name(kind: DataKind) -> &'static str {
    match kind {
        DataKind::Series => "t",
        // The value of a contour's row is its distance from the interface, which is zero in the data.
        DataKind::Contour => "distance from the run's interface, by point",
        DataKind::Field => "φ of the data",
    }
}

fn plot<'a>(case: &'a Case, set: usize, runs: &[&Comparison]) -> Plot<'a> {
    let caption = &case.data.sets[set].name;
    let rows = || case.data.until(case.time.end).iter().enumerate().filter(move |(_, row)| row.set == set);
    let kind = case.data.sets[set].kind;
    if kind == DataKind::Contour && runs.iter().all(|run| run.contours.contains_key(&set)) {
        let places = rows().filter_map(|(_, row)| row.quantity.location()).map(|at| (at.place[0], at.place[1]));
        let mut curves = vec![Curve::measured("data", places.collect())];
        curves.extend(runs.iter().map(|run| Curve::dots(run.label, run.contours[&set].clone())));
        return Plot { caption, x: "x", scales: [Scale::Length; 2], curves };
    }

    let x = abscissa_name(kind);
    let mut curves =
        vec![Curve::measured("data", rows().map(|(number, row)| (abscissa(kind, number, row), row.value)).collect())];
    for run in runs {
        let points =
            rows().filter_map(|(number, row)| Some((abscissa(kind, number, row), *run.model.get(number)?))).collect();
        curves.push(if kind == DataKind::Series {
            Curve::line(run.label, points)
        } else {
            Curve::dots(run.label, points)
        });
    }
    Plot { caption, x, scales: [Scale::Linear; 2], curves }
}
