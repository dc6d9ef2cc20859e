//! The cases of Tonicello and Ihme that have a prescribed velocity.

use super::check::Reference;
use super::runner::{FinishedRun, Resolution, Runner, max_or_nan};
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn linear_advection(runner: &mut Runner) -> Result<()> {
    // Elements a side of the coarser and the finer mesh, for degrees 1 to 4. Each has at least one point to an ε.
    let full = [[64, 96], [40, 60], [32, 48], [24, 36]];
    let quick = [[48, 64], [32, 44], [24, 32], [18, 24]];
    let overrides: &[&str] = runner.choose(&[], &["time.end=0.25"]);
    let mut curves = Vec::new();
    for (degree, sides) in (1..).zip(runner.choose(full, quick)) {
        let [coarse, fine] = sides.map(|side| Resolution::new([side; 2], degree));
        let runs = [runner.run(coarse, "", overrides)?, runner.run(fine, "", overrides)?];
        let errors = runs.each_ref().map(|run| run.last("error_phi"));
        for (run, error) in runs.iter().zip(errors) {
            runner.check(run, "L1 error", error);
        }
        let order = (errors[0] / errors[1]).log(sides[1] as f64 / sides[0] as f64);
        let theory = Reference { name: "theory", value: degree as f64 + 1.0 };
        runner.check(&runs[1], "order", order).beside(theory).at_least(theory.value - 0.3);
        let points = sides.map(|side| side as f64).into_iter().zip(errors).collect();
        curves.push(Curve::marked(&format!("degree {degree}"), points));
    }
    runner.plot("L1 error of linear advection", "elements a side", Scale::Logarithmic, curves)
}

/// The unknowns along a side in each column of the paper's table.
const UNKNOWNS: [usize; 3] = [64, 128, 256];

/// A row of the paper's table of the vortex.
struct VortexErrors {
    shape: &'static str,
    degree: usize,
    /// The L1 error on each count of [`UNKNOWNS`].
    published: [f64; 3],
}

const VORTEX: [VortexErrors; 4] = [
    VortexErrors { shape: "quad", degree: 3, published: [1.75e-2, 4.83e-3, 1.23e-3] },
    VortexErrors { shape: "quad", degree: 1, published: [2.22e-2, 8.71e-3, 3.31e-3] },
    VortexErrors { shape: "triangle", degree: 3, published: [1.58e-2, 4.03e-3, 1.18e-3] },
    VortexErrors { shape: "triangle", degree: 1, published: [1.99e-2, 8.23e-3, 2.65e-3] },
];

/// Holds the L1 error of a vortex to a fraction of the paper's.
fn check_error(runner: &mut Runner, run: &FinishedRun, published: f64, fraction: f64) {
    let paper = Reference { name: "Tonicello and Ihme", value: published };
    runner.check(run, "L1 error", run.last("error_phi")).beside(paper).at_most(fraction * published);
}

pub fn vortex(runner: &mut Runner) -> Result<()> {
    let mut shapes = Vec::new();
    for VortexErrors { shape, degree, published } in VORTEX {
        let shape_override = format!("mesh.shape={shape}");
        let thickness: &[_] = if degree == 1 { &["interface.epsilon=1.3*dx"] } else { &[] };
        let overrides = [&[&*shape_override], thickness].concat();
        let variant = if shape == "quad" { "" } else { "triangles" };
        let is_main_row = shape == "quad" && degree == 3;
        let meshes = runner.choose(3, if is_main_row { 2 } else { 1 });
        let mut ours = Vec::new();
        let mut theirs = Vec::new();
        for (unknowns, published) in UNKNOWNS.into_iter().zip(published).take(meshes) {
            let run = runner.run(Resolution::new([unknowns / (degree + 1); 2], degree), variant, &overrides)?;
            check_error(runner, &run, published, if is_main_row { 0.65 } else { 1.0 });
            let volume = run.last("volume1");
            let change = run.max_of("volume1", |other| (other / volume - 1.0).abs());
            runner.check(&run, "change of volume", change).at_most(1e-12);
            // Each reinitialisation adds to the error, so the comparison would flatter a run with few.
            runner.check(&run, "reinitialisations", run.reinitialisations()).at_least(8.0);
            if degree == 3 && unknowns >= 128 {
                let overshoot = max_or_nan([-run.min("phi_min"), run.max("phi_max") - 1.0]);
                runner.check(&run, "φ beyond [0, 1]", overshoot).at_most(5e-3);
            }
            if is_main_row {
                runner.picture(&run)?;
                shapes.push(Curve::dots(&run.label, run.simulation.contour()));
            }
            ours.push((unknowns as f64, run.last("error_phi")));
            theirs.push((unknowns as f64, published));
        }
        let curves = vec![Curve::marked("Meniscus", ours), Curve::marked("Tonicello and Ihme", theirs)];
        runner.plot(
            &format!("L1 error: {shape}s of degree {degree}"),
            "unknowns a side",
            Scale::Logarithmic,
            curves,
        )?;
    }
    let column = runner.choose(1, 0);
    let resolution = Resolution::new([UNKNOWNS[column] / 4; 2], 3);
    let run = runner.run(resolution, "the paper's recipe", &["interface.reinitialisation=paper"])?;
    check_error(runner, &run, VORTEX[0].published[column], 1.0);

    let circle = (0..=200).map(|step| (std::f64::consts::TAU * f64::from(step) / 200.0).sin_cos());
    shapes.push(Curve::line("exact", circle.map(|(sin, cos)| (0.5 + 0.15 * cos, 0.75 + 0.15 * sin)).collect()));
    runner.plot("The interface after a period", "x", Scale::Length, shapes)
}
