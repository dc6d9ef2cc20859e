//! Finds the elements that hold a shock, by the highest modes of their pressure (after Persson and Peraire 2006).
//!
//! ```text
//! s = √(mean(P_p²) + ¼ mean(P_{p-1}²))/mean(w ρc²)
//! ```
//!
//! `P_k` is the part of the pressure that has the degree k. Dividing by `ρc²` makes s the change of volume that those modes stand
//! for, so a slow flow never has a shock, and an interface, whose pressure is continuous, is none. α rises smoothly from 0 to 1
//! between two values of s. Below the first it is exactly zero, so a smooth flow that is resolved keeps its order.
//!
//! w is 1 in a gas and ⅓ in a liquid, whose waves steepen about three times as fast at the same change of volume.

use nalgebra::DMatrix;

use crate::element::Element;
use crate::physics::{Fluid, primitive};
use crate::real::{Dual, LANES, Lanes, Packet, Real, Register, Simd, vectorise, with_scratch};
use crate::space::Space;

/// The s at which α starts to rise, and at which it reaches one.
const ONSET: f64 = 0.002;
const FULL: f64 = 0.1;

/// The weight of the second highest degree. It keeps the sensor on while a shock passes a zero of the highest mode.
const SECOND_MODE: f64 = 0.25;

/// The γ above which a fluid counts as a liquid, and its w. This is a choice between two values, so that w has no derivative by γ.
const LIQUID_GAMMA: f64 = 3.0;
const LIQUID_WEIGHT: f64 = 1.0 / 3.0;

/// The speed `|u|` is rounded off by this fraction of the sound speed, so that it has a derivative at rest.
const ROUNDING: f64 = 0.01;

/// The sensor of one reference element.
pub struct Sensor {
    /// The weight of each node in a mean.
    shares: Vec<f64>,
    /// The symmetric matrix R for which `Pᵀ R P` is the *roughness* `mean(P_p²) + ¼ mean(P_{p-1}²)`.
    roughness: DMatrix<f64>,
    /// The w of each fluid.
    weights: [f64; 2],
}

/// The means over an element that its strength follows from.
#[derive(Clone, Copy)]
struct Reading<R> {
    roughness: R,
    modulus: R,
    wave_speed: R,
}

impl<R: Real> Reading<R> {
    /// `α mean(|u| + c)`.
    #[inline(always)]
    fn strength(self) -> R {
        let sensed = (self.roughness / self.modulus.square()).max(self.modulus.constant(ONSET * ONSET)).sqrt();
        let rise = ((sensed - ONSET) * (FULL - ONSET).recip()).min(sensed.constant(1.0));
        rise.square() * (rise * -2.0 + 3.0) * self.wave_speed
    }
}

impl Sensor {
    pub fn new(element: &Element, fluids: [Fluid<f64>; 2]) -> Self {
        let volume: f64 = element.nodes.weights.iter().sum();
        let highest = element.mean_square_beyond(element.degree - 1);
        // At degree 1 the second highest mode is the mean, which says nothing of a shock.
        let two_highest = element.mean_square_beyond(element.degree.saturating_sub(2));
        Self {
            shares: element.nodes.weights.iter().map(|weight| weight / volume).collect(),
            roughness: &highest + (two_highest - &highest) * SECOND_MODE,
            weights: fluids
                .map(|fluid| if 1.0 + fluid.energy_per_pressure.recip() > LIQUID_GAMMA { LIQUID_WEIGHT } else { 1.0 }),
        }
    }

    /// `α mean(|u| + c)` for each element of a batch with these primitive variables, unless it is zero for all.
    pub fn strength(&self, space: &Space, primitives: &[Packet]) -> Option<Packet> {
        let mut strength = Packet::ZERO;
        vectorise!(space.isa, |lanes| {
            if let Some(reading) = self.read(lanes, space.dimension, primitives) {
                lanes.store(&mut strength, reading.strength());
            }
        });
        (strength != Packet::ZERO).then_some(strength)
    }

    /// Reads the elements in some lanes, unless the pressure of each varies too little for a shock.
    #[inline(always)]
    fn read<S: Simd>(&self, lanes: Lanes<S>, dimension: usize, primitives: &[Packet]) -> Option<Reading<Register<S>>> {
        let nodes = self.shares.len();
        let zero = lanes.splat(0.0);
        let pressures = &primitives[primitive::pressure(dimension) * nodes..][..nodes];
        // R ignores a constant. Taking one off keeps the round-off of a high pressure out.
        let level = lanes.load(&pressures[0]);
        let [mut mean, mut square, mut modulus] = [zero; 3];
        for (node, &share) in self.shares.iter().enumerate() {
            let excess = lanes.load(&pressures[node]) - level;
            mean = mean + excess * share;
            square = (excess * share).mul_add(excess, square);
            modulus =
                modulus + weighted_modulus(self.weights, dimension, &AtNode { lanes, primitives, nodes, node }) * share;
        }
        // The roughness is at most the variance.
        if (square - mean.square() - (modulus * ONSET).square()).is_nowhere_positive() {
            return None;
        }
        let [mut roughness, mut wave_speed] = [zero; 2];
        for (node, column) in self.roughness.as_slice().chunks_exact(nodes).enumerate() {
            let excess = lanes.load(&pressures[node]) - level;
            let mut product = excess * (0.5 * column[node]);
            for (other, &entry) in pressures[..node].iter().zip(column) {
                product = (lanes.load(other) - level).mul_add(lanes.splat(entry), product);
            }
            roughness = (excess * 2.0).mul_add(product, roughness);
            wave_speed =
                wave_speed + fastest_wave(dimension, &AtNode { lanes, primitives, nodes, node }) * self.shares[node];
        }
        Some(Reading { roughness, modulus, wave_speed })
    }

    /// Adds to `by_primitives` what follows from `by_strength`, the derivative of the objective by the [strength](Self::strength).
    pub fn pull(&self, space: &Space, primitives: &[Packet], by_strength: &Packet, by_primitives: &mut [Packet]) {
        let (dimension, nodes) = (space.dimension, self.shares.len());
        let pressures = primitive::pressure(dimension) * nodes;
        with_scratch(3, |means| {
            means.fill(Packet::ZERO);
            vectorise!(space.isa, |lanes| {
                if let Some(Reading { roughness, modulus, wave_speed }) = self.read(lanes, dimension, primitives) {
                    lanes.store(&mut means[0], roughness);
                    lanes.store(&mut means[1], modulus);
                    lanes.store(&mut means[2], wave_speed);
                }
            });
            for lane in (0..LANES).filter(|&lane| means[0].0[lane] > (ONSET * means[1].0[lane]).powi(2)) {
                let [by_roughness, by_modulus, by_wave_speed] = [0, 1, 2].map(|by| {
                    let [roughness, modulus, wave_speed] =
                        Dual::variables([0, 1, 2].map(|mean| means[mean].0[lane]), by);
                    by_strength.0[lane] * Reading { roughness, modulus, wave_speed }.strength().tangent
                });
                let excess = |node: usize| primitives[pressures + node].0[lane] - primitives[pressures].0[lane];
                for node in 0..nodes {
                    let product: f64 = (0..nodes).map(|other| self.roughness[(other, node)] * excess(other)).sum();
                    by_primitives[pressures + node].0[lane] += 2.0 * by_roughness * product;
                    for by in 0..=primitive::sound_speed(dimension) {
                        let value =
                            |field: usize| Dual::new(primitives[field * nodes + node].0[lane], f64::from(field == by));
                        let change = weighted_modulus(self.weights, dimension, &value) * by_modulus
                            + fastest_wave(dimension, &value) * by_wave_speed;
                        by_primitives[by * nodes + node].0[lane] += self.shares[node] * change.tangent;
                    }
                }
            }
        });
    }
}

/// The primitive variables at one node, by their fields.
trait Values<R> {
    fn get(&self, field: usize) -> R;
}

impl<R, F: Fn(usize) -> R> Values<R> for F {
    fn get(&self, field: usize) -> R {
        self(field)
    }
}

struct AtNode<'a, S> {
    lanes: Lanes<S>,
    primitives: &'a [Packet],
    nodes: usize,
    node: usize,
}

impl<S: Simd> Values<Register<S>> for AtNode<'_, S> {
    #[inline(always)]
    fn get(&self, field: usize) -> Register<S> {
        self.lanes.load(&self.primitives[field * self.nodes + self.node])
    }
}

/// `w ρc²`.
#[inline(always)]
fn weighted_modulus<R: Real>([one, two]: [f64; 2], dimension: usize, node: &impl Values<R>) -> R {
    let masses = primitive::masses(dimension);
    let density = node.get(masses) + node.get(masses + 1);
    (node.get(primitive::PHI) * (one - two) + two) * density * node.get(primitive::sound_speed(dimension)).square()
}

/// `|u| + c`.
#[inline(always)]
fn fastest_wave<R: Real>(dimension: usize, node: &impl Values<R>) -> R {
    let sound_speed = node.get(primitive::sound_speed(dimension));
    let mut square = (sound_speed * ROUNDING).square();
    for axis in 0..dimension {
        square = square + node.get(primitive::VELOCITY + axis).square();
    }
    square.sqrt() + sound_speed
}
