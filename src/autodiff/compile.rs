//! Compiles the graph of a derivative to instructions: orders its nodes, fuses products into sums, and allocates as
//! few registers as it can.

use super::pullback::{HELD, Instruction, Operation, Pullback};
use super::tape::{ONE, ScaledNode, Slot, TapeNode};

/// The place that a derivative is added to: a row of an output, or one of the sums over all points.
#[derive(Clone, Copy)]
pub(super) enum Accumulator {
    Row(Slot),
    Sum(usize),
}

/// An instruction whose operands are still nodes.
struct Draft {
    operation: Operation,
    operands: [usize; 3],
    factors: [f64; 2],
    result: Option<usize>,
}

impl Draft {
    /// The cheapest operation that gives the same result with these factors.
    fn simplest_operation(&self) -> Operation {
        match (self.operation, self.factors) {
            (Operation::Sum, [1.0, _]) => Operation::Add,
            (Operation::Sum, [_, 1.0]) => Operation::ScaleAdd,
            (Operation::ProductSum, [1.0, _]) => Operation::ProductAdd,
            (Operation::ProductSum, [_, 1.0]) => Operation::ScaledProductAdd,
            (operation, _) => operation,
        }
    }

    /// Reorders the operands to put `node` first, where the operation allows. A first operand that the previous
    /// instruction computed needs no register.
    fn starting_with(self, node: Option<usize>) -> Self {
        let [a, b, c] = self.operands;
        let [k, m] = self.factors;
        match self.operation {
            Operation::Sum if node == Some(b) => Self { operands: [b, a, c], factors: [m, k], ..self },
            Operation::Product | Operation::ProductSum if node == Some(b) => Self { operands: [b, a, c], ..self },
            Operation::ProductSum if node == Some(c) => {
                Self { operation: Operation::SumProduct, operands: [c, a, b], factors: [m, k], ..self }
            }
            _ => self,
        }
    }
}

/// Compiles the program that adds each of `results` to its accumulator. Nodes that no result needs are left out.
pub(super) fn compile(nodes: &[TapeNode], results: &[(Accumulator, ScaledNode)]) -> Pullback {
    let mut readers = vec![0; nodes.len()];
    results.iter().for_each(|(_, term)| readers[term.node] += 1);
    for (index, &node) in nodes.iter().enumerate().rev() {
        if readers[index] > 0 {
            draft(node).operands.iter().for_each(|&operand| readers[operand] += 1);
        }
    }
    let mut scheduler = Scheduler { nodes, readers, done: vec![false; nodes.len()], drafts: Vec::new() };
    scheduler.done[ONE] = true;
    for &(destination, term) in results {
        scheduler.compute(term.node);
        let operation = match destination {
            Accumulator::Row(Slot { array, row }) => Operation::Store(array as u8, row as u16),
            Accumulator::Sum(sum) => Operation::Total(sum as u16),
        };
        scheduler.drafts.push(Draft {
            operation,
            operands: [term.node, ONE, ONE],
            factors: [term.factor(), 0.0],
            result: None,
        });
    }
    allocate(&scheduler.drafts, nodes.len())
}

/// The instruction that computes one node, before any fusing.
fn draft(node: TapeNode) -> Draft {
    let (operation, operands, factors) = match node {
        TapeNode::Input { source: Slot { array, row }, .. } => {
            (Operation::Load(array as u8, row as u16), [ONE; 3], [0.0; 2])
        }
        TapeNode::One => (Operation::Sum, [ONE; 3], [1.0, 0.0]),
        TapeNode::Parameter { value, .. } => (Operation::Sum, [ONE; 3], [value.factor(), 0.0]),
        TapeNode::Sum(a, b) => (Operation::Sum, [a.node, b.node, ONE], [a.factor(), b.factor()]),
        TapeNode::Product(a, b) => (Operation::Product, [a, b, ONE], [0.0; 2]),
        TapeNode::Recip(a) => (Operation::Recip, [a, ONE, ONE], [0.0; 2]),
        TapeNode::Sqrt(a) => (Operation::Sqrt, [a.node, ONE, ONE], [a.factor(), 0.0]),
        TapeNode::Select(test, a, b) => (Operation::Select, [a.node, b.node, test], [a.factor(), b.factor()]),
    };
    Draft { operation, operands, factors, result: None }
}

/// Orders the instructions. It computes each node just before that is first needed, which keeps few of them alive.
struct Scheduler<'a> {
    nodes: &'a [TapeNode],
    /// How many times each node is read.
    readers: Vec<usize>,
    done: Vec<bool>,
    drafts: Vec<Draft>,
}

impl Scheduler<'_> {
    /// Appends the instructions for a node and its operands, unless they are there already.
    fn compute(&mut self, index: usize) {
        if !std::mem::replace(&mut self.done[index], true) {
            let draft = self.fused(self.nodes[index]).unwrap_or_else(|| draft(self.nodes[index]));
            // The oldest operand goes first, since it has the longest chain behind it.
            let mut operands = draft.operands;
            operands.sort_unstable();
            operands.into_iter().for_each(|operand| self.compute(operand));
            let last = self.drafts.last().and_then(|last| last.result);
            self.drafts.push(Draft { result: Some(index), ..draft.starting_with(last) });
        }
    }

    /// Makes one instruction of a sum and a product that nothing else reads, if `node` is such a sum.
    fn fused(&self, node: TapeNode) -> Option<Draft> {
        let TapeNode::Sum(a, b) = node else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(product, other)| match self.nodes[product.node] {
            TapeNode::Product(x, y) if self.readers[product.node] == 1 => Some(Draft {
                operation: Operation::ProductSum,
                operands: [x, y, other.node],
                factors: [product.factor(), other.factor()],
                result: None,
            }),
            _ => None,
        })
    }
}

/// Gives each node a register from its computation to its last use, unless only the next
/// instruction reads it. The first register holds ones.
fn allocate(drafts: &[Draft], nodes: usize) -> Pullback {
    let stored_operands = |position: usize| {
        let [a, b, c] = drafts[position].operands;
        let before = position.checked_sub(1).and_then(|before| drafts[before].result);
        [
            Some(a).filter(|_| before != Some(a) && !matches!(drafts[position].operation, Operation::Load(..))),
            Some(b),
            Some(c),
        ]
    };
    let mut last_use = vec![None; nodes];
    for position in 0..drafts.len() {
        stored_operands(position).into_iter().flatten().for_each(|operand| last_use[operand] = Some(position));
    }
    let mut register_of = vec![0; nodes];
    let mut free = Vec::new();
    let mut registers = 1;
    let instructions = drafts.iter().enumerate().map(|(position, draft)| {
        let operands = stored_operands(position).map(|operand| operand.map_or(HELD, |operand| register_of[operand]));
        for operand in stored_operands(position).into_iter().flatten().filter(|&operand| operand != ONE) {
            free.extend(last_use[operand].take_if(|last| *last == position).map(|_| register_of[operand]));
        }
        let target = draft.result.filter(|&node| last_use[node].is_some()).map_or(HELD, |node| {
            register_of[node] = free.pop().unwrap_or(registers);
            registers = registers.max(register_of[node] + 1);
            register_of[node]
        });
        Instruction { operation: draft.simplest_operation(), operands, target, factors: draft.factors }
    });
    Pullback { instructions: instructions.collect(), registers: registers.into() }
}
