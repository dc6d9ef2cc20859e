//! The [`Transport`] over MPI. No other file calls MPI.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use mpi::environment::{Universe, processor_name};
use mpi::topology::{Process, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use mpi::{Tag, Threading};

use super::transport::{Route, Transport};
use crate::real::{Packet, take};

const COLLECTIVE: Tag = 0;
const TRACES: Tag = 1;

struct Mpi {
    /// MPI's universe, whose drop finalises MPI.
    universe: Mutex<Option<Universe>>,
    /// The level of thread support that MPI has granted.
    threading: Threading,
}

pub(super) fn open() -> Option<Box<dyn Transport>> {
    // Calls never overlap, but they come from a thread of the pool.
    let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)?;
    Some(Box::new(Mpi { universe: Mutex::new(Some(universe)), threading }))
}

fn process(world: &SimpleCommunicator, rank: usize) -> Process<'_> {
    world.process_at_rank(rank as i32)
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn ranks(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn allows_threads(&self) -> bool {
        self.threading >= Threading::Serialized
    }

    fn machine(&self) -> String {
        processor_name().unwrap_or_default()
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        process(&SimpleCommunicator::world(), to).send_with_tag(bytes, COLLECTIVE);
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        process(&SimpleCommunicator::world(), from).receive_vec_with_tag(COLLECTIVE).0
    }

    fn exchange(
        &self,
        routes: &[Route],
        outgoing: &[Packet],
        mut incoming: &mut [Packet],
        meanwhile: &mut dyn FnMut(),
    ) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let start = |route: &Route| {
                let from: &[f64] = bytemuck::must_cast_slice(&outgoing[route.packets.clone()]);
                let into: &mut [f64] = bytemuck::must_cast_slice_mut(take(&mut incoming, route.packets.len()));
                let other = process(&world, route.rank);
                [
                    other.immediate_receive_into_with_tag(scope, into, TRACES),
                    other.immediate_send_with_tag(scope, from, TRACES),
                ]
            };
            let requests: Vec<_> = routes.iter().flat_map(start).collect();
            meanwhile();
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn all_arrive(&self, patience: Duration) -> bool {
        let start = Instant::now();
        let mut barrier = SimpleCommunicator::world().immediate_barrier();
        while let Err(pending) = barrier.test() {
            if start.elapsed() > patience {
                // A request panics if it is dropped unfinished.
                std::mem::forget(pending);
                return false;
            }
            std::thread::sleep(Duration::from_millis(1));
            barrier = pending;
        }
        true
    }

    fn abort(&self, status: u8) {
        SimpleCommunicator::world().abort(status.into())
    }

    fn close(&self) {
        self.universe.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
