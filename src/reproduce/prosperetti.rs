//! The amplitude of a small standing wave between two unbounded viscous fluids that start at rest:
//! Prosperetti, Phys. Fluids 24 (1981) 1217.

use std::f64::consts::{PI, TAU};

use nalgebra::{Complex, ComplexField};

/// A wave of unit wavelength, under unit surface tension. Each pair holds the lower fluid and then the upper one.
pub struct Wave {
    pub densities: [f64; 2],
    pub viscosities: [f64; 2],
}

impl Wave {
    /// The angular frequency without viscosity: ω² = σk³/(ρ₁ + ρ₂).
    pub fn frequency(&self) -> f64 {
        (TAU.powi(3) / (self.densities[0] + self.densities[1])).sqrt()
    }

    /// The Laplace transform of a(t)/a(0) - 1, which is -ω²/(s (s² + D s + ω²)) with the viscous damping D(s).
    fn transform(&self, s: Complex<f64>) -> Complex<f64> {
        let [lower, upper] = self.densities;
        let k = TAU;
        let contrast = self.viscosities[1] - self.viscosities[0];
        let [below, above] =
            [0, 1].map(|side| k - ComplexField::sqrt(k * k + s * self.densities[side] / self.viscosities[side]));
        let numerator = -lower * upper * s
            + k * contrast * (upper * below - lower * above)
            + (k * contrast).powi(2) * below * above / s;
        let damping = 4.0 * k * numerator / ((lower + upper) * (lower * above + upper * below));
        -self.frequency().powi(2) / (s * (s * s + damping * s + self.frequency().powi(2)))
    }

    /// Returns a(t)/a(0) at times up to `end`. The transform is inverted by the midpoint rule on Bromwich's line.
    pub fn amplitudes(&self, times: &[f64], end: f64) -> Vec<f64> {
        const POINTS: usize = 8000;
        let shift = 2.0 / end;
        let step = PI / (4.0 * end);
        let line = (0..POINTS).map(|index| Complex::new(shift, (index as f64 + 0.5) * step));
        let samples: Vec<_> = line.map(|s| (s, self.transform(s))).collect();
        let at = |&time: &f64| {
            1.0 + step / PI * samples.iter().map(|(s, value)| (value * ComplexField::exp(s * time)).re).sum::<f64>()
        };
        times.iter().map(at).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nearly_free_surface_swings_and_decays_as_lamb_found() {
        let wave = Wave { densities: [1.0, 1e-9], viscosities: [1e-5, 1e-14] };
        let times = [0.0, 0.3, 1.7, 4.0];
        for (time, amplitude) in times.into_iter().zip(wave.amplitudes(&times, 4.0)) {
            let expected = (-2e-5 * TAU * TAU * time).exp() * (wave.frequency() * time).cos();
            assert!((amplitude - expected).abs() < 1e-4, "{amplitude} for {expected}");
        }
    }
}
