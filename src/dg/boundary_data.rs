//! What a case gives on a boundary, at that boundary's points.

use crate::physics::Condition;
use crate::real::Packet;

/// The condition on one boundary, and its data at the current time.
#[derive(Clone)]
pub struct BoundaryData {
    pub condition: Condition,
    /// An array on the boundary's points for each [`boundary_field`](crate::physics::boundary_field).
    pub fields: Vec<Vec<Packet>>,
}

/// The derivative of the data of all boundaries by one parameter of a case.
pub struct BoundarySlope {
    /// The position of the sum in which the adjoint gathers the objective's derivative by that parameter.
    pub sum: usize,
    pub boundaries: Vec<BoundaryData>,
}
