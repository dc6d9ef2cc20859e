//! Integrals over the sharp region of fluid 1, which is weighted by the smooth indicator H(φ).

use std::borrow::Cow;

use super::selection::{Selection, group_led_by};
use super::solution::{PHI, PhiTraces, Solution};
use super::unwrapping::Unwrapping;
use crate::element::Lattice;
use crate::physics::sharp_indicator;
use crate::quantity::{FlowVariable, Mirrors, Quantity, RegionFormula, RegionIntegral, StoredField, distinct};
use crate::real::{Dual, Lanes, MIN_SQUARE, Packet, Real, Simd, Vector, vectorise};
use crate::space::{Batch, Space};

/// Where φ is below this, H ≈ φ⁴ is below 1e-16. A cell with no more than that has no part in the region.
const ABSENT: f64 = 1e-4;

/// Gives the factors of integrals over the region at the points of a fine rule.
pub struct RegionSampler<'a> {
    pub solution: &'a Solution<'a>,
    /// The rule for each reference element.
    pub fine_rules: &'a [Lattice],
    pub unwrapping: Unwrapping,
    pub mirrors: Mirrors,
}

impl RegionSampler<'_> {
    pub fn sample(&self, batch: &Batch, field: StoredField) -> Vec<Packet> {
        self.sample_nodal(batch.kind, field, |field| Cow::Borrowed(self.solution.nodal(batch, field)))
    }

    /// Samples a field in some cells of one kind, whose values at the nodes `nodal` gives.
    fn sample_nodal<'n>(
        &self,
        kind: usize,
        field: StoredField,
        nodal: impl Fn(StoredField) -> Cow<'n, [Packet]>,
    ) -> Vec<Packet> {
        let space = self.solution.space;
        let sample = |field| self.fine_rules[kind].sample(space.isa, &nodal(field));
        match field {
            StoredField::Coordinate(axis) if !self.unwrapping.is_idle() => {
                let along =
                    |axis| if axis < space.dimension { sample(StoredField::Coordinate(axis)) } else { Vec::new() };
                std::mem::take(&mut self.unwrapping.of_points(std::array::from_fn(along))[axis])
            }
            _ => sample(field),
        }
    }
}

/// Some integrals over the region, and their values.
pub struct RegionIntegrals {
    dimension: usize,
    mirrors: Mirrors,
    pub integrals: Vec<RegionIntegral>,
    values: Vec<f64>,
}

impl RegionIntegrals {
    /// Measures the integrals that the quantities ask for, in one pass.
    pub fn needed_by(quantities: &[&Quantity], region: &RegionSampler) -> Self {
        let solution = region.solution;
        let dimension = solution.space.dimension;
        let formulas = distinct(quantities.iter().filter_map(|quantity| match quantity {
            Quantity::OfRegion(formula) => Some(formula),
            _ => None,
        }));
        let integrals = distinct(formulas.iter().flat_map(|formula| formula.integrals(dimension)));
        if integrals.is_empty() {
            return Self { dimension, mirrors: region.mirrors, integrals, values: Vec::new() };
        }
        let traces = integrals.contains(&RegionIntegral::Surface).then(|| PhiTraces::new(solution));
        let visit = |batch: &Batch| over_group(region, batch, traces.as_ref(), &integrals);
        let values = solution.space.reduce_batches(1000, visit, |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
        Self { dimension, mirrors: region.mirrors, integrals, values }
    }

    pub fn value_of(&self, formula: &RegionFormula) -> f64 {
        self.evaluate(formula, None).value
    }

    /// The derivative of a formula with respect to the integral at the position `by`.
    pub fn derivative_of(&self, formula: &RegionFormula, by: usize) -> f64 {
        self.evaluate(formula, Some(by)).tangent
    }

    fn evaluate(&self, formula: &RegionFormula, varied: Option<usize>) -> Dual<f64> {
        formula.evaluate(self.dimension, self.mirrors, &|asked| match self
            .integrals
            .iter()
            .position(|known| *known == asked)
        {
            Some(index) => Dual::new(self.values[index], f64::from(varied == Some(index))),
            None => Dual::fixed(f64::NAN),
        })
    }
}

/// The part of each integral in the group of batches that `leader` leads. `traces` are given if the surface is among the
/// integrals.
fn over_group(
    region: &RegionSampler,
    leader: &Batch,
    traces: Option<&PhiTraces>,
    integrals: &[RegionIntegral],
) -> Vec<f64> {
    let solution = region.solution;
    let space = solution.space;
    let group = group_led_by(space, leader);
    let batches = &space.batches[group.clone()];
    let gradients: Vec<_> =
        batches.iter().map(|batch| traces.map_or_else(Vec::new, |_| phi_gradient(solution, batch))).collect();
    let gradient = |batch: &Batch| &gradients[space.index_of(batch) - group.start][..];
    let mut sums = vec![0.0; integrals.len()];
    for cells in Selection::of(batches, |batch| solution.nodal(batch, PHI), |min, max| max.max(-min) > ABSENT) {
        let parts = within_cells(region, &cells, &cells.gather(gradient), integrals);
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
    }
    if let Some((traces, surface)) =
        traces.zip(integrals.iter().position(|integral| *integral == RegionIntegral::Surface))
    {
        sums[surface] +=
            batches.iter().map(|batch| surface_in_jumps(space, batch, gradient(batch), traces)).sum::<f64>();
    }
    sums
}

/// The part of each integral within some cells. `nodal_gradient` is that of φ, or empty if no integral is the surface.
fn within_cells(
    region: &RegionSampler,
    cells: &Selection,
    nodal_gradient: &[Packet],
    integrals: &[RegionIntegral],
) -> Vec<f64> {
    let solution = region.solution;
    let space = solution.space;
    let kind = cells.batch().kind;
    let rule = &region.fine_rules[kind];
    let sampled =
        |field| region.sample_nodal(kind, field, |field| cells.gather(|batch| solution.nodal(batch, field)).into());
    let phi = sampled(PHI);
    let gradient = rule.sample(space.isa, nodal_gradient);
    let mut weights = space.weights_from_nodes(kind, &cells.gather(|batch| &space.weights[batch.nodal(1)]), rule);
    let mut surface = Packet::ZERO;
    vectorise!(space.isa, |lanes| weigh(lanes, &phi, &gradient, &mut weights, &mut surface));

    let over_lanes = |packet: &Packet| packet.0[..cells.filled()].iter().sum::<f64>();
    let factors = distinct(integrals.iter().flat_map(RegionIntegral::factors));
    let samples: Vec<_> = factors.iter().map(|factor| sampled(factor.stored(space.dimension))).collect();
    let sample = |factor: &FlowVariable| Some(&samples[factors.iter().position(|&known| known == factor)?][..]);
    let value = |integral: &RegionIntegral| match integral {
        RegionIntegral::Product(factors) => {
            over_lanes(&weighted_sum(&factors.iter().filter_map(sample).collect::<Vec<_>>(), &weights))
        }
        RegionIntegral::Surface => over_lanes(&surface),
    };
    integrals.iter().map(value).collect()
}

/// The sum over the points of each weight times all `factors`.
fn weighted_sum(factors: &[&[Packet]], weights: &[Packet]) -> Packet {
    weights.iter().enumerate().fold(Packet::ZERO, |sum, (point, &weight)| {
        let times =
            |product: Packet, factor: &&[Packet]| Packet::from_fn(|lane| product.0[lane] * factor[point].0[lane]);
        let product = factors.iter().fold(weight, times);
        Packet::from_fn(|lane| sum.0[lane] + product.0[lane])
    })
}

/// ∇φ at the nodes of a batch, within each cell: without the lifting of jumps.
pub fn phi_gradient(solution: &Solution, batch: &Batch) -> Vec<Packet> {
    let mut gradient = Packet::zeros(batch.nodal(solution.space.dimension).len());
    solution.space.gradient(batch, solution.nodal(batch, PHI), &mut gradient);
    gradient
}

/// The part of ∫|∇H| that lies in the jumps of φ across the faces of a batch.
fn surface_in_jumps(space: &Space, batch: &Batch, gradient: &[Packet], traces: &PhiTraces) -> f64 {
    let dimension = space.dimension;
    let on_face = space.on_face();
    let inside = traces.inside(batch);
    let outside = traces.outside(batch);
    let surface_elements = space.surface_elements(batch);
    let mut gradient_traces = Packet::zeros(dimension * inside.len());
    space.element(batch).contractions.trace(gradient, 0, &mut gradient_traces);
    let part = |point: usize, lane: usize| {
        let vector = |component: &dyn Fn(usize) -> Packet| {
            Vector::from_fn(|axis| if axis < dimension { component(axis).0[lane] } else { 0.0 })
        };
        let face = point / on_face;
        let gradient = vector(&|axis| gradient_traces[(face * dimension + axis) * on_face + point % on_face]);
        let surface_element = vector(&|axis| surface_elements[axis][point]);
        indicator_jump(inside[point].0[lane], outside[point].0[lane], gradient, surface_element)
    };
    let is_present = |point: usize, lane: usize| inside[point].0[lane].abs().max(outside[point].0[lane].abs()) > ABSENT;
    let at_point = |point: usize| {
        (0..batch.filled).filter(move |&lane| is_present(point, lane)).map(move |lane| part(point, lane))
    };
    (0..inside.len()).flat_map(at_point).sum()
}

/// One cell's half of the surface in a jump of φ: ½ (H(φ outside) - H(φ inside)) ∇φ/|∇φ| · n dS.
pub fn indicator_jump<R: Real>(inside: R, outside: R, gradient: Vector<R, 3>, surface_element: Vector<R, 3>) -> R {
    let rise = sharp_indicator(outside).0 - sharp_indicator(inside).0;
    rise * gradient.dot(surface_element) / (gradient.norm_squared() + MIN_SQUARE).sqrt() * 0.5
}

/// The integrands of the region's volume and surface at a point.
pub struct RegionDensities<R> {
    /// H(φ).
    pub volume: R,
    /// |∇H| = H'(φ) |∇φ|.
    pub surface: R,
}

impl<R: Real> RegionDensities<R> {
    #[inline(always)]
    pub fn at(phi: R, gradient_squared: R) -> Self {
        let (indicator, slope) = sharp_indicator(phi);
        Self { volume: indicator, surface: slope * (gradient_squared + MIN_SQUARE).sqrt() }
    }
}

/// Sums w |∇H| into `surface`, and replaces each quadrature weight w by w H.
#[inline(always)]
fn weigh<S: Simd>(lanes: Lanes<S>, phi: &[Packet], gradient: &[Packet], weights: &mut [Packet], surface: &mut Packet) {
    let mut sum = lanes.splat(0.0);
    for (point, weight) in weights.iter_mut().enumerate() {
        let mut square = lanes.splat(0.0);
        for component in gradient.chunks_exact(phi.len()) {
            square = square + lanes.load(&component[point]).square();
        }
        let densities = RegionDensities::at(lanes.load(&phi[point]), square);
        sum = sum + lanes.load(weight) * densities.surface;
        lanes.store(weight, lanes.load(weight) * densities.volume);
    }
    lanes.store(surface, sum);
}
