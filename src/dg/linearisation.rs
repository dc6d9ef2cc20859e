//! The derivative of any terms' rates by the whole state.

use sprs::CsMat;

use super::mode::Change;
use super::operator::{Hook, Operator};
use super::rhs::{ElementResidual, Record};
use super::semidiscretisation::Semidiscretisation;
use crate::physics::Terms;
use crate::real::Packet;
use crate::space::{Batch, Layout, Numbering, Space};

pub struct Linearisation<'a> {
    chain: ElementResidual<'a>,
    model: &'a Semidiscretisation,
    state: &'a [Packet],
    operator: Operator,
    record: Vec<Packet>,
    pub numbering: Numbering,
    /// A vector and its product, as arrays.
    arrays: [Vec<Packet>; 2],
}

impl<'a> Linearisation<'a> {
    /// About `state`, whose values `fill` writes.
    pub fn new(
        (space, model, terms): (&'a Space, &'a Semidiscretisation, Terms),
        state: &'a [Packet],
        fill: Hook,
    ) -> Self {
        let chain = ElementResidual::residual(space, model, terms);
        let mut operator = Operator::new(space);
        let mut record = Vec::new();
        let mut rates = space.zeros(Layout::nodal(model.unknowns));
        operator.record((space, model, terms), fill, &mut record, &mut rates, &|_, _| ());
        let chain = chain.derivative(Change::State);
        let numbering = Numbering::new(space, model.unknowns);
        Self { chain, model, state, operator, record, numbering, arrays: [rates.clone(), rates] }
    }

    /// From the first of its arrays to the second.
    pub fn multiply_arrays(&mut self) {
        let [vector, product] = &mut self.arrays;
        let model = self.model;
        let fill = |batch: &Batch, values: &mut [Packet]| {
            let part = batch.nodal(model.unknowns);
            model.system.values_change(model, [&self.state[part.clone()], &vector[part]], values);
        };
        self.operator.apply(&self.chain, &fill, Record::Read(&self.record), product, &|_, _| ());
    }

    /// Both are in the order of the numbering.
    pub fn multiply(&mut self, vector: &[f64], product: &mut [f64]) {
        self.numbering.scatter(self.chain.space, vector, &mut self.arrays[0]);
        self.multiply_arrays();
        self.numbering.gather(self.chain.space, &self.arrays[1], product);
    }

    pub fn assemble(&mut self) -> CsMat<f64> {
        let mut matrix = self.numbering.pattern(self.chain.space);
        matrix.assemble(|vector, product| self.multiply(vector, product));
        matrix.matrix
    }
}
