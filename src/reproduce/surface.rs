//! Two cases of surface tension alone, which the paper does not have.

use super::bench::{Bench, Mesh, interpolate, largest};
use super::prosperetti::Wave;
use crate::error::Result;
use crate::output::{Curve, Scale};

pub fn resting_drop(bench: &mut Bench) -> Result<()> {
    let mut curves = Vec::new();
    let schedule = bench.choose(
        ["time.end=5", "interface.reinitialise_every=0.45"],
        ["time.end=1", "interface.reinitialise_every=0.09"],
    );
    for (variant, place) in [("centred", &[][..]), ("off centre", &["constants.X=0.513", "constants.Y=0.478"])] {
        let run = bench.run(Mesh(16, 16, 3), variant, &[&schedule, place].concat())?;
        bench.check(&run, "largest speed", run.most("speed_max", |speed| speed)).at_most(5e-4);
        bench
            .check(&run, "pressure jump", run.last("inside_pressure") - run.last("outside_pressure"))
            .beside(4.0)
            .within_percent(0.5);
        bench.check(&run, "reinitialisations", run.simulation.course.reinitialisations as f64).at_least(10.0);
        curves.push(Curve::line(variant, run.curve("speed_max")));
    }
    bench.plot("Largest speed in a resting drop", ("t", Scale::Linear), curves)
}

/// Those of the built-in case.
const AMPLITUDE: f64 = 0.01;
const VISCOSITY: f64 = 0.0182571749236;

pub fn capillary_wave(bench: &mut Bench) -> Result<()> {
    for (name, file, density, viscosity) in
        [("equal fluids", "equal", 1.0, 1.0), ("air over water", "air_water", 0.0012, 1.8e-5 / 1.003e-3)]
    {
        let wave = Wave { densities: [1.0, density], viscosities: [VISCOSITY, VISCOSITY * viscosity] };
        let phases: Vec<_> = (0..=500).map(|step| 0.05 * f64::from(step)).collect();
        let times: Vec<_> = phases.iter().map(|phase| phase / wave.frequency()).collect();
        let exact: Vec<_> =
            phases.into_iter().zip(wave.amplitudes(&times, times[500]).into_iter().map(f64::abs)).collect();

        let overrides =
            [&*format!("constants.density_ratio={density}"), &*format!("constants.viscosity_ratio={viscosity}")];
        let mut curves = Vec::new();
        let mut coarser = None;
        for &side in bench.choose(&[4, 8, 16][..], &[3, 6]) {
            let run = bench.run(Mesh(side, 3 * side, 3), name, &overrides)?;
            let heights = run.curve("interface_y_max").into_iter().zip(run.curve("interface_y_min"));
            let ours: Vec<_> = heights
                .map(|((time, top), (_, bottom))| (time * wave.frequency(), (top - bottom) / (2.0 * AMPLITUDE)))
                .collect();
            let squares = ours.iter().map(|&(phase, amplitude)| (amplitude - interpolate(&exact, phase)).powi(2));
            let error = (squares.sum::<f64>() / ours.len() as f64).sqrt();
            let check = bench.check(&run, &format!("RMS error of the amplitude at ε = 1/{}", 8 * side), error);
            // Each halving of ε must take off a third.
            coarser.replace(error).into_iter().for_each(|coarser| check.at_most(coarser / 1.5));
            curves.push(Curve::line(&format!("ε = 1/{}", 8 * side), ours));
            if side == bench.choose(16, 6) {
                let table = bench.reference(&format!("capillary_wave/prosperetti_{file}.txt"), [0, 1])?;
                if !table.is_empty() {
                    let gaps = table.iter().map(|&(phase, amplitude)| {
                        (amplitude / AMPLITUDE - wave.amplitudes(&[phase / wave.frequency()], times[500])[0].abs())
                            .abs()
                    });
                    bench
                        .check(&run, "gap of the exact solution to Popinet's table", largest(gaps.step_by(20)))
                        .at_most(1e-3);
                }
            }
        }
        curves.push(Curve::dots("Prosperetti", exact));
        bench.plot(&format!("Amplitude: {name}"), ("ω t", Scale::Linear), curves)?;
    }
    Ok(())
}
