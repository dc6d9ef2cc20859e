//! The integrals of a case's own formulas.

use std::cell::LazyCell;
use std::ops::Range;

use super::fields::Field;
use super::solution::Solution;
use crate::case::{Case, INTEGRAND_FIELDS, IntegrandField};
use crate::comm::sum;
use crate::formula::{Expression, Variable};
use crate::physics::primitive;
use crate::problem::Problem;
use crate::quantity::{Column, Definition, Quantity, StoredField};
use crate::real::Packet;
use crate::solve::{add_products, axpby};
use crate::space::Batch;

/// The fields that integrands read, on this rank's nodes.
pub struct IntegrandFields<'a> {
    solution: &'a Solution<'a>,
    /// One for each of the [`INTEGRAND_FIELDS`].
    fields: Vec<Vec<Packet>>,
}

/// The primitive variables that one of the [`INTEGRAND_FIELDS`] is the sum of. There are none if the case lacks it.
fn parts(solution: &Solution, field: usize) -> Range<usize> {
    let dimension = solution.space.dimension;
    let has_fluids = primitive::masses(dimension) < solution.problem.semi.unknowns;
    let field = match INTEGRAND_FIELDS[field].1 {
        field if !field.exists(dimension, has_fluids) => return 0..0,
        IntegrandField::Phi => Field::Phi,
        IntegrandField::Density => Field::Density,
        IntegrandField::Pressure => Field::Pressure,
        IntegrandField::Velocity(axis) => Field::Velocity(axis),
    };
    field.parts(dimension)
}

/// Warns of each `[[integral]]` that has no finite value in a state. All ranks must call it.
pub fn undefined_integrals(case: &Case, problem: &Problem, state: &[Packet]) -> Vec<String> {
    let solution = LazyCell::new(|| Solution::new(problem, state));
    let fields = LazyCell::new(|| IntegrandFields::new(&solution));
    let undefined = case.columns.iter().filter(|column| match column.definition {
        Definition::Smooth(Quantity::IntegralOfCase(index)) => {
            !sum(fields.own_integral(&case.integrands[index])).is_finite()
        }
        _ => false,
    });
    let warning = |column: &Column| {
        format!(
            "the integral `{}` is not finite at the start, so its column is empty: look for a division by zero, or a \
             root or logarithm of a negative number. `phi` may lie a little outside [0, 1]",
            column.name
        )
    };
    undefined.map(warning).collect()
}

impl<'a> IntegrandFields<'a> {
    pub fn new(solution: &'a Solution<'a>) -> Self {
        let space = solution.space;
        let gather = |field: usize| {
            let mut sum = Packet::zeros(space.size.nodes);
            for part in parts(solution, field) {
                for batch in &space.batches {
                    axpby(
                        space.isa,
                        1.0,
                        &mut sum[batch.nodal(1)],
                        1.0,
                        solution.nodal(batch, StoredField::Primitive(part)),
                    );
                }
            }
            sum
        };
        Self { solution, fields: (0..INTEGRAND_FIELDS.len()).map(gather).collect() }
    }

    fn sample(&self, formula: &Expression) -> Vec<Packet> {
        let fields: Vec<_> = self.fields.iter().map(Vec::as_slice).collect();
        formula.sample(&self.solution.space.coordinates, &fields, self.solution.problem.semi.time)
    }

    /// This rank's part of the integral of a formula, by the quadrature rule of the solution points.
    pub fn own_integral(&self, formula: &Expression) -> f64 {
        let space = self.solution.space;
        let values = self.sample(formula);
        let over_batch = |batch: &Batch| {
            let mut sum = Packet::ZERO;
            add_products(space.isa, &values[batch.nodal(1)], &space.weights[batch.nodal(1)], &mut sum);
            batch.sum_over_cells(&sum)
        };
        space.batches.iter().map(over_batch).sum()
    }

    /// Adds `seed` times the derivatives of that integral to `by_primitives`.
    pub fn pull(&self, formula: &Expression, seed: f64, by_primitives: &mut [Packet]) {
        let Solution { space, problem, .. } = *self.solution;
        for field in 0..INTEGRAND_FIELDS.len() {
            let mut slopes = self.sample(&formula.by(Variable::Field(field)));
            for batch in &space.batches {
                let slopes = &mut slopes[batch.nodal(1)];
                space.weigh(batch, 1, slopes);
                for part in parts(self.solution, field) {
                    let target = &mut by_primitives[batch.nodal(problem.semi.primitives)][batch.field(part)];
                    axpby(space.isa, 1.0, target, seed, slopes);
                }
            }
        }
    }
}
