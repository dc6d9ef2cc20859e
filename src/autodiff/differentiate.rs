//! Differentiates a tape by the chain rule, from its last node back to its first.

use super::compile::{Accumulator, compile};
use super::pullback::Pullback;
use super::tape::{ScaledNode, Symbol, Tape, TapeNode};
use crate::real::Real;

impl Symbol<'_> {
    /// Compiles the program for the derivatives of this number by its inputs and, times `share`, by its parameters.
    pub fn pullback(self, share: f64) -> Pullback {
        // Forward: copy the values to a second tape, and note which depend on something whose derivative is wanted.
        // There the parameters are plain numbers, so that all arithmetic among them is done now.
        let nodes = self.tape.nodes.borrow();
        let tape = Tape::new();
        let mut values = Vec::<Symbol>::new();
        let mut varies = Vec::<bool>::new();
        for &node in nodes.iter() {
            let of = |term: ScaledNode| values[term.node] * term.factor();
            let (value, is_varied) = match node {
                TapeNode::One => (tape.number(1.0), false),
                TapeNode::Input { source, sink } => (tape.input(source, None), sink.is_some()),
                TapeNode::Parameter { value, .. } => (tape.number(value.factor()), true),
                TapeNode::Sum(a, b) => (of(a) + of(b), varies[a.node] || varies[b.node]),
                TapeNode::Product(a, b) => (values[a] * values[b], varies[a] || varies[b]),
                TapeNode::Recip(a) => (values[a].recip(), varies[a]),
                TapeNode::Sqrt(a) => (of(a).sqrt(), varies[a.node]),
                TapeNode::Select(test, a, b) => {
                    (values[test].if_negative(of(a), of(b)), varies[a.node] || varies[b.node])
                }
            };
            values.push(value);
            varies.push(is_varied);
        }

        // Backward: each node passes its derivative on to its operands.
        let zero = tape.number(0.0);
        let mut derivatives = vec![zero; nodes.len()];
        let mut results = Vec::new();
        derivatives[self.node] = tape.number(self.factor);
        for (index, &node) in nodes.iter().enumerate().rev() {
            let own = derivatives[index];
            let value = values[index];
            if own.is_zero() || !varies[index] {
                continue;
            }
            let mut pass = |to: usize, part| derivatives[to] = derivatives[to] + part;
            match node {
                TapeNode::One => {}
                TapeNode::Input { sink, .. } => results.extend(sink.map(|sink| (Accumulator::Row(sink), own.term()))),
                TapeNode::Parameter { sum, .. } => results.push((Accumulator::Sum(sum), (own * share).term())),
                TapeNode::Sum(a, b) => [a, b].into_iter().for_each(|term| pass(term.node, own * term.factor())),
                TapeNode::Product(a, b) => [(a, b), (b, a)].into_iter().for_each(|(to, by)| pass(to, own * values[by])),
                TapeNode::Recip(a) => pass(a, -own * value.square()),
                TapeNode::Sqrt(a) => pass(a.node, own / value * (0.5 * a.factor())),
                TapeNode::Select(test, a, b) => {
                    pass(a.node, values[test].if_negative(own, zero) * a.factor());
                    pass(b.node, values[test].if_negative(zero, own) * b.factor());
                }
            }
        }
        compile(&tape.nodes.borrow(), &results)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::autodiff::{Rows, Slot, Tape};
    use crate::real::{Dual, Isa, Packet, Real};

    /// A function with every kind of node, and with the negative factors that change how nodes are recorded.
    fn sample<R: Real>([x, y, k]: [R; 3]) -> R {
        let root = (x.square() * 2.0 + k.square() + 0.1).sqrt();
        (-y).if_negative(x * y / root, k * -3.0 - x) + (y - x).max(k * 0.5) * (root * -2.0).recip() - y * y
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn pullbacks_agree_with_dual_numbers(points in prop::collection::vec([-2.0..2.0, -2.0..2.0], 1..12), k in -1.0..1.0) {
            let tape = Tape::new();
            let [x, y] = [0, 1].map(|row| tape.input(Slot { array: 0, row }, Some(Slot { array: 0, row })));
            let pullback = sample([x, y, tape.parameter(k, 0)]).pullback(0.5);

            let count = points.len();
            let inputs: Vec<_> = (0..2 * count).map(|index| Packet::splat(points[index % count][index / count])).collect();
            let mut outputs = Packet::zeros(2 * count);
            let mut sums = [Packet::ZERO];
            pullback.run(Isa::new(), count, &[Rows::of(&inputs, count)], &mut [&mut outputs], &mut sums);

            let exact = |point: usize, by| sample(Dual::variables([points[point][0], points[point][1], k], by)).tangent;
            for (index, output) in outputs.iter().enumerate() {
                prop_assert!((output.0[3] - exact(index % count, index / count)).abs() < 1e-12);
            }
            prop_assert!((sums[0].0[5] - (0..count).map(|point| 0.5 * exact(point, 2)).sum::<f64>()).abs() < 1e-11);
        }
    }
}
