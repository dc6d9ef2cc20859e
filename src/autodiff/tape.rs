//! The tape, and the scalar type [`Symbol`] that records on it every operation that it takes part in.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::real::{Real, operator};

/// A row of one of the arrays that a pullback is run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub array: usize,
    pub row: usize,
}

/// A multiple of a node. Constant factors cost nothing, because each instruction can apply them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ScaledNode {
    pub node: usize,
    /// The bits of the factor, so that equal nodes can be found by hashing.
    factor: u64,
}

impl ScaledNode {
    pub fn new(node: usize, factor: f64) -> Self {
        Self { node, factor: factor.to_bits() }
    }

    pub fn factor(self) -> f64 {
        f64::from_bits(self.factor)
    }
}

/// One recorded operation. Its operands are earlier nodes, given by their positions on the tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TapeNode {
    One,
    /// A value that is read from the row `source`. The derivative by it is added to the row `sink`, if there is
    /// one.
    Input {
        source: Slot,
        sink: Option<Slot>,
    },
    /// A value that is the same at every point. The derivative by it is added to the entry `sum` of the sums.
    Parameter {
        value: ScaledNode,
        sum: usize,
    },
    Sum(ScaledNode, ScaledNode),
    Product(usize, usize),
    Recip(usize),
    Sqrt(ScaledNode),
    /// A choice: the first term where the node is negative, and the second elsewhere.
    Select(usize, ScaledNode, ScaledNode),
}

/// The node whose multiples are the constants.
pub(super) const ONE: usize = 0;

/// The graph of a computation. An operation that is repeated is recorded once.
pub struct Tape {
    pub(super) nodes: RefCell<Vec<TapeNode>>,
    known: RefCell<HashMap<TapeNode, usize>>,
}

impl Tape {
    pub fn new() -> Self {
        Self { nodes: RefCell::new(vec![TapeNode::One]), known: RefCell::default() }
    }

    /// A constant.
    pub fn number(&self, value: f64) -> Symbol<'_> {
        Symbol { tape: self, node: ONE, factor: value }
    }

    /// A value that is read from the row `source` of the inputs. The derivative by it is added to the row `sink` of
    /// the outputs.
    pub fn input(&self, source: Slot, sink: Option<Slot>) -> Symbol<'_> {
        self.add(TapeNode::Input { source, sink })
    }

    /// A value that is the same at every point. The derivative by it is summed over the points, into the entry
    /// `sum`.
    pub fn parameter(&self, value: f64, sum: usize) -> Symbol<'_> {
        self.add(TapeNode::Parameter { value: ScaledNode::new(ONE, value), sum })
    }

    fn add(&self, node: TapeNode) -> Symbol<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let node = *self.known.borrow_mut().entry(node).or_insert_with(|| {
            nodes.push(node);
            nodes.len() - 1
        });
        Symbol { tape: self, node, factor: 1.0 }
    }
}

/// A [`Real`] whose arithmetic is recorded and not computed. It stands for `factor` times a node of its tape.
#[derive(Clone, Copy)]
pub struct Symbol<'t> {
    pub(super) tape: &'t Tape,
    pub(super) node: usize,
    pub(super) factor: f64,
}

impl Symbol<'_> {
    pub(super) fn term(self) -> ScaledNode {
        ScaledNode::new(self.node, self.factor)
    }

    pub(super) fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    fn scaled(self, by: f64) -> Self {
        if self.factor * by == 0.0 { self.tape.number(0.0) } else { Self { factor: self.factor * by, ..self } }
    }

    #[inline(never)]
    fn sum(self, other: Self) -> Self {
        let (a, b) = if self.node > other.node { (self, other) } else { (other, self) };
        match (a.is_zero(), b.is_zero()) {
            (true, _) => b,
            (_, true) => a,
            _ if a.node == b.node => Self { factor: 1.0, ..a }.scaled(a.factor + b.factor),
            // Taking the first factor out makes sums that are multiples of each other share one node.
            _ => self
                .tape
                .add(TapeNode::Sum(ScaledNode::new(a.node, 1.0), ScaledNode::new(b.node, b.factor / a.factor)))
                .scaled(a.factor),
        }
    }

    #[inline(never)]
    fn product(self, other: Self) -> Self {
        match (self.node, other.node) {
            (ONE, _) => other.scaled(self.factor),
            (_, ONE) => self.scaled(other.factor),
            (a, b) => self.tape.add(TapeNode::Product(a.min(b), a.max(b))).scaled(self.factor * other.factor),
        }
    }
}

operator!(['t] Symbol<'t>, Add<Symbol<'t>>::add, |a, b| a.sum(b));
operator!(['t] Symbol<'t>, Sub<Symbol<'t>>::sub, |a, b| a.sum(b.scaled(-1.0)));
operator!(['t] Symbol<'t>, Mul<Symbol<'t>>::mul, |a, b| a.product(b));
operator!(['t] Symbol<'t>, Div<Symbol<'t>>::div, |a, b| a.product(b.recip()));
operator!(['t] Symbol<'t>, Add<f64>::add, |a, b| a.sum(a.constant(b)));
operator!(['t] Symbol<'t>, Sub<f64>::sub, |a, b| a.sum(a.constant(-b)));
operator!(['t] Symbol<'t>, Mul<f64>::mul, |a, b| a.scaled(b));

impl std::ops::Neg for Symbol<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(-1.0)
    }
}

impl Real for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        self.tape.number(value)
    }

    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(never)]
    fn recip(self) -> Self {
        let unit = if self.node == ONE { self.tape.number(1.0) } else { self.tape.add(TapeNode::Recip(self.node)) };
        unit.scaled(self.factor.recip())
    }

    #[inline(never)]
    fn sqrt(self) -> Self {
        if self.node == ONE { self.constant(self.factor.sqrt()) } else { self.tape.add(TapeNode::Sqrt(self.term())) }
    }

    #[inline(never)]
    fn if_negative(self, negative: Self, otherwise: Self) -> Self {
        if self.node == ONE || negative.term() == otherwise.term() {
            return if self.factor < 0.0 { negative } else { otherwise };
        }
        // A negative factor of the test gets a node of its own. Swapping the branches instead would change which
        // one a zero takes.
        let test = match self.factor < 0.0 {
            true => self.tape.add(TapeNode::Sum(self.term(), ScaledNode::new(ONE, 0.0))),
            false => self,
        };
        self.tape.add(TapeNode::Select(test.node, negative.term(), otherwise.term()))
    }
}
