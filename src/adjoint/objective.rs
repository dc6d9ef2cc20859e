//! An objective of the user's own: any function of the series and of the final fields.

use crate::analysis::{Arrays, Field, Row, WeightedQuantity, check_array, fields};
use crate::case::Case;
use crate::error::wording::{brief, choices};
use crate::error::{Error, Result};
use crate::quantity::Definition;
use crate::real::Packet;
use crate::simulation::Simulation;

/// The value of an objective of your own, and its derivatives by what a run gives.
/// [`Task::gradient_of`](crate::Task::gradient_of) turns those into derivatives by the parameters.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Objective {
    /// The value J.
    pub value: f64,
    /// ∂J/∂c for each column c of the series that J reads, with a value for each row.
    pub by_series: Arrays,
    /// ∂J/∂f for each of the final [fields](Simulation::fields) f that J reads, with a value for each point.
    pub by_fields: Arrays,
}

impl Objective {
    /// An objective with this value, and no derivatives yet.
    pub fn new(value: f64) -> Self {
        Self { value, ..Self::default() }
    }
}

/// Gives the objective of a run, from the rows of its series and from its end.
pub type ObjectiveFunction<'a> = &'a mut (dyn FnMut(&[Row], &Simulation) -> Result<Objective> + Send);

/// The rows of a run's series.
#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// The number of steps before each row.
    steps: Vec<usize>,
}

impl Rows {
    pub fn push(&mut self, simulation: &Simulation) {
        self.rows.push(simulation.observe());
        self.steps.push(simulation.integrator().steps);
    }
}

/// An objective's derivatives, in the form that the sweep back through a run takes.
#[derive(Default)]
pub struct Seeds<'a> {
    /// Each quantity that it reads, with the number of steps before its row. They are sorted by that number.
    by_quantities: Vec<(usize, WeightedQuantity<'a>)>,
    /// The derivative by the final primitive variables, unless it reads no field.
    pub by_final_primitives: Option<Vec<Packet>>,
}

impl<'a> Seeds<'a> {
    /// Checks a user's objective against the run that has ended in `simulation`.
    pub fn new(objective: &Objective, case: &'a Case, rows: &Rows, simulation: &Simulation) -> Result<Self> {
        if !objective.value.is_finite() {
            let remedy = "look for a column that is empty, or for a division by zero";
            return Err(Error::input(format!("the objective is {}\nhelp: {remedy}", objective.value)));
        }
        if objective.by_series.is_empty() && objective.by_fields.is_empty() {
            return Err(Error::input("the objective has no derivative\nhelp: give `by_series`, `by_fields` or both"));
        }
        let mut by_quantities = Vec::new();
        for (name, weights) in &objective.by_series {
            by_quantities.extend(of_column(case, rows, name, weights)?);
        }
        by_quantities.sort_by_key(|(steps, _)| *steps);
        let problem = simulation.problem();
        let by_fields = Field::of_arrays(case, problem.space.points(), &objective.by_fields)?;
        let by_final_primitives = (!by_fields.is_empty()).then(|| fields::at_nodes_transpose(problem, &by_fields));
        Ok(Self { by_quantities, by_final_primitives })
    }

    /// The quantities that are read after this number of steps.
    pub fn after(&self, steps: usize) -> impl Iterator<Item = WeightedQuantity<'a>> {
        let from = &self.by_quantities[self.by_quantities.partition_point(|(before, _)| *before < steps)..];
        from.iter().take_while(move |(before, _)| *before == steps).map(|(_, term)| *term)
    }
}

/// The rows of one column that have a weight, each with the number of steps before it.
fn of_column<'a>(
    case: &'a Case,
    Rows { rows, steps }: &Rows,
    name: &str,
    weights: &[f64],
) -> Result<Vec<(usize, WeightedQuantity<'a>)>> {
    let smooth = case.columns.iter().filter_map(|column| match &column.definition {
        Definition::Smooth(quantity) => Some((column.name.as_str(), quantity)),
        _ => None,
    });
    let Some((_, quantity)) = smooth.clone().find(|(column, _)| *column == name) else {
        let problem = match case.columns.iter().any(|column| column.name == name) {
            true => format!("the column `{name}` has no derivative"),
            false => format!("the series of this case has no column `{name}`"),
        };
        let names: Vec<_> = smooth.map(|(column, _)| column).collect();
        return Err(Error::input(format!("{problem}\nhelp: {}", choices(name, &names))));
    };
    check_array(name, weights, rows.len(), "row of the series")?;
    let term = |((row, &steps), &weight): ((&Row, &usize), &f64)| match row.get(name) {
        Some(_) => Ok((steps, WeightedQuantity { quantity, weight })),
        None => Err(Error::input(format!(
            "the objective reads `{name}` at t = {}, where it is empty\nhelp: give that row a derivative of zero",
            brief(row.get("t").unwrap_or_default())
        ))),
    };
    rows.iter().zip(steps).zip(weights).filter(|(_, weight)| **weight != 0.0).map(term).collect()
}
