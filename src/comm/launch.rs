//! The start and the end of a program that a launcher such as `mpirun` runs on several ranks.

use std::sync::OnceLock;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::collective::{agree, concatenate};
use super::transport::Transport;
use super::world::{alone, join, joined};
use crate::error::Result;

/// How long a rank with an error waits for the others to have it too.
const PATIENCE: Duration = Duration::from_secs(10);

static SHARING: OnceLock<Sharing> = OnceLock::new();

/// How many ranks, this one included, share its resources.
#[derive(Clone, Copy)]
pub struct Sharing {
    /// The ranks on the same machine.
    pub(super) memory: usize,
    /// The ranks that are bound to the same cores of that machine.
    pub cores: usize,
}

pub fn sharing() -> Sharing {
    SHARING.get().copied().unwrap_or(Sharing { memory: 1, cores: 1 })
}

/// Where a rank runs.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Placement {
    machine: String,
    /// The mask of the cores that it may use, if the system tells.
    cores: Option<String>,
}

/// Finds the other ranks, if a launcher started this one. Returns a warning if that cannot be done.
pub fn join_launch() -> Option<&'static str> {
    // MPI is left unopened in a process that was started by hand, where it would set up a network for nothing.
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(std::env::var_os)?;
    #[cfg(feature = "mpi")]
    let transport: Option<Box<dyn Transport>> = super::mpi::open();
    #[cfg(not(feature = "mpi"))]
    let transport: Option<Box<dyn Transport>> = None;
    let Some(transport) = transport else {
        return (rank == "1")
            .then_some("this build has no MPI, so each process works alone: install it with --features mpi");
    };
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:")).map(String::from);
    let own = Placement { machine: transport.machine(), cores };
    join(transport);
    let mut all = concatenate(vec![own.clone()]);
    all.retain(|other| other.machine == own.machine);
    SHARING.get_or_init(|| Sharing { memory: all.len(), cores: all.iter().filter(|&other| *other == own).count() });
    None
}

/// Ends the program on all ranks with one outcome. `report` turns that into the exit status.
///
/// Errors are [agreed on](agree) where they arise. If one was not, the other ranks still wait for
/// this one, which then reports it and ends them.
pub fn conclude(outcome: Result<()>, report: impl FnOnce(Result<()>) -> u8) -> u8 {
    let Some(transport) = joined() else { return report(outcome) };
    if !transport.all_arrive(if outcome.is_err() { PATIENCE } else { Duration::MAX }) {
        let status = alone(|| report(outcome));
        transport.abort(status);
        return status;
    }
    let status = report(agree(outcome));
    transport.close();
    status
}
