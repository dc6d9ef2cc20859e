//! The sharp region of fluid 1, where φ > ½, which is what benchmarks measure.
//!
//! Its integrals weigh with a steep but smooth function of φ, so that they have derivatives.

use pulp::Simd;

use super::scales::Span;
use crate::dg::{Batch, Extent, Space};
use crate::element::{Lattice, Point};
use crate::physics::{field, sharp_indicator};
use crate::real::{Block, Lanes, Real, vectorise};

pub struct Region {
    pub volume: f64,
    pub surface: f64,
    /// The integrals of the place and of the velocity.
    pub moment: Point,
    pub momentum: Point,
    /// How far φ = ½ reaches along each axis.
    pub heights: [Span; 3],
}

pub struct RegionMeter {
    /// For each reference element, an even lattice and the pairs of its neighbouring points.
    grids: Vec<(Lattice, Vec<[usize; 2]>)>,
}

impl RegionMeter {
    pub fn new(space: &Space, order: usize) -> Self {
        let grids =
            space.elements.iter().map(|element| (Lattice::even(element, order), element.shape.lattice_edges(order)));
        Self { grids: grids.collect() }
    }

    /// From values with `fields` fields, on a fine rule for each reference element.
    pub fn measure(&self, space: &Space, fine: &[Lattice], values: &[Block], fields: usize) -> Region {
        let mut traces = space.zeros(Extent::on_faces(1));
        space.for_each_batch(4, [(&mut traces, Extent::on_faces(1))], |batch, [traces]| {
            space.element(batch).contractions.trace(&values[batch.nodal(fields)][batch.field(field::PHI)], 0, traces);
        });
        let visit = |batch: &Batch, []: [&mut [Block]; 0]| {
            let values = &values[batch.nodal(fields)];
            let (own, across) = (&traces[batch.range(Extent::on_faces(1))], space.traces_across(batch, &traces));
            let heights = self.heights(space, batch, &values[batch.field(field::PHI)], [own, &across]);
            Region { heights, ..integrals(space, batch, &fine[batch.kind], values, [own, &across]) }
        };
        space.map_batches(1000, [], visit, |a, b| Region {
            volume: a.volume + b.volume,
            surface: a.surface + b.surface,
            moment: std::array::from_fn(|axis| a.moment[axis] + b.moment[axis]),
            momentum: std::array::from_fn(|axis| a.momentum[axis] + b.momentum[axis]),
            heights: std::array::from_fn(|axis| a.heights[axis].join(b.heights[axis])),
        })
    }

    fn heights(&self, space: &Space, batch: &Batch, phi: &[Block], [own, across]: [&[Block]; 2]) -> [Span; 3] {
        let mut heights = [Span::EMPTY; 3];
        let crosses = |a: f64, b: f64| (a > 0.5) != (b > 0.5);
        let (lattice, edges) = &self.grids[batch.kind];
        let phi = lattice.sample(space.isa, phi);
        let cut: Vec<_> =
            (0..batch.filled).filter(|&lane| phi.iter().any(|other| crosses(phi[0].0[lane], other.0[lane]))).collect();
        if !cut.is_empty() {
            let places = space.places_on(batch, lattice);
            for (&lane, &[a, b]) in cut.iter().flat_map(|lane| edges.iter().map(move |edge| (lane, edge))) {
                let (from, to) = (phi[a].0[lane], phi[b].0[lane]);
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
        let mut places = Block::zeros(own.len());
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

fn integrals(space: &Space, batch: &Batch, lattice: &Lattice, values: &[Block], traces: [&[Block]; 2]) -> Region {
    let (dimension, phi) = (space.dimension, &values[batch.field(field::PHI)]);
    let mut gradient = Block::zeros(batch.nodal(dimension).len());
    space.gradient(batch, phi, &mut gradient);
    let in_jumps = surface_in_jumps(space, batch, &gradient, traces);
    let (phi, gradient) = (lattice.sample(space.isa, phi), lattice.sample(space.isa, &gradient));
    let (mut inside, mut surface) = (space.weights_on(batch, lattice), Block::ZERO);
    vectorise!(space.isa, |lanes| weigh(lanes, &phi, &gradient, &mut inside, &mut surface));
    let total = |block: Block| block.0[..batch.filled].iter().sum::<f64>();
    let integral = |nodal: &[Block]| {
        let products = lattice.sample(space.isa, nodal).into_iter().zip(&inside);
        total(products.fold(Block::ZERO, |sum, (value, weight)| {
            Block::from_fn(|lane| sum.0[lane] + value.0[lane] * weight.0[lane])
        }))
    };
    let vector = |component: &dyn Fn(usize) -> f64| {
        std::array::from_fn(|axis| if axis < dimension { component(axis) } else { 0.0 })
    };
    Region {
        volume: inside.iter().copied().map(total).sum(),
        surface: total(surface) + in_jumps,
        moment: vector(&|axis| integral(&space.coordinates[axis][batch.nodal(1)])),
        momentum: vector(&|axis| integral(&values[batch.field(field::VELOCITY + axis)])),
        heights: [Span::EMPTY; 3],
    }
}

/// This batch's half of what the indicator rises, along the normal, in its jumps across faces.
fn surface_in_jumps(space: &Space, batch: &Batch, gradient: &[Block], [own, across]: [&[Block]; 2]) -> f64 {
    let (dimension, on_face, elements) = (space.dimension, space.on_face(), space.surface_elements(batch));
    let mut traces = Block::zeros(dimension * own.len());
    space.element(batch).contractions.trace(gradient, 0, &mut traces);
    let part = |point: usize, lane: usize| {
        let slope = |axis: usize| traces[(point / on_face * dimension + axis) * on_face + point % on_face].0[lane];
        let along: f64 = (0..dimension).map(|axis| slope(axis) * elements[axis][point].0[lane]).sum();
        let rise = sharp_indicator(across[point].0[lane]).0 - sharp_indicator(own[point].0[lane]).0;
        0.5 * rise * along / (0..dimension).map(|axis| slope(axis).powi(2)).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
    };
    (0..own.len()).map(|point| (0..batch.filled).map(|lane| part(point, lane)).sum::<f64>()).sum()
}

/// Multiplies the weights by the indicator, and integrates the length of its gradient.
#[inline(always)]
fn weigh<S: Simd>(lanes: Lanes<S>, phi: &[Block], gradient: &[Block], weights: &mut [Block], surface: &mut Block) {
    let mut sum = lanes.splat(0.0);
    for (point, weight) in weights.iter_mut().enumerate() {
        let (indicator, slope) = sharp_indicator(lanes.load(&phi[point]));
        let mut square = lanes.splat(0.0);
        for component in gradient.chunks_exact(phi.len()) {
            square = square + lanes.load(&component[point]).square();
        }
        sum = sum + lanes.load(weight) * slope * square.sqrt();
        lanes.store(weight, lanes.load(weight) * indicator);
    }
    lanes.store(surface, sum);
}
