//! Why a step failed, in words.

use super::dynamics::Problem;
use crate::case::wording::{brief, place};
use crate::dg::{Extent, Node};
use crate::physics::field;
use crate::real::Block;
use crate::solve::{Combination, NotConverged};

#[derive(Clone, Copy)]
pub enum Failure {
    Solve(NotConverged),
    /// The state makes no sense somewhere.
    Broken,
    /// The error estimate, over the tolerance.
    Inaccurate(f64),
}

impl Failure {
    /// What happened in the failed step, which went through `stages`.
    pub fn describe<'a>(self, problem: &Problem, mut stages: impl Iterator<Item = Combination<'a>>) -> String {
        match self {
            Self::Solve(NotConverged { iterations, excess }) if excess.is_finite() => {
                format!(
                    "an implicit stage was still {} times above its tolerance after {iterations} iterations",
                    brief(excess)
                )
            }
            Self::Solve(_) => "an implicit stage met a number that is not finite".into(),
            Self::Inaccurate(excess) => format!("the error estimate is {} times the tolerance", brief(excess)),
            // By the end of the step a NaN has spread to every field, so look for its first cause.
            Self::Broken => {
                let mut state = problem.space.zeros(Extent::nodal(problem.model.unknowns));
                let cell = stages.find_map(|stage| {
                    problem.form(&stage, &mut state);
                    problem.survey(&state).broken_cell
                });
                describe_cell(problem, &state, cell.unwrap_or(0) as usize)
            }
        }
    }
}

fn describe_cell(problem: &Problem, state: &[Block], cell: usize) -> String {
    let (space, model) = (&problem.space, &problem.model);
    let ((batch, lane), dimension) = (space.home(cell), space.dimension);
    let mut values = Block::zeros(batch.nodal(model.values).len());
    problem.values(batch, &state[batch.nodal(model.unknowns)], &mut values);
    let fault = |node: Node| {
        let value = |field: usize| node.within(&values, field);
        let not_finite = |mut fields: std::ops::Range<usize>| fields.any(|field| !value(field).is_finite());
        let is = |name: &str, value: f64| {
            Some(format!("{name} is {}", if value.is_finite() { brief(value) } else { "not finite".into() }))
        };
        let density = problem.density(value).unwrap_or(1.0);
        match () {
            () if not_finite(model.values - model.prescribed..model.values) => {
                is("the prescribed velocity or its divergence", f64::NAN)
            }
            () if not_finite(0..1) || (value(field::PHI) - 0.5).abs() >= 1.0 => is("phi", value(field::PHI)),
            () if !density.is_finite() || density <= 0.0 => is("the density", density),
            () if not_finite(field::PSI..field::VELOCITY) => is("psi", f64::NAN),
            () if not_finite(field::VELOCITY..field::pressure(dimension)) => is("the velocity", f64::NAN),
            () if not_finite(0..model.values) => {
                is("the pressure, which must stay above -p_inf,", value(field::pressure(dimension)))
            }
            () => None,
        }
    };
    let mut nodes = (0..batch.size.nodes).map(|index| Node { batch, index, lane });
    let first = Node { batch, index: 0, lane };
    let (fault, node) =
        nodes.find_map(|node| Some((fault(node)?, node))).unwrap_or(("the state makes no sense".into(), first));
    format!("{fault} at {}", place(space.place(node), dimension))
}
