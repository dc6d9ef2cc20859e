//! The water droplet and the Rayleigh-Taylor instability of Tonicello and Ihme.

use std::collections::HashMap;
use std::f64::consts::SQRT_2;

use super::check::Reference;
use super::runner::{DEFAULT_INTERFACE, FinishedRun, Resolution, Runner, interpolate, max_or_nan};
use crate::comm::concatenate;
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn water_droplet(runner: &mut Runner) -> Result<()> {
    let cubic = Resolution::new([runner.choose(24, 10); 2], 3);
    let linear = Resolution::new([runner.choose(48, 20); 2], 1);
    let end: &[&str] = runner.choose(&[], &["time.end=0.2"]);
    let mut shapes = Vec::new();
    let thin = ["interface.epsilon=dx"];
    let runs = [(cubic, "", &[][..]), (linear, "ε = dx", &thin), (cubic, "ε = dx", &thin), (linear, "", &[])];
    for &(resolution, variant, thickness) in &runs[..runner.choose(4, 2)] {
        runner.attempt(&resolution.label(variant), |runner| {
            let run = runner.run(resolution, variant, &[thickness, end].concat())?;
            check_uniformity(runner, &run);
            shapes.push(Curve::dots(&run.label, run.simulation.contour()));
            Ok(())
        })?;
    }
    runner.plot("The droplet at the end", "x", Scale::Length, shapes)
}

/// Checks that the droplet's flow keeps its velocity, (5, 5), and its pressure, 1.
fn check_uniformity(runner: &mut Runner, run: &FinishedRun) {
    let speed = 5.0 * SQRT_2;
    let velocity = [run.max_of("speed_max", |max| (max / speed - 1.0).abs()), run.max("error_velocity") / speed];
    let pressure = ["pressure_min", "pressure_max"].map(|column| run.max_of(column, |pressure| (pressure - 1.0).abs()));
    runner.check(run, "departure of the velocity", max_or_nan(velocity)).at_most(1e-8);
    runner.check(run, "departure of the pressure", max_or_nan(pressure)).at_most(1e-8);
    runner.check(run, "L1 error of the shape", run.last("error_phi"));
}

/// The time at which t* = t √(At g/d) is 1.
const TIME_UNIT: f64 = SQRT_2;
/// The height of the undisturbed interface, from which the tips are measured.
const MID_HEIGHT: f64 = 2.0;
/// How near the tips must come to Guermond's. Three published computations lie within 0.019 of one another.
const TIP_TOLERANCE: f64 = 0.03;
const MAX_ASYMMETRY: f64 = 1e-4;
const GUERMOND_FILE: &str = "rayleigh_taylor/guermond.csv";

/// The heights of the two tips at a time t*, as read off Guermond's figure.
struct Tips {
    time: f64,
    rising: f64,
    falling: f64,
}

const GUERMOND: [Tips; 2] =
    [Tips { time: 1.5, rising: 0.435, falling: -0.612 }, Tips { time: 2.5, rising: 0.690, falling: -1.101 }];

pub fn rayleigh_taylor(runner: &mut Runner) -> Result<()> {
    let mut curves = Vec::new();
    if runner.reproduction.quick {
        // With implicit sound the asymmetry is a miss. It is amplified round-off, so no known value of it holds on every processor.
        let overrides = [DEFAULT_INTERFACE, "time.scheme=rk4"];
        curves.push(instability(runner, Resolution::new([6, 24], 4), "defaults", &overrides)?);
    } else {
        curves.push(instability(runner, Resolution::new([20, 80], 4), "", &[])?);
        curves.push(instability(runner, Resolution::new([10, 40], 4), "defaults", &[DEFAULT_INTERFACE])?);
        curves.push(instability(runner, Resolution::new([25, 100], 1), "", &[])?);
    }
    curves.push(Curve::measured("Guermond", runner.reference_curve(GUERMOND_FILE, [0, 1])?));
    curves.push(Curve::measured("Chiu", runner.reference_curve("rayleigh_taylor/chiu.csv", [0, 1])?));
    runner.plot("Heights of the tips", "t*", Scale::Linear, curves)
}

/// Runs and checks one Rayleigh-Taylor instability, and returns the curve of its tips.
fn instability(runner: &mut Runner, resolution: Resolution, variant: &str, overrides: &[&str]) -> Result<Curve> {
    let mut run = runner.run(resolution, variant, &[overrides, &["time.end=2.5*unit"]].concat())?;
    let [rising, falling] = ["interface_y_max", "interface_y_min"]
        .map(|column| run.curve(column).into_iter().map(|(t, y)| (t / TIME_UNIT, y - MID_HEIGHT)).collect::<Vec<_>>());
    for tips in GUERMOND {
        for (name, curve, value) in [("rising", &rising, tips.rising), ("falling", &falling, tips.falling)] {
            runner
                .check(&run, &format!("{name} tip at t* = {}", tips.time), interpolate(curve, tips.time))
                .within(TIP_TOLERANCE, Reference { name: "Guermond", value });
        }
    }
    // The file mixes the points of both tips, which their signs tell apart.
    let gap = |&(time, height): &(f64, f64)| {
        (interpolate(if height < 0.0 { &falling } else { &rising }, time) - height).abs()
    };
    runner
        .check_against_file(&run, "largest gap to Guermond's points", GUERMOND_FILE, |points| {
            max_or_nan(points.iter().map(gap))
        })?
        .at_most(TIP_TOLERANCE);
    runner.check(&run, "asymmetry of φ at t* = 2.5", asymmetry(&run)).at_most(MAX_ASYMMETRY);
    runner.go_on(&mut run, 3.0 * TIME_UNIT)?;
    runner.check(&run, "asymmetry of φ at t* = 3", asymmetry(&run)).at_most(MAX_ASYMMETRY);
    runner.picture(&run)?;
    // One line goes back along one tip and out along the other.
    Ok(Curve::line(&run.label, rising.iter().rev().chain(&falling).copied().collect()))
}

/// The largest difference of φ from its mirror image in x = ½.
fn asymmetry(run: &FinishedRun) -> f64 {
    let snapshot = run.simulation.snapshot(run.simulation.case().domain.degree, &|_| true);
    let mut seen = HashMap::new();
    let mut samples = Vec::new();
    for (shape, first) in snapshot.cells() {
        let points = first..first + shape.lattice_len(snapshot.order);
        let middle = [0, 1].map(|axis| snapshot.places[first][axis].midpoint(snapshot.places[points.end - 1][axis]));
        for point in points {
            // A point and its mirror image get one key. It includes the cell's middle, because φ has two values on a face.
            // The odd offset keeps round coordinates away from the places where truncation jumps.
            let [x, y, _] = snapshot.places[point];
            let key = [(x - 0.5).abs(), y, (middle[0] - 0.5).abs(), middle[1]]
                .map(|coordinate| (coordinate * 1e6 + 0.371) as i64);
            samples.push((key, snapshot.phi[point]));
        }
    }
    max_or_nan(concatenate(samples).into_iter().filter_map(|(key, phi)| Some((seen.insert(key, phi)? - phi).abs())))
}
