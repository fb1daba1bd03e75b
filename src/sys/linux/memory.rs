//! What `/proc` and the control groups say of memory.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// The size on the line of a file in `/proc` that starts with `label`.
pub fn proc_bytes(file: &str, label: &str) -> Option<u64> {
    let lines = fs::read_to_string(file).ok()?;
    let value = lines.lines().find_map(|line| line.strip_prefix(label))?;
    value.split_whitespace().next()?.parse().ok().map(|kib: u64| kib << 10)
}

/// The tightest memory limit on the process's control groups and their ancestors. Past
/// `memory.high` a process is not killed, but throttled until it all but stands.
pub fn container_limit(root: &Path, membership: &str) -> Option<u64> {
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
}
