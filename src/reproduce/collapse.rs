//! A spherical bubble that collapses, against the equation of Keller and Miksis, J. Acoust. Soc. Am. 68 (1980) 628.

use nalgebra::Vector2;

use super::check::Reference;
use super::runner::{Resolution, Runner};
use crate::error::Result;
use crate::output::{Curve, Scale};

/// The radius of the built-in bubble at the start, and its gas and liquid.
const RADIUS: f64 = 1e-3;
const BUBBLE: Bubble = Bubble { inside: 1e6, gamma: 1.4, outside: 5e6, density: 1000.0, modulus: 4.4 * (5e6 + 6e8) };

pub fn collapsing_bubble(runner: &mut Runner) -> Result<()> {
    let side = runner.choose(16, 6);
    let thickness = format!("interface.epsilon=\"R/{side}\"");
    let run = runner.run(Resolution::cube(side, 3), "", &[&thickness])?;
    // The tail of the profile adds π²ε²R to R³, so the radii of the volume are counted from the first.
    let volumes = run.curve("volume1");
    let radii: Vec<_> = volumes.iter().map(|&(time, volume)| (time, (volume / volumes[0].1).cbrt())).collect();
    let contour: Vec<_> = run.curve("interface_y_max").iter().map(|&(time, top)| (time, top / RADIUS)).collect();
    let theory = BUBBLE.radii(run.last("t") / RADIUS);
    let theory: Vec<_> = theory.into_iter().map(|(time, radius)| (time * RADIUS, radius)).collect();

    let least = |curve: &[(f64, f64)]| curve.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let [(time, radius), (exact_time, exact_radius)] = [least(&radii), least(&theory)];
    let reference = |value: f64| Reference { name: "Keller and Miksis", value: (value * 1e4).round() / 1e4 };
    for (name, radius) in [("least radius at φ = ½", least(&contour).1), ("least radius of the volume", radius)] {
        runner.check(&run, &format!("{name}, over the first"), radius).within_percent(5.0, reference(exact_radius));
    }
    runner.check(&run, "time of the least volume, in µs", 1e6 * time).beside(reference(1e6 * exact_time));
    let curves = vec![
        Curve::line("At φ = ½", contour),
        Curve::line("Of the volume", radii),
        Curve::line("Keller and Miksis", theory),
    ];
    runner.plot("Radius over the first radius", "t", Scale::Linear, curves)
}

/// An adiabatic bubble of unit radius that starts at rest, without viscosity or surface tension.
struct Bubble {
    /// The pressure of the gas at the start, and its γ.
    inside: f64,
    gamma: f64,
    /// The pressure of the liquid far away, and its density and `ρc²`.
    outside: f64,
    density: f64,
    modulus: f64,
}

impl Bubble {
    /// The rates of R and Ṙ, from `(1 - Ṙ/c) R R̈ + (3/2) (1 - Ṙ/3c) Ṙ² = ((1 + Ṙ/c) (P - P∞) + R Ṗ/c)/ρ`.
    fn rates(&self, state: Vector2<f64>) -> Vector2<f64> {
        let (radius, speed) = (state.x, state.y);
        let mach = speed * (self.density / self.modulus).sqrt();
        let pressure = self.inside * radius.powf(-3.0 * self.gamma);
        let drive = ((1.0 + mach) * (pressure - self.outside) - 3.0 * self.gamma * pressure * mach) / self.density;
        Vector2::new(speed, (drive - 1.5 * (1.0 - mach / 3.0) * speed * speed) / ((1.0 - mach) * radius))
    }

    /// The radius against time, by the midpoint rule.
    fn radii(&self, end: f64) -> Vec<(f64, f64)> {
        const STEPS: u32 = 10_000;
        let step = end / f64::from(STEPS);
        let advance = |&state: &Vector2<f64>| Some(state + step * self.rates(state + 0.5 * step * self.rates(state)));
        let states = std::iter::successors(Some(Vector2::new(1.0, 0.0)), advance);
        (0..=STEPS).zip(states).map(|(index, state)| (f64::from(index) * step, state.x)).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn in_an_incompressible_liquid_the_gas_takes_all_the_work() {
        let radii = Bubble { modulus: f64::INFINITY, ..BUBBLE }.radii(0.02);
        let volume = radii.iter().map(|(_, radius)| radius.powi(3)).fold(1.0, f64::min);
        let gained = BUBBLE.inside * (volume.powf(1.0 - BUBBLE.gamma) - 1.0) / (BUBBLE.gamma - 1.0);
        assert!((gained / (BUBBLE.outside * (1.0 - volume)) - 1.0).abs() < 1e-4, "{volume}");
    }

    #[test]
    fn a_small_swing_is_damped_by_its_sound() {
        // Minnaert's frequency is ω² = 3γP/ρ, and radiation damps it at the rate ω²/2c.
        let bubble = Bubble { inside: 1.0001 * BUBBLE.outside, ..BUBBLE };
        let frequency = (3.0 * bubble.gamma * bubble.outside / bubble.density).sqrt();
        let half_period = PI / frequency;
        let rest = 1.0001_f64.powf(1.0 / (3.0 * bubble.gamma));
        let largest = bubble.radii(1.5 * half_period).iter().map(|&(_, radius)| radius).fold(0.0, f64::max);
        let rate = -((largest - rest) / (rest - 1.0)).ln() / half_period;
        let expected = frequency.powi(2) / (2.0 * (bubble.modulus / bubble.density).sqrt());
        assert!((rate / expected - 1.0).abs() < 0.01, "{rate} for {expected}");
    }
}
