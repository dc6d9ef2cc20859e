//! Two cases of surface tension alone, which Tonicello and Ihme do not have.

use super::check::Reference;
use super::prosperetti::Wave;
use super::runner::{Resolution, Runner, interpolate, max_or_nan};
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn resting_drop(runner: &mut Runner) -> Result<()> {
    // A drop at rest would never be reinitialised. These runs force that on it, since it is what stirs up currents.
    let schedule = runner.choose(
        ["time.end=5", "interface.reinitialise_every=0.45"],
        ["time.end=1", "interface.reinitialise_every=0.09"],
    );
    let mut curves = Vec::new();
    for (variant, place) in [("centred", &[][..]), ("off centre", &["constants.X=0.513", "constants.Y=0.478"])] {
        let run = runner.run(Resolution::new([16, 16], 3), variant, &[&schedule, place].concat())?;
        runner.check(&run, "largest speed", run.max("speed_max")).at_most(5e-4);
        let jump = run.last("inside_pressure") - run.last("outside_pressure");
        runner.check(&run, "pressure jump", jump).within_percent(0.5, Reference { name: "Laplace", value: 4.0 });
        runner.check(&run, "reinitialisations", run.reinitialisations()).at_least(10.0);
        curves.push(Curve::line(variant, run.curve("speed_max")));
    }
    runner.plot("Largest speed in a resting drop", "t", Scale::Linear, curves)
}

/// The initial amplitude of the built-in wave.
const AMPLITUDE: f64 = 0.01;
/// The viscosity of its lower fluid, whose density is 1.
const VISCOSITY: f64 = 0.0182571749236;
/// The phase ω t at which it ends.
const LAST_PHASE: f64 = 25.0;

/// Two fluids for the capillary wave. The ratios are those of the upper to the lower.
struct FluidPair {
    name: &'static str,
    density_ratio: f64,
    viscosity_ratio: f64,
    /// Popinet's table of the exact solution.
    file: &'static str,
    /// The RMS error of Basilisk on 32 and on 64 cells a wavelength, by the same measure as ours.
    basilisk: [f64; 2],
}

const FLUID_PAIRS: [FluidPair; 2] = [
    FluidPair {
        name: "equal fluids",
        density_ratio: 1.0,
        viscosity_ratio: 1.0,
        file: "capillary_wave/prosperetti_equal.txt",
        basilisk: [6.4e-3, 2.3e-3],
    },
    FluidPair {
        name: "air over water",
        density_ratio: 0.0012,
        viscosity_ratio: 1.8e-5 / 1.003e-3,
        file: "capillary_wave/prosperetti_air_water.txt",
        basilisk: [2.0e-2, 8.1e-3],
    },
];

pub fn capillary_wave(runner: &mut Runner) -> Result<()> {
    FLUID_PAIRS.iter().try_for_each(|fluids| wave_between(runner, fluids))
}

fn wave_between(runner: &mut Runner, fluids: &FluidPair) -> Result<()> {
    let &FluidPair { name, density_ratio, viscosity_ratio, file, basilisk } = fluids;
    let wave = Wave { densities: [1.0, density_ratio], viscosities: [VISCOSITY, VISCOSITY * viscosity_ratio] };
    // The curves here are all |a(t)/a(0)| against the phase ω t.
    let exact_at = |phases: Vec<f64>| -> Vec<(f64, f64)> {
        let times: Vec<_> = phases.iter().map(|phase| phase / wave.frequency()).collect();
        let amplitudes = wave.amplitudes(&times, LAST_PHASE / wave.frequency());
        phases.into_iter().zip(amplitudes.into_iter().map(f64::abs)).collect()
    };
    let exact = exact_at((0..=500).map(|step| LAST_PHASE / 500.0 * f64::from(step)).collect());
    let overrides = [
        &*format!("constants.density_ratio={density_ratio}"),
        &*format!("constants.viscosity_ratio={viscosity_ratio}"),
    ];

    let on_32 = Reference { name: "Basilisk on 32", value: basilisk[0] };
    let on_64 = Reference { name: "Basilisk on 64", value: basilisk[1] };
    // Points a wavelength. Basilisk's figures end at 64, so our finest run need only match that one.
    let meshes = &[(32, on_32), (64, on_64), (128, on_64)][..runner.choose(3, 2)];
    let mut curves = Vec::new();
    for &(points, reference) in meshes {
        // The box is half a wavelength wide, and an element of degree 3 has four points across.
        let side = points / 8;
        let run = runner.run(Resolution::new([side, 3 * side], 3), name, &overrides)?;
        let heights = run.curve("interface_y_max").into_iter().zip(run.curve("interface_y_min"));
        let ours: Vec<_> = heights
            .map(|((time, top), (_, bottom))| (time * wave.frequency(), (top - bottom) / (2.0 * AMPLITUDE)))
            .collect();
        let squares = ours.iter().map(|&(phase, amplitude)| (amplitude - interpolate(&exact, phase)).powi(2));
        let error = (squares.sum::<f64>() / ours.len() as f64).sqrt();
        let quantity = format!("RMS error of the amplitude on {points} points a wavelength");
        runner.check(&run, &quantity, error).beside(reference).at_most(reference.value);
        curves.push(Curve::line(&format!("{points} points a wavelength"), ours));

        if curves.len() == meshes.len() {
            let largest_gap = |table: &[(f64, f64)]| {
                let rows = table.iter().step_by(20);
                let exact = exact_at(rows.clone().map(|&(phase, _)| phase).collect());
                max_or_nan(rows.zip(exact).map(|(&(_, theirs), (_, ours))| (theirs / AMPLITUDE - ours).abs()))
            };
            let quantity = "gap of the exact solution to Popinet's table";
            runner.check_against_file(&run, quantity, file, largest_gap)?.at_most(1e-3);
        }
    }
    curves.push(Curve::dots("Prosperetti", exact));
    runner.plot(&format!("Amplitude: {name}"), "ω t", Scale::Linear, curves)
}
