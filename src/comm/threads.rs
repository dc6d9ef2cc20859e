//! Parallel loops over threads, whose results are merged in an order that does not depend on the number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::real::{Packet, take};

/// Handing over less work than this, in packets read or written, costs more than it saves.
const MIN_SHARED_WORK: usize = 4096;

/// How long an idle thread looks for work before it may fall asleep.
const PATIENCE: Duration = Duration::from_millis(2);

/// Calls `visit` for each of `items`, with that item's part of each output, and merges the
/// results along a fixed binary tree.
///
/// `offset(k, item)` is where the item's part of output `k` starts, and `work` estimates the
/// packets that one item touches.
pub fn map_reduce<T: Send, const K: usize>(
    items: usize,
    work: usize,
    outputs: [&mut [Packet]; K],
    offset: impl Fn(usize, usize) -> usize + Sync,
    visit: impl Fn(usize, [&mut [Packet]; K]) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    let threads = rayon::current_num_threads();
    let min_shared_items = match threads {
        1 => usize::MAX,
        // Split into as few pieces as will do, so that each thread meets the same data in every pass.
        _ => (items.div_ceil(threads) + 1).max(2 * MIN_SHARED_WORK / work.max(1)),
    };
    Tree { offset, visit, merge, min_shared_items }.descend(0..items, outputs)
}

/// The fixed binary tree of a [`map_reduce`].
struct Tree<Offset, Visit, Merge> {
    offset: Offset,
    visit: Visit,
    merge: Merge,
    /// A range with fewer items than this stays on one thread.
    min_shared_items: usize,
}

impl<Offset: Fn(usize, usize) -> usize + Sync, Visit: Sync, Merge: Sync> Tree<Offset, Visit, Merge> {
    /// Visits `items` by halves. `right` holds their part of each output, until the left half's is cut off it.
    fn descend<T: Send, const K: usize>(&self, items: Range<usize>, mut right: [&mut [Packet]; K]) -> T
    where
        Visit: Fn(usize, [&mut [Packet]; K]) -> T,
        Merge: Fn(T, T) -> T,
    {
        let Range { start, end } = items;
        if end - start <= 1 {
            return (self.visit)(start, right);
        }
        let middle = start.midpoint(end);
        let left = std::array::from_fn(|k| take(&mut right[k], (self.offset)(k, middle) - (self.offset)(k, start)));
        let first = || self.descend(start..middle, left);
        let second = || self.descend(middle..end, right);
        let (first, second) =
            if end - start >= self.min_shared_items { join(first, second) } else { (first(), second()) };
        (self.merge)(first, second)
    }
}

/// Runs both tasks, on two threads if one is free, and returns their results.
fn join<T: Send>(first: impl FnOnce() -> T + Send, second: impl FnOnce() -> T + Send) -> (T, T) {
    let (mut first, mut first_result) = (Some(first), None);
    let (mut second, mut second_result) = (Some(second), None);
    join_awake(&mut || first_result = first.take().map(|task| task()), &mut || {
        second_result = second.take().map(|task| task())
    });
    first_result.zip(second_result).expect("each task has run once")
}

/// Runs both tasks like `rayon::join`, but stays awake while it waits a short time for the second. The
/// tasks are trait objects so that rayon's machinery is compiled once, and not for every loop.
fn join_awake(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    let done = AtomicBool::new(false);
    rayon::join(
        || {
            first();
            help_until(&done);
        },
        || {
            second();
            done.store(true, Ordering::Relaxed);
        },
    );
}

/// Runs a task of many short parallel passes. Between two of them rayon would let its threads
/// fall asleep, and waking one takes as long as a pass over thousands of points.
pub fn with_helpers_awake<T: Send>(task: impl FnOnce() -> T + Send) -> T {
    let done = AtomicBool::new(false);
    rayon::scope(|scope| {
        let done = &done;
        let owner = rayon::current_thread_index();
        for _ in 1..rayon::current_num_threads() {
            scope.spawn(move |_| {
                if rayon::current_thread_index() != owner {
                    help_until(done);
                }
            });
        }
        let result = task();
        done.store(true, Ordering::Relaxed);
        result
    })
}

/// Takes on any pending work until `done`, or until there has been none for a while.
fn help_until(done: &AtomicBool) {
    let mut idle_since = Instant::now();
    while !done.load(Ordering::Relaxed) && idle_since.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => idle_since = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}
