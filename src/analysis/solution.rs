//! The solution as measurements read it: its variables at the solution points, and interpolated between them.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::comm::{Message, add_up};
use crate::mesh::Location;
use crate::physics::primitive;
use crate::problem::Problem;
use crate::quantity::{Gauge, GaugeReading, PointFields, PointFormula, SinglePoint, StoredField};
use crate::real::{LANES, Packet, Span};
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

    /// All fields at the nodes of a batch. The point with the index `node * LANES + lane` is that node in that lane.
    pub fn point_fields(&self, batch: &Batch) -> PointFields<'_> {
        let semi = &self.problem.semi;
        PointFields {
            dimension: self.space.dimension,
            points: batch.size.nodes * LANES,
            coordinates: self
                .space
                .coordinates
                .each_ref()
                .map(|axis| cast_slice(axis.get(batch.nodal(1)).unwrap_or_default())),
            primitives: cast_slice(&self.primitives[batch.nodal(semi.primitives)]),
            conserved: cast_slice(&self.conserved[batch.nodal(semi.unknowns)]),
        }
    }

    /// The fields that a formula reads.
    pub fn fields_read_by(&self, formula: &PointFormula) -> Vec<StoredField> {
        let dimension = self.space.dimension;
        formula.variables(dimension).into_iter().map(|variable| variable.stored(dimension)).collect()
    }

    /// The integral of each formula over the domain: Σ wᵢ f(qᵢ) over the solution points.
    pub fn integrals(&self, integrands: &[&PointFormula]) -> Vec<f64> {
        let over_batch = |batch: &Batch, values: &[Packet]| {
            let mut sum = 0.0;
            for (weights, values) in self.space.weights[batch.nodal(1)].iter().zip(values) {
                for (weight, value) in weights.0[..batch.filled].iter().zip(&values.0) {
                    sum += weight * value;
                }
            }
            sum
        };
        self.reduce_over_nodes(integrands, over_batch, |a, b| a + b)
    }

    /// The range of each formula over the solution points.
    pub fn spans(&self, formulas: &[&PointFormula]) -> Vec<Span> {
        let over_batch = |batch: &Batch, values: &[Packet]| {
            Span::of_lanes(values).into_iter().take(batch.filled).fold(Span::EMPTY, Span::join)
        };
        self.reduce_over_nodes(formulas, over_batch, Span::join)
    }

    /// Reduces all formulas in one pass over the mesh. `over_batch` reduces one formula's values at a batch's nodes.
    fn reduce_over_nodes<T: Message + Send>(
        &self,
        formulas: &[&PointFormula],
        over_batch: impl Fn(&Batch, &[Packet]) -> T + Sync,
        join: impl Fn(T, T) -> T + Sync,
    ) -> Vec<T> {
        if formulas.is_empty() {
            return Vec::new();
        }
        let visit = |batch: &Batch| -> Vec<T> {
            let fields = self.point_fields(batch);
            let mut values = Packet::zeros(batch.size.nodes);
            let reduce = |formula: &&PointFormula| {
                formula.values(&fields, cast_slice_mut(&mut values));
                over_batch(batch, &values)
            };
            formulas.iter().map(reduce).collect()
        };
        self.space.reduce_batches(100, visit, |a, b| a.into_iter().zip(b).map(|(a, b)| join(a, b)).collect())
    }

    /// The variables that a formula reads, interpolated to a point.
    pub fn values_at(&self, point: &Interpolation, formula: &PointFormula) -> SinglePoint {
        let mut at = SinglePoint::default();
        for field in self.fields_read_by(formula) {
            at.set(field, self.interpolate(point, field));
        }
        at
    }

    /// Reads a gauge. All ranks must call it, and all get the reading.
    pub fn read_gauge(&self, gauge: &Gauge) -> GaugeReading {
        // One rank holds each point. The others add zero.
        let own = |location| Interpolation::to(self.space, location).map_or(0.0, |point| self.interpolate(&point, PHI));
        let mut phi: Vec<_> = gauge.points.iter().map(|location| location.map_or(f64::NAN, own)).collect();
        add_up(&mut phi);
        gauge.read(&phi)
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
