//! The Jacobian of any terms' rates by the whole state, as a product or as a sparse matrix.

use sprs::CsMat;

use super::mode::Change;
use super::operator::{Hook, Operator};
use super::record::Record;
use super::rhs::ElementResidual;
use super::semidiscretisation::Semidiscretisation;
use crate::physics::Terms;
use crate::real::Packet;
use crate::space::{Batch, Layout, Numbering};

/// `∂R/∂q` at one state, for the rates `R` of some terms.
pub struct Linearisation<'a> {
    derivative: ElementResidual<'a>,
    state: &'a [Packet],
    operator: Operator,
    record: Vec<Packet>,
    /// The order of the unknowns in [`Self::multiply`] and in the matrix.
    pub numbering: Numbering,
    vector: Vec<Packet>,
    product: Vec<Packet>,
}

impl<'a> Linearisation<'a> {
    /// Linearises about `state`, whose primitive variables `fill` writes.
    pub fn new(semi: &'a Semidiscretisation, terms: Terms, state: &'a [Packet], fill: Hook) -> Self {
        let residual = ElementResidual::new(semi, terms);
        let mut operator = Operator::new(&semi.space);
        let mut record = semi.space.zeros(residual.record.width());
        let mut rates = semi.space.zeros(Layout::nodal(semi.unknowns));
        operator.apply(&residual, fill, Record::Write(&mut record), &mut rates, &|_, _| ());
        Self {
            derivative: residual.derivative(Change::All),
            state,
            operator,
            record,
            numbering: Numbering::new(&semi.space, semi.unknowns),
            vector: rates.clone(),
            product: rates,
        }
    }

    /// Multiplies the vector that it holds, without converting from or to the numbering.
    pub fn multiply_arrays(&mut self) {
        let semi = self.derivative.semi;
        let fill = |batch: &Batch, change: &mut [Packet]| {
            let part = batch.nodal(semi.unknowns);
            semi.primitive_change(&self.state[part.clone()], &self.vector[part], change);
        };
        self.operator.apply(&self.derivative, &fill, Record::Read(&self.record), &mut self.product, &|_, _| ());
    }

    /// Multiplies a vector. It and the product are in the order of the numbering.
    pub fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        self.numbering.scatter(self.derivative.space, vector, &mut self.vector);
        self.multiply_arrays();
        self.numbering.gather(self.derivative.space, &self.product, product);
    }

    /// Reads the matrix off products, each of which gives many columns.
    pub fn assemble(&mut self) -> CsMat<f64> {
        let mut matrix = self.numbering.pattern(self.derivative.space);
        matrix.assemble(|vector, product| self.multiply(vector, product));
        matrix.matrix
    }
}
