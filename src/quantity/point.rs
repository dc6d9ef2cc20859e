//! Formulas of the solution at one point.

use std::cell::RefCell;
use std::ops::Index;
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
    #[inline]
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

/// The argument of a [`PointFormula`], which reads it by index: `at[Pressure]`.
pub struct PointValues {
    pub dimension: usize,
    position: [Dual<f64>; 3],
    primitive: [Dual<f64>; MAX_FIELDS],
    conserved: [Dual<f64>; MAX_FIELDS],
    /// The variables that were read, while [`PointFormula::variables`] tries a formula out.
    reads: Option<RefCell<Vec<FlowVariable>>>,
}

impl PointValues {
    /// A point whose variables are all zero, until they are [set](Self::set).
    pub fn new(dimension: usize) -> Self {
        let zero = Dual::default();
        Self {
            dimension,
            position: [zero; 3],
            primitive: [zero; MAX_FIELDS],
            conserved: [zero; MAX_FIELDS],
            reads: None,
        }
    }

    #[inline]
    pub fn set(&mut self, field: StoredField, value: f64) {
        *self.entry(field) = Dual::fixed(value);
    }

    #[inline]
    fn entry(&mut self, field: StoredField) -> &mut Dual<f64> {
        match field {
            StoredField::Coordinate(axis) => &mut self.position[axis],
            StoredField::Primitive(field) => &mut self.primitive[field],
            StoredField::Conserved(field) => &mut self.conserved[field],
        }
    }

    /// The density of the mixture, ρ₁φ₁ + ρ₂φ₂.
    #[inline]
    pub fn density(&self) -> Dual<f64> {
        self[FlowVariable::PartialDensity(0)] + self[FlowVariable::PartialDensity(1)]
    }

    /// |u|².
    #[inline]
    pub fn speed_squared(&self) -> Dual<f64> {
        (0..self.dimension).fold(Dual::default(), |sum, axis| sum + self[FlowVariable::Velocity(axis)].square())
    }
}

impl Index<FlowVariable> for PointValues {
    type Output = Dual<f64>;

    #[inline]
    fn index(&self, variable: FlowVariable) -> &Dual<f64> {
        if let Some(reads) = &self.reads {
            note_read(reads, variable);
        }
        match variable.stored(self.dimension) {
            StoredField::Coordinate(axis) => &self.position[axis],
            StoredField::Primitive(field) => &self.primitive[field],
            StoredField::Conserved(field) => &self.conserved[field],
        }
    }
}

/// Stays out of line, so that the formulas, which run at every solution point, stay small.
#[cold]
fn note_read(reads: &RefCell<Vec<FlowVariable>>, variable: FlowVariable) {
    reads.borrow_mut().push(variable);
}

/// A closure that can serve as a [`PointFormula`]. A case holds it, and so it must not take away a case's auto traits.
pub trait PointFunction: Fn(&PointValues) -> Dual<f64> + Send + Sync + RefUnwindSafe + 'static {}

impl<F: Fn(&PointValues) -> Dual<f64> + Send + Sync + RefUnwindSafe + 'static> PointFunction for F {}

/// A function of the solution at a point.
///
/// It must read the same variables whatever their values, because only those that it reads in a trial are filled in:
/// choose between values with [`Real::if_negative`], not with `if`.
#[derive(Clone)]
pub struct PointFormula(Arc<dyn PointFunction>);

impl PointFormula {
    pub fn new(function: impl PointFunction) -> Self {
        Self(Arc::new(function))
    }

    /// The variables that the formula reads.
    pub fn variables(&self, dimension: usize) -> Vec<FlowVariable> {
        let trial = PointValues { reads: Some(RefCell::default()), ..PointValues::new(dimension) };
        self.value(&trial);
        distinct(trial.reads.unwrap_or_default().into_inner())
    }

    #[inline]
    pub fn value(&self, at: &PointValues) -> f64 {
        (self.0)(at).value
    }

    /// The partial derivative with respect to one field. `at` is left as it was.
    #[inline]
    pub fn derivative(&self, at: &mut PointValues, by: StoredField) -> f64 {
        at.entry(by).tangent = 1.0;
        let derivative = (self.0)(at).tangent;
        at.entry(by).tangent = 0.0;
        derivative
    }
}

/// Clones of one formula are equal, which lets all rows of a set of data share one measurement.
impl PartialEq for PointFormula {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
