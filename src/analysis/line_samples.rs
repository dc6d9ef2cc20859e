//! The fields at the points of lines.

use super::solution::{Interpolation, Solution};
use crate::case::{Case, Line};
use crate::comm::add_up;
use crate::physics::primitive;
use crate::problem::Problem;
use crate::quantity::StoredField;
use crate::real::Packet;

/// A field that lines are sampled for.
#[derive(Clone, Copy, PartialEq)]
pub enum LineField {
    Phi,
    Density,
    /// The component along this axis.
    Velocity(usize),
    Pressure,
}

impl LineField {
    pub const ALL: [Self; 6] =
        [Self::Phi, Self::Density, Self::Velocity(0), Self::Velocity(1), Self::Velocity(2), Self::Pressure];

    /// The fields that a case has.
    pub fn of(case: &Case) -> Vec<Self> {
        let exists = |field: &Self| match *field {
            Self::Phi => true,
            Self::Velocity(axis) => axis < case.domain.dimension,
            Self::Density | Self::Pressure => case.motion.is_coupled(),
        };
        Self::ALL.into_iter().filter(exists).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Phi => "phi",
            Self::Density => "density",
            Self::Velocity(axis) => ["velocity_x", "velocity_y", "velocity_z"][axis],
            Self::Pressure => "pressure",
        }
    }

    fn at(self, solution: &Solution, point: &Interpolation) -> f64 {
        let value = |field| solution.interpolate(point, StoredField::Primitive(field));
        match self {
            Self::Phi => value(primitive::PHI),
            Self::Density => solution.problem.density(value).unwrap_or(f64::NAN),
            Self::Velocity(axis) => value(primitive::VELOCITY + axis),
            Self::Pressure => value(primitive::pressure(solution.space.dimension)),
        }
    }
}

/// For each line, the values of [`LineField::of`] the case, point by point. They are NaN outside the mesh. All ranks
/// must call it, and all get the values.
pub fn sample_lines(case: &Case, problem: &Problem, state: &[Packet], lines: &[Line]) -> Vec<Vec<f64>> {
    if lines.is_empty() {
        return Vec::new();
    }
    let solution = Solution::new(problem, state);
    let fields = LineField::of(case);
    let sample = |line: &Line| {
        let mut values = Vec::with_capacity(line.points.len() * fields.len());
        for location in &line.points {
            // One rank holds each point. The others add zero.
            let elsewhere = if location.is_some() { 0.0 } else { f64::NAN };
            let point = location.and_then(|location| Interpolation::to(solution.space, location));
            values.extend(fields.iter().map(|field| point.as_ref().map_or(elsewhere, |at| field.at(&solution, at))));
        }
        add_up(&mut values);
        values
    };
    lines.iter().map(sample).collect()
}
