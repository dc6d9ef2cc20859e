//! The fields that users read by name: at the solution points, and at points of their own.

use std::collections::BTreeMap;
use std::ops::Range;

use super::solution::{Interpolation, Solution};
use crate::case::{Case, Line};
use crate::comm::add_up;
use crate::error::wording::choices;
use crate::error::{Error, Result};
use crate::mesh::Location;
use crate::physics::primitive;
use crate::problem::Problem;
use crate::quantity::StoredField;
use crate::real::Packet;
use crate::space::{Layout, Numbering};

/// Arrays by their names: fields with a value for each point, or columns with a value for each row.
pub type Arrays = BTreeMap<String, Vec<f64>>;

/// A field that users can read.
#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Phi,
    Psi,
    Density,
    /// The component along this axis.
    Velocity(usize),
    Pressure,
}

impl Field {
    /// The fields of a line's table, in its order.
    pub const OF_LINES: [Self; 6] =
        [Self::Phi, Self::Density, Self::Velocity(0), Self::Velocity(1), Self::Velocity(2), Self::Pressure];

    /// The fields that the lines of a case have.
    pub fn of_lines(case: &Case) -> Vec<Self> {
        let exists = |field: &Self| match *field {
            Self::Phi | Self::Psi => true,
            Self::Velocity(axis) => axis < case.domain.dimension,
            Self::Density | Self::Pressure => case.motion.is_coupled(),
        };
        Self::OF_LINES.into_iter().filter(exists).collect()
    }

    /// All fields that a case has.
    pub fn of(case: &Case) -> Vec<Self> {
        [Self::of_lines(case), vec![Self::Psi]].concat()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Phi => "phi",
            Self::Psi => "psi",
            Self::Density => "density",
            Self::Velocity(axis) => ["velocity_x", "velocity_y", "velocity_z"][axis],
            Self::Pressure => "pressure",
        }
    }

    /// The primitive variables whose sum it is.
    pub fn parts(self, dimension: usize) -> Range<usize> {
        let one = |variable: usize| variable..variable + 1;
        match self {
            Self::Phi => one(primitive::PHI),
            Self::Psi => one(primitive::PSI),
            Self::Density => primitive::masses(dimension)..primitive::masses(dimension) + 2,
            Self::Velocity(axis) => one(primitive::VELOCITY + axis),
            Self::Pressure => one(primitive::pressure(dimension)),
        }
    }

    /// Pairs a user's arrays with the fields that they name. Each must have a finite value for each of the `points`.
    pub fn of_arrays<'a>(case: &Case, points: usize, arrays: &'a Arrays) -> Result<Vec<(Self, &'a [f64])>> {
        let fields = Self::of(case);
        let pair = |(name, values): (&String, &'a Vec<f64>)| {
            let field = fields.iter().find(|field| field.name() == name).ok_or_else(|| {
                let names: Vec<_> = fields.iter().map(|field| field.name()).collect();
                Error::input(format!("this case has no field `{name}`\nhelp: {}", choices(name, &names)))
            })?;
            check_array(name, values, points, "solution point").map(|()| (*field, &values[..]))
        };
        arrays.iter().map(pair).collect()
    }
}

/// Refuses a user's array unless it has `length` finite values, one for each `item`.
pub fn check_array(name: &str, values: &[f64], length: usize, item: &str) -> Result<()> {
    let problem = match values.iter().position(|value| !value.is_finite()) {
        _ if values.len() != length => format!("has {} values", values.len()),
        Some(index) => format!("is {} at the index {index}", values[index]),
        None => return Ok(()),
    };
    Err(Error::input(format!(
        "the array for `{name}` {problem}\nhelp: give {length} finite numbers, one for each {item}"
    )))
}

/// Each field of a case at this rank's solution points, which go cell by cell.
pub fn at_nodes(case: &Case, problem: &Problem, state: &[Packet]) -> Arrays {
    let Problem { space, semi, .. } = problem;
    let primitives = problem.all_primitives(state);
    let values = |field: Field| {
        space.list(|node| field.parts(space.dimension).map(|part| node.get(&primitives, semi.primitives, part)).sum())
    };
    Field::of(case).into_iter().map(|field| (field.name().into(), values(field))).collect()
}

/// The transpose of [`at_nodes`]: turns derivatives by fields into those by the primitive variables.
pub fn at_nodes_transpose(problem: &Problem, by_fields: &[(Field, &[f64])]) -> Vec<Packet> {
    let Problem { space, semi, .. } = problem;
    let [points, variables] = [1, semi.primitives].map(|fields| Numbering::own(space, fields));
    let mut list = vec![0.0; variables.len()];
    for (field, values) in by_fields {
        for node in space.nodes() {
            let value = values[points.index(node, 0)];
            field.parts(space.dimension).for_each(|part| list[variables.index(node, part)] += value);
        }
    }
    let mut by_primitives = space.zeros(Layout::nodal(semi.primitives));
    variables.scatter(space, &list, &mut by_primitives);
    by_primitives
}

/// Each field of a case at some places. They are NaN outside the mesh. All ranks must call it.
pub fn at_places(case: &Case, problem: &Problem, state: &[Packet], places: &[Option<Location>]) -> Arrays {
    let fields = Field::of(case);
    let values = sample(&Solution::new(problem, state), &fields, places);
    let of_field = |index: usize| values.chunks(fields.len()).map(|point| point[index]).collect();
    fields.iter().enumerate().map(|(index, field)| (field.name().into(), of_field(index))).collect()
}

/// For each line, the values of [`Field::of_lines`], point by point. All ranks must call it.
pub fn sample_lines(case: &Case, problem: &Problem, state: &[Packet], lines: &[Line]) -> Vec<Vec<f64>> {
    if lines.is_empty() {
        return Vec::new();
    }
    let solution = Solution::new(problem, state);
    let fields = Field::of_lines(case);
    lines.iter().map(|line| sample(&solution, &fields, &line.points)).collect()
}

/// The values of some fields, place by place. They are NaN outside the mesh. All ranks get all of them.
fn sample(solution: &Solution, fields: &[Field], places: &[Option<Location>]) -> Vec<f64> {
    let value = |field: Field, point: &Interpolation| -> f64 {
        let parts = field.parts(solution.space.dimension);
        parts.map(|part| solution.interpolate(point, StoredField::Primitive(part))).sum()
    };
    let mut values = Vec::with_capacity(places.len() * fields.len());
    for location in places {
        // One rank holds each point. The others add zero.
        let elsewhere = if location.is_some() { 0.0 } else { f64::NAN };
        let point = location.and_then(|location| Interpolation::to(solution.space, location));
        values.extend(fields.iter().map(|&field| point.as_ref().map_or(elsewhere, |point| value(field, point))));
    }
    add_up(&mut values);
    values
}
