//! The shading of a numerical schlieren picture.

use crate::analysis::prevailing;

/// The k of the shade `1 - exp(-k slope/steep)`. The larger it is, the weaker the waves that show.
const CONTRAST: f32 = 4.0;
/// The share of a fluid's pixels that may be steeper than `steep`, so that one corner does not bleach the picture.
const OUTLIERS: f32 = 0.01;
/// A fluid's `steep` is at least this share of the steepest slope in the picture. That keeps the noise of a fluid at
/// rest from being drawn as waves.
const FAINTEST: f32 = 0.01;

/// Turns the last field of each pixel from the slope of the density into a shade, from 0 for white to 1 for black. The
/// first field is φ. Each fluid has its own scale, because a liquid's waves are far fainter than those of a gas.
pub fn shade(pixels: &mut [[f32; 4]]) {
    let fluid = |phi: f32| prevailing(phi.into()).0;
    let mut slopes = [Vec::new(), Vec::new()];
    for &[phi, .., slope] in pixels.iter().filter(|[.., slope]| slope.is_finite()) {
        slopes[fluid(phi)].push(slope);
    }
    let least = FAINTEST * slopes.iter().flatten().copied().fold(0.0, f32::max);
    let steep = slopes.map(|mut slopes| {
        let rank = (OUTLIERS * slopes.len() as f32) as usize;
        let steep = (!slopes.is_empty()).then(|| *slopes.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1);
        steep.unwrap_or(0.0).max(least).max(f32::MIN_POSITIVE)
    });
    for [phi, .., slope] in pixels {
        // Finer steps could not be seen, and would swell the checkpoint.
        *slope = (64.0 * (1.0 - (-CONTRAST * slope.abs() / steep[fluid(*phi)]).exp())).round() / 64.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_show_in_both_fluids_and_noise_in_neither() {
        for (in_liquid, is_wave) in [(0.02, true), (1e-6, false)] {
            let pixel = |phi: f32, slope: f32| [phi, 0.0, 0.0, slope];
            let mut pixels = [pixel(0.0, 1.0), pixel(0.0, 0.0), pixel(1.0, in_liquid), [f32::NAN; 4]];
            shade(&mut pixels);
            let [gas, calm, liquid, outside] = pixels.map(|[.., shade]| shade);
            assert_eq!([gas, calm, liquid], [1.0, 0.0, f32::from(is_wave)]);
            assert!(outside.is_nan());
        }
    }
}
