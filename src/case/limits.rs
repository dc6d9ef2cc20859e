//! What a case may ask for. `docs/case.md` states the same limits.

use super::wording::bytes;
use crate::comm::{first_of, sharing};

pub const MOST_FILE_BYTES: u64 = 16 << 20;
pub const MOST_DATA_BYTES: u64 = 64 << 20;
/// Of constants, of probes, of sets of data, and of columns in a table.
pub const MOST_ITEMS: usize = 10_000;
pub const MOST_PARAMETERS: usize = 100;
pub const MOST_ELEMENTS: usize = 200_000_000;
pub const MOST_SERIES_ROWS: f64 = 1e6;
pub const MOST_FIELD_FILES: f64 = 1e5;
pub const MOST_STEPS: f64 = 1e12;

/// No tolerance can be met below this: a few times the round-off of one step.
pub const LEAST_TOLERANCE: f64 = 1e-14;

/// What even a kinematic run needs.
pub const LEAST_BYTES_PER_POINT: f64 = 200.0;

/// The bytes that this process may use, if that is known.
pub fn memory_available() -> Option<f64> {
    let first_number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse::<f64>().ok()
    };
    let share = |bytes: f64| bytes / sharing().memory as f64;
    let limits = [
        first_number("/proc/meminfo", "MemTotal:").map(|kibibytes| share(1024.0 * kibibytes)),
        first_number("/proc/self/limits", "Max address space"),
        first_number("/sys/fs/cgroup/memory.max", "").map(share),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// Says so if any rank is known to have less memory than it needs.
pub fn memory_shortage(needed: f64) -> Option<String> {
    first_of(own_memory_shortage(needed))
}

pub fn own_memory_shortage(needed: f64) -> Option<String> {
    let available = memory_available().filter(|&available| needed > available)?;
    Some(format!("this needs {} of memory, and there is {}", bytes(needed), bytes(available)))
}
