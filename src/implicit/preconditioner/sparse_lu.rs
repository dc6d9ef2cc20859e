//! The exact inverse of a stage's Jacobian, by sparse factors that every rank holds whole.

use crate::comm::any;
use crate::dg::Operator;
use crate::implicit::jacobian::StageJacobian;
use crate::real::Packet;
use crate::solve::{BlockMatrix, Factors};
use crate::space::{Layout, Numbering, Space};

pub struct SparseLu {
    numbering: Numbering,
    matrix: BlockMatrix,
    factors: Factors,
    /// A vector in the order of the numbering.
    list: Vec<f64>,
}

impl SparseLu {
    pub fn new(space: &Space, fields: usize) -> Self {
        let numbering = Numbering::new(space, fields);
        let matrix = numbering.pattern(space);
        Self { factors: Factors::default(), list: vec![0.0; numbering.len()], numbering, matrix }
    }

    /// Assembles and factorises the Jacobian. Returns whether memory sufficed.
    pub fn build(&mut self, jacobian: &StageJacobian, operator: &mut Operator) -> bool {
        let space = jacobian.derivative.space;
        let mut array = space.zeros(Layout::nodal(jacobian.derivative.inputs));
        let mut product = array.clone();
        self.matrix.assemble(|vector, result| {
            self.numbering.scatter(space, vector, &mut array);
            jacobian.apply(operator, &array, &mut product);
            self.numbering.gather(space, &product, result);
        });
        !any(!self.factors.factorise(&self.matrix.matrix, 0.0))
    }

    pub fn solve(&mut self, space: &Space, right: &[Packet], solution: &mut [Packet]) {
        self.numbering.gather(space, right, &mut self.list);
        self.factors.solve(&mut self.list);
        self.numbering.scatter(space, &self.list, solution);
    }
}
