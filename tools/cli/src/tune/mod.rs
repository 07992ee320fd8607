//! `boltline tune`: what on this host would cost latency, and how to put it right. It only reads.

mod cores;
mod finding;
mod host;
mod jitter;
mod network;
mod system;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use self::finding::{Finding, Verdict};
use self::host::Host;
use self::jitter::Jitter;
use crate::config;
use crate::cpus::Cpus;
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline tune
  boltline tune --cpus 2,4-7 --interface eth1
  boltline tune boltline.toml --jitter-ms 0 --json")]
pub struct Args {
    /// A configuration, for the `cpu` of each session
    config: Option<PathBuf>,
    /// The CPUs that will trade, such as 2,4-7 [default: the configuration's, else the isolated ones, else the last]
    #[arg(long, value_name = "LIST")]
    cpus: Option<Cpus>,
    /// The network interface that faces the exchange [default: that of the default route]
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,
    /// How long to spin on each CPU to measure jitter. Give 0 while an engine is trading on them
    #[arg(long, value_name = "MS", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(..=60_000))]
    jitter_ms: u64,
    /// Read DIR/sys and DIR/proc, such as copies from another host, and measure nothing
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    version: u32,
    cpus: Vec<usize>,
    interface: Option<String>,
    findings: Vec<Finding>,
    jitter: Vec<Jitter>,
}

pub fn run(args: Args) -> Result {
    let (report, mut out) = (inspect(&args)?, Output::stdout());
    if args.json {
        out.json(&report)?;
    } else {
        print(&report, &mut out)?;
    }
    out.flush()
}

fn inspect(args: &Args) -> Result<Report> {
    let host = Host::at(args.root.clone().unwrap_or_else(|| "/".into()))?;
    let cpus = choose_cpus(args, &host)?;
    let interface = network::choose_interface(&host, args.interface.as_deref())?;
    let mut findings = cores::inspect(&host, &cpus);
    findings.extend(network::inspect(&host, interface.as_deref(), &cpus));
    findings.extend(system::inspect(&host));
    let mut jitter = Vec::new();
    for cpu in cpus.iter().filter(|_| args.root.is_none() && args.jitter_ms > 0) {
        let measured = jitter::measure(cpu, Duration::from_millis(args.jitter_ms));
        findings.push(jitter::judge(cpu, &measured));
        jitter.extend(measured);
    }
    Ok(Report { version: 1, cpus: cpus.iter().collect(), interface, findings, jitter })
}

fn choose_cpus(args: &Args, host: &Host) -> Result<Cpus> {
    let configured = args.config.as_deref().map(config::load).transpose()?.map(|config| config.cpus().collect());
    let online = host.cpus("sys/devices/system/cpu/online").ok();
    let last = online.as_ref().map(|online| online.iter().last().into_iter().collect());
    let choices = [args.cpus.clone(), configured, cores::isolated(host).ok(), last];
    let chosen = choices.into_iter().flatten().find(|cpus: &Cpus| !cpus.is_empty());
    let chosen = chosen.ok_or_else(|| Failure::input("the host does not say which CPUs it has: give --cpus"))?;
    match online.filter(|online| !online.is_empty()).map(|online| (chosen.without(&online), online)) {
        Some((absent, online)) if !absent.is_empty() => {
            Err(Failure::input(format_args!("CPU {absent} is not online: this host's CPUs are {online}")))
        }
        _ => Ok(chosen),
    }
}

fn print(report: &Report, out: &mut Output) -> Result {
    let (cpus, interface) = (Cpus::from_iter(report.cpus.clone()), report.interface.as_deref().unwrap_or("unknown"));
    out.line(format_args!("CPU {cpus}, interface {}\n", printable(interface)))?;
    for Finding { check, verdict, found, fix } in &report.findings {
        out.line(format_args!("{:<8} {check:<14} {}", verdict.as_str(), printable(found)))?;
        if let Some(fix) = fix {
            out.line(format_args!("{:<23} -> {}", "", printable(fix)))?;
        }
    }
    let count = |verdict| report.findings.iter().filter(|finding| finding.verdict == verdict).count();
    let [ok, to_fix, unknown] = [Verdict::Ok, Verdict::Fix, Verdict::Unknown].map(count);
    out.line(format_args!("\n{ok} ok, {to_fix} to fix, {unknown} unknown. Nothing was changed."))
}
