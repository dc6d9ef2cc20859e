//! The few operations that a library such as MPI must provide. All other communication is built on them.

use std::ops::Range;
use std::time::Duration;

use crate::real::Packet;

/// The part of an exchange that concerns one neighbouring rank.
pub struct Route {
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only a transport reads it"))]
    pub rank: usize,
    /// The packets of the outgoing buffer that go to that rank, and of the incoming one that come from it.
    pub packets: Range<usize>,
}

/// Carries bytes between ranks.
pub(super) trait Transport: Send + Sync {
    fn rank(&self) -> usize;

    fn ranks(&self) -> usize;

    /// Whether any thread may make the calls, as long as they do not overlap.
    fn allows_threads(&self) -> bool;

    /// The name of the machine that this rank runs on.
    fn machine(&self) -> String;

    fn send(&self, to: usize, bytes: &[u8]);

    fn receive(&self, from: usize) -> Vec<u8>;

    /// Sends and receives along all routes at once, and runs `meanwhile` before it waits for them.
    fn exchange(&self, routes: &[Route], outgoing: &[Packet], incoming: &mut [Packet], meanwhile: &mut dyn FnMut());

    /// Waits at a barrier for at most `patience`, and returns whether all ranks reached it.
    fn all_arrive(&self, patience: Duration) -> bool;

    /// Ends all ranks at once, with this exit status.
    fn abort(&self, status: u8);

    /// Shuts the transport down. All ranks must call it, as their last call.
    fn close(&self);
}
