//! Keeps φ, the density and the sound speed within their [bounds], at the nodes.
//!
//! The state of an element is scaled towards its mean (Zhang and Shu 2010), by a factor that is a smooth function of
//! how far its nodes fall short. One factor for all fields conserves them and keeps interface equilibrium. It knows
//! nothing of the step or of the sound speed. ψ is left alone.

mod reverse;

use crate::physics::bounds::{self, Rooms};
use crate::physics::{Fields, MAX_FIELDS, Parameters, conserved};
use crate::real::{Lanes, Packet, Real, Register, Simd, vectorise};
use crate::space::{Batch, Space};

/// An overshoot of φ that no stage has, which stands for no bound.
const UNREACHED_OVERSHOOT: f64 = 1e6;

/// The limiter, which every Runge-Kutta stage passes through.
#[derive(Clone, Copy)]
pub struct Limiter {
    parameters: Parameters<f64>,
    /// Whether φ is held within its bounds too.
    bounds_phi: bool,
    /// The [floors](Self::floors) at these parameters, which every batch is compared with.
    own_floors: Rooms<f64>,
    /// Whether the state is that of flow. If not, it has only φ and ψ.
    is_coupled: bool,
}

/// Calls a function whose first constant is the dimension of the flow, or zero for a state of φ and ψ alone.
macro_rules! for_state {
    ($limiter:expr, $space:expr, $dimension:ident, $call:expr) => {
        match ($limiter.is_coupled, $space.dimension) {
            (false, _) => {
                const $dimension: usize = 0;
                $call
            }
            (true, 2) => {
                const $dimension: usize = 2;
                $call
            }
            (true, _) => {
                const $dimension: usize = 3;
                $call
            }
        }
    };
}
use for_state;

impl Limiter {
    pub fn new(parameters: &Parameters<f64>, is_coupled: bool) -> Self {
        Self { parameters: *parameters, bounds_phi: true, own_floors: bounds::floors(parameters), is_coupled }
    }

    /// The limiter for the part of an implicit stage that is known before its solve, which needs only a positive
    /// density and sound speed. A stiff regularisation takes that part's φ far out of bounds, and the solve brings it back.
    pub fn before_solve(self) -> Self {
        let limiter = Self { bounds_phi: false, ..self };
        Self { own_floors: limiter.floors(&self.parameters), ..limiter }
    }

    /// The rooms above which nothing is limited.
    #[inline(always)]
    fn floors<R: Real>(&self, parameters: &Parameters<R>) -> Rooms<R> {
        let mut floors = bounds::floors(parameters);
        if !self.bounds_phi {
            floors[..2].fill(parameters.thickness.constant(-UNREACHED_OVERSHOOT));
        }
        floors
    }

    /// Limits the state of a batch: `q ← q + θ (mean(q) - q)`, with one θ for each element.
    pub fn apply(&self, space: &Space, batch: &Batch, state: &mut [Packet]) {
        if self.may_act(space, batch, state) != Packet::ZERO {
            let weights = &space.weights[batch.nodal(1)];
            for_state!(self, space, D, vectorise!(space.isa, |lanes| self.limit::<D, _>(lanes, weights, state)));
        }
    }

    /// A number for each element of a batch, which is zero if the limiter leaves it alone.
    fn may_act(&self, space: &Space, batch: &Batch, state: &[Packet]) -> Packet {
        let mut result = Packet::ZERO;
        let nodes = batch.size.nodes;
        for_state!(self, space, D, {
            vectorise!(space.isa, |lanes| {
                let squares = self.sum_shortfalls::<D, _>(lanes, nodes, splat(lanes, self.own_floors), state);
                lanes.store(&mut result, squares[0] + squares[1] + squares[2] + squares[3]);
            })
        });
        result
    }

    /// The sums of the squared shortfalls over the nodes of each element.
    #[inline(always)]
    fn sum_shortfalls<const D: usize, S: Simd>(
        &self,
        lanes: Lanes<S>,
        nodes: usize,
        onsets: Rooms<Register<S>>,
        state: &[Packet],
    ) -> Rooms<Register<S>> {
        let zero = lanes.splat(0.0);
        let parameters = self.parameters.lift(zero);
        let mut sums = [zero; 4];
        for node in 0..nodes {
            let mut fields = [zero; MAX_FIELDS];
            for field in 0..unknowns(D) {
                fields[field] = lanes.load(&state[field * nodes + node]);
            }
            let squares = squared_shortfalls::<D, _>(&parameters, &fields, onsets);
            for room in 0..rooms(D) {
                sums[room] = sums[room] + squares[room];
            }
        }
        sums
    }

    #[inline(always)]
    fn limit<const D: usize, S: Simd>(&self, lanes: Lanes<S>, weights: &[Packet], state: &mut [Packet]) {
        let zero = lanes.splat(0.0);
        let nodes = weights.len();
        let mut volume = zero;
        let mut means = [zero; MAX_FIELDS];
        for (node, weight) in weights.iter().enumerate() {
            volume = volume + lanes.load(weight);
            for field in 0..unknowns(D) {
                means[field] = lanes.load(&state[field * nodes + node]).mul_add(lanes.load(weight), means[field]);
            }
        }
        for field in 0..unknowns(D) {
            means[field] = means[field] * volume.recip();
        }
        let limits = Limits::new::<D>(self, &self.parameters.lift(zero), &means);
        let shrinking = limits.shrinking::<D>(self.sum_shortfalls::<D, S>(lanes, nodes, limits.onsets, state));
        for field in 0..unknowns(D) {
            if field != conserved::PSI {
                for value in &mut state[field * nodes..][..nodes] {
                    lanes.store(value, shrinking.mul_add(means[field] - lanes.load(value), lanes.load(value)));
                }
            }
        }
    }
}

/// The number of conserved variables of flow in this dimension, or of φ and ψ alone for zero.
const fn unknowns(dimension: usize) -> usize {
    if dimension == 0 { conserved::PSI + 1 } else { conserved::count(dimension) }
}

/// The number of rooms of those variables.
const fn rooms(dimension: usize) -> usize {
    if dimension == 0 { 2 } else { 4 }
}

#[inline(always)]
fn splat<S: Simd>(lanes: Lanes<S>, [a, b, c, d]: Rooms<f64>) -> Rooms<Register<S>> {
    [lanes.splat(a), lanes.splat(b), lanes.splat(c), lanes.splat(d)]
}

/// `(onset - room)²` for each room of a node that is below its onset, and zero for the others.
#[inline(always)]
fn squared_shortfalls<const D: usize, R: Real>(
    parameters: &Parameters<R>,
    state: &Fields<R>,
    onsets: Rooms<R>,
) -> Rooms<R> {
    let mut squares = bounds::rooms::<R, D>(parameters, state);
    for room in 0..4 {
        squares[room] = (squares[room] - onsets[room]).min(onsets[room].zero()).square();
    }
    squares
}

/// What the mean state of an element allows its nodes.
struct Limits<R> {
    means: Rooms<R>,
    onsets: Rooms<R>,
    /// How far each bound lies below its onset.
    gaps: Rooms<R>,
}

impl<R: Real> Limits<R> {
    #[inline(always)]
    fn new<const D: usize>(limiter: &Limiter, parameters: &Parameters<R>, mean_state: &Fields<R>) -> Self {
        let means = bounds::rooms::<R, D>(parameters, mean_state);
        let [onsets, gaps] = bounds::onsets_and_gaps(limiter.floors(parameters), means);
        Self { means, onsets, gaps }
    }

    /// θ: a fraction of the way to the mean that keeps all bounds, given the sums of the squared shortfalls.
    ///
    /// No node is further beyond a bound than the smooth deficit `d = √(squares + gap²) - gap`. So `θ = x/(1 + x)`
    /// is enough, with `x = Σ d/(mean - bound)`. Zhang and Shu's θ is one minus this.
    #[inline(always)]
    fn shrinking<const D: usize>(&self, squares: Rooms<R>) -> R {
        let mut sum = squares[0].zero();
        for room in 0..rooms(D) {
            let gap = self.gaps[room];
            let spare = (self.means[room] - self.onsets[room]).max(gap.zero()) + gap;
            sum = sum + squares[room] / (((squares[room] + gap.square()).sqrt() + gap) * spare);
        }
        sum / (sum + 1.0)
    }
}
