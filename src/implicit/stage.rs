//! The arrays of an implicit stage, at its current iterate.

use super::jacobian::StageJacobian;
use crate::dg::{Change, ElementResidual, Hook, Operator, Record, Semidiscretisation};
use crate::physics::Terms;
use crate::real::{Packet, with_scratch};
use crate::space::{Batch, Layout};

/// The equation `q = known + weight I(w)`, where `I` is the rate of the implicit terms.
pub struct ImplicitStage {
    /// The terms of `I`.
    pub terms: Terms,
    /// The conserved variables that the earlier stages add up to.
    pub known: Vec<Packet>,
    /// The primitive variables `w`. Between two solves they are the start for the next one. Those
    /// beyond the unknowns stay zero, since implicit terms never read them.
    pub iterate: Vec<Packet>,
    /// The record of `I` at the iterate, which Jacobian products read.
    pub record: Vec<Packet>,
    /// `weight/(∂q/∂w)`, for the block that is being solved.
    pub weight_over_capacity: Vec<Packet>,
    pub evaluation: RateStatus,
}

/// How far `I` has been evaluated at the current iterate.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum RateStatus {
    Stale,
    Evaluated,
    /// Evaluated, with its record.
    Recorded,
}

impl ImplicitStage {
    pub fn new(semi: &Semidiscretisation, terms: Terms) -> Self {
        let space = &semi.space;
        Self {
            terms,
            known: space.zeros(Layout::nodal(semi.unknowns)),
            iterate: space.zeros(Layout::nodal(semi.primitives)),
            record: space.zeros(ElementResidual::new(semi, terms).record.width()),
            weight_over_capacity: space.zeros(Layout::nodal(1)),
            evaluation: RateStatus::Stale,
        }
    }

    /// Sets the known part, which `fill` writes. The iterate takes its primitive variables, but for
    /// the fields that it is to `keep`.
    pub fn load(&mut self, semi: &Semidiscretisation, fill: Hook, keep: &(dyn Fn(usize) -> bool + Sync)) {
        let outputs = [
            (&mut self.known[..], Layout::nodal(semi.unknowns)),
            (&mut self.iterate[..], Layout::nodal(semi.primitives)),
        ];
        semi.space.for_each_batch(8 * semi.unknowns, outputs, |batch, [known, iterate]| {
            fill(batch, known);
            with_scratch(iterate.len(), |primitives| {
                semi.to_primitive(known, primitives);
                for field in (0..semi.unknowns).filter(|&field| !keep(field)) {
                    iterate[batch.field(field)].copy_from_slice(&primitives[batch.field(field)]);
                }
            });
        });
        self.evaluation = RateStatus::Stale;
    }

    /// Writes `I` at the iterate to `rate`, unless the last evaluation has left it there.
    pub fn evaluate(&mut self, semi: &Semidiscretisation, operator: &mut Operator, rate: &mut [Packet]) {
        self.evaluate_once(semi, operator, RateStatus::Evaluated, rate);
    }

    /// Like [`Self::evaluate`], and keeps the record for Jacobian products.
    pub fn linearise(&mut self, semi: &Semidiscretisation, operator: &mut Operator, rate: &mut [Packet]) {
        self.evaluate_once(semi, operator, RateStatus::Recorded, rate);
    }

    fn evaluate_once(
        &mut self,
        semi: &Semidiscretisation,
        operator: &mut Operator,
        wanted: RateStatus,
        rate: &mut [Packet],
    ) {
        if self.evaluation < wanted {
            self.evaluation = wanted;
            operator.work.rhs_evaluations += 1;
            let fill = |batch: &Batch, primitives: &mut [Packet]| {
                primitives.copy_from_slice(&self.iterate[batch.nodal(semi.primitives)])
            };
            let record = if wanted == RateStatus::Recorded { Record::Write(&mut self.record) } else { Record::None };
            operator.apply(&ElementResidual::new(semi, self.terms), &fill, record, rate, &|_, _| ());
        }
    }

    /// Sets [`Self::weight_over_capacity`] for the block with this index, at the known part.
    pub fn set_capacity(&mut self, semi: &Semidiscretisation, block: usize, weight: f64) {
        let field = semi.implicit_blocks[block].first_field;
        semi.space.for_each_batch(4, [(&mut self.weight_over_capacity, Layout::nodal(1))], |batch, [output]| {
            semi.weight_over_capacity(&self.known[batch.nodal(semi.unknowns)], field, weight, output);
        });
    }

    /// The Jacobian of the block with this index, at the iterate that was linearised last.
    pub fn jacobian<'a>(&'a self, semi: &'a Semidiscretisation, block: usize, weight: f64) -> StageJacobian<'a> {
        StageJacobian {
            derivative: ElementResidual::new(semi, self.terms).derivative(Change::Block(block)),
            record: &self.record,
            weight_over_capacity: &self.weight_over_capacity,
            weight,
            transpose: None,
        }
    }
}
