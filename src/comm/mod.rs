//! Sharing work among threads and processes, and summing over it in a fixed order.

mod collective;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod threads;
mod world;

pub use collective::{Message, add_up, agree, any, combine, concatenate, first_of, gather, largest, on_first, sum};
pub use memory::{memory_available, memory_shortage, own_memory_shortage};
pub use threads::{map_reduce, with_helpers_awake};
pub use world::{Traffic, conclude, exchange, is_first, join_launch, rank, ranks, sharing, traffic};
