//! What the machine, a container, a scheduler and `ulimit` leave to this process.
//!
//! The default M is half of that. The other half serves as page cache, or under a `ulimit`, as
//! address space for threads.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const MIB: u64 = 1 << 20;
/// What a job may hold beside M.
const OVERHEAD: u64 = 16 * MIB;
/// A thread's stack, and as much again for its part of the heap.
const THREAD_DATA: u64 = 4 * MIB;
/// The address space that glibc reserves when a thread first allocates.
const MALLOC_ARENA: u64 = 64 * MIB;

pub fn default_memory() -> u64 {
    const UNKNOWN_MACHINE: u64 = 2 << 30;
    let machine = proc_bytes("/proc/meminfo", "MemAvailable:").unwrap_or(UNKNOWN_MACHINE);
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        container_limit(Path::new("/sys/fs/cgroup"), &membership),
        slurm_limit(|name| std::env::var(name).ok()),
        address_space_left(),
        data_left(),
    ];
    let half = limits.into_iter().flatten().fold(machine, u64::min) / 2;
    (half / MIB).max(1) * MIB
}

/// How many threads fit beside the default M. Only a `ulimit` counts what they merely reserve.
pub fn most_threads() -> usize {
    let fitting = [
        address_space_left().map(|left| left / 2 / (THREAD_DATA + MALLOC_ARENA)),
        data_left().map(|left| left / 2 / THREAD_DATA),
    ];
    fitting.into_iter().flatten().min().map_or(usize::MAX, |threads| threads.max(1) as usize)
}

fn address_space_left() -> Option<u64> {
    left_under(libc::RLIMIT_AS as _, "VmSize:")
}

fn data_left() -> Option<u64> {
    left_under(libc::RLIMIT_DATA as _, "VmData:")
}

/// What is left of a `ulimit`, whose use so far is the line `used` of the process's status.
fn left_under(resource: i64, used: &str) -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the call takes a pointer to such a struct, and leaves it as it is if it fails.
    unsafe { libc::getrlimit(resource as _, &mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then(|| {
        limit.rlim_cur.saturating_sub(proc_bytes("/proc/self/status", used).unwrap_or(0) + OVERHEAD)
    })
}

/// The size on the line of a file in `/proc` that starts with `label`.
fn proc_bytes(file: &str, label: &str) -> Option<u64> {
    let lines = fs::read_to_string(file).ok()?;
    let value = lines.lines().find_map(|line| line.strip_prefix(label))?;
    value.split_whitespace().next()?.parse().ok().map(|kib: u64| kib << 10)
}

/// The tightest memory limit on the process's control groups and their ancestors. Past
/// `memory.high` a process is not killed, but throttled until it all but stands.
fn container_limit(root: &Path, membership: &str) -> Option<u64> {
    let groups = membership.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    let ancestors = groups.flat_map(|group| Path::new(group.trim_start_matches('/')).ancestors());
    BTreeSet::from_iter(ancestors)
        .into_iter()
        .flat_map(|group| {
            let version_1 = root.join("memory").join(group).join("memory.limit_in_bytes");
            [root.join(group).join("memory.max"), root.join(group).join("memory.high"), version_1]
        })
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok())
        .min()
}

/// The job's memory, which Slurm may enforce by polling, with no control group to show it.
/// It is given in MiB, and 0 stands for the whole node.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let number = |name| variable(name)?.parse::<u64>().ok().filter(|&number| number > 0);
    // The node's other CPUs, and their memory, may be other tasks'.
    let cpus = number("SLURM_CPUS_PER_TASK").or(number("SLURM_CPUS_ON_NODE")).unwrap_or(1);
    let by_cpu = number("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    let least = number("SLURM_MEM_PER_NODE").into_iter().chain(by_cpu).min()?;
    Some(least.saturating_mul(MIB))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_of_any_ancestor_group_counts() {
        let root = tempfile::tempdir().unwrap();
        let limit_with = |file: &str, content: &str| {
            fs::write(root.path().join(file), content).unwrap();
            container_limit(root.path(), "0::/job/step\n")
        };
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        assert_eq!(limit_with("job/step/memory.max", "max\n"), None);
        assert_eq!(limit_with("job/memory.max", "1048576\n"), Some(1 << 20));
        assert_eq!(limit_with("job/step/memory.high", "4096\n"), Some(4096));
    }

    #[test]
    fn slurm_gives_memory_by_node_or_by_cpu() {
        let mib = |settings: &str| {
            let variable = |name: &str| {
                let start = format!("{}=", name.strip_prefix("SLURM_")?);
                settings.split(' ').find_map(|each| Some(each.strip_prefix(&start)?.to_owned()))
            };
            slurm_limit(variable).map(|bytes| bytes / MIB)
        };
        assert_eq!(mib("CPUS_ON_NODE=8"), None);
        assert_eq!(mib("MEM_PER_NODE=0"), None);
        assert_eq!(mib("MEM_PER_NODE=4096 CPUS_ON_NODE=8"), Some(4096));
        assert_eq!(mib("MEM_PER_CPU=100"), Some(100));
        assert_eq!(mib("MEM_PER_CPU=100 CPUS_ON_NODE=8"), Some(800));
        assert_eq!(mib("MEM_PER_CPU=100 CPUS_ON_NODE=8 CPUS_PER_TASK=2"), Some(200));
    }
}
