//! What the machine, a container, a scheduler and `ulimit` leave to this process.
//!
//! The default M is half of that. The other half serves as page cache, or under a `ulimit`, as
//! address space for threads.

use crate::sys::{self, Limit};

const MIB: u64 = 1 << 20;
/// What a job may hold beside M.
const OVERHEAD: u64 = 16 * MIB;
/// A thread's stack, and as much again for its part of the heap.
const THREAD_DATA: u64 = 4 * MIB;
/// The address space that glibc reserves when a thread first allocates.
const MALLOC_ARENA: u64 = 64 * MIB;

pub fn default_memory() -> u64 {
    const UNKNOWN_MACHINE: u64 = 2 << 30;
    let machine = sys::host().available_memory().unwrap_or(UNKNOWN_MACHINE);
    let limits = [
        sys::host().container_memory(),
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
    Some(left(Limit::AddressSpace.get()?, sys::host().address_space_used()))
}

fn data_left() -> Option<u64> {
    Some(left(Limit::Data.get()?, sys::host().data_used()))
}

fn left(limit: u64, used: Option<u64>) -> u64 {
    limit.saturating_sub(used.unwrap_or(0) + OVERHEAD)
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
