//! Part of a formula as instructions on runs of points.

use pulp::Simd;

use super::FormulaNode;
use super::function::Function;
use crate::real::{Isa, Lanes, Packet, vectorise, with_scratch};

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

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Register(usize),
    Output(usize),
}

pub struct Program {
    isa: Isa,
    /// One without a function copies its first operand.
    instructions: Vec<(Option<Function>, [Operand; 3], Target)>,
    registers: usize,
}

/// The values of an operand on a run, and the step from one point to the next.
type Values<'a> = (&'a [Packet], usize);

impl Program {
    /// Computes the nodes `outputs` from those that are `given`.
    pub fn new(nodes: &[FormulaNode], outputs: &[usize], given: impl Fn(usize) -> Option<Operand>) -> Self {
        let mut operands: Vec<_> = (0..nodes.len()).map(given).collect();
        // The last node that reads each; none if it is not needed.
        let mut last_reader = vec![None; nodes.len()];
        outputs.iter().for_each(|&output| last_reader[output] = Some(usize::MAX));
        for (index, node) in nodes.iter().enumerate().rev() {
            if let (FormulaNode::Call(_, arguments), None, Some(_)) = (node, operands[index], last_reader[index]) {
                arguments.iter().for_each(|&argument| last_reader[argument] = last_reader[argument].or(Some(index)));
            }
        }
        let mut instructions = Vec::new();
        let mut registers = 0;
        let mut free = Vec::new();
        for (index, &node) in nodes.iter().enumerate() {
            let (FormulaNode::Call(function, arguments), None, Some(_)) = (node, operands[index], last_reader[index])
            else {
                continue;
            };
            let target = free.pop().unwrap_or(registers);
            registers = registers.max(target + 1);
            instructions.push((
                Some(function),
                arguments.map(|argument| operands[argument].unwrap_or(Operand::Uniform(argument))),
                Target::Register(target),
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
        let mut copies = Vec::new();
        for (output, operand) in outputs.iter().filter_map(|&output| operands[output]).enumerate() {
            match (instructions.last_mut(), operand) {
                (Some((_, _, target)), Operand::Register(register)) if *target == Target::Register(register) => {
                    *target = Target::Output(output);
                }
                _ => copies.push((None, [operand; 3], Target::Output(output))),
            }
        }
        Self { isa: Isa::new(), instructions: [instructions, copies].concat(), registers }
    }

    /// Fills the outputs, from the points of the arrays at `first` on.
    pub fn run(
        &self,
        uniform: &[Packet],
        arrays: &[impl AsRef<[Packet]>],
        first: usize,
        outputs: &mut [impl AsMut<[Packet]>],
    ) {
        let length = outputs.first_mut().map_or(0, |output| output.as_mut().len());
        with_scratch(self.registers * RUN, |memory| {
            for offset in (0..length).step_by(RUN) {
                for &(function, operands, target) in &self.instructions {
                    let (below, result, above) = match target {
                        Target::Output(output) => (&*memory, &mut outputs[output].as_mut()[offset..], &[][..]),
                        Target::Register(register) => {
                            let (below, rest) = memory.split_at_mut(register * RUN);
                            let (result, above) = rest.split_at_mut(RUN);
                            (&*below, result, &*above)
                        }
                    };
                    let values = |operand| match operand {
                        Operand::Uniform(node) => (&uniform[node..], 0),
                        Operand::Array(array) => (&arrays[array].as_ref()[first + offset..], 1),
                        Operand::Register(register) if register * RUN < below.len() => (&below[register * RUN..], 1),
                        Operand::Register(register) => (&above[(register - 1) * RUN - below.len()..], 1),
                    };
                    let result = &mut result[..RUN.min(length - offset)];
                    self.apply(function, [values(operands[0]), values(operands[1]), values(operands[2])], result);
                }
            }
        });
    }

    fn apply(&self, function: Option<Function>, [a, b, c]: [Values; 3], results: &mut [Packet]) {
        use Function::{Add, Divide, Multiply, Subtract};
        let Some(function) = function.filter(|function| !matches!(function, Add | Subtract | Multiply | Divide)) else {
            return vectorise!(self.isa, |lanes| arithmetic(lanes, function, a, b, results));
        };
        for (index, result) in results.iter_mut().enumerate() {
            let [a, b, c] = [a, b, c].map(|(values, step)| &values[index * step].0);
            *result = Packet::from_fn(|lane| function.apply(a[lane], b[lane], c[lane]));
        }
    }
}

#[inline(always)]
fn arithmetic<S: Simd>(lanes: Lanes<S>, function: Option<Function>, a: Values, b: Values, results: &mut [Packet]) {
    for (index, result) in results.iter_mut().enumerate() {
        let a = lanes.load(&a.0[index * a.1]);
        let b = lanes.load(&b.0[index * b.1]);
        let value = match function {
            Some(Function::Add) => a + b,
            Some(Function::Subtract) => a - b,
            Some(Function::Multiply) => a * b,
            Some(_) => a / b,
            None => a,
        };
        lanes.store(result, value);
    }
}
