//! The paper's water droplet and Rayleigh-Taylor instability.

use std::collections::HashMap;
use std::f64::consts::SQRT_2;

use super::bench::{Bench, Mesh, Run, interpolate, largest};
use crate::comm::concatenate;
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn water_droplet(bench: &mut Bench) -> Result<()> {
    let mut shapes = Vec::new();
    for mesh in bench.choose([Mesh(24, 24, 3), Mesh(48, 48, 1)], [Mesh(10, 10, 3), Mesh(20, 20, 1)]) {
        // At degree 1 a larger Γ amplifies round-off within the interface.
        let gamma: &[_] = if mesh.2 == 1 { &["interface.gamma=3.6"] } else { &[] };
        let run = bench.run(mesh, "", &[gamma, bench.choose(&[], &["time.end=0.2"])].concat())?;
        let speed = 5.0 * SQRT_2;
        let velocity = [
            run.most("speed_max", |most| (most / speed - 1.0).abs()),
            run.most("error_velocity", |error| error / speed),
        ];
        let pressure =
            ["pressure_min", "pressure_max"].map(|column| run.most(column, |pressure| (pressure - 1.0).abs()));
        bench.check(&run, "departure of the velocity", largest(velocity)).at_most(1e-8);
        bench.check(&run, "departure of the pressure", largest(pressure)).at_most(1e-8);
        bench.check(&run, "L1 error of the shape", run.last("error_phi"));
        shapes.push(Curve::dots(&run.label, run.simulation.contour()));
    }
    bench.plot("The droplet at the end", ("x", Scale::Length), shapes)
}

/// t*, and the heights of the rising and the falling tip then, as read off Guermond's figure.
const TIPS: [(f64, f64, f64); 2] = [(1.5, 0.435, -0.612), (2.5, 0.690, -1.101)];

pub fn rayleigh_taylor(bench: &mut Bench) -> Result<()> {
    let reference = bench.reference("rayleigh_taylor/guermond.csv", [0, 1])?;
    let mut curves = Vec::new();
    // Each with how near its tips must come.
    let runs: &[(Mesh, Option<f64>)] = bench.choose(
        &[(Mesh(20, 80, 4), Some(0.03)), (Mesh(10, 40, 4), None), (Mesh(25, 100, 1), None)],
        &[(Mesh(6, 24, 4), Some(0.12))],
    );
    for &(mesh, distance) in runs {
        let (variant, interface): (_, &[_]) = if mesh.0 <= 10 { ("defaults", &["interface={}"]) } else { ("", &[]) };
        let mut run = bench.run(mesh, variant, &[interface, &["time.end=2.5*unit"]].concat())?;
        let tips = ["interface_y_max", "interface_y_min"]
            .map(|column| run.curve(column).into_iter().map(|(t, y)| (t / SQRT_2, y - 2.0)).collect::<Vec<_>>());
        for (time, rising, falling) in TIPS {
            for (name, curve, published) in [("rising", &tips[0], rising), ("falling", &tips[1], falling)] {
                let check = bench
                    .check(&run, &format!("{name} tip at t* = {time}"), interpolate(curve, time))
                    .beside(published);
                distance.into_iter().for_each(|distance| check.within(distance));
            }
        }
        if !reference.is_empty() {
            let gaps = reference
                .iter()
                .map(|&(time, height)| (interpolate(&tips[usize::from(height < 0.0)], time) - height).abs());
            let check = bench.check(&run, "largest gap to Guermond's points", largest(gaps));
            distance.into_iter().for_each(|distance| check.at_most(distance));
        }
        let check = bench.check(&run, "asymmetry of φ at t* = 2.5", asymmetry(&run));
        distance.into_iter().for_each(|_| check.at_most(1e-4));
        bench.go_on(&mut run, 3.0 * SQRT_2)?;
        bench.check(&run, "asymmetry of φ at t* = 3", asymmetry(&run));
        bench.picture(&run)?;
        // One line goes back along one tip and out along the other.
        curves.push(Curve::line(&run.label, tips[0].iter().rev().chain(&tips[1]).copied().collect()));
    }
    curves.push(Curve::measured("Guermond", reference));
    curves.push(Curve::measured("Chiu", bench.reference("rayleigh_taylor/chiu.csv", [0, 1])?));
    bench.plot("Heights of the tips", ("t*", Scale::Linear), curves)
}

/// The largest difference of φ from its mirror image in x = ½.
fn asymmetry(run: &Run) -> f64 {
    let snapshot = run.simulation.snapshot(run.simulation.case.domain.degree, &|_| true);
    let mut seen = HashMap::new();
    let mut samples = Vec::new();
    for (shape, first) in snapshot.cells() {
        let points = first..first + shape.lattice_len(snapshot.order);
        let middle = [0, 1].map(|axis| snapshot.places[first][axis].midpoint(snapshot.places[points.end - 1][axis]));
        for point in points {
            // With the cell's middle, because φ has two values on a face.
            let [x, y, _] = snapshot.places[point];
            let key = [(x - 0.5).abs(), y, (middle[0] - 0.5).abs(), middle[1]]
                .map(|coordinate| (coordinate * 1e6 + 0.371) as i64);
            samples.push((key, snapshot.phi[point]));
        }
    }
    largest(concatenate(samples).into_iter().filter_map(|(key, phi)| Some((seen.insert(key, phi)? - phi).abs())))
}
