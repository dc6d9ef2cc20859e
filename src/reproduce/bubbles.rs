//! The two rising bubbles of Hysing et al. Both are held to MooNMD, one of the three codes of that benchmark.

use super::check::Reference;
use super::runner::{DEFAULT_INTERFACE, FinishedRun, Resolution, Runner, max_or_nan};
use crate::error::Result;
use crate::output::{Curve, Scale};

const FINE: Resolution = Resolution::new([20, 40], 4);
const COARSE: Resolution = Resolution::new([10, 20], 4);

fn moonmd(value: f64) -> Reference {
    Reference { name: "MooNMD", value }
}

/// Runs with four times the case's p∞ in each fluid, to show how much the artificial sound speeds matter.
fn run_with_faster_sound(runner: &mut Runner, bubble_p_inf: &str) -> Result<FinishedRun> {
    let overrides = [DEFAULT_INTERFACE, &format!("fluid1.p_inf={bubble_p_inf}"), "fluid2.p_inf=4e6/1.4"];
    runner.run(COARSE, "twice the sound speeds", &overrides)
}

pub fn first(runner: &mut Runner) -> Result<()> {
    let mut runs = vec![runner.run(runner.choose(FINE, COARSE), "defaults", &[DEFAULT_INTERFACE])?];
    runs.push(runner.run(COARSE, "as built in", &[])?);
    if !runner.reproduction.quick {
        runs.push(runner.run(COARSE, "defaults", &[DEFAULT_INTERFACE])?);
        runs.push(run_with_faster_sound(runner, "4e5/1.4")?);
        runs.push(runner.run(
            FINE,
            "the paper's forces",
            &["interface.curvature=level", "interface.blending=linear"],
        )?);
    }
    for run in &runs {
        runner.check(run, "centroid at t = 3", run.last("centroid_y")).within_percent(0.3, moonmd(1.0817));
        runner.check(run, "largest rise velocity", run.max("velocity_y")).within_percent(1.0, moonmd(0.2417));
        runner.check(run, "least circularity", run.min("circularity")).within_percent(1.0, moonmd(0.9013));
    }
    draw(runner, &runs, "c1")
}

pub fn second(runner: &mut Runner) -> Result<()> {
    let runs = if runner.reproduction.quick {
        vec![runner.run(Resolution::new([6, 12], 4), "defaults", &[DEFAULT_INTERFACE])?]
    } else {
        vec![
            runner.run(FINE, "", &[])?,
            runner.run(COARSE, "defaults", &[DEFAULT_INTERFACE])?,
            run_with_faster_sound(runner, "8e4/1.4")?,
        ]
    };
    for run in &runs {
        // The velocity peaks near t = 0.73, and again near t = 2.
        let early = run.curve("velocity_y").into_iter().filter(|&(time, _)| time < 1.25).map(|(_, velocity)| velocity);
        runner.check(run, "first peak of the rise velocity", max_or_nan(early)).within_percent(1.0, moonmd(0.2502));
        runner.check(run, "centroid at t = 3", run.last("centroid_y")).within_percent(2.0, moonmd(1.1376));
        // The three codes part ways once the skirts thin. The tolerance is the distance to the farthest, TP2D's 0.5869.
        runner.check(run, "least circularity", run.min("circularity")).within(0.0725, moonmd(0.5144));
    }
    draw(runner, &runs, "c2")
}

/// Plots the runs beside MooNMD's curves, whose files' names begin with `prefix`.
fn draw(runner: &mut Runner, runs: &[FinishedRun], prefix: &str) -> Result<()> {
    let series_file = format!("rising_bubble_2d/{prefix}g3l4.txt");
    let shape_file = format!("rising_bubble_2d/{prefix}g3l4s.txt");
    for (caption, column, position_in_file) in [
        ("Height of the centroid", "centroid_y", 3),
        ("Rise velocity", "velocity_y", 4),
        ("Circularity", "circularity", 2),
    ] {
        let mut published = runner.reference_curve(&series_file, [0, position_in_file])?;
        published.retain(|&(time, _)| time <= 3.0);
        let mut curves: Vec<_> = runs.iter().map(|run| Curve::line(&run.label, run.curve(column))).collect();
        curves.push(Curve::dots("MooNMD", published));
        runner.plot(caption, "t", Scale::Linear, curves)?;
    }
    let mut shapes: Vec<_> = runs.iter().take(2).map(|run| Curve::dots(&run.label, run.simulation.contour())).collect();
    shapes.push(Curve::dots("MooNMD", runner.reference_curve(&shape_file, [0, 1])?));
    runner.plot("The bubble at t = 3", "x", Scale::Length, shapes)?;
    runner.picture(&runs[0])
}
