//! Faces whose flux is computed once, for both sides.
//!
//! Where the elements of two batches meet lane by lane, the earlier batch *leads*: it computes the flux, and leaves the other
//! side's part in a *parcel*. The later batch follows, and takes it from there. If another thread has the leader, the follower
//! repeats the leader's computation, so no result depends on the number of threads. All other faces are computed from both sides.

use std::ops::Range;

use crate::space::{Link, Space};

/// The most faces of an element.
const MAX_SIDES: usize = 6;

/// What a batch does on one of its faces. The number is that of a parcel, among those of its thread.
#[derive(Clone, Copy, Default)]
pub enum Role {
    /// It computes the flux for itself.
    #[default]
    Alone,
    Leads(u32),
    Follows(u32),
    /// It fills the parcel as the leader would, and then follows.
    Repeats(u32),
}

/// The role of a batch on each of its faces.
pub type Roles = [Role; MAX_SIDES];

/// Gives their `roles` to the `batches` of one thread, and returns the number of parcels that those need.
pub(super) fn assign_roles(space: &Space, batches: Range<usize>, roles: &mut [Roles]) -> usize {
    // A stack, because the parcel that was emptied last is the one most likely to be in cache.
    let mut free = Vec::new();
    let mut count = 0;
    for index in batches.clone() {
        for side in 0..space.batches[index].faces.len() {
            let mut parcel = || {
                let parcel = free.pop().unwrap_or(count);
                count = count.max(parcel + 1);
                parcel
            };
            match partner(space, index, side) {
                Some([other, other_side]) if (index + 1..batches.end).contains(&other) => {
                    let parcel = parcel();
                    roles[index][side] = Role::Leads(parcel);
                    roles[other][other_side] = Role::Follows(parcel);
                }
                Some([other, _]) if other < batches.start => roles[index][side] = Role::Repeats(parcel()),
                _ => {}
            }
            if let Role::Follows(parcel) | Role::Repeats(parcel) = roles[index][side] {
                free.push(parcel);
            }
        }
    }
    count as usize
}

/// The batch and the side that a face can share its flux with. Batches with ghost faces take their turn out of order, and so
/// share none.
fn partner(space: &Space, index: usize, side: usize) -> Option<[usize; 2]> {
    let aligned = |[index, side]: [usize; 2]| {
        let batch = space.batches.get(index).filter(|batch| !batch.has_ghost_faces)?;
        let Link::Aligned(other) = &batch.faces[side].link else { return None };
        Some([other.batch as usize, other.side.into()])
    };
    aligned([index, side]).filter(|&other| aligned(other) == Some([index, side]))
}
