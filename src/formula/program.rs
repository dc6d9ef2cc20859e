//! Compiles part of a formula to instructions, and runs them on many points.

use super::FormulaNode;
use super::function::Function;
use crate::real::{Isa, Lanes, Packet, Simd, vectorise, with_scratch};

/// The number of packets that each instruction works on before the next one runs.
const RUN: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    /// The value of a node that is the same at every point.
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

/// One instruction of a [`Program`].
#[derive(Clone, Copy)]
struct Statement {
    /// The function to apply, or `None` to copy the first operand.
    function: Option<Function>,
    operands: [Operand; 3],
    target: Target,
}

/// The instructions that compute some nodes of a formula from others.
pub(super) struct Program {
    isa: Isa,
    instructions: Vec<Statement>,
    registers: usize,
}

/// The values of an operand on a run.
#[derive(Clone, Copy)]
struct Strided<'a> {
    packets: &'a [Packet],
    /// The distance from one point to the next: one, or zero for a uniform operand.
    stride: usize,
}

impl Program {
    /// Compiles the program that computes the nodes `outputs`. `given` says where the value of a node is found, if
    /// it need not be computed.
    pub fn new(nodes: &[FormulaNode], outputs: &[usize], given: impl Fn(usize) -> Option<Operand>) -> Self {
        let mut operands: Vec<_> = (0..nodes.len()).map(given).collect();
        // The last node that reads each node, after which its register is free. A node without a reader is not
        // needed.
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
            instructions.push(Statement {
                function: Some(function),
                operands: arguments.map(|argument| operands[argument].unwrap_or(Operand::Uniform(argument))),
                target: Target::Register(target),
            });
            operands[index] = Some(Operand::Register(target));
            for argument in arguments {
                if let (Some(Operand::Register(register)), Some(_)) =
                    (operands[argument], last_reader[argument].take_if(|reader| *reader == index))
                {
                    free.push(register);
                }
            }
        }
        // The last instruction writes straight to its output. Other outputs are copied from where they are.
        let mut copies = Vec::new();
        for (output, operand) in outputs.iter().filter_map(|&output| operands[output]).enumerate() {
            match (instructions.last_mut(), operand) {
                (Some(Statement { target, .. }), Operand::Register(register))
                    if *target == Target::Register(register) =>
                {
                    *target = Target::Output(output);
                }
                _ => copies.push(Statement { function: None, operands: [operand; 3], target: Target::Output(output) }),
            }
        }
        Self { isa: Isa::new(), instructions: [instructions, copies].concat(), registers }
    }

    /// The number of instructions.
    pub fn length(&self) -> usize {
        self.instructions.len()
    }

    /// Fills `outputs`, reading `arrays` from the packet `first` on. `uniform` has a packet for each node of the
    /// formula.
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
                for &Statement { function, operands, target } in &self.instructions {
                    let (below, result, above) = match target {
                        Target::Output(output) => (&*memory, &mut outputs[output].as_mut()[offset..], &[][..]),
                        Target::Register(register) => {
                            let (below, rest) = memory.split_at_mut(register * RUN);
                            let (result, above) = rest.split_at_mut(RUN);
                            (&*below, result, &*above)
                        }
                    };
                    let values = |operand| match operand {
                        Operand::Uniform(node) => Strided { packets: &uniform[node..], stride: 0 },
                        Operand::Array(array) => {
                            Strided { packets: &arrays[array].as_ref()[first + offset..], stride: 1 }
                        }
                        Operand::Register(register) if register * RUN < below.len() => {
                            Strided { packets: &below[register * RUN..], stride: 1 }
                        }
                        Operand::Register(register) => {
                            Strided { packets: &above[(register - 1) * RUN - below.len()..], stride: 1 }
                        }
                    };
                    let result = &mut result[..RUN.min(length - offset)];
                    self.apply(function, [values(operands[0]), values(operands[1]), values(operands[2])], result);
                }
            }
        });
    }

    /// Runs one instruction. Copies and the four arithmetic operators are vectorised, and other functions go lane
    /// by lane.
    fn apply(&self, function: Option<Function>, [a, b, c]: [Strided; 3], results: &mut [Packet]) {
        use Function::{Add, Divide, Multiply, Subtract};
        let Some(function) = function.filter(|function| !matches!(function, Add | Subtract | Multiply | Divide)) else {
            return vectorise!(self.isa, |lanes| arithmetic(lanes, function, a, b, results));
        };
        for (index, result) in results.iter_mut().enumerate() {
            let [a, b, c] = [a, b, c].map(|operand| &operand.packets[index * operand.stride].0);
            *result = Packet::from_fn(|lane| function.apply(a[lane], b[lane], c[lane]));
        }
    }
}

#[inline(always)]
fn arithmetic<S: Simd>(lanes: Lanes<S>, function: Option<Function>, a: Strided, b: Strided, results: &mut [Packet]) {
    for (index, result) in results.iter_mut().enumerate() {
        let a = lanes.load(&a.packets[index * a.stride]);
        let b = lanes.load(&b.packets[index * b.stride]);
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
