//! The shading of a numerical schlieren picture.

use crate::analysis::prevailing;

/// The k of the shade `1 - exp(-k slope/steep)`. The larger it is, the weaker the waves that show.
const CONTRAST: f32 = 4.0;
/// The share of a fluid's pixels that may be steeper than `steep`, so that one corner does not bleach the picture.
const OUTLIERS: f32 = 0.01;
/// A fluid's `steep` is at least this share of the steepest slope in the picture. That keeps the noise of a fluid at
/// rest from being drawn as waves.
const FAINTEST: f32 = 0.01;
/// The share of all pixels that do not count for that steepest slope.
const SPIKES: f32 = 0.002;

/// Turns a `field` of each pixel from the slope of the density into a shade, from 0 for white to 1 for black. The first
/// field is φ. Each fluid has its own scale, because a liquid's waves are far fainter than those of a gas.
pub fn shade<const FIELDS: usize>(pixels: &mut [[f32; FIELDS]], field: usize) {
    let fluid = |pixel: &[f32; FIELDS]| prevailing(pixel[0].into()).0;
    let mut slopes = [Vec::new(), Vec::new()];
    for pixel in pixels.iter().filter(|pixel| pixel[field].is_finite()) {
        slopes[fluid(pixel)].push(pixel[field]);
    }
    let least = FAINTEST * exceeded_by(SPIKES, slopes.concat());
    let steep = slopes.map(|slopes| exceeded_by(OUTLIERS, slopes).max(least).max(f32::MIN_POSITIVE));
    for pixel in pixels {
        // Finer steps could not be seen, and would swell the checkpoint.
        pixel[field] = (64.0 * (1.0 - (-CONTRAST * pixel[field].abs() / steep[fluid(pixel)]).exp())).round() / 64.0;
    }
}

/// The slope that this share of the `slopes` exceed, or zero if there are none.
fn exceeded_by(share: f32, mut slopes: Vec<f32>) -> f32 {
    let rank = (share * slopes.len() as f32) as usize;
    if slopes.is_empty() { 0.0 } else { *slopes.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_show_in_both_fluids_and_noise_in_neither() {
        for (in_liquid, is_wave) in [(0.02, true), (1e-6, false)] {
            let pixel = |phi: f32, slope: f32| [phi, 0.0, 0.0, slope];
            let mut pixels = [pixel(0.0, 1.0), pixel(0.0, 0.0), pixel(1.0, in_liquid), [f32::NAN; 4]];
            shade(&mut pixels, 3);
            let [gas, calm, liquid, outside] = pixels.map(|[.., shade]| shade);
            // The steepest slope has the shade 1 - exp(-4), to the nearest 64th.
            let dark = 63.0 / 64.0;
            assert_eq!([gas, calm, liquid], [dark, 0.0, if is_wave { dark } else { 0.0 }]);
            assert!(outside.is_nan());
        }
    }

    #[test]
    fn one_spike_does_not_bleach_the_waves() {
        let mut pixels = vec![[0.0, 0.0, 0.0, 1.0]; 1000];
        pixels[0][3] = 1e6;
        shade(&mut pixels, 3);
        assert!(pixels.iter().all(|[.., shade]| *shade > 0.9));
    }
}
