//! The order in which threads go through the batches, and where each batch's values and traces
//! are kept meanwhile.
//!
//! A batch is loaded just before the first of its neighbours needs it, and its slot is reused
//! after the last. So traces stay in cache, and never travel to memory and back. Only batches
//! that another thread reads are loaded beforehand, into the halo; and those on the border to
//! another rank, with their neighbours, because their turn comes once its traces have arrived.

use std::ops::Range;

use crate::space::Space;

#[derive(Clone, Copy)]
pub enum TraceSlot {
    Halo(usize),
    /// In the pool of the batch's own task.
    Pool(usize),
}

/// The batches of one thread.
pub struct Task {
    pub batches: Range<usize>,
    /// Those that it loads into the halo, and the slots that they go to.
    pub exports: Vec<usize>,
    pub halo: Range<usize>,
    pub pool: Range<usize>,
}

pub struct Schedule {
    pub tasks: Vec<Task>,
    /// For each batch, its slot, and the batches to load before its turn.
    pub slots: Vec<TraceSlot>,
    pub loads: Vec<Vec<usize>>,
}

impl Schedule {
    pub fn new(space: &Space, threads: usize) -> Self {
        let count = space.batches.len();
        let threads = threads.min(count);
        let ranges: Vec<_> = (0..threads).map(|task| task * count / threads..(task + 1) * count / threads).collect();
        let reads = |batch: usize| space.batches[batch].neighbours().filter(|&other| other < count).chain([batch]);
        let mut exported = vec![false; count];
        let mut last_reader = vec![0; count];
        for (range, batch) in ranges.iter().flat_map(|range| range.clone().map(move |batch| (range, batch))) {
            for other in reads(batch) {
                exported[other] |= !range.contains(&other) || space.batches[batch].has_ghost_faces;
                last_reader[other] = batch;
            }
        }
        let mut tasks = Vec::<Task>::new();
        let mut slots = vec![None; count];
        let mut loads = vec![Vec::new(); count];
        for batches in ranges {
            let (halo, pool) = tasks.last().map_or((0, 0), |task| (task.halo.end, task.pool.end));
            let exports: Vec<_> = batches.clone().filter(|&batch| exported[batch]).collect();
            (halo..).zip(&exports).for_each(|(slot, &batch)| slots[batch] = Some(TraceSlot::Halo(slot)));
            // The slot that was freed last is the one most likely to be in cache.
            let mut free = Vec::new();
            let mut size = 0;
            for batch in batches.clone() {
                for other in reads(batch).filter(|&other| !exported[other]) {
                    slots[other].get_or_insert_with(|| {
                        let slot = free.pop().unwrap_or(size);
                        size = size.max(slot + 1);
                        loads[batch].push(other);
                        TraceSlot::Pool(slot)
                    });
                }
                for other in reads(batch) {
                    if let (Some(TraceSlot::Pool(slot)), true) = (slots[other], last_reader[other] == batch) {
                        free.push(slot);
                        last_reader[other] = usize::MAX;
                    }
                }
            }
            tasks.push(Task { batches, halo: halo..halo + exports.len(), pool: pool..pool + size, exports });
        }
        Self { tasks, slots: slots.into_iter().flatten().collect(), loads }
    }

    /// The slots of the halo, and of all pools.
    pub fn sizes(&self) -> [usize; 2] {
        self.tasks.last().map_or([0; 2], |task| [task.halo.end, task.pool.end])
    }
}
