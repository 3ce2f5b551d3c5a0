//! The memory limit of the container or batch job that the process runs in, from Linux's control groups.
//! Beyond that limit the system kills the process, so work must be refused before.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The limit in GB, if there is one. It is read only once.
pub(crate) fn container_gigabytes() -> Option<f64> {
    static LIMIT: LazyLock<Option<f64>> = LazyLock::new(|| {
        let groups = read_to_string("/proc/self/cgroup").ok()?;
        least_limit(&groups, |path| read_to_string(Path::new("/sys/fs/cgroup").join(path)).ok())
    });
    *LIMIT
}

/// The least limit in GB of the process's control `groups` and their ancestors. Each line of `groups` is
/// `number:controllers:path`, and `read` gives the text of a file below the root of the control groups.
fn least_limit(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<f64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (folder, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("", "memory.max", group),
            [_, "memory", group] => ("memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read(&Path::new(folder).join(ancestor).join(file));
            limits.extend(text.and_then(|bytes| bytes.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min().map(|bytes| bytes as f64 / 1e9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_any_ancestor_holds_in_both_versions() {
        let read = |path: &Path| match path.to_str()? {
            "jobs/7/memory.max" => Some("max\n".into()),
            "jobs/memory.max" => Some("2000000000\n".into()),
            "memory/memory.limit_in_bytes" => Some("500000000\n".into()),
            _ => None,
        };
        assert_eq!(least_limit("0::/jobs/7\n", read), Some(2.0));
        assert_eq!(least_limit("3:cpu:/jobs\n2:memory:/docker/abc\n", read), Some(0.5));
        assert_eq!(least_limit("0::/\n", read), None);
    }
}
