//! Formulas of the solution at one point.

use std::cell::RefCell;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::distinct;
use crate::physics::{MAX_FIELDS, conserved, primitive};
use crate::real::{Dual, Real};

/// What a formula can read at a point. Axes and fluids count from 0.
#[derive(Clone, Copy, PartialEq)]
pub enum FlowVariable {
    Position(usize),
    /// The volume fraction φ of fluid 1.
    Phi,
    Velocity(usize),
    Pressure,
    /// ρₖφₖ of fluid k.
    PartialDensity(usize),
    /// ρu along an axis.
    Momentum(usize),
    /// ρE, internal and kinetic.
    TotalEnergy,
}

/// The array, and the field in it, that holds the nodal values of a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum StoredField {
    Coordinate(usize),
    Primitive(usize),
    Conserved(usize),
}

impl FlowVariable {
    #[inline(always)]
    pub fn stored(self, dimension: usize) -> StoredField {
        match self {
            Self::Position(axis) => StoredField::Coordinate(axis),
            Self::Phi => StoredField::Primitive(primitive::PHI),
            Self::Velocity(axis) => StoredField::Primitive(primitive::VELOCITY + axis),
            Self::Pressure => StoredField::Primitive(primitive::pressure(dimension)),
            Self::PartialDensity(fluid) => StoredField::Primitive(primitive::masses(dimension) + fluid),
            Self::Momentum(axis) => StoredField::Conserved(conserved::MOMENTUM + axis),
            Self::TotalEnergy => StoredField::Conserved(conserved::energy(dimension)),
        }
    }

    /// Whether a case with a prescribed velocity lacks the variable.
    pub fn needs_fluids(self) -> bool {
        match self {
            Self::Position(_) | Self::Phi | Self::Velocity(_) => false,
            Self::Pressure | Self::PartialDensity(_) | Self::Momentum(_) | Self::TotalEnergy => true,
        }
    }
}

/// The fields at some points. Each array holds one field after another, with one number for each point.
pub struct PointFields<'a> {
    pub dimension: usize,
    pub points: usize,
    pub coordinates: [&'a [f64]; 3],
    pub primitives: &'a [f64],
    pub conserved: &'a [f64],
}

/// The fields at a single point.
#[derive(Default)]
pub struct SinglePoint {
    coordinates: [f64; 3],
    primitives: [f64; MAX_FIELDS],
    conserved: [f64; MAX_FIELDS],
}

impl SinglePoint {
    pub fn set(&mut self, field: StoredField, value: f64) {
        match field {
            StoredField::Coordinate(axis) => self.coordinates[axis] = value,
            StoredField::Primitive(field) => self.primitives[field] = value,
            StoredField::Conserved(field) => self.conserved[field] = value,
        }
    }

    pub fn fields(&self, dimension: usize) -> PointFields<'_> {
        let coordinates = self.coordinates.each_ref().map(std::slice::from_ref);
        PointFields { dimension, points: 1, coordinates, primitives: &self.primitives, conserved: &self.conserved }
    }
}

/// The argument of a [`PointFormula`]. Its methods are always inlined, so that a formula compiles to a plain loop.
pub struct PointValues<'a> {
    fields: &'a PointFields<'a>,
    point: usize,
    /// The field with respect to which the formula is differentiated.
    varied: Option<StoredField>,
    /// The variables that were read, while [`PointFormula::variables`] tries a formula out.
    reads: Option<&'a RefCell<Vec<FlowVariable>>>,
}

impl PointValues<'_> {
    #[inline(always)]
    pub fn get(&self, variable: FlowVariable) -> Dual<f64> {
        if let Some(reads) = self.reads {
            reads.borrow_mut().push(variable);
        }
        let fields = self.fields;
        let stored = variable.stored(fields.dimension);
        let value = match stored {
            StoredField::Coordinate(axis) => fields.coordinates[axis][self.point],
            StoredField::Primitive(field) => fields.primitives[field * fields.points + self.point],
            StoredField::Conserved(field) => fields.conserved[field * fields.points + self.point],
        };
        Dual::new(value, f64::from(self.varied == Some(stored)))
    }

    /// The density of the mixture, ρ₁φ₁ + ρ₂φ₂.
    #[inline(always)]
    pub fn density(&self) -> Dual<f64> {
        self.get(FlowVariable::PartialDensity(0)) + self.get(FlowVariable::PartialDensity(1))
    }

    /// |u|².
    #[inline(always)]
    pub fn speed_squared(&self) -> Dual<f64> {
        let plane = self.get(FlowVariable::Velocity(0)).square() + self.get(FlowVariable::Velocity(1)).square();
        if self.fields.dimension == 2 { plane } else { plane + self.get(FlowVariable::Velocity(2)).square() }
    }
}

/// A closure that can serve as a [`PointFormula`]. A case holds it, and so it must not take away a case's auto traits.
pub trait PointFunction: Fn(&PointValues) -> Dual<f64> + Send + Sync + RefUnwindSafe + 'static {
    /// Evaluates the closure at all points. The loop is compiled for each closure, which saves a call at each point
    /// and drops the work on derivatives.
    fn fill(&self, fields: &PointFields, values: &mut [f64]) {
        for (point, value) in values.iter_mut().enumerate() {
            *value = self(&PointValues { fields, point, varied: None, reads: None }).value;
        }
    }
}

impl<F: Fn(&PointValues) -> Dual<f64> + Send + Sync + RefUnwindSafe + 'static> PointFunction for F {}

/// A function of the solution at a point.
///
/// It must read the same variables whatever their values, because a trial finds out which it depends on: choose
/// between values with [`Real::if_negative`], not with `if`.
#[derive(Clone)]
pub struct PointFormula(Arc<dyn PointFunction>);

impl PointFormula {
    pub fn new(function: impl PointFunction) -> Self {
        Self(Arc::new(function))
    }

    /// The variables that the formula reads.
    pub fn variables(&self, dimension: usize) -> Vec<FlowVariable> {
        let zeros = SinglePoint::default();
        let reads = RefCell::default();
        (self.0)(&PointValues { fields: &zeros.fields(dimension), point: 0, varied: None, reads: Some(&reads) });
        distinct(reads.into_inner())
    }

    /// Writes the value at each point.
    pub fn values(&self, fields: &PointFields, values: &mut [f64]) {
        self.0.fill(fields, values);
    }

    /// The partial derivative at one point, with respect to one field.
    pub fn derivative(&self, fields: &PointFields, point: usize, by: StoredField) -> f64 {
        (self.0)(&PointValues { fields, point, varied: Some(by), reads: None }).tangent
    }
}

/// Clones of one formula are equal, which lets all rows of a set of data share one measurement.
impl PartialEq for PointFormula {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
