//! Whether the chosen CPUs are left alone, and stay awake and at full speed.

use super::finding::{Finding, Seen};
use super::host::{Host, Known};
use crate::cpus::Cpus;

const CPU: &str = "sys/devices/system/cpu";
/// That of C1, which only halts the core and keeps its caches.
const MAX_WAKE_US: u32 = 2;

pub fn inspect(host: &Host, cpus: &Cpus) -> Vec<Finding> {
    let boot = |parameter: &str| format!("add `{parameter}{cpus}` to the kernel's command line");
    let among = |set: Known<Cpus>, state: &str| {
        let missing = cpus.without(&set?);
        Ok(match missing.is_empty() {
            true => Seen::Good(format!("CPU {cpus} is {state}")),
            false => Seen::Bad(format!("CPU {missing} is not {state}")),
        })
    };
    vec![
        Finding::new("isolation", among(isolated(host), "isolated"), boot("isolcpus=managed_irq,domain,")),
        Finding::new(
            "tickless",
            among(tickless(host), "tickless"),
            boot("nohz_full=") + " (it needs CONFIG_NO_HZ_FULL)",
        ),
        Finding::new("rcu_nocbs", among(offloaded(host, cpus), "free of RCU callbacks"), boot("rcu_nocbs=")),
        Finding::new(
            "governor",
            each(cpus, |cpu| governor(host, cpu)),
            format!("run `cpupower -c {cpus} frequency-set -g performance`, or fix the frequency in the firmware"),
        ),
        Finding::new(
            "c_states",
            each(cpus, |cpu| sleep_states(host, cpu)),
            format!(
                "run `cpupower -c {cpus} idle-set -D {}`, or turn deep C-states off in the firmware",
                MAX_WAKE_US + 1
            ),
        ),
        Finding::new(
            "smt",
            each(cpus, |cpu| siblings(host, cpu, cpus)),
            "add `nosmt` to the kernel's command line, or isolate each sibling and leave it idle",
        ),
    ]
}

/// At boot, or by an isolated partition of a cpuset.
pub fn isolated(host: &Host) -> Known<Cpus> {
    let by_cpuset = host.cpus("sys/fs/cgroup/cpuset.cpus.isolated").unwrap_or_default();
    Ok(host.cpus(&format!("{CPU}/isolated"))?.iter().chain(by_cpuset.iter()).collect())
}

fn tickless(host: &Host) -> Known<Cpus> {
    host.cpus(&format!("{CPU}/nohz_full"))
}

/// The kernel offloads the callbacks of every tickless CPU too.
fn offloaded(host: &Host, chosen: &Cpus) -> Known<Cpus> {
    let named = match host.boot_parameter("rcu_nocbs")?.as_deref() {
        Some("all") => chosen.clone(),
        list => list.unwrap_or("").parse().map_err(|_| "`rcu_nocbs` in /proc/cmdline is not a plain list of CPUs")?,
    };
    Ok(named.iter().chain(tickless(host).unwrap_or_default().iter()).collect())
}

/// Looks at each CPU, and says once what several have in common. A fault outranks an unknown.
fn each(cpus: &Cpus, look: impl Fn(usize) -> Known<Seen>) -> Known<Seen> {
    let (mut good, mut bad, mut unknown) = (Vec::new(), Vec::new(), None);
    for cpu in cpus.iter() {
        match look(cpu) {
            Ok(Seen::Good(text)) => good.push((text, cpu)),
            Ok(Seen::Bad(text)) => bad.push((text, cpu)),
            Err(why) => unknown = unknown.or(Some(why)),
        }
    }
    let summary = |seen: &[(String, usize)]| {
        let runs = seen.chunk_by(|a, b| a.0 == b.0);
        let texts = runs.map(|run| format!("CPU {} {}", run.iter().map(|one| one.1).collect::<Cpus>(), run[0].0));
        texts.collect::<Vec<_>>().join("; ")
    };
    match unknown {
        _ if !bad.is_empty() => Ok(Seen::Bad(summary(&bad))),
        Some(why) => Err(why),
        None => Ok(Seen::Good(summary(&good))),
    }
}

fn governor(host: &Host, cpu: usize) -> Known<Seen> {
    let governor = host.word(&format!("{CPU}/cpu{cpu}/cpufreq/scaling_governor"))?;
    Ok(Seen::good_if(governor == "performance", format!("has the {governor} governor")))
}

fn sleep_states(host: &Host, cpu: usize) -> Known<Seen> {
    if host.boot_parameter("idle").is_ok_and(|idle| idle.as_deref() == Some("poll")) {
        return Ok(Seen::Good("never sleeps (idle=poll)".into()));
    }
    let folder = format!("{CPU}/cpu{cpu}/cpuidle");
    let mut wakes_us = Vec::new();
    for state in host.names(&folder)?.iter().filter(|name| name.starts_with("state")) {
        let number = |file| host.number::<u32>(&format!("{folder}/{state}/{file}"));
        wakes_us.push(if number("disable")? == 0 { number("latency")? } else { 0 });
    }
    let wake_us = wakes_us.into_iter().max().ok_or_else(|| format!("/{folder} lists no state"))?;
    Ok(Seen::good_if(wake_us <= MAX_WAKE_US, format!("takes up to {wake_us} µs to wake")))
}

fn siblings(host: &Host, cpu: usize, chosen: &Cpus) -> Known<Seen> {
    let path = format!("{CPU}/cpu{cpu}/topology/thread_siblings_list");
    let core = host.find(&path, |text| text.parse().ok().filter(|core: &Cpus| core.contains(cpu)))?;
    let siblings = core.without(&Cpus::from_iter([cpu]));
    let idle = isolated(host).unwrap_or_default().without(chosen);
    Ok(match (siblings.is_empty(), siblings.without(&idle).is_empty()) {
        (true, _) => Seen::Good("has no sibling".into()),
        (false, true) => Seen::Good(format!("shares its core only with the isolated CPU {siblings}")),
        (false, false) => Seen::Bad(format!("shares its core with CPU {siblings}")),
    })
}
