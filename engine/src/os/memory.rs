//! How much more memory this process could have.

use std::fs;
use std::path::Path;

/// The least that the host and each control group above the process have left, without counting files that are cached.
pub(crate) fn available_memory() -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let of_host = figure(&read(Path::new("/proc/meminfo")), "MemAvailable:").map(|kib| kib << 10);
    let groups = read(Path::new("/proc/self/cgroup"));
    let own = Path::new(groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or(""));
    let of_groups = own.ancestors().map(|group| Path::new("/sys/fs/cgroup").join(group));
    let of_groups =
        of_groups.filter_map(|it| left_in_group(&read(&it.join("memory.max")), &read(&it.join("memory.stat"))));
    of_groups.chain(of_host).min()
}

fn left_in_group(max: &str, stat: &str) -> Option<u64> {
    Some(max.trim().parse::<u64>().ok()?.saturating_sub(figure(stat, "anon ")? + figure(stat, "shmem ")?))
}

fn figure(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_has_its_limit_left_less_what_cannot_be_dropped() {
        let stat = "anon 300\nfile 650\nshmem 50\nanon_thp 0\n";
        assert_eq!([left_in_group("1000\n", stat), left_in_group("max\n", stat)], [Some(650), None]);
        assert!(available_memory() > Some(0));
    }
}
