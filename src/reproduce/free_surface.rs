//! Two cases of water under air, in SI units and with default settings.

use std::f64::consts::{PI, TAU};

use super::check::Reference;
use super::runner::{Resolution, Runner, crossings, interpolate, max_or_nan};
use crate::error::Result;
use crate::output::{Curve, Scale};

const GRAVITY: f64 = 9.81;
const WATER: f64 = 998.0;
const AIR: f64 = 1.2;

/// The wavenumber, the depth of both fluids and the amplitude of the built-in tank.
const WAVENUMBER: f64 = PI / 0.1;
const DEPTH: f64 = 0.05;
const AMPLITUDE: f64 = 0.002;

pub fn sloshing(runner: &mut Runner) -> Result<()> {
    let shallowness = (WAVENUMBER * DEPTH).tanh();
    let frequency = ((WATER - AIR) / (WATER + AIR) * GRAVITY * WAVENUMBER * shallowness).sqrt();
    let theory = |value: f64| Reference { name: "Linear theory", value: (value * 1e5).round() / 1e5 };
    let fastest = AMPLITUDE * frequency / shallowness;
    let runs = runner.choose(
        vec![(10, "", &[][..]), (10, "triangles", &["mesh.shape=\"triangle\""]), (20, "", &[])],
        vec![(8, "", &["time.end=0.6"][..])],
    );
    let mut curves = Vec::new();
    for (side, variant, overrides) in runs {
        let run = runner.run(Resolution::new([side; 2], 3), variant, overrides)?;
        let momentum = run.curve("momentum_x");
        let check = runner.check(&run, "period", period(&momentum[1..])).beside(theory(TAU / frequency));
        // The goal is for a mesh twice as fine as the built-in one.
        if side == 20 {
            check.within_percent(1.0, theory(TAU / frequency));
        }
        runner.check(&run, "largest speed", run.max("speed_max")).beside(theory(fastest)).at_most(2.0 * fastest);
        curves.push(Curve::line(&run.label, momentum));
    }
    runner.plot("Momentum along the tank", "t", Scale::Linear, curves)
}

/// Twice the mean time between the zeros of a curve.
fn period(curve: &[(f64, f64)]) -> f64 {
    let zeros = crossings(curve, 0.0);
    zeros.first().zip(zeros.last()).map_or(f64::NAN, |(first, last)| 2.0 * (last - first) / (zeros.len() - 1) as f64)
}

/// The width of the built-in column.
const WIDTH: f64 = 0.05715;
/// The front's distance from the back wall in widths, at some times t √(2g/a), as Martin and Moyce tabulate it.
const MARTIN_AND_MOYCE: [(f64, f64); 3] = [(1.19, 1.44), (1.98, 2.33), (2.98, 3.67)];
const FRONT_FILE: &str = "dam_break/martin_moyce_front.csv";
/// How near the front must come to theirs, in percent. Their gate took time to open, so computations run ahead.
const FRONT_TOLERANCE: f64 = 15.0;

pub fn dam_break(runner: &mut Runner) -> Result<()> {
    // Probes on the floor tell when the front arrives.
    let places: Vec<_> = (11..50).map(|tenths| f64::from(tenths) / 10.0).collect();
    let probes =
        places.iter().enumerate().map(|(index, place)| format!("{{name=\"p{index}\",at=[{:.6},0]}}", place * WIDTH));
    let probes = format!("probe=[{}]", probes.collect::<Vec<_>>().join(","));
    let end: &[&str] = runner.choose(&[], &["time.end=4*unit"]);
    let run = runner.run_with(Resolution::new(runner.choose([24, 12], [16, 8]), 3), "", end, &[&probes])?;
    let unit = (WIDTH / (2.0 * GRAVITY)).sqrt();
    let arrivals = places.iter().enumerate().filter_map(|(index, &place)| {
        Some((crossings(&run.curve(&format!("p{index}_phi")), 0.5).first()? / unit, place))
    });
    let front: Vec<_> = [(0.0, 1.0)].into_iter().chain(arrivals).collect();
    for (time, value) in MARTIN_AND_MOYCE {
        runner
            .check(&run, &format!("front at t* = {time}"), interpolate(&front, time))
            .within_percent(FRONT_TOLERANCE, Reference { name: "Martin and Moyce", value });
    }
    let gap = |&(time, place): &(f64, f64)| (interpolate(&front, time) / place - 1.0).abs();
    runner
        .check_against_file(&run, "largest relative gap to their front", FRONT_FILE, |points| {
            max_or_nan(points.iter().map(gap))
        })?
        .at_most(FRONT_TOLERANCE / 100.0);
    let overshoot = max_or_nan([-run.min("phi_min"), run.max("phi_max") - 1.0]);
    runner.check(&run, "overshoot of φ", overshoot).at_most(1e-3);
    let drifts = ["mass1", "mass2"].map(|mass| run.max_of(mass, |value| (value / run.last(mass) - 1.0).abs()));
    runner.check(&run, "drift of the masses", max_or_nan(drifts)).at_most(1e-12);
    let measured = Curve::measured("Martin and Moyce", runner.reference_curve(FRONT_FILE, [0, 1])?);
    runner.plot(
        "The front, in widths of the column",
        "t*",
        Scale::Linear,
        vec![Curve::line(&run.label, front), measured],
    )?;
    runner.picture(&run)
}
