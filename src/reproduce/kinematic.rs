//! The paper's cases with a prescribed velocity.

use super::bench::{Bench, Mesh, largest};
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn linear_advection(bench: &mut Bench) -> Result<()> {
    let mut curves = Vec::new();
    // From about one point to each ε on.
    let sides: &[[usize; 2]] =
        bench.choose(&[[64, 96], [40, 60], [32, 48], [24, 36]], &[[48, 64], [32, 44], [24, 32], [18, 24]]);
    for (degree, sides) in (1..).zip(sides) {
        let overrides: &[&str] = bench.choose(&[], &["time.end=0.25"]);
        let [coarse, fine] = sides.map(|side| bench.run(Mesh(side, side, degree), "", overrides));
        let runs = [coarse?, fine?];
        let errors = runs.each_ref().map(|run| run.last("error_phi"));
        runs.iter().zip(errors).for_each(|(run, error)| _ = bench.check(run, "L1 error", error));
        let order = (errors[0] / errors[1]).log(sides[1] as f64 / sides[0] as f64);
        let least = degree as f64 + bench.choose(0.7, 0.4);
        bench.check(&runs[1], "order", order).beside(degree as f64 + 1.0).at_least(least);
        curves.push(Curve::marked(
            &format!("degree {degree}"),
            sides.map(|side| side as f64).into_iter().zip(errors).collect(),
        ));
    }
    bench.plot("L1 error of linear advection", ("elements a side", Scale::Logarithmic), curves)
}

/// The paper's L1 errors on 64², 128² and 256² unknowns, by shape and degree.
const VORTEX: [(&str, usize, [f64; 3]); 4] = [
    ("quad", 3, [1.75e-2, 4.83e-3, 1.23e-3]),
    ("quad", 1, [2.22e-2, 8.71e-3, 3.31e-3]),
    ("triangle", 3, [1.58e-2, 4.03e-3, 1.18e-3]),
    ("triangle", 1, [1.99e-2, 8.23e-3, 2.65e-3]),
];

pub fn vortex(bench: &mut Bench) -> Result<()> {
    let mut shapes = Vec::new();
    for (shape, degree, published) in VORTEX {
        let name = format!("mesh.shape={shape}");
        // 16ε alone would make seven reinitialisations on the coarsest mesh.
        let linear = [&*name, "interface.epsilon=1.3*dx", "interface.reinitialise_distance=min(16*epsilon, 0.3)"];
        let overrides = &linear[..if degree == 1 { 3 } else { 1 }];
        let mut ours = Vec::new();
        let mut theirs = Vec::new();
        let is_best = (shape, degree) == ("quad", 3);
        for (unknowns, published) in
            [64, 128, 256].into_iter().zip(published).take(bench.choose(3, if is_best { 2 } else { 1 }))
        {
            let side = unknowns / (degree + 1);
            let run = bench.run(Mesh(side, side, degree), if shape == "quad" { "" } else { "triangles" }, overrides)?;
            let error = run.last("error_phi");
            let volume = run.last("volume1");
            bench
                .check(&run, "L1 error", error)
                .beside(published)
                .at_most(published * if is_best { 0.65 } else { 1.0 });
            bench
                .check(&run, "change of volume", run.most("volume1", |other| (other / volume - 1.0).abs()))
                .at_most(1e-12);
            bench.check(&run, "reinitialisations", run.simulation.course.reinitialisations as f64).at_least(8.0);
            if degree == 3 && unknowns >= 128 {
                let overshoot = largest([run.most("phi_min", |phi| -phi), run.most("phi_max", |phi| phi - 1.0)]);
                bench.check(&run, "φ beyond [0, 1]", overshoot).at_most(5e-3);
            }
            if is_best {
                bench.picture(&run)?;
                shapes.push(Curve::dots(&run.label, run.simulation.contour()));
            }
            ours.push((unknowns as f64, error));
            theirs.push((unknowns as f64, published));
        }
        let curves = vec![Curve::marked("Meniscus", ours), Curve::marked("Tonicello and Ihme", theirs)];
        bench.plot(
            &format!("L1 error: {shape}s of degree {degree}"),
            ("unknowns a side", Scale::Logarithmic),
            curves,
        )?;
    }
    let side = bench.choose(32, 16);
    let run = bench.run(Mesh(side, side, 3), "the paper's recipe", &["interface.reinitialisation=paper"])?;
    bench.check(&run, "L1 error", run.last("error_phi")).beside(VORTEX[0].2[side / 32]);

    let circle = (0..=200).map(|step| (std::f64::consts::TAU * f64::from(step) / 200.0).sin_cos());
    shapes.push(Curve::line("exact", circle.map(|(sin, cos)| (0.5 + 0.15 * cos, 0.75 + 0.15 * sin)).collect()));
    bench.plot("The interface after a period", ("x", Scale::Length), shapes)
}
