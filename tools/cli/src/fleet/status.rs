//! The fleet's status as text.

use boltline::Mode;
use boltline_fleet::{Host, Plan, Report, Status};

use crate::failure::Result;
use crate::output::{Output, printable};
use crate::table::{Table, counted, grouped, or_dash};

pub fn print(status: &Status, out: &mut Output) -> Result {
    let (all, quiet) = (counted(status.hosts.len(), "host"), status.hosts.iter().filter(|host| host.quiet).count());
    let switch = match &status.switch {
        Some(switch) if switch.halted && switch.reason.is_empty() => "The fleet is KILLED.".to_owned(),
        Some(switch) if switch.halted => format!("The fleet is KILLED: {}", switch.reason),
        _ => "No fleet kill is in force.".to_owned(),
    };
    out.line(format_args!("{all}, {quiet} quiet. {switch}"))?;
    out.section("Hosts", hosts(status))?;
    let caveat = if status.current { "" } else { " (NOT CURRENT: a host's figures are old or missing)" };
    out.section(format_args!("The firm{caveat}"), firm(status))?;
    if !status.positions.is_empty() {
        let mut table = Table::new(&["symbol", "instrument", ">qty", ">hosts"]);
        status.positions.iter().for_each(|it| table.row(&[&it.symbol, &it.instrument, &grouped(it.qty), &it.hosts]));
        out.section(format_args!("Positions{caveat}"), table)?;
    }
    let problems = status.hosts.iter().flat_map(problems).chain(status.problems.iter().cloned());
    for (n, problem) in problems.enumerate() {
        out.line(format_args!("{}  {}", if n == 0 { "\nProblems\n" } else { "" }, printable(problem)))?;
    }
    Ok(())
}

fn hosts(status: &Status) -> Table {
    let mut table = Table::new(&["host", "agent", "engine", ">sessions", ">open orders", ">exposure", "events"]);
    for host in &status.hosts {
        let agent = if host.quiet { silence(host) } else { "ok".to_owned() };
        match &host.report {
            None => table.row(&[&host.name, &agent]),
            Some(it) => table.row(&[
                &host.name,
                &agent,
                &mode(it),
                &format!("{}/{}", it.sessions_ready, it.sessions),
                &grouped(it.open_orders),
                &or_dash(it.used.max_open_value),
                &if it.caught_up { "caught up" } else { "behind" },
            ]),
        }
    }
    table
}

fn firm(status: &Status) -> Table {
    let mut table = Table::new(&["", ">used", ">limit"]);
    let limits = status.plan.as_ref().map(|plan| plan.limits).unwrap_or_default();
    for ((key, used), (_, limit)) in status.used.rows().zip(limits.rows()) {
        if key == "max_open_value" || limit.is_some() {
            table.row(&[&key, &or_dash(used), &or_dash(limit)]);
        }
    }
    table
}

/// For each limit and host: its part of the plan, the share in force, and its use.
pub fn shares(status: &Status, plan: &Plan) -> Table {
    let mut table = Table::new(&["limit", "host", ">weight", ">planned", ">in force", ">used"]);
    for (n, (key, limit)) in plan.limits.rows().enumerate().filter(|(_, (_, limit))| limit.is_some()) {
        let cell = |totals: Option<boltline_fleet::Totals>| or_dash(totals.and_then(|it| it.rows().nth(n)?.1));
        table.row(&[&key, &"(all)", &"", &or_dash(limit), &"", &cell(Some(status.used))]);
        for Host { name, report, .. } in &status.hosts {
            let (share, used) = report.as_ref().map(|it| (it.share, it.used)).unzip();
            let (weight, planned) = (plan.weights.get(name).unwrap_or(&0), cell(Some(plan.share_of(name))));
            table.row(&[&"", name, weight, &planned, &cell(share), &cell(used)]);
        }
    }
    table
}

fn problems(host: &Host) -> impl Iterator<Item = String> {
    let left_out = host.report.as_ref().map_or(0, |report| report.positions_left_out);
    let own = [
        (!host.switch_confirmed).then(|| "it has not confirmed the latest kill or resume".to_owned()),
        (!host.plan_confirmed).then(|| "it does not have its planned share yet, or uses more".to_owned()),
        (left_out > 0).then(|| format!("its report had no room for {}", counted(left_out, "position"))),
    ];
    let reported = host.report.iter().flat_map(|report| report.problems.iter().cloned());
    own.into_iter().flatten().chain(reported).map(|problem| format!("{}: {problem}", host.name))
}

pub fn silence(host: &Host) -> String {
    host.age_ms.map_or_else(|| "QUIET, with no report".to_owned(), |ms| format!("QUIET for {} s", grouped(ms / 1000)))
}

/// The engine's mode, and whose doing that is.
pub fn mode(report: &Report) -> String {
    let mode = match (report.mode, &report.cause) {
        (None, _) => return "NOT ANSWERING".to_owned(),
        (Some(Mode::Active), _) => "active".to_owned(),
        (Some(mode), Some(cause)) => format!("{mode} by {cause}"),
        (Some(mode), None) if report.mode_by_fleet => format!("{mode} by the fleet"),
        (Some(mode), None) => format!("{mode} on its host"),
    };
    if report.running { mode } else { format!("DOWN, will start {mode}") }
}
