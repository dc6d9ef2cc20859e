//! The two rising bubbles of Hysing et al.

use super::bench::{Bench, Mesh, Run, largest};
use crate::error::Result;
use crate::output::{Curve, Scale};

const FINE: Mesh = Mesh(20, 40, 4);
const COARSE: Mesh = Mesh(10, 20, 4);
const DEFAULTS: &str = "interface={}";

/// The first run, with how many times the usual tolerances it is held to; then those that are only shown.
fn runs(bench: &mut Bench, quick: (Mesh, f64), fine: &[&str], stiffer_bubble: &str) -> Result<(f64, Vec<Run>)> {
    if bench.request.quick {
        return Ok((quick.1, vec![bench.run(quick.0, "defaults", &[DEFAULTS])?]));
    }
    let stiffer = [DEFAULTS, stiffer_bubble, "fluid2.p_inf=4e6/1.4"];
    let runs = [(FINE, "", fine), (COARSE, "defaults", &[DEFAULTS]), (COARSE, "twice the sound speeds", &stiffer)];
    Ok((
        1.0,
        runs.into_iter()
            .map(|(mesh, variant, overrides)| bench.run(mesh, variant, overrides))
            .collect::<Result<_>>()?,
    ))
}

pub fn first(bench: &mut Bench) -> Result<()> {
    let (slack, runs) = runs(bench, (COARSE, 3.0), &["interface.epsilon=0.75*dx"], "fluid1.p_inf=4e5/1.4")?;
    for (index, run) in runs.iter().enumerate() {
        let quantities = [
            ("centroid at t = 3", run.last("centroid_y"), 1.0817, 0.3),
            ("largest rise velocity", run.most("velocity_y", |velocity| velocity), 0.2417, 1.0),
            ("least circularity", -run.most("circularity", |circularity| -circularity), 0.9013, 1.0),
        ];
        compare(bench, run, &quantities, (index == 0).then_some(slack));
    }
    draw(bench, &runs, "c1")
}

pub fn second(bench: &mut Bench) -> Result<()> {
    let (slack, runs) = runs(bench, (Mesh(6, 12, 4), 4.0), &[], "fluid1.p_inf=8e4/1.4")?;
    for (index, run) in runs.iter().enumerate() {
        let early = run.curve("velocity_y").into_iter().filter(|&(time, _)| time < 1.25).map(|(_, velocity)| velocity);
        // The three groups' centroids are 1.125 to 1.138, and ours is held to the nearest.
        let centroid = run.last("centroid_y");
        let quantities = [
            ("first peak of the rise velocity", largest(early), 0.2514, 2.0),
            ("centroid at t = 3", centroid, centroid.clamp(1.125, 1.138), 2.0),
        ];
        compare(bench, run, &quantities, (index == 0).then_some(slack));
    }
    draw(bench, &runs, "c2")
}

/// Each quantity has its name, our value, the published one, and its tolerance in percent.
fn compare(bench: &mut Bench, run: &Run, quantities: &[(&str, f64, f64, f64)], slack: Option<f64>) {
    for &(name, value, published, percent) in quantities {
        let check = bench.check(run, name, value).beside(published);
        slack.into_iter().for_each(|slack| check.within_percent(slack * percent));
    }
}

fn draw(bench: &mut Bench, runs: &[Run], case: &str) -> Result<()> {
    let file = |ending: &str| format!("rising_bubble_2d/{case}g3l4{ending}.txt");
    for (caption, column, position) in [
        ("Height of the centroid", "centroid_y", 3),
        ("Rise velocity", "velocity_y", 4),
        ("Circularity", "circularity", 2),
    ] {
        let mut curves: Vec<_> = runs.iter().map(|run| Curve::line(&run.label, run.curve(column))).collect();
        curves.push(Curve::dots(
            "MooNMD",
            bench.reference(&file(""), [0, position])?.into_iter().filter(|point| point.0 <= 3.0).collect(),
        ));
        bench.plot(caption, ("t", Scale::Linear), curves)?;
    }
    let mut shapes: Vec<_> = runs.iter().take(2).map(|run| Curve::dots(&run.label, run.simulation.contour())).collect();
    shapes.push(Curve::dots("MooNMD", bench.reference(&file("s"), [0, 1])?));
    bench.plot("The bubble at t = 3", ("x", Scale::Length), shapes)?;
    bench.picture(&runs[0])
}
