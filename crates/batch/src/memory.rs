//! How much memory this process may take.

use crate::Refusal;
use std::path::Path;
use std::sync::OnceLock;

/// A need below this is granted without reading a file.
pub const ALWAYS_THERE: u64 = 32 << 20;

/// The memory that was free when it was first asked for, and so before any large plan took some.
fn short_of(bytes: u64) -> Option<u64> {
    static AVAILABLE: OnceLock<Option<u64>> = OnceLock::new();
    if bytes <= ALWAYS_THERE {
        return None;
    }
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    AVAILABLE.get_or_init(|| available(&read)).filter(|&available| available < bytes)
}

pub fn fits(bytes: u64) -> bool {
    short_of(bytes).is_none()
}

pub fn require(bytes: u64) -> Result<(), Refusal> {
    let Some(available) = short_of(bytes) else { return Ok(()) };
    let reason = format!(
        "need {} of memory, and {} is available; use fewer points or a machine with more memory",
        size(bytes),
        size(available)
    );
    Err(Refusal::new("points", reason))
}

fn size(bytes: u64) -> String {
    match bytes as f64 / f64::from(1 << 20) {
        mebibytes if mebibytes < 1024.0 => format!("{mebibytes:.0} MiB"),
        mebibytes => format!("{:.1} GiB", mebibytes / 1024.0),
    }
}

/// The least of Linux's own estimate, the room under `ulimit -v`, and that in each control group
/// above this process, which is how containers and Slurm set their limits. Other systems give `None`.
fn available(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let number = |path: &Path, label: &str| -> Option<u64> {
        let text = read(path)?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let machine = number(Path::new("/proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
    let addresses = number(Path::new("/proc/self/limits"), "Max address space").map(|limit| {
        limit.saturating_sub(number(Path::new("/proc/self/status"), "VmSize:").unwrap_or(0) << 10)
    });
    let mut rooms = Vec::from_iter(machine.into_iter().chain(addresses));
    for line in read(Path::new("/proc/self/cgroup")).unwrap_or_default().lines() {
        let (root, limit, used, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            [_, "memory", group] => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group)
            }
            _ => continue,
        };
        rooms.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| {
            let folder = Path::new(root).join(group);
            let limit = number(&folder.join(limit), "")?;
            // Cached files count against the limit too, but they give way.
            Some(limit.saturating_sub(number(&folder.join("memory.stat"), used).unwrap_or(0)))
        }));
    }
    rooms.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        available(&|path| {
            files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| (*text).into())
        })
    }

    #[test]
    fn the_tightest_limit_counts() {
        let machine = ("/proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   500 kB\n");
        assert_eq!(available_with(&[]), None);
        assert_eq!(available_with(&[machine]), Some(512_000));
        let version_2 = [
            machine,
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "9000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "anon_thp 7\nanon 1000\nfile 8000\n"),
        ];
        assert_eq!(available_with(&version_2), Some(8000));
        let version_1 = [
            machine,
            ("/proc/self/cgroup", "3:cpu:/other\n2:memory:/job\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(available_with(&version_1), Some(7000));
    }
}
