//! The network card: where it sits, where it interrupts, and whether reads poll it.

use std::collections::BTreeSet;

use super::finding::{Finding, Seen};
use super::host::{Host, Known};
use crate::cpus::Cpus;
use crate::failure::{Failure, Result};

const NET: &str = "sys/class/net";
/// Enough for a VLAN on a bridge on a bond.
const MAX_LAYERS: usize = 4;

pub fn choose_interface(host: &Host, given: Option<&str>) -> Result<Option<String>> {
    let Some(name) = given else { return Ok(default_route(host)) };
    let known = host.names(NET).map_err(|why| Failure::input(format_args!("--interface {name}: {why}")))?;
    if known.iter().any(|other| other == name) {
        return Ok(Some(name.to_owned()));
    }
    Err(Failure::input(format_args!("there is no interface {name}: this host has {}", known.join(", "))))
}

fn default_route(host: &Host) -> Option<String> {
    let table = host.text("proc/net/route").ok()?;
    let defaults = table.lines().filter_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [name, "00000000", _, _, _, _, metric, "00000000", ..] => Some((metric.parse::<u32>().ok()?, name)),
        _ => None,
    });
    defaults.min().map(|(_, name)| name.to_owned())
}

pub fn inspect(host: &Host, interface: Option<&str>, cpus: &Cpus) -> Vec<Finding> {
    let mut findings = Vec::new();
    for card in interface.map(|name| cards_under(host, name)).unwrap_or_default() {
        findings.push(Finding::new(
            "numa",
            node(host, &card, cpus),
            "trade on CPUs of the card's node, or move the card to a slot of theirs",
        ));
        findings.push(Finding::new(
            "interrupts",
            interrupts(host, &card, cpus),
            "stop irqbalance, and write another CPU of the card's node to /proc/irq/N/smp_affinity_list for each",
        ));
    }
    if findings.is_empty() {
        let unknown = |check| Finding::new(check, Err("no default route names a card".into()), "give --interface");
        findings.extend(["numa", "interrupts"].map(unknown));
    }
    let busy_read = host.number::<u32>("proc/sys/net/core/busy_read");
    findings.push(Finding::new(
        "busy_poll",
        busy_read.map(|us| Seen::good_if(us > 0, format!("net.core.busy_read is {us}"))),
        "set `busy_poll_us = 50` in each session, or run `sysctl -w net.core.busy_read=50`",
    ));
    findings
}

/// The cards that carry a bond or a VLAN, or else the interface itself.
fn cards_under(host: &Host, interface: &str) -> BTreeSet<String> {
    let below = |name: String| {
        let entries = host.names(&format!("{NET}/{name}")).unwrap_or_default();
        let lower: Vec<String> =
            entries.iter().filter_map(|entry| Some(entry.strip_prefix("lower_")?.into())).collect();
        if lower.is_empty() { vec![name] } else { lower }
    };
    (0..MAX_LAYERS).fold([interface.to_owned()].into(), |layer, _| layer.into_iter().flat_map(below).collect())
}

/// A virtio card's PCI attributes are those of its parent.
fn attribute(host: &Host, card: &str, name: &str) -> String {
    let (own, parents) = (format!("{NET}/{card}/device/{name}"), format!("{NET}/{card}/device/../{name}"));
    if !host.has(&own) && host.has(&parents) { parents } else { own }
}

fn node(host: &Host, card: &str, cpus: &Cpus) -> Known<Seen> {
    if host.text("sys/devices/system/node/online").is_ok_and(|nodes| nodes == "0") {
        return Ok(Seen::Good(format!("{card} is on the host's only node")));
    }
    let node: i32 = host.number(&attribute(host, card, "numa_node"))?;
    if node < 0 {
        return Err(format!("the firmware gives {card} no node"));
    }
    let near = host.cpus(&format!("sys/devices/system/node/node{node}/cpulist"))?;
    let far = cpus.without(&near);
    Ok(match far.is_empty() {
        true => Seen::Good(format!("{card} and CPU {cpus} are on node {node}")),
        false => Seen::Bad(format!("{card} is on node {node} with CPU {near}, and CPU {far} is not")),
    })
}

fn interrupts(host: &Host, card: &str, cpus: &Cpus) -> Known<Seen> {
    let names = host.names(&attribute(host, card, "msi_irqs"))?;
    let irqs: BTreeSet<u32> = names.iter().filter_map(|name| name.parse().ok()).collect();
    let (mut intruders, mut is_any_known) = (Vec::new(), false);
    // An interrupt that the driver has not asked for has no folder.
    for irq in irqs.iter().filter(|irq| host.has(&format!("proc/irq/{irq}"))) {
        let list = |file| host.cpus(&format!("proc/irq/{irq}/{file}"));
        let effective = list("effective_affinity_list").ok().filter(|served_by| !served_by.is_empty());
        let served_by = effective.map_or_else(|| list("smp_affinity_list"), Ok)?;
        is_any_known = true;
        if cpus.iter().any(|cpu| served_by.contains(cpu)) {
            intruders.push(irq.to_string());
        }
    }
    match &intruders[..] {
        _ if !is_any_known => Err(format!("/proc/irq lists no interrupt of {card}")),
        [] => Ok(Seen::Good(format!("{card} does not interrupt CPU {cpus}"))),
        _ => Ok(Seen::Bad(format!("{card} interrupts a trading CPU with IRQ {}", intruders.join(", ")))),
    }
}
