//! Sets of CPUs, in the kernel's notation, and the calling thread's place among them.

use std::collections::BTreeSet;
use std::str::FromStr;
use std::{fmt, io};

/// The largest `NR_CPUS` that a kernel can be built with.
const MAX_CPUS: usize = 8192;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cpus(BTreeSet<usize>);

impl Cpus {
    /// Those that the calling thread may run on.
    pub fn allowed() -> Self {
        let mut set = empty_set();
        // SAFETY: the pointer and the size are those of a live set. If the call fails, the set stays empty.
        unsafe { libc::sched_getaffinity(0, size_of_val(&set), &raw mut set) };
        // SAFETY: each `cpu` is within the set.
        (0..libc::CPU_SETSIZE as usize).filter(|&cpu| unsafe { libc::CPU_ISSET(cpu, &set) }).collect()
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied()
    }

    pub fn contains(&self, cpu: usize) -> bool {
        self.0.contains(&cpu)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn without(&self, other: &Cpus) -> Cpus {
        Cpus(&self.0 - &other.0)
    }
}

fn empty_set() -> libc::cpu_set_t {
    // SAFETY: `cpu_set_t` is an array of integers, for which all zeros is the empty set.
    unsafe { std::mem::zeroed() }
}

pub fn pin_this_thread(cpu: usize) -> io::Result<()> {
    let mut set = empty_set();
    if cpu < libc::CPU_SETSIZE as usize {
        // SAFETY: `cpu` is within the set. Otherwise the set stays empty, which the kernel refuses.
        unsafe { libc::CPU_SET(cpu, &mut set) };
    }
    // SAFETY: the pointer and the size are those of a live set, which the call only reads.
    let status = unsafe { libc::sched_setaffinity(0, size_of_val(&set), &raw const set) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

impl FromIterator<usize> for Cpus {
    fn from_iter<I: IntoIterator<Item = usize>>(cpus: I) -> Self {
        Self(cpus.into_iter().collect())
    }
}

impl FromStr for Cpus {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut is_listed = vec![false; MAX_CPUS];
        for range in list.split(',').map(str::trim).filter(|range| !range.is_empty()) {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            match (first.parse::<usize>(), last.parse()) {
                (Ok(first), Ok(last)) if first <= last && last < MAX_CPUS => is_listed[first..=last].fill(true),
                _ => return Err(format!("give CPUs below {MAX_CPUS} in a list such as 2,4-7")),
            }
        }
        Ok((0..MAX_CPUS).filter(|&cpu| is_listed[cpu]).collect())
    }
}

impl fmt::Display for Cpus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cpus: Vec<usize> = self.iter().collect();
        let ranges = cpus.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        f.write_str(&ranges.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_shown_in_order_with_its_runs_joined() {
        assert_eq!("9, 2,4-6,3\n".parse::<Cpus>().unwrap().to_string(), "2-6,9");
        assert!("".parse::<Cpus>().unwrap().is_empty());
    }

    #[test]
    fn a_malformed_or_huge_list_is_refused() {
        for list in ["x", "3-1", "-1", "1-", "0-99999999999", "8192", "1 2"] {
            assert!(list.parse::<Cpus>().is_err(), "{list}");
        }
    }
}
