//! This process's place among the *ranks*, the processes that a launcher such as `mpirun` has started, and its
//! exchanges with its neighbours. Without a launcher there is one rank.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use serde::Serialize;

use super::transport::{Route, Transport};
use crate::real::Packet;

struct World {
    transport: Box<dyn Transport>,
    rank: usize,
    ranks: usize,
}

static WORLD: OnceLock<World> = OnceLock::new();
/// Set while this rank acts as if there were no other.
static ALONE: AtomicBool = AtomicBool::new(false);

// The running counts of `Traffic`.
static REDUCTIONS: AtomicUsize = AtomicUsize::new(0);
static EXCHANGES: AtomicUsize = AtomicUsize::new(0);
static MESSAGES: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);

/// Makes this process one of the ranks that `transport` connects.
pub(super) fn join(transport: Box<dyn Transport>) {
    WORLD.get_or_init(|| World { rank: transport.rank(), ranks: transport.ranks(), transport });
}

/// The transport that this process has joined, even if it is the only rank.
pub(super) fn joined() -> Option<&'static dyn Transport> {
    WORLD.get().map(|world| &*world.transport)
}

fn world() -> Option<&'static World> {
    WORLD.get().filter(|_| !ALONE.load(Relaxed))
}

/// The number of this rank, from zero.
pub fn rank() -> usize {
    world().map_or(0, |world| world.rank)
}

/// The number of ranks.
pub fn ranks() -> usize {
    world().map_or(1, |world| world.ranks)
}

pub fn is_first() -> bool {
    rank() == 0
}

/// The transport to the other ranks, if there are any.
pub(super) fn transport() -> Option<&'static dyn Transport> {
    world().filter(|world| world.ranks > 1).map(|world| &*world.transport)
}

/// Runs `task` as if this were the only rank, so that collective calls within it send nothing.
pub(super) fn alone<T>(task: impl FnOnce() -> T) -> T {
    ALONE.store(true, Relaxed);
    let result = task();
    ALONE.store(false, Relaxed);
    result
}

/// Sends each neighbour its part of `outgoing`, and fills the same part of `incoming` with what it
/// sends. `meanwhile` runs while they travel.
pub fn exchange(routes: &[Route], outgoing: &[Packet], incoming: &mut [Packet], meanwhile: &mut dyn FnMut()) {
    let Some(transport) = transport() else { return meanwhile() };
    EXCHANGES.fetch_add(1, Relaxed);
    MESSAGES.fetch_add(routes.len(), Relaxed);
    BYTES.fetch_add(size_of_val(outgoing), Relaxed);
    transport.exchange(routes, outgoing, incoming, meanwhile);
}

pub(super) fn count_reduction() {
    REDUCTIONS.fetch_add(1, Relaxed);
}

/// Counts of the communication that this rank has taken part in.
#[derive(Serialize)]
pub struct Traffic {
    ranks: usize,
    reductions: usize,
    /// The exchanges with neighbours: of traces on ghost faces, and on the coarse levels of multigrid.
    exchanges: usize,
    /// The messages that this rank sent in those exchanges.
    messages: usize,
    /// The bytes that this rank sent in those exchanges.
    bytes: usize,
}

/// The communication so far, or `None` if there is no other rank.
pub fn traffic() -> Option<Traffic> {
    transport().map(|_| Traffic {
        ranks: ranks(),
        reductions: REDUCTIONS.load(Relaxed),
        exchanges: EXCHANGES.load(Relaxed),
        messages: MESSAGES.load(Relaxed),
        bytes: BYTES.load(Relaxed),
    })
}
