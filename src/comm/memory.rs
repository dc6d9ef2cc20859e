//! Finds how much memory a rank may use, so that a case that is too large is refused before it starts.

use std::path::Path;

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
        std::fs::read_to_string("/proc/self/cgroup")
            .ok()
            .and_then(|groups| cgroup_limit(Path::new("/sys/fs/cgroup"), &groups))
            .map(share),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// The lowest limit on the memory of this process's control group and of the groups above it. Slurm and containers
/// set theirs there. `groups` has a line `number:controllers:path` for each hierarchy below `root`.
fn cgroup_limit(root: &Path, groups: &str) -> Option<f64> {
    let files = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        // Version 2 has one hierarchy, and version 1 has one for each controller.
        let (hierarchy, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        Some(Path::new(path.trim_start_matches('/')).ancestors().map(move |group| hierarchy.join(group).join(file)))
    });
    files.flatten().filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).reduce(f64::min)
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

#[cfg(test)]
mod tests {
    use super::cgroup_limit;

    #[test]
    fn the_limit_of_a_job_is_found_above_its_task() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("slurm/memory.max", "64000\n"),
            ("slurm/job_7/memory.max", "2000\n"),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "1000\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/job_7/memory.limit_in_bytes", "3000\n"),
        ];
        for (name, limit) in files {
            let file = root.path().join(name);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        let limit = |groups| cgroup_limit(root.path(), groups);
        assert_eq!(limit("0::/slurm/job_7/step_0/task_0\n"), Some(2000.0));
        assert_eq!(limit("5:cpu,cpuacct:/slurm/job_8\n4:memory:/slurm/job_7/step_0\n0::/\n"), Some(3000.0));
        assert_eq!(limit("0::/\n"), None);
    }
}
