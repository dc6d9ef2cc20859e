//! The processes, or *ranks*, that a launcher such as `mpirun` has started. Without one there is one.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use serde::Serialize;

use super::collective::{agree, concatenate};
use crate::error::Result;
use crate::real::Packet;

/// How long a rank with an error waits for the others to have it too.
const PATIENCE: Duration = Duration::from_secs(10);

/// A neighbouring rank, and the packets of a buffer that go to it or come from it.
type Route = (usize, Range<usize>);

/// What carries bytes between ranks.
pub(super) trait Transport: Send + Sync {
    /// This one's number, and how many there are.
    fn place(&self) -> (usize, usize);
    fn machine(&self) -> String;
    fn send(&self, to: usize, bytes: &[u8]);
    fn receive(&self, from: usize) -> Vec<u8>;
    fn exchange(&self, routes: &[Route], outgoing: &[Packet], incoming: &mut [Packet], meanwhile: &mut dyn FnMut());
    /// Whether all ranks call this in time.
    fn all_arrive(&self, patience: Duration) -> bool;
    /// Ends all ranks at once.
    fn abort(&self, status: u8);
    fn close(&self);
}

struct World {
    transport: Box<dyn Transport>,
    rank: usize,
    ranks: usize,
}

static WORLD: OnceLock<World> = OnceLock::new();
static SHARING: OnceLock<Sharing> = OnceLock::new();
/// Set while this rank acts as if there were no other.
static ALONE: AtomicBool = AtomicBool::new(false);
/// Those of [`Traffic`], in order.
static COUNTS: [AtomicUsize; 4] = [const { AtomicUsize::new(0) }; 4];

fn world() -> Option<&'static World> {
    WORLD.get().filter(|_| !ALONE.load(Relaxed))
}

pub fn rank() -> usize {
    world().map_or(0, |world| world.rank)
}

pub fn ranks() -> usize {
    world().map_or(1, |world| world.ranks)
}

pub fn is_first() -> bool {
    rank() == 0
}

/// The way to the other ranks, if there are any.
pub(super) fn transport() -> Option<&'static dyn Transport> {
    world().filter(|world| world.ranks > 1).map(|world| &*world.transport)
}

pub(super) fn alone<T>(task: impl FnOnce() -> T) -> T {
    ALONE.store(true, Relaxed);
    (task(), ALONE.store(false, Relaxed)).0
}

/// How many ranks, this one included, have the same machine, and the same cores of it.
#[derive(Clone, Copy)]
pub struct Sharing {
    pub memory: usize,
    pub cores: usize,
}

pub fn sharing() -> Sharing {
    SHARING.get().copied().unwrap_or(Sharing { memory: 1, cores: 1 })
}

/// Finds the other ranks, if a launcher started this one. Returns a warning if that cannot be done.
pub fn join_launch() -> Option<&'static str> {
    // Started by hand, MPI would set up a network for nothing.
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(std::env::var_os)?;
    #[cfg(feature = "mpi")]
    let transport = super::mpi::open();
    #[cfg(not(feature = "mpi"))]
    let transport: Option<Box<dyn Transport>> = None;
    let Some(transport) = transport else {
        return (rank == "1")
            .then_some("this build has no MPI, so each process works alone: install it with --features mpi");
    };
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:")).map(String::from);
    let (rank, ranks) = transport.place();
    let own = (transport.machine(), cores);
    WORLD.get_or_init(|| World { transport, rank, ranks });
    let mut all = concatenate(vec![own.clone()]);
    all.retain(|other| other.0 == own.0);
    SHARING.get_or_init(|| Sharing { memory: all.len(), cores: all.iter().filter(|&other| *other == own).count() });
    None
}

/// Ends the program on all ranks with one outcome. `report` turns that into the exit status.
///
/// Errors are [agreed on](agree) where they arise. If one was not, the other ranks still wait for
/// this one, which then reports it and ends them.
pub fn conclude(outcome: Result<()>, report: impl FnOnce(Result<()>) -> u8) -> u8 {
    let Some(World { transport, .. }) = WORLD.get() else { return report(outcome) };
    if !transport.all_arrive(if outcome.is_err() { PATIENCE } else { Duration::MAX }) {
        let status = alone(|| report(outcome));
        transport.abort(status);
        return status;
    }
    (report(agree(outcome)), transport.close()).0
}

/// Sends each neighbour its part of `outgoing`, and fills the same part of `incoming` with what it
/// sends. `meanwhile` runs while they travel.
pub fn exchange(routes: &[Route], outgoing: &[Packet], incoming: &mut [Packet], meanwhile: &mut dyn FnMut()) {
    let Some(transport) = transport() else { return meanwhile() };
    for (count, more) in COUNTS[1..].iter().zip([1, routes.len(), size_of_val(outgoing)]) {
        count.fetch_add(more, Relaxed);
    }
    transport.exchange(routes, outgoing, incoming, meanwhile);
}

pub(super) fn count_reduction() {
    COUNTS[0].fetch_add(1, Relaxed);
}

/// What this rank has taken part in.
#[derive(Serialize)]
pub struct Traffic {
    ranks: usize,
    reductions: usize,
    /// Of traces, with the messages and the bytes that it sent in them.
    exchanges: usize,
    messages: usize,
    bytes: usize,
}

/// None without other ranks.
pub fn traffic() -> Option<Traffic> {
    let [reductions, exchanges, messages, bytes] = COUNTS.each_ref().map(|count| count.load(Relaxed));
    transport().map(|_| Traffic { ranks: ranks(), reductions, exchanges, messages, bytes })
}
