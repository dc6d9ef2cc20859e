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

/// Finds the other ranks, if a launcher started this one. Returns warnings about a launch that will not work as meant.
pub fn join_launch() -> Vec<String> {
    let number = |names: &[&str]| names.iter().find_map(|name| std::env::var(name).ok()?.trim().parse::<usize>().ok());
    // MPI is left unopened in a process that was started by hand, where it would set up a network for nothing.
    let Some(rank) = number(&["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"]) else {
        // Within a batch script, but without `srun`, Slurm sets no count of a step's tasks, and the task is 0.
        let is_one_of_several = number(&["SLURM_STEP_NUM_TASKS"]) > Some(1) || number(&["SLURM_PROCID"]) > Some(0);
        let warning = "srun has started several tasks without PMI, so each works alone on the whole case: \
            use `srun --mpi=pmix` or `--mpi=pmi2`, with a build that has --features mpi";
        return Vec::from_iter(is_one_of_several.then(|| warning.into()));
    };
    #[cfg(feature = "mpi")]
    let transport: Option<Box<dyn Transport>> = super::mpi::open();
    #[cfg(not(feature = "mpi"))]
    let transport: Option<Box<dyn Transport>> = None;
    let Some(transport) = transport else {
        let warning = "this build has no MPI, so each process works alone: install it with --features mpi";
        return Vec::from_iter((rank == 1).then(|| warning.into()));
    };
    let warnings = transport_warnings(rank, transport.ranks(), transport.allows_threads());
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:")).map(String::from);
    let own = Placement { machine: transport.machine(), cores };
    join(transport);
    let mut all = concatenate(vec![own.clone()]);
    all.retain(|other| other.machine == own.machine);
    SHARING.get_or_init(|| Sharing { memory: all.len(), cores: all.iter().filter(|&other| *other == own).count() });
    warnings
}

/// Warns if MPI knows fewer ranks than the launcher has numbered, or may be called only from the main thread.
fn transport_warnings(launched_rank: usize, ranks: usize, allows_threads: bool) -> Vec<String> {
    let is_alone = (launched_rank >= ranks).then_some(
        "MPI has not found the other processes, so each works alone on the whole case: use the launcher of the MPI \
         library that Meniscus was built with",
    );
    let threads = (!allows_threads).then_some(
        "this MPI library does not grant MPI_THREAD_SERIALIZED, which Meniscus needs even with one thread, so the run \
         may hang or go wrong: use a library that was built with thread support",
    );
    [is_alone, threads].into_iter().flatten().map(String::from).collect()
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

#[cfg(test)]
mod tests {
    use super::transport_warnings;

    #[test]
    fn a_library_that_falls_short_of_the_launch_brings_a_warning() {
        assert!(transport_warnings(3, 4, true).is_empty());
        assert!(transport_warnings(1, 1, true).concat().contains("each works alone"));
        assert!(transport_warnings(0, 4, false).concat().contains("MPI_THREAD_SERIALIZED"));
    }
}
