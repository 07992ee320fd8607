//! Memory and the clock.

use super::finding::{Finding, Seen};
use super::host::{Host, Known};

/// Sources that are the processor's own counter, on x86 and on Arm.
const COUNTERS: [&str; 2] = ["tsc", "arch_sys_counter"];

pub fn inspect(host: &Host) -> [Finding; 3] {
    [
        Finding::new("huge_pages", huge_pages(host), "add `transparent_hugepage=madvise` to the kernel's command line"),
        Finding::new(
            "memlock",
            memlock(host),
            "set `LimitMEMLOCK=infinity` in the unit, or `ulimit -l unlimited`, and then `lock_memory = true`",
        ),
        Finding::new(
            "clock_source",
            clock_source(host),
            "add `clocksource=tsc` to the kernel's command line, unless `dmesg` says that the TSC is unstable",
        ),
    ]
}

fn huge_pages(host: &Host) -> Known<Seen> {
    host.find("sys/kernel/mm/transparent_hugepage/enabled", |choices| {
        match choices.split_once('[')?.1.split_once(']')?.0 {
            "madvise" => Some(Seen::Good("transparent huge pages go only to memory that asks for them".into())),
            "always" => Some(Seen::Bad("transparent huge pages are always on, so merging can stall any thread".into())),
            "never" => Some(Seen::Bad("transparent huge pages are off, even for memory that asks for them".into())),
            _ => None,
        }
    })
}

fn memlock(host: &Host) -> Known<Seen> {
    host.find("proc/self/limits", |limits| {
        match limits.lines().find_map(|line| line.strip_prefix("Max locked memory"))?.split_whitespace().next()? {
            "unlimited" => Some(Seen::Good("there is no limit on locked memory".into())),
            bytes => Some(Seen::Bad(format!("the limit here is {} KiB", bytes.parse::<u64>().ok()? / 1024))),
        }
    })
}

fn clock_source(host: &Host) -> Known<Seen> {
    let source = host.word("sys/devices/system/clocksource/clocksource0/current_clocksource")?;
    Ok(Seen::good_if(COUNTERS.contains(&&*source), format!("the clock source is {source}")))
}
