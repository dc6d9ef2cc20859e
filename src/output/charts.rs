//! The charts of the series and of the time step, in the report of a run.

use super::plot::{Curve, Plot, Scale};
use super::signal::Signals;
use crate::analysis::Row;
use crate::case::Case;
use crate::quantity::{Column, Definition, Probe, Quantity};

/// The charts, in the order of the report. A test checks that each column is in one, or is listed as having none.
const CHARTS: &[Chart] = &[
    Chart {
        name: "centroid",
        caption: "Centroid of fluid 1",
        content: Content::Vector { name: "centroid", scale: &["interface_y_min", "interface_y_max"] },
    },
    Chart {
        name: "velocity",
        caption: "Mean velocity of fluid 1",
        content: Content::Vector { name: "velocity", scale: &["speed_max"] },
    },
    Chart::of("roundness", "Roundness of fluid 1", &["circularity", "sphericity"]),
    Chart::of(
        "extent",
        "Extent of the interface",
        &[
            "interface_x_min",
            "interface_x_max",
            "interface_y_min",
            "interface_y_max",
            "interface_z_min",
            "interface_z_max",
        ],
    ),
    Chart::of("interface_area", "Area of the interface", &["interface_area"]),
    Chart::of("deformation", "Deformation of fluid 1", &["deformation"]),
    Chart { name: "tilt", caption: "Tilt of fluid 1, in degrees", content: Content::Tilt },
    Chart {
        name: "gauges",
        caption: "Position of the interface along the gauges",
        content: Content::Quantities(|quantity| matches!(quantity, Quantity::Gauge(_))),
    },
    Chart {
        name: "integrals",
        caption: "Integrals",
        content: Content::Quantities(|quantity| matches!(quantity, Quantity::IntegralOfCase(_))),
    },
    Chart {
        name: "wall_forces",
        caption: "Force of the fluids on the walls",
        content: Content::Quantities(|quantity| matches!(quantity, Quantity::WallForce { .. })),
    },
    Chart::of("speed_max", "Largest speed", &["speed_max"]),
    Chart::of("kinetic_energy", "Kinetic energy", &["kinetic_energy"]),
    Chart::of("pressure_range", "Range of the pressure", &["pressure_min", "pressure_max"]),
    Chart { name: "overshoot", caption: "Overshoot of φ", content: Content::Overshoot },
    Chart {
        name: "conservation",
        caption: "Relative change since the start",
        content: Content::Drift(&["volume1", "mass1", "mass2"]),
    },
    Chart::of("errors", "Distance from the exact solution", &["error_phi", "error_velocity", "error_pressure"]),
    Chart { name: "probe_pressure", caption: "Pressure at the probes", content: Content::AtProbes("pressure") },
    Chart { name: "probe_phi", caption: "φ at the probes", content: Content::AtProbes("phi") },
    Chart { name: "steps", caption: "Time step", content: Content::Steps },
];

/// The charts of the shape of fluid 1, which mean something only for a drop or a bubble.
const OF_DROPS: [&str; 3] = ["roundness", "deformation", "tilt"];

/// The charts that mean nothing in a fluid at rest.
const OF_MOTION: [&str; 3] = ["velocity", "speed_max", "kinetic_energy"];
/// The charts whose curves have different units, and so cannot be judged by one another.
const OF_MIXED_UNITS: [&str; 2] = ["integrals", "errors"];

/// A component or a change below this fraction of its scale is round-off.
const ROUND_OFF: f64 = 1e-11;

/// Below this deformation a region has no long axis to speak of.
const ROUND: f64 = 1e-3;

struct Chart {
    /// The name of its file, without `.png`.
    name: &'static str,
    caption: &'static str,
    content: Content,
}

/// What a chart draws against time. Columns that a case lacks, or leaves empty, are left out.
enum Content {
    /// The columns as they are.
    Columns(&'static [&'static str]),
    /// The components of a vector. What is round-off against the largest value in the columns `scale` is drawn as zero.
    Vector { name: &'static str, scale: &'static [&'static str] },
    /// The change of each column, relative to its first value.
    Drift(&'static [&'static str]),
    /// How far φ lies outside [0, 1].
    Overshoot,
    /// The column `NAME_variable` of each probe, for this variable.
    AtProbes(&'static str),
    /// The columns whose quantity is of one kind.
    Quantities(fn(&Quantity) -> bool),
    /// The tilt, unless it is always along an axis or the region is round.
    Tilt,
    /// The lengths of the steps, which are known between the rows of the series too.
    Steps,
}

impl Chart {
    /// A chart of some columns as they are.
    const fn of(name: &'static str, caption: &'static str, columns: &'static [&'static str]) -> Self {
        Self { name, caption, content: Content::Columns(columns) }
    }

    fn plot(&self, case: &Case, rows: &[&Row], steps: &[(f64, f64)]) -> Plot<'static> {
        let curves = self.curves(&case.columns, &case.probes, rows, steps);
        Plot { caption: self.caption, x: "t", scales: [Scale::Linear; 2], curves }
    }

    fn curves(&self, columns: &[Column], probes: &[Probe], rows: &[&Row], steps: &[(f64, f64)]) -> Vec<Curve> {
        let curve = |label: &str, column: &str, shown: &dyn Fn(f64) -> f64| {
            let points = rows.iter().filter_map(|row| Some((row.get("t")?, shown(row.get(column)?))));
            Curve::line(label, points.filter(|point| point.1.is_finite()).collect())
        };
        let plain = |column: &str| curve(column, column, &|value| value);
        let mut curves: Vec<_> = match self.content {
            Content::Columns(columns) => columns.iter().copied().map(plain).collect(),
            Content::Vector { name, scale } => {
                let scales = rows.iter().flat_map(|row| scale.iter().filter_map(|column| row.get(column)));
                let noise = ROUND_OFF * scales.fold(0.0, |largest, value| value.abs().max(largest));
                let components = ["x", "y", "z"].map(|axis| format!("{name}_{axis}"));
                components
                    .map(|column| curve(&column, &column, &|value| if value.abs() < noise { 0.0 } else { value }))
                    .into()
            }
            Content::Drift(columns) => {
                let drift = |&column: &&str| {
                    let start = rows.first().and_then(|row| row.get(column)).unwrap_or(f64::NAN);
                    curve(column, column, &|value| value / start - 1.0)
                };
                columns.iter().map(drift).collect()
            }
            Content::Overshoot => vec![
                curve("below 0", "phi_min", &|phi| (-phi).max(0.0)),
                curve("above 1", "phi_max", &|phi| (phi - 1.0).max(0.0)),
            ],
            Content::AtProbes(variable) => {
                probes.iter().map(|probe| plain(&format!("{}_{variable}", probe.name))).collect()
            }
            Content::Quantities(is_drawn) => columns
                .iter()
                .filter(|column| matches!(&column.definition, Definition::Smooth(quantity) if is_drawn(quantity)))
                .map(|column| plain(&column.name))
                .collect(),
            Content::Tilt => {
                let oval =
                    rows.iter().filter(|row| row.get("deformation").is_none_or(|deformation| deformation > ROUND));
                let points: Vec<_> = oval.filter_map(|row| Some((row.get("t")?, row.get("tilt")?))).collect();
                let is_oblique = points.iter().any(|(_, tilt)| (0.5..89.5).contains(&tilt.abs()));
                Vec::from_iter(is_oblique.then(|| Curve::line("tilt", points)))
            }
            Content::Steps => vec![Curve::line("dt", steps.into())],
        };
        curves.retain(|curve| curve.points.len() > 1);
        curves
    }
}

/// The names of the files of all charts, without `.png`.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    CHARTS.iter().map(|chart| chart.name)
}

/// Each chart that has a curve, with the name of its file. `steps` holds the end and the length of each step.
pub fn plots(case: &Case, rows: &[&Row], steps: &[(f64, f64)]) -> Vec<(String, Plot<'static>)> {
    let plots = CHARTS.iter().map(|chart| (chart.name.into(), chart.plot(case, rows, steps)));
    plots.filter(|(_, plot)| !plot.curves.is_empty()).collect()
}

/// The charts that mean something in this run, scaled to what changes in them.
pub fn signals(case: &Case, rows: &[&Row], steps: &[(f64, f64)]) -> Signals<'static> {
    let unmeant = [(!is_drop(case, rows), OF_DROPS), (is_at_rest(case, rows), OF_MOTION)];
    let has_meaning = |chart: &&Chart| !unmeant.iter().any(|(holds, names)| *holds && names.contains(&chart.name));
    let mut signals = Signals::default();
    for chart in CHARTS.iter().filter(has_meaning) {
        let mut plot = chart.plot(case, rows, steps);
        if let Content::Drift(_) | Content::Overshoot = chart.content {
            // A drift or an overshoot is a share of one, so its own size tells whether it is round-off.
            plot.curves.retain(|curve| curve.points.iter().any(|(_, value)| value.abs() > ROUND_OFF));
            signals.add_all(plot);
        } else if OF_MIXED_UNITS.contains(&chart.name) {
            plot.curves.iter().for_each(|curve| signals.add(Plot { curves: vec![curve.clone()], ..plot }));
        } else {
            signals.add(plot);
        }
    }
    signals
}

/// Whether the speeds are round-off: no fluid goes a noticeable share of dx in the whole run.
pub(super) fn is_at_rest(case: &Case, rows: &[&Row]) -> bool {
    rows.iter().all(|row| row.get("speed_max").is_some_and(|speed| speed * case.time.end < 1e-9 * case.domain.dx))
}

/// Whether fluid 1 has a shape of its own. It has not if its interface reaches across the mesh as that of a layer does, or if
/// it is rounder than a ball because walls bound it.
fn is_drop(case: &Case, rows: &[&Row]) -> bool {
    let [low, high] = case.domain.mesh.whole.bounds;
    let has_shape = |row: &Row| {
        let reach =
            |name: &str| Some(row.get(&format!("interface_{name}_max"))? - row.get(&format!("interface_{name}_min"))?);
        let spans =
            |(axis, name): (usize, &str)| reach(name).is_some_and(|reach| reach > 0.99 * (high[axis] - low[axis]));
        let roundness = row.get("circularity").or(row.get("sphericity"));
        !["x", "y", "z"].into_iter().enumerate().any(spans) && roundness.is_some_and(|roundness| roundness < 1.05)
    };
    2 * rows.iter().filter(|row| has_shape(row)).count() > rows.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::{all_columns, sample_probe};

    /// The columns that are in no chart on purpose. `dt` is drawn from the steps themselves.
    const WITHOUT_CHART: &[&str] = &[
        "dt",
        "momentum_x",
        "momentum_y",
        "momentum_z",
        "energy",
        "NAME_velocity_x",
        "NAME_velocity_y",
        "NAME_velocity_z",
    ];

    /// The curves that are drawn of a series that has only the time and one more column.
    fn curves_of(column: &str) -> usize {
        let rows = [1.0, 2.0].map(|value| {
            let mut row = Row::default();
            row.push("t", value);
            row.push(column, value);
            row
        });
        CHARTS.iter().map(|chart| chart.curves(&all_columns(), &[sample_probe()], &rows.each_ref(), &[]).len()).sum()
    }

    #[test]
    fn each_column_is_in_a_chart_or_is_listed_as_having_none() {
        for column in all_columns().iter().filter(|column| column.name != "t") {
            let name = column.name.as_str();
            assert_eq!(
                curves_of(name) == 0,
                WITHOUT_CHART.contains(&name),
                "`{name}` must be in either CHARTS or WITHOUT_CHART, in src/output/charts.rs"
            );
        }
    }
}
