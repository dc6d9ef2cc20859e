//! Sharing work among threads and processes, and summing over it in a fixed order.

mod collective;
#[cfg(feature = "mpi")]
mod mpi;
mod threads;
mod world;

pub use collective::{Message, add_up, agree, any, combine, concatenate, first_of, gather, largest, on_first, sum};
pub use threads::{map_reduce, prefetch, take, with_helpers_awake, with_scratch};
pub use world::{Traffic, conclude, exchange, is_first, join_launch, rank, ranks, sharing, traffic};
