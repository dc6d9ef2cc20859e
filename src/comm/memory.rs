//! Finds how much memory a rank may use, so that a case that is too large is refused before it starts.

use super::collective::first_of;
use super::launch::sharing;
use crate::error::wording::bytes;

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

/// Describes the shortage, if any rank is known to have fewer bytes than it needs. All ranks must call it.
pub fn memory_shortage(needed: f64) -> Option<String> {
    first_of(own_memory_shortage(needed))
}

/// Describes the shortage, if this rank is known to have fewer bytes than `needed`.
pub fn own_memory_shortage(needed: f64) -> Option<String> {
    let available = memory_available().filter(|&available| needed > available)?;
    Some(format!("this needs {} of memory, and there is {}", bytes(needed), bytes(available)))
}
