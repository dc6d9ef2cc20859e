//! MPI as the transport between ranks.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use mpi::environment::{Universe, processor_name};
use mpi::topology::{Process, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use mpi::{Tag, Threading};

use super::world::Transport;
use crate::real::{Packet, take};

const COLLECTIVE: Tag = 0;
const TRACES: Tag = 1;

/// Dropping the universe closes it.
struct Mpi(Mutex<Option<Universe>>);

pub(super) fn open() -> Option<Box<dyn Transport>> {
    // Calls never overlap, but they come from a thread of the pool.
    let (universe, _) = mpi::initialize_with_threading(Threading::Serialized)?;
    Some(Box::new(Mpi(Mutex::new(Some(universe)))))
}

fn process(world: &SimpleCommunicator, rank: usize) -> Process<'_> {
    world.process_at_rank(rank as i32)
}

impl Transport for Mpi {
    fn place(&self) -> (usize, usize) {
        let world = SimpleCommunicator::world();
        (world.rank() as usize, world.size() as usize)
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
        routes: &[(usize, Range<usize>)],
        outgoing: &[Packet],
        mut incoming: &mut [Packet],
        meanwhile: &mut dyn FnMut(),
    ) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let start = |(rank, part): &(usize, Range<usize>)| {
                let from: &[f64] = bytemuck::must_cast_slice(&outgoing[part.clone()]);
                let into: &mut [f64] = bytemuck::must_cast_slice_mut(take(&mut incoming, part.len()));
                let other = process(&world, *rank);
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
                // It panics if it is dropped unfinished.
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
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
