//! The exact solution of a shock tube between two stiffened gases at rest.
//!
//! It is that of two ideal gases (Toro, *Riemann Solvers and Numerical Methods for Fluid Dynamics*, chapter 4), with `P + p∞`
//! in place of each pressure.

/// The fluid on one side of the membrane.
#[derive(Clone, Copy)]
pub struct Side {
    pub density: f64,
    pub pressure: f64,
    pub gamma: f64,
    pub p_inf: f64,
}

#[derive(Clone, Copy)]
pub struct State {
    pub density: f64,
    pub velocity: f64,
}

impl Side {
    /// The state that this side's wave leaves at a given pressure, and the speed of the wave's rear, with velocities counted
    /// away from the membrane.
    fn behind_wave(self, pressure: f64) -> (State, f64) {
        let Self { gamma, .. } = self;
        let ratio = (pressure + self.p_inf) / (self.pressure + self.p_inf);
        let sound = (gamma * (self.pressure + self.p_inf) / self.density).sqrt();
        if ratio > 1.0 {
            let shock = sound * (((gamma + 1.0) * ratio + gamma - 1.0) / (2.0 * gamma)).sqrt();
            let velocity = (pressure - self.pressure) / (self.density * shock);
            (State { density: self.density * shock / (shock - velocity), velocity }, shock)
        } else {
            let sound_behind = sound * ratio.powf((gamma - 1.0) / (2.0 * gamma));
            let velocity = 2.0 * (sound_behind - sound) / (gamma - 1.0);
            (State { density: self.density * ratio.powf(gamma.recip()), velocity }, velocity + sound_behind)
        }
    }
}

pub struct Riemann {
    /// The left side, which has the higher pressure, and the right one.
    sides: [Side; 2],
    /// The pressure and the velocity between the rarefaction and the shock: the *star* values.
    pub pressure: f64,
    pub velocity: f64,
}

impl Riemann {
    pub fn new(sides @ [left, right]: [Side; 2]) -> Self {
        let gap = |pressure| left.behind_wave(pressure).0.velocity + right.behind_wave(pressure).0.velocity;
        let pressure = root(gap, [right.pressure, left.pressure]);
        Self { sides, pressure, velocity: right.behind_wave(pressure).0.velocity }
    }

    /// The speeds of the rarefaction's tail and of the shock, between which the star values hold.
    pub fn star_region(&self) -> [f64; 2] {
        let [left, right] = self.sides.map(|side| side.behind_wave(self.pressure).1);
        [-left, right]
    }

    /// The state at `speed` = (x - membrane)/t.
    pub fn at(&self, speed: f64) -> State {
        let [left, right] = self.sides;
        if speed >= self.velocity {
            let is_shocked = speed < self.star_region()[1];
            return right.behind_wave(if is_shocked { self.pressure } else { right.pressure }).0;
        }
        // Each pressure of the rarefaction travels at a speed of its own. Outside it, the search ends at one of its bounds.
        let pressure = root(|pressure| left.behind_wave(pressure).1 + speed, [self.pressure, left.pressure]);
        let state = left.behind_wave(pressure).0;
        State { velocity: -state.velocity, ..state }
    }
}

/// The zero of a rising function, by bisection.
fn root(function: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS + 20 {
        let middle = 0.5 * (low + high);
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    fn air(density: f64, pressure: f64) -> Side {
        Side { density, pressure, gamma: 1.4, p_inf: 0.0 }
    }

    #[test]
    fn the_star_states_are_those_of_toro() {
        let tubes = [
            ([air(1.0, 1.0), air(0.125, 0.1)], [0.30313, 0.92745, 0.42632, 0.26557]),
            ([air(1.0, 1000.0), air(1.0, 0.01)], [460.894, 19.5975, 0.57506, 5.99924]),
        ];
        for (sides, published) in tubes {
            let exact = Riemann::new(sides);
            let [left, right] = [0.99, 1.01].map(|share| exact.at(share * exact.velocity).density);
            for (value, published) in [exact.pressure, exact.velocity, left, right].into_iter().zip(published) {
                assert!((value / published - 1.0).abs() < 2e-5, "{value} for {published}");
            }
        }
    }

    #[test]
    fn water_against_air_keeps_its_mass_and_gains_the_impulse_of_the_pressures() {
        let exact = Riemann::new([Side { density: 1000.0, pressure: 1e9, gamma: 4.4, p_inf: 6e8 }, air(50.0, 1e5)]);
        // At t = 1 s all waves are within 3000 m of the membrane.
        let states: Vec<_> = (-30_000..30_000).map(|cell| exact.at(0.1 * (f64::from(cell) + 0.5))).collect();
        let mass: f64 = states.iter().map(|state| 0.1 * state.density).sum();
        let momentum: f64 = states.iter().map(|state| 0.1 * state.density * state.velocity).sum();
        assert!((mass / (3000.0 * 1050.0) - 1.0).abs() < 1e-4, "{mass}");
        assert!((momentum / (1e9 - 1e5) - 1.0).abs() < 1e-4, "{momentum}");
    }
}
