//! Part of a formula as instructions on runs of points.

use std::ops::Range;

use pulp::Simd;

use super::{Function, Node};
use crate::comm::with_scratch;
use crate::real::{Block, Isa, Lanes, vectorise};

/// Blocks that each instruction works on before the next.
const RUN: usize = 32;

#[derive(Clone, Copy)]
pub enum Operand {
    /// The same at every point; by its node.
    Uniform(usize),
    /// One of the arrays that the program is run on.
    Array(usize),
    Register(usize),
}

pub struct Program {
    isa: Isa,
    /// Each with the register that it writes.
    instructions: Vec<(Function, [Operand; 3], usize)>,
    outputs: Vec<Operand>,
    registers: usize,
}

/// The values of an operand on a run, and the step from one point to the next.
type Values<'a> = (&'a [Block], usize);

impl Program {
    /// Computes the nodes `outputs` from those that are `given`.
    pub fn new(nodes: &[Node], outputs: &[usize], given: impl Fn(usize) -> Option<Operand>) -> Self {
        let mut operands: Vec<_> = (0..nodes.len()).map(given).collect();
        // The last node that reads each; none if it is not needed.
        let mut last_reader = vec![None; nodes.len()];
        outputs.iter().for_each(|&output| last_reader[output] = Some(usize::MAX));
        for (index, node) in nodes.iter().enumerate().rev() {
            if let (Node::Call(_, arguments), None, Some(_)) = (node, operands[index], last_reader[index]) {
                arguments.iter().for_each(|&argument| last_reader[argument] = last_reader[argument].or(Some(index)));
            }
        }
        let (mut instructions, mut registers, mut free) = (Vec::new(), 0, Vec::new());
        for (index, &node) in nodes.iter().enumerate() {
            let (Node::Call(function, arguments), None, Some(_)) = (node, operands[index], last_reader[index]) else {
                continue;
            };
            let target = free.pop().unwrap_or(registers);
            registers = registers.max(target + 1);
            instructions.push((
                function,
                arguments.map(|argument| operands[argument].unwrap_or(Operand::Uniform(argument))),
                target,
            ));
            operands[index] = Some(Operand::Register(target));
            for argument in arguments {
                if let (Some(Operand::Register(register)), Some(_)) =
                    (operands[argument], last_reader[argument].take_if(|reader| *reader == index))
                {
                    free.push(register);
                }
            }
        }
        Self {
            isa: Isa::new(),
            instructions,
            outputs: outputs.iter().filter_map(|&output| operands[output]).collect(),
            registers,
        }
    }

    /// Calls `emit` with the number of an output, an offset into `range`, and its values there.
    pub fn run(
        &self,
        uniform: &[Block],
        arrays: &[impl AsRef<[Block]>],
        range: Range<usize>,
        mut emit: impl FnMut(usize, usize, &[Block]),
    ) {
        with_scratch((self.registers + 1) * RUN, |memory| {
            for start in range.clone().step_by(RUN) {
                let count = RUN.min(range.end - start);
                for &(function, operands, target) in &self.instructions {
                    let (below, rest) = memory.split_at_mut(target * RUN);
                    let (result, above) = rest.split_at_mut(RUN);
                    let values = |operand| match operand {
                        Operand::Uniform(node) => (&uniform[node..], 0),
                        Operand::Array(array) => (&arrays[array].as_ref()[start..], 1),
                        Operand::Register(register) if register < target => (&below[register * RUN..], 1),
                        Operand::Register(register) => (&above[(register - target - 1) * RUN..], 1),
                    };
                    self.apply(
                        function,
                        [values(operands[0]), values(operands[1]), values(operands[2])],
                        &mut result[..count],
                    );
                }
                for (output, &operand) in self.outputs.iter().enumerate() {
                    let values = match operand {
                        Operand::Uniform(node) => {
                            memory[self.registers * RUN..].fill(uniform[node]);
                            &memory[self.registers * RUN..]
                        }
                        Operand::Array(array) => &arrays[array].as_ref()[start..],
                        Operand::Register(register) => &memory[register * RUN..],
                    };
                    emit(output, start - range.start, &values[..count]);
                }
            }
        });
    }

    fn apply(&self, function: Function, [a, b, c]: [Values; 3], results: &mut [Block]) {
        if matches!(function, Function::Add | Function::Subtract | Function::Multiply | Function::Divide) {
            return vectorise!(self.isa, |lanes| arithmetic(lanes, function, a, b, results));
        }
        for (index, result) in results.iter_mut().enumerate() {
            let [a, b, c] = [a, b, c].map(|(values, step)| &values[index * step].0);
            *result = Block::from_fn(|lane| function.apply(a[lane], b[lane], c[lane]));
        }
    }
}

#[inline(always)]
fn arithmetic<S: Simd>(lanes: Lanes<S>, function: Function, a: Values, b: Values, results: &mut [Block]) {
    for (index, result) in results.iter_mut().enumerate() {
        let (a, b) = (lanes.load(&a.0[index * a.1]), lanes.load(&b.0[index * b.1]));
        let value = match function {
            Function::Add => a + b,
            Function::Subtract => a - b,
            Function::Multiply => a * b,
            _ => a / b,
        };
        lanes.store(result, value);
    }
}
