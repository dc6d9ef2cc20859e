//! A formula on many points, again and again. What depends only on the place is computed once,
//! and what depends only on the time is computed once for each time.

use super::{Expression, Function, Node, Variable};
use crate::comm::with_scratch;
use crate::dg::Coordinates;
use crate::real::Block;

/// Blocks that each node is evaluated on before the next.
const RUN: usize = 16;

/// How the sampler comes by the values of a node.
enum Origin {
    /// Not needed once the sampler is built.
    Unused,
    Uniform,
    Stored(Vec<Block>),
    Computed,
}

pub struct Sampler {
    nodes: Vec<Node>,
    origins: Vec<Origin>,
    /// Of the nodes that do not depend on the place, at the current time.
    uniform: Vec<f64>,
}

impl Expression {
    /// The values at some points, at one time. `phi` is only read if the formula has it.
    pub fn sample(&self, coordinates: &Coordinates, phi: &[Block], time: f64) -> Vec<Block> {
        let (mut sampler, mut values) = (Sampler::with_phi(self, coordinates, phi), Block::zeros(coordinates[0].len()));
        sampler.set_time(time);
        sampler.fill(0, &mut values);
        values
    }
}

impl Sampler {
    pub fn new(expression: &Expression, coordinates: &Coordinates) -> Self {
        Self::with_phi(expression, coordinates, &[])
    }

    fn with_phi(expression: &Expression, coordinates: &Coordinates, phi: &[Block]) -> Self {
        let nodes = expression.nodes.clone();
        let (mut in_space, mut in_time) = (vec![false; nodes.len()], vec![false; nodes.len()]);
        let mut needed_later = vec![false; nodes.len()];
        needed_later[nodes.len() - 1] = true;
        for (index, &node) in nodes.iter().enumerate() {
            (in_space[index], in_time[index]) = match node {
                Node::Number(_) => (false, false),
                Node::Variable(variable) => (variable != Variable::Time, variable == Variable::Time),
                Node::Call(_, arguments) => {
                    (arguments.iter().any(|&i| in_space[i]), arguments.iter().any(|&i| in_time[i]))
                }
            };
            if let (Node::Call(_, arguments), true, true) = (node, in_space[index], in_time[index]) {
                arguments.iter().chain([&index]).for_each(|&node| needed_later[node] = true);
            }
        }
        // First a sampler of all that is constant in time, to fill the stores of the real one.
        let origins = nodes.iter().enumerate().map(|(index, node)| match node {
            _ if in_time[index] => Origin::Unused,
            Node::Variable(Variable::Axis(axis)) => Origin::Stored(coordinates[*axis].clone()),
            Node::Variable(_) => Origin::Stored(phi.to_vec()),
            _ if in_space[index] => Origin::Computed,
            _ => Origin::Uniform,
        });
        let mut sampler = Self { origins: origins.collect(), uniform: vec![0.0; nodes.len()], nodes };
        sampler.set_time(0.0);
        let length = coordinates[0].len();
        let mut origins: Vec<_> = (0..sampler.nodes.len())
            .map(|index| match (needed_later[index], in_space[index], in_time[index]) {
                (false, ..) => Origin::Unused,
                (_, false, _) => Origin::Uniform,
                (_, true, false) => Origin::Stored(Vec::with_capacity(length)),
                (_, true, true) => Origin::Computed,
            })
            .collect();
        sampler.for_each_run(0, length, |_, count, registers| {
            for (origin, register) in origins.iter_mut().zip(registers.chunks_exact(RUN)) {
                if let Origin::Stored(values) = origin {
                    values.extend(&register[..count]);
                }
            }
        });
        Self { origins, ..sampler }
    }

    pub fn set_time(&mut self, time: f64) {
        for (index, node) in self.nodes.iter().enumerate() {
            self.uniform[index] = match *node {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Variable(_) => time,
                Node::Call(function, [a, b, c]) => function.apply(self.uniform[a], self.uniform[b], self.uniform[c]),
            };
        }
    }

    /// The values at the points from block `start` on.
    pub fn fill(&self, start: usize, values: &mut [Block]) {
        self.for_each_run(start, values.len(), |offset, count, registers| {
            values[offset..][..count].copy_from_slice(&registers[registers.len() - RUN..][..count]);
        });
    }

    /// Calls `visit` with the offset and the length of each run, and every node's values on it.
    fn for_each_run(&self, start: usize, length: usize, mut visit: impl FnMut(usize, usize, &[Block])) {
        with_scratch(self.nodes.len() * RUN, |registers| {
            for offset in (0..length).step_by(RUN) {
                let count = RUN.min(length - offset);
                for (index, (node, origin)) in self.nodes.iter().zip(&self.origins).enumerate() {
                    let (earlier, register) = registers.split_at_mut(index * RUN);
                    let register = &mut register[..count];
                    match (origin, node) {
                        (Origin::Uniform, _) => register.fill(Block::splat(self.uniform[index])),
                        (Origin::Stored(values), _) => register.copy_from_slice(&values[start + offset..][..count]),
                        (Origin::Computed, Node::Call(function, arguments)) => {
                            let arguments = arguments.map(|node| bytemuck::cast_slice(&earlier[node * RUN..][..count]));
                            apply(*function, arguments, bytemuck::cast_slice_mut(register));
                        }
                        _ => {}
                    }
                }
                visit(offset, count, registers);
            }
        });
    }
}

fn apply(function: Function, arguments: [&[f64]; 3], results: &mut [f64]) {
    #[inline(always)]
    fn each(function: Function, [a, b, c]: [&[f64]; 3], results: &mut [f64]) {
        for (result, ((a, b), c)) in results.iter_mut().zip(a.iter().zip(b).zip(c)) {
            *result = function.apply(*a, *b, *c);
        }
    }
    // Arithmetic gets loops of its own, which the compiler vectorises.
    match function {
        Function::Add => each(Function::Add, arguments, results),
        Function::Subtract => each(Function::Subtract, arguments, results),
        Function::Multiply => each(Function::Multiply, arguments, results),
        Function::Divide => each(Function::Divide, arguments, results),
        other => each(other, arguments, results),
    }
}
