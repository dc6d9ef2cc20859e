//! The solution as measurements read it: its variables at the solution points, and interpolated between them.

use crate::comm::Message;
use crate::mesh::Location;
use crate::physics::primitive;
use crate::problem::Problem;
use crate::quantity::{PointFormula, PointValues, StoredField, distinct};
use crate::real::{Packet, Span};
use crate::space::{Batch, Layout, Space};

pub const PHI: StoredField = StoredField::Primitive(primitive::PHI);

/// A state with its primitive variables.
pub struct Solution<'a> {
    pub problem: &'a Problem,
    pub space: &'a Space,
    conserved: &'a [Packet],
    pub primitives: Vec<Packet>,
}

impl<'a> Solution<'a> {
    pub fn new(problem: &'a Problem, state: &'a [Packet]) -> Self {
        Self { problem, space: &problem.space, conserved: state, primitives: problem.all_primitives(state) }
    }

    /// The values of one field at the nodes of a batch.
    pub fn nodal(&self, batch: &Batch, field: StoredField) -> &[Packet] {
        let semi = &self.problem.semi;
        match field {
            StoredField::Coordinate(axis) => &self.space.coordinates[axis][batch.nodal(1)],
            StoredField::Primitive(field) => &self.primitives[batch.nodal(semi.primitives)][batch.field(field)],
            StoredField::Conserved(field) => &self.conserved[batch.nodal(semi.unknowns)][batch.field(field)],
        }
    }

    /// The fields that any of the formulas reads.
    pub fn fields_read_by(&self, formulas: &[&PointFormula]) -> Vec<StoredField> {
        let dimension = self.space.dimension;
        let variables = formulas.iter().flat_map(|formula| formula.variables(dimension));
        distinct(variables.map(|variable| variable.stored(dimension)))
    }

    /// The integral of each formula over the domain: Σ wᵢ f(qᵢ) over the solution points.
    pub fn integrals(&self, integrands: &[&PointFormula]) -> Vec<f64> {
        self.reduce_over_nodes(integrands, 0.0, |sum, weight, value| sum + weight * value, |a, b| a + b)
    }

    /// The range of each formula over the solution points.
    pub fn spans(&self, formulas: &[&PointFormula]) -> Vec<Span> {
        self.reduce_over_nodes(formulas, Span::EMPTY, |span, _, value| span.with(value), Span::join)
    }

    /// Reduces all formulas in one pass over the mesh. `add` takes a node's quadrature weight and the formula's value.
    fn reduce_over_nodes<T: Message + Copy + Send + Sync>(
        &self,
        formulas: &[&PointFormula],
        start: T,
        add: impl Fn(T, f64, f64) -> T + Sync,
        join: impl Fn(T, T) -> T + Sync,
    ) -> Vec<T> {
        if formulas.is_empty() {
            return Vec::new();
        }
        let fields = self.fields_read_by(formulas);
        let visit = |batch: &Batch| {
            let nodal: Vec<_> = fields.iter().map(|&field| self.nodal(batch, field)).collect();
            let mut at = PointValues::new(self.space.dimension);
            let mut results = vec![start; formulas.len()];
            for (node, weights) in self.space.weights[batch.nodal(1)].iter().enumerate() {
                for lane in 0..batch.filled {
                    for (&field, values) in fields.iter().zip(&nodal) {
                        at.set(field, values[node].0[lane]);
                    }
                    for (result, formula) in results.iter_mut().zip(formulas) {
                        *result = add(*result, weights.0[lane], formula.value(&at));
                    }
                }
            }
            results
        };
        self.space.reduce_batches(100, visit, |a, b| a.into_iter().zip(b).map(|(a, b)| join(a, b)).collect())
    }

    /// The variables that a formula reads, interpolated to a point.
    pub fn values_at(&self, point: &Interpolation, formula: &PointFormula) -> PointValues {
        let mut at = PointValues::new(self.space.dimension);
        for field in self.fields_read_by(&[formula]) {
            at.set(field, self.interpolate(point, field));
        }
        at
    }

    pub fn interpolate(&self, point: &Interpolation, field: StoredField) -> f64 {
        point.basis.iter().zip(self.nodal(point.batch, field)).map(|(basis, value)| basis * value.0[point.lane]).sum()
    }
}

/// The cell that holds a point, and the value of each of its basis functions there.
pub struct Interpolation<'a> {
    pub cell: usize,
    pub batch: &'a Batch,
    lane: usize,
    pub basis: Vec<f64>,
}

impl<'a> Interpolation<'a> {
    /// Returns `None` if the point is on another rank.
    pub fn to(space: &'a Space, location: Location) -> Option<Self> {
        let (cell, reference) = location.home?;
        let (batch, lane) = space.home(cell);
        let basis = space.element(batch).basis.at(reference).into_iter().map(|(value, _)| value).collect();
        Some(Self { cell, batch, lane, basis })
    }
}

/// The traces of φ on the faces of all batches, those of other ranks' neighbouring cells included.
pub struct PhiTraces<'a> {
    space: &'a Space,
    traces: Vec<Packet>,
}

impl<'a> PhiTraces<'a> {
    /// All ranks must call this together.
    pub fn new(solution: &Solution<'a>) -> Self {
        let space = solution.space;
        Self { space, traces: space.traces_of(&solution.primitives, solution.problem.semi.primitives, primitive::PHI) }
    }

    /// φ at the face points of a batch, from within its cells.
    pub fn inside(&self, batch: &Batch) -> &[Packet] {
        &self.traces[batch.range(Layout::on_faces(1))]
    }

    /// φ at the same points, from the neighbouring cells.
    pub fn outside(&self, batch: &Batch) -> Vec<Packet> {
        self.space.traces_across(batch, &self.traces)
    }
}
