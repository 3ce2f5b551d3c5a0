//! The memory that is free in the container or batch job that the process runs in, from Linux's control
//! groups. Beyond their limit the system kills the process, so work must be refused before.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Version 1 of the control groups gives a limit far above this many bytes where there is none.
const NO_LIMIT: u64 = 1 << 60;

const NOT_MEASURED: u64 = u64::MAX;

/// The bytes that were free when they were last measured.
static FREE: AtomicU64 = AtomicU64::new(NOT_MEASURED);

/// The GB that were free when the work began, if there is a limit.
pub(crate) fn free_in_container() -> Option<f64> {
    if FREE.load(Relaxed) == NOT_MEASURED {
        measure_container();
    }
    let bytes = FREE.load(Relaxed);
    (bytes < NO_LIMIT).then(|| (bytes / 1_000_000).max(1) as f64 / 1e3)
}

/// Measures anew what is free in the process's container. Call it before work begins, so that the caller's
/// data counts and the work's own arrays do not count twice.
#[doc(hidden)]
pub fn measure_container() {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let read = |path: &Path| read_to_string(Path::new("/sys/fs/cgroup").join(path)).ok();
    FREE.store(least_free(&groups, read).unwrap_or(NO_LIMIT), Relaxed);
}

/// The fewest bytes that are free in the process's control `groups` and their ancestors. Each line of `groups`
/// is `number:controllers:path`, and `read` gives the text of a file below the root of the control groups.
fn least_free(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let mut free = Vec::new();
    for line in groups.lines() {
        // Cached files are left out of what is held, since the system frees those when it must. It cannot
        // free shared memory.
        let (root, group, limit_file, held_keys) = match line.splitn(3, ':').collect::<Vec<_>>()[..]
        {
            [_, "", group] => ("", group, "memory.max", ["anon", "shmem"]),
            [_, "memory", group] => {
                ("memory", group, "memory.limit_in_bytes", ["total_rss", "total_shmem"])
            }
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = Path::new(root).join(ancestor);
            let limit =
                read(&folder.join(limit_file)).and_then(|text| text.trim().parse::<u64>().ok());
            let Some(limit) = limit.filter(|&limit| limit < NO_LIMIT) else { continue };
            let statistics = read(&folder.join("memory.stat")).unwrap_or_default();
            let entries = statistics.lines().filter_map(|line| line.split_once(' '));
            let held = entries.filter(|(key, _)| held_keys.contains(key));
            free.push(
                limit.saturating_sub(held.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum()),
            );
        }
    }
    free.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_free_in_the_fullest_ancestor_holds_in_both_versions() {
        let files = [
            ("jobs/7/memory.max", "max\n"),
            ("jobs/8/memory.max", "1000\n"),
            ("jobs/memory.max", "2000\n"),
            ("jobs/memory.stat", "anon_thp 7\nanon 1200\nfile 400\nshmem 300\nshmem_thp 9\n"),
            ("memory/docker/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/memory.limit_in_bytes", "300\n"),
            ("memory/memory.stat", "rss 10\ntotal_rss 60\ntotal_shmem 40\n"),
        ];
        let read = |path: &Path| {
            files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string())
        };
        assert_eq!(least_free("0::/jobs/7\n", read), Some(500));
        assert_eq!(least_free("0::/jobs/8\n", read), Some(500));
        assert_eq!(least_free("3:cpu:/jobs\n2:memory:/docker/abc\n", read), Some(200));
        assert_eq!(least_free("0::/\n", read), None);
    }
}
