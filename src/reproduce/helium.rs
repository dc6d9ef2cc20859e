//! A shock on a cylinder of helium: Haas and Sturtevant, J. Fluid Mech. 181 (1987) 41.

use std::ops::Range;

use super::check::Reference;
use super::runner::{FinishedRun, Resolution, Runner, crossings};
use crate::error::Result;
use crate::output::{Curve, Scale};

/// The pressure before the built-in shock, and its rise across it.
const AMBIENT: f64 = 1.2 * 344.0 * 344.0 / 1.4;
const RISE: f64 = AMBIENT * 7.0 * (1.22 * 1.22 - 1.0) / 6.0;
/// A wave has arrived where the pressure has risen by this share of that. The refracted shock is weaker than the incident one.
const ARRIVAL: f64 = 0.25;

/// Probes stand this many millimetres from the left end, on the axis and on the wall.
const PROBES: Range<u32> = 30..170;
const ROWS: [(&str, f64); 2] = [("axis", 0.0), ("wall", 0.0445)];

/// What marks a feature along a row of probes.
#[derive(Clone, Copy)]
enum Mark {
    /// The foremost rise of the pressure, in the row of this name.
    Shock(&'static str),
    /// The first and the last place with φ = ½, on the axis.
    UpstreamEdge,
    DownstreamEdge,
}

/// Each feature's name and mark, the microseconds over which its speed is taken, and the measured speed in m/s.
const FEATURES: [(&str, Mark, Range<f64>, f64); 6] = [
    ("incident shock", Mark::Shock("wall"), 10.0..100.0, 410.0),
    ("refracted shock", Mark::Shock("axis"), 40.0..80.0, 900.0),
    ("transmitted shock", Mark::Shock("axis"), 100.0..200.0, 393.0),
    ("upstream edge", Mark::UpstreamEdge, 40.0..130.0, 170.0),
    ("downstream edge", Mark::DownstreamEdge, 170.0..260.0, 145.0),
    ("jet", Mark::UpstreamEdge, 210.0..260.0, 230.0),
];

pub fn helium_cylinder(runner: &mut Runner) -> Result<()> {
    let in_row = |(row, y)| PROBES.map(move |x| format!("{{name=\"{row}{x}\",at=[{x}e-3,{y}]}}"));
    let probes = format!("probe=[{}]", ROWS.into_iter().flat_map(in_row).collect::<Vec<_>>().join(","));
    let end: &[&str] = runner.choose(&[], &["time.end=260e-6"]);
    let resolution = Resolution::new(runner.choose([70, 14], [40, 8]), 3);
    let run = runner.run_with(resolution, "", end, &[&probes, "output.series_every=2e-6"])?;
    let mut curves = Vec::new();
    for (name, mark, window, value) in FEATURES {
        let mut path = path_of(&run, mark);
        path.retain(|&(time, _)| (window.start - 0.5..window.end + 0.5).contains(&time));
        // A millimetre in a microsecond is 1000 m/s.
        runner
            .check(&run, &format!("speed of the {name}"), 1e3 * slope(&path))
            .within_percent(10.0, Reference { name: "Haas and Sturtevant", value });
        curves.push(Curve::line(name, path));
    }
    runner.plot("Where the waves and edges are, in mm", "t in µs", Scale::Linear, curves)?;
    runner.picture(&run)
}

/// The place of a mark in millimetres, against the time in microseconds. It is NaN while no probe sees it.
fn path_of(run: &FinishedRun, mark: Mark) -> Vec<(f64, f64)> {
    let (row, field, level) = match mark {
        Mark::Shock(row) => (row, "pressure", AMBIENT + ARRIVAL * RISE),
        Mark::UpstreamEdge | Mark::DownstreamEdge => ("axis", "phi", 0.5),
    };
    let probes: Vec<_> = PROBES.map(|x| (f64::from(x), run.curve(&format!("{row}{x}_{field}")))).collect();
    let place = |index: usize| {
        let found = crossings(&probes.iter().map(|(x, curve)| (*x, curve[index].1)).collect::<Vec<_>>(), level);
        let place = if matches!(mark, Mark::UpstreamEdge) { found.first() } else { found.last() };
        place.copied().unwrap_or(f64::NAN)
    };
    run.curve("t").iter().enumerate().map(|(index, &(time, _))| (1e6 * time, place(index))).collect()
}

/// The slope of the line of least squares.
fn slope(points: &[(f64, f64)]) -> f64 {
    let mean = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let covariance: f64 = points.iter().map(|(x, y)| (x - mean) * y).sum();
    covariance / points.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}
