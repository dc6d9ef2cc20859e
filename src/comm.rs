//! Sharing work and summing over it, in an order that does not depend on the number of threads.

use std::cell::RefCell;
use std::ops::Range;

use crate::real::Block;

/// Handing over less work than this, in blocks read or written, costs more than it saves.
const LEAST_SHARED_WORK: usize = 4096;

/// Pieces per thread: enough to even out the load, few enough to stay in each core's cache.
const PIECES_PER_THREAD: usize = 4;

/// Calls `visit` for each of `items`, with that item's part of each output, and merges the
/// results along a fixed binary tree.
///
/// `offset(k, item)` is where the item's part of output `k` starts, and `work` estimates the
/// blocks that one item touches.
pub fn map_reduce<T: Send, const K: usize>(
    items: usize,
    work: usize,
    outputs: [&mut [Block]; K],
    offset: impl Fn(usize, usize) -> usize + Sync,
    visit: impl Fn(usize, [&mut [Block]; K]) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync,
) -> T {
    let threads = rayon::current_num_threads();
    let least_shared = match threads {
        1 => usize::MAX,
        _ => (2 * items / (threads * PIECES_PER_THREAD)).max(2 * LEAST_SHARED_WORK / work.max(1)),
    };
    Tree { offset, visit, merge, least_shared }.descend(0..items, outputs)
}

struct Tree<Offset, Visit, Merge> {
    offset: Offset,
    visit: Visit,
    merge: Merge,
    least_shared: usize,
}

impl<Offset: Fn(usize, usize) -> usize + Sync, Visit: Sync, Merge: Sync> Tree<Offset, Visit, Merge> {
    fn descend<T: Send, const K: usize>(&self, items: Range<usize>, mut right: [&mut [Block]; K]) -> T
    where
        Visit: Fn(usize, [&mut [Block]; K]) -> T,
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
            if end - start >= self.least_shared { rayon::join(first, second) } else { (first(), second()) };
        (self.merge)(first, second)
    }
}

/// Cuts the first `length` blocks off `memory`.
pub fn take<'a>(memory: &mut &'a mut [Block], length: usize) -> &'a mut [Block] {
    let (taken, rest) = std::mem::take(memory).split_at_mut(length);
    *memory = rest;
    taken
}

/// Lends `length` blocks with arbitrary contents. Each thread keeps its memory, so only the
/// first steps of a run allocate. Calls may nest.
pub fn with_scratch<T>(length: usize, task: impl FnOnce(&mut [Block]) -> T) -> T {
    thread_local! {
        static FREE: RefCell<Vec<Vec<Block>>> = const { RefCell::new(Vec::new()) };
    }
    let mut memory = FREE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if memory.len() < length {
        memory.resize(length, Block::ZERO);
    }
    let result = task(&mut memory[..length]);
    FREE.with_borrow_mut(|free| free.push(memory));
    result
}
