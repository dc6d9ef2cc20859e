//! The sharp region of fluid 1, where φ > ½, which is what benchmarks measure.
//!
//! Its integrals weigh with a steep but smooth function of φ, so that they have derivatives.

use pulp::Simd;

use crate::element::{Lattice, Point};
use crate::physics::{primitive, sharp_indicator};
use crate::real::{Lanes, Packet, Real, Span, Vector, vectorise};
use crate::space::{Batch, Layout, Space};

/// Its integrals; or the derivatives of something by them.
#[derive(Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Region {
    pub volume: f64,
    pub surface: f64,
    /// Of the place and of the velocity.
    pub moment: Point,
    pub momentum: Point,
}

impl Region {
    /// From values with `fields` fields, on a fine rule for each reference element.
    pub fn measure(space: &Space, fine: &[Lattice], values: &[Packet], fields: usize) -> Self {
        let traces = space.traces_of(values, fields, primitive::PHI);
        let visit = |batch: &Batch| {
            let sides = [&traces[batch.range(Layout::on_faces(1))], &space.traces_across(batch, &traces)];
            integrals(space, batch, &fine[batch.kind], &values[batch.nodal(fields)], sides)
        };
        space.reduce_batches(1000, visit, |a, b| Self {
            volume: a.volume + b.volume,
            surface: a.surface + b.surface,
            moment: std::array::from_fn(|axis| a.moment[axis] + b.moment[axis]),
            momentum: std::array::from_fn(|axis| a.momentum[axis] + b.momentum[axis]),
        })
    }
}

/// Finds how far φ = ½ reaches.
pub struct ExtentMeter {
    /// For each reference element, an even lattice and the pairs of its neighbouring points.
    grids: Vec<(Lattice, Vec<[usize; 2]>)>,
}

impl ExtentMeter {
    pub fn new(space: &Space, order: usize) -> Self {
        let grids =
            space.elements.iter().map(|element| (Lattice::even(element, order), element.shape.lattice_edges(order)));
        Self { grids: grids.collect() }
    }

    /// Along each axis, from values with `fields` fields.
    pub fn measure(&self, space: &Space, values: &[Packet], fields: usize) -> [Span; 3] {
        let traces = space.traces_of(values, fields, primitive::PHI);
        let visit = |batch: &Batch| {
            let sides = [&traces[batch.range(Layout::on_faces(1))], &space.traces_across(batch, &traces)];
            self.heights(space, batch, &values[batch.nodal(fields)][batch.field(primitive::PHI)], sides)
        };
        space.reduce_batches(1000, visit, |a, b| std::array::from_fn(|axis| a[axis].join(b[axis])))
    }

    fn heights(&self, space: &Space, batch: &Batch, phi: &[Packet], [own, across]: [&[Packet]; 2]) -> [Span; 3] {
        let mut heights = [Span::EMPTY; 3];
        let crosses = |a: f64, b: f64| (a > 0.5) != (b > 0.5);
        let (lattice, edges) = &self.grids[batch.kind];
        let phi = lattice.sample(space.isa, phi);
        let cut: Vec<_> =
            (0..batch.filled).filter(|&lane| phi.iter().any(|other| crosses(phi[0].0[lane], other.0[lane]))).collect();
        if !cut.is_empty() {
            let places = space.places_on(batch, lattice);
            for (&lane, &[a, b]) in cut.iter().flat_map(|lane| edges.iter().map(move |edge| (lane, edge))) {
                let from = phi[a].0[lane];
                let to = phi[b].0[lane];
                if crosses(from, to) {
                    for (heights, places) in heights.iter_mut().zip(&places[..space.dimension]) {
                        *heights = heights.with(
                            places[a].0[lane] + (0.5 - from) / (to - from) * (places[b].0[lane] - places[a].0[lane]),
                        );
                    }
                }
            }
        }
        // φ may also pass ½ in its jump across a face.
        let mut places = Packet::zeros(own.len());
        for (heights, coordinates) in heights.iter_mut().zip(&space.coordinates[..space.dimension]) {
            space.element(batch).contractions.trace(&coordinates[batch.nodal(1)], 0, &mut places);
            for ((own, across), place) in own.iter().zip(across).zip(&places) {
                *heights = (0..batch.filled)
                    .filter(|&lane| crosses(own.0[lane], across.0[lane]))
                    .fold(*heights, |span, lane| span.with(place.0[lane]));
            }
        }
        heights
    }
}

fn integrals(space: &Space, batch: &Batch, lattice: &Lattice, values: &[Packet], traces: [&[Packet]; 2]) -> Region {
    let dimension = space.dimension;
    let phi = &values[batch.field(primitive::PHI)];
    let mut gradient = Packet::zeros(batch.nodal(dimension).len());
    space.gradient(batch, phi, &mut gradient);
    let in_jumps = surface_in_jumps(space, batch, &gradient, traces);
    let phi = lattice.sample(space.isa, phi);
    let gradient = lattice.sample(space.isa, &gradient);
    let mut inside = space.weights_on(batch, lattice);
    let mut surface = Packet::ZERO;
    vectorise!(space.isa, |lanes| weigh(lanes, &phi, &gradient, &mut inside, &mut surface));
    let total = |packet: Packet| packet.0[..batch.filled].iter().sum::<f64>();
    let integral = |nodal: &[Packet]| {
        let products = lattice.sample(space.isa, nodal).into_iter().zip(&inside);
        total(products.fold(Packet::ZERO, |sum, (value, weight)| {
            Packet::from_fn(|lane| sum.0[lane] + value.0[lane] * weight.0[lane])
        }))
    };
    let vector = |component: &dyn Fn(usize) -> f64| {
        std::array::from_fn(|axis| if axis < dimension { component(axis) } else { 0.0 })
    };
    Region {
        volume: inside.iter().copied().map(total).sum(),
        surface: total(surface) + in_jumps,
        moment: vector(&|axis| integral(&space.coordinates[axis][batch.nodal(1)])),
        momentum: vector(&|axis| integral(&values[batch.field(primitive::VELOCITY + axis)])),
    }
}

fn surface_in_jumps(space: &Space, batch: &Batch, gradient: &[Packet], [own, across]: [&[Packet]; 2]) -> f64 {
    let dimension = space.dimension;
    let on_face = space.on_face();
    let elements = space.surface_elements(batch);
    let mut traces = Packet::zeros(dimension * own.len());
    space.element(batch).contractions.trace(gradient, 0, &mut traces);
    let part = |point: usize, lane: usize| {
        let vector = |component: &dyn Fn(usize) -> Packet| {
            Vector::from_fn(|axis| if axis < dimension { component(axis).0[lane] } else { 0.0 })
        };
        let gradient = vector(&|axis| traces[(point / on_face * dimension + axis) * on_face + point % on_face]);
        indicator_jump([own[point].0[lane], across[point].0[lane]], gradient, vector(&|axis| elements[axis][point]))
    };
    (0..own.len()).map(|point| (0..batch.filled).map(|lane| part(point, lane)).sum::<f64>()).sum()
}

/// Keeps the length of a zero gradient differentiable, at any scale of length.
const MIN_SQUARE: f64 = 1e-150;

/// One element's half of what the indicator rises, along the normal, in its jump across a surface element.
pub fn indicator_jump<R: Real>([own, across]: [R; 2], gradient: Vector<R, 3>, element: Vector<R, 3>) -> R {
    let rise = sharp_indicator(across).0 - sharp_indicator(own).0;
    rise * gradient.dot(element) / (gradient.norm_squared() + MIN_SQUARE).sqrt() * 0.5
}

/// The indicator and the length of its gradient, from φ and the square of its gradient.
#[inline(always)]
pub fn weigh_point<R: Real>(phi: R, square: R) -> [R; 2] {
    let (indicator, slope) = sharp_indicator(phi);
    [indicator, slope * (square + MIN_SQUARE).sqrt()]
}

/// Multiplies the weights by the indicator, and integrates the length of its gradient.
#[inline(always)]
fn weigh<S: Simd>(lanes: Lanes<S>, phi: &[Packet], gradient: &[Packet], weights: &mut [Packet], surface: &mut Packet) {
    let mut sum = lanes.splat(0.0);
    for (point, weight) in weights.iter_mut().enumerate() {
        let mut square = lanes.splat(0.0);
        for component in gradient.chunks_exact(phi.len()) {
            square = square + lanes.load(&component[point]).square();
        }
        let [indicator, slope] = weigh_point(lanes.load(&phi[point]), square);
        sum = sum + lanes.load(weight) * slope;
        lanes.store(weight, lanes.load(weight) * indicator);
    }
    lanes.store(surface, sum);
}
