//! Interpolation of the solution to more points than its nodes, for measuring and drawing it.

use std::borrow::Cow;

use super::basis::Basis;
use super::matrix::Matrix;
use super::{Element, Rule};
use crate::real::{Isa, Lanes, Packet, Simd, vectorise};

/// Interpolation from the nodes of an element to other points.
pub struct Lattice {
    pub rule: Rule,
    /// The matrices to apply in turn: one for each axis of a tensor-product element, or a single one for a
    /// triangle.
    factors: Vec<Matrix<4>>,
    transposed: Vec<Matrix<4>>,
}

impl Lattice {
    /// Interpolation to a Gauss rule with `count` points along each axis.
    pub fn gauss(element: &Element, count: usize) -> Self {
        Self::new(element, element.shape.gauss_rule(count), count)
    }

    /// Interpolation to the evenly spaced points of [`super::Shape::lattice`], which have no weights.
    pub fn even(element: &Element, order: usize) -> Self {
        Self::new(element, Rule { points: element.shape.lattice_points(order), weights: Vec::new() }, order + 1)
    }

    fn new(element: &Element, rule: Rule, count: usize) -> Self {
        let factors = match &element.basis {
            Basis::Product { nodes, dimension } => {
                let line = Basis::Product { nodes: nodes.clone(), dimension: 1 };
                vec![line.matrix(&rule.points[..count], None); *dimension]
            }
            complete => vec![complete.matrix(&rule.points, None)],
        };
        let transposed = factors.iter().map(|factor| Matrix::new(&factor.transpose())).collect();
        Self { rule, factors: factors.iter().map(Matrix::new).collect(), transposed }
    }

    pub fn len(&self) -> usize {
        self.rule.points.len()
    }

    /// Interpolates each of `fields` to the points.
    pub fn sample(&self, isa: Isa, fields: &[Packet]) -> Vec<Packet> {
        apply(isa, &self.factors, fields)
    }

    /// Applies the transpose of [`Self::sample`].
    pub fn sample_transpose(&self, isa: Isa, samples: &[Packet]) -> Vec<Packet> {
        apply(isa, &self.transposed, samples)
    }
}

fn apply(isa: Isa, factors: &[Matrix<4>], fields: &[Packet]) -> Vec<Packet> {
    let mut values = Cow::Borrowed(fields);
    let mut stride = 1;
    for factor in factors {
        let mut next = Packet::zeros(values.len() / factor.columns * factor.rows);
        vectorise!(isa, |lanes| along_axis(lanes, factor, stride, &values, &mut next));
        (values, stride) = (Cow::Owned(next), stride * factor.rows);
    }
    values.into_owned()
}

/// Applies `factor` to every line of `input` whose entries lie `stride` apart.
#[inline(always)]
fn along_axis<S: Simd>(lanes: Lanes<S>, factor: &Matrix<4>, stride: usize, input: &[Packet], output: &mut [Packet]) {
    for (input, output) in
        input.chunks_exact(stride * factor.columns).zip(output.chunks_exact_mut(stride * factor.rows))
    {
        for line in 0..stride {
            factor.apply(
                lanes,
                [input[line..].iter().step_by(stride)],
                #[inline(always)]
                |row, value| lanes.store(&mut output[line + row * stride], value),
            );
        }
    }
}
