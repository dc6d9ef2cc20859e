//! Parallelism: shares work among threads and among ranks (MPI processes), and merges the results in a fixed order.

mod collective;
mod launch;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod sharing;
mod threads;
mod transport;
mod world;

pub use collective::{Message, add_up, agree, any, combine, concatenate, first_of, gather, largest, on_first, sum};
pub use launch::{conclude, join_launch, sharing};
pub use memory::{memory_available, memory_shortage, own_memory_shortage};
pub use sharing::{Borders, Sharing};
pub use threads::{map_reduce, with_helpers_awake};
pub use transport::Route;
pub use world::{Traffic, exchange, is_first, rank, ranks, traffic};
