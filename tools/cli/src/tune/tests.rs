use std::fs;

use tempfile::TempDir;

use super::*;

/// A two-node host that is ready to trade on CPUs 2 and 3, through a bond of one card. `@` is the CPUs' folder.
const TUNED: &[(&str, &str)] = &[
    ("@/online", "0-7"),
    ("@/isolated", "2-3,6-7"),
    ("@/nohz_full", "2-3"),
    ("@/cpu2/cpufreq/scaling_governor", "performance"),
    ("@/cpu3/cpufreq/scaling_governor", "performance"),
    ("@/cpu2/cpuidle/state0/disable", "0"),
    ("@/cpu2/cpuidle/state0/latency", "2"),
    ("@/cpu3/cpuidle/state0/disable", "1"),
    ("@/cpu3/cpuidle/state0/latency", "133"),
    ("@/cpu2/topology/thread_siblings_list", "2,6"),
    ("@/cpu3/topology/thread_siblings_list", "3"),
    ("sys/devices/system/node/online", "0-1"),
    ("sys/devices/system/node/node0/cpulist", "0-1,4-5"),
    ("sys/devices/system/node/node1/cpulist", "2-3,6-7"),
    ("sys/devices/system/clocksource/clocksource0/current_clocksource", "tsc"),
    ("sys/kernel/mm/transparent_hugepage/enabled", "always [madvise] never"),
    ("sys/class/net/bond0/lower_ens1", ""),
    ("sys/class/net/ens1/device/numa_node", "1"),
    ("sys/class/net/ens1/device/msi_irqs/70", "msix"),
    ("sys/class/net/ens1/device/msi_irqs/71", "msix"),
    ("sys/class/net/ens1/device/msi_irqs/72", "msix"),
    ("proc/irq/70/effective_affinity_list", "7"),
    ("proc/irq/70/smp_affinity_list", "0-7"),
    ("proc/irq/71/smp_affinity_list", "7"),
    ("proc/cmdline", "ro quiet rcu_nocbs=2-3"),
    ("proc/net/route", "Iface\neno1 00000000 0100000A 3 0 0 200 00000000\nbond0 00000000 0101000A 3 0 0 100 00000000"),
    ("proc/self/limits", "Max open files 1024 4096 files\nMax locked memory unlimited unlimited bytes"),
    ("proc/sys/net/core/busy_read", "50"),
];

fn tree(files: &[(&str, &str)]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (path, text) in files {
        let path = root.path().join(path.replace('@', "sys/devices/system/cpu"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    }
    root
}

fn args(root: &TempDir) -> Args {
    let (cpus, root) = ("2-3".parse().ok(), Some(root.path().into()));
    Args { config: None, cpus, interface: None, jitter_ms: 1000, root, json: false }
}

/// What is not well on the tuned host after these changes.
fn complaints(changes: &[(&str, &str)]) -> Vec<String> {
    let findings = inspect(&args(&tree(&[TUNED, changes].concat()))).unwrap().findings;
    let unwell = findings.into_iter().filter(|finding| finding.verdict != Verdict::Ok);
    unwell.map(|it| format!("{} {}: {} -> {}", it.verdict.as_str(), it.check, it.found, it.fix.unwrap())).collect()
}

#[test]
fn a_tuned_host_passes_every_check_and_a_copy_is_not_measured() {
    let report = inspect(&args(&tree(TUNED))).unwrap();
    assert_eq!((report.interface.as_deref(), report.findings.len(), report.jitter.len()), (Some("bond0"), 12, 0));
    assert!(report.findings.iter().all(|it| it.verdict == Verdict::Ok && it.fix.is_none()), "{:?}", report.findings);
}

#[test]
fn each_fault_is_found_alone_with_its_fix() {
    let cases = [
        ("@/isolated", "2,6", "fix isolation: CPU 3 is not isolated -> add `isolcpus=managed_irq,domain,2-3`"),
        ("@/nohz_full", "   (null)", "fix tickless: CPU 2-3 is not tickless -> add `nohz_full=2-3`"),
        ("@/cpu3/cpufreq/scaling_governor", "powersave", "fix governor: CPU 3 has the powersave governor -> run"),
        ("@/cpu3/cpuidle/state0/disable", "0", "fix c_states: CPU 3 takes up to 133 µs to wake"),
        ("@/cpu3/topology/thread_siblings_list", "1,3", "fix smt: CPU 3 shares its core with CPU 1"),
        ("@/cpu3/topology/thread_siblings_list", "2-3", "fix smt: CPU 3 shares its core with CPU 2"),
        (
            "sys/class/net/ens1/device/numa_node",
            "0",
            "fix numa: ens1 is on node 0 with CPU 0-1,4-5, and CPU 2-3 is not",
        ),
        ("sys/class/net/ens1/device/numa_node", "-1", "unknown numa: the firmware gives ens1 no node"),
        ("proc/irq/70/effective_affinity_list", "3", "fix interrupts: ens1 interrupts a trading CPU with IRQ 70 ->"),
        ("proc/irq/71/smp_affinity_list", "0-7", "fix interrupts: ens1 interrupts a trading CPU with IRQ 71 ->"),
        ("proc/sys/net/core/busy_read", "0", "fix busy_poll: net.core.busy_read is 0"),
        ("sys/kernel/mm/transparent_hugepage/enabled", "[always] madvise never", "fix huge_pages"),
        ("proc/self/limits", "Max locked memory 65536 unlimited bytes", "fix memlock: the limit here is 64 KiB"),
        ("sys/devices/system/clocksource/clocksource0/current_clocksource", "hpet", "fix clock_source"),
        ("proc/cmdline", "rcu_nocbs=0-N:1/2", "unknown rcu_nocbs"),
    ];
    for (path, text, expected) in cases {
        let found = complaints(&[(path, text)]);
        assert!(matches!(&found[..], [only] if only.starts_with(expected)), "{path}: {found:?}");
    }
}

#[test]
fn another_way_to_the_same_end_passes_too() {
    let none = [""; 0];
    assert_eq!(complaints(&[("proc/cmdline", "nohz_full=2-3")]), none);
    assert_eq!(complaints(&[("@/isolated", ""), ("sys/fs/cgroup/cpuset.cpus.isolated", "2-3,6")]), none);
    assert_eq!(complaints(&[("@/cpu3/cpuidle/state0/disable", "0"), ("proc/cmdline", "idle=poll")]), none);
}

#[test]
fn only_the_last_parameter_for_the_kernel_counts() {
    let found = complaints(&[("@/nohz_full", "2"), ("proc/cmdline", "rcu_nocbs=2-3 rcu-nocbs=2 -- rcu_nocbs=all")]);
    assert!(found[1].starts_with("fix rcu_nocbs: CPU 3 is not free of RCU callbacks"), "{found:?}");
}

#[test]
fn missing_and_malformed_files_are_unknown_and_never_ok() {
    let junk = ["\u{1b}[2J \u{fffd}?", "99999999999999999999-1 x"].map(|junk| {
        let damaged = TUNED.iter().filter(|(path, _)| *path != "proc/cmdline").map(|&(path, _)| (path, junk));
        tree(&damaged.collect::<Vec<_>>())
    });
    let folders = tree(&[("@/isolated/a", ""), ("proc/cmdline/a", ""), ("sys/class/net/bond0/lower_bond0", "")]);
    for root in junk.iter().chain([&folders]) {
        for interface in [None, Some("bond0".to_owned())] {
            let findings = inspect(&Args { interface, ..args(root) }).unwrap().findings;
            assert_eq!(findings.len(), 12);
            assert!(findings.iter().all(|it| it.verdict == Verdict::Unknown && it.fix.is_some()), "{findings:?}");
        }
    }
}

#[test]
fn without_a_choice_the_cpus_are_the_isolated_ones_or_else_the_last() {
    let chosen = |changes: &[_]| inspect(&Args { cpus: None, ..args(&tree(&[TUNED, changes].concat())) }).unwrap().cpus;
    assert_eq!(chosen(&[]), [2, 3, 6, 7]);
    assert_eq!(chosen(&[("@/isolated", "")]), [7]);
}

#[test]
fn a_cpu_an_interface_or_a_root_that_does_not_exist_is_bad_input() {
    let (root, bare) = (tree(TUNED), tree(&[]));
    let cases = [
        (Args { cpus: "7-9".parse().ok(), ..args(&root) }, "CPU 8-9 is not online: this host's CPUs are 0-7"),
        (Args { interface: Some("eth9".into()), ..args(&root) }, "this host has bond0, ens1"),
        (args(&bare), "has neither `sys` nor `proc` in it"),
    ];
    for (args, expected) in cases {
        assert!(matches!(inspect(&args), Err(Failure::Input(why)) if why.ends_with(expected)), "{expected}");
    }
}

#[test]
fn jitter_is_the_long_gaps_between_readings_of_the_clock() {
    let mut readings = [40, 80, 3_080, 3_120, 53_120, 100_000, 999_999].into_iter();
    let jitter = jitter::watch(5, 60_000, || readings.next().unwrap());
    assert_eq!(jitter, Jitter { cpu: 5, measured_ns: 100_000, stalls: 3, stalled_ns: 99_880, longest_ns: 50_000 });
    assert_eq!(jitter::judge(5, &Ok(jitter)).verdict, Verdict::Fix);
}

#[test]
fn jitter_is_measured_on_a_cpu_that_exists_and_unknown_on_another() {
    let (cpu, brief) = (Cpus::allowed().iter().next().unwrap(), Duration::from_micros(100));
    assert_eq!(jitter::measure(cpu, brief).unwrap().cpu, cpu);
    assert_eq!(jitter::judge(8000, &jitter::measure(8000, brief)).verdict, Verdict::Unknown);
}
