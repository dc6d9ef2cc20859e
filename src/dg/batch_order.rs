//! The order in which threads go through the batches, and the *slot* in which each batch's primitive
//! variables and traces are kept meanwhile.
//!
//! Each thread has one range of batches, its *task*. A batch is loaded into a *private* slot just before
//! the first of its neighbours needs it, and that slot is reused after the last. So traces stay in cache,
//! and never travel to memory and back.
//!
//! Only two kinds of batch are loaded beforehand, into *shared* slots: those that another thread reads,
//! and those with ghost faces together with their neighbours, whose turn comes once the traces of the
//! other rank have arrived.

use std::ops::Range;

use super::shared_faces::{Roles, assign_roles};
use crate::space::Space;

#[derive(Clone, Copy)]
pub enum TraceSlot {
    /// An index among the shared slots of all tasks.
    Shared(usize),
    /// An index among the private slots of the batch's own task.
    Private(usize),
}

impl TraceSlot {
    pub fn index(self) -> usize {
        let (Self::Shared(index) | Self::Private(index)) = self;
        index
    }
}

/// The work of one thread.
pub struct Task {
    pub batches: Range<usize>,
    /// The batches that it loads beforehand, and the slots that they go to.
    pub shared_batches: Vec<usize>,
    pub shared_slots: Range<usize>,
    pub private_slots: Range<usize>,
    /// Its parcels for [shared faces](super::shared_faces).
    pub parcels: Range<usize>,
}

pub struct BatchOrder {
    pub tasks: Vec<Task>,
    /// The slot of each batch.
    pub slots: Vec<TraceSlot>,
    /// For each batch, the batches to load just before its turn.
    pub loads: Vec<Vec<usize>>,
    /// What each batch does on its faces.
    pub roles: Vec<Roles>,
}

impl BatchOrder {
    pub fn new(space: &Space, threads: usize) -> Self {
        let count = space.batches.len();
        let threads = threads.min(count);
        let ranges: Vec<_> = (0..threads).map(|task| task * count / threads..(task + 1) * count / threads).collect();
        let reads = |batch: usize| space.batches[batch].neighbours().filter(|&other| other < count).chain([batch]);

        let mut is_shared = vec![false; count];
        let mut last_reader = vec![0; count];
        for (range, batch) in ranges.iter().flat_map(|range| range.clone().map(move |batch| (range, batch))) {
            for other in reads(batch) {
                is_shared[other] |= !range.contains(&other) || space.batches[batch].has_ghost_faces;
                last_reader[other] = batch;
            }
        }

        let roles = vec![Roles::default(); count];
        let mut order = Self { tasks: Vec::new(), slots: Vec::new(), loads: vec![Vec::new(); count], roles };
        let mut slots = vec![None; count];
        for batches in ranges {
            let first_shared = order.shared_slots();
            let first_private = order.private_slots();
            let shared_batches: Vec<_> = batches.clone().filter(|&batch| is_shared[batch]).collect();
            for (slot, &batch) in (first_shared..).zip(&shared_batches) {
                slots[batch] = Some(TraceSlot::Shared(slot));
            }
            // A stack, because the slot that was freed last is the one most likely to be in cache.
            let mut free = Vec::new();
            let mut private_count = 0;
            for batch in batches.clone() {
                for other in reads(batch).filter(|&other| !is_shared[other]) {
                    slots[other].get_or_insert_with(|| {
                        let slot = free.pop().unwrap_or(private_count);
                        private_count = private_count.max(slot + 1);
                        order.loads[batch].push(other);
                        TraceSlot::Private(slot)
                    });
                }
                for other in reads(batch) {
                    if let Some(TraceSlot::Private(slot)) = slots[other]
                        && last_reader[other] == batch
                    {
                        free.push(slot);
                        last_reader[other] = usize::MAX;
                    }
                }
            }
            let parcels = order.parcels()..order.parcels() + assign_roles(space, batches.clone(), &mut order.roles);
            order.tasks.push(Task {
                parcels,
                batches,
                shared_slots: first_shared..first_shared + shared_batches.len(),
                private_slots: first_private..first_private + private_count,
                shared_batches,
            });
        }
        Self { slots: slots.into_iter().flatten().collect(), ..order }
    }

    /// The number of shared slots.
    pub fn shared_slots(&self) -> usize {
        self.tasks.last().map_or(0, |task| task.shared_slots.end)
    }

    /// The number of parcels, of all tasks together.
    pub fn parcels(&self) -> usize {
        self.tasks.last().map_or(0, |task| task.parcels.end)
    }

    /// The number of private slots, of all tasks together.
    pub fn private_slots(&self) -> usize {
        self.tasks.last().map_or(0, |task| task.private_slots.end)
    }
}
