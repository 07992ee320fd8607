//! Waits for the hosts to carry out a command that has been stored, and says which have.

use std::thread;
use std::time::{Duration, Instant};

use boltline::Mode;
use boltline_fleet::{Fleet, Host, Plan, Status, Switch};

use super::status::{mode, silence};
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::{Table, counted};

const PAUSE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, clap::Args)]
pub struct Waiting {
    /// How long to wait for every host to confirm. The command stands whether or not they do
    #[arg(long, default_value = "10", value_name = "SECONDS")]
    pub wait: u16,
}

pub enum Command {
    Switch(Switch),
    Limits(Plan),
}

/// Fails unless every host confirms.
pub fn run(fleet: &Fleet, command: &Command, waiting: Waiting, json: bool, out: &mut Output) -> Result {
    let (what, deadline) = (command.noun(), Instant::now() + Duration::from_secs(waiting.wait.into()));
    let stored_but = |why: String| Failure::runtime(format_args!("the {what} is stored, but {why}"));
    let (status, unconfirmed) = loop {
        let status = fleet.status().map_err(|why| stored_but(why.to_string()))?;
        if !command.stands(&status) {
            return Err(Failure::runtime(format_args!("a later command has replaced this {what}: look at the status")));
        }
        let unconfirmed = status.hosts.iter().filter(|host| command.delay(host).is_some());
        let unconfirmed: Vec<String> = unconfirmed.map(|host| host.name.clone()).collect();
        if unconfirmed.is_empty() || Instant::now() >= deadline {
            break (status, unconfirmed);
        }
        thread::sleep(PAUSE);
    };
    let verdict = match (status.hosts.len(), unconfirmed.len()) {
        (0, _) => Err(stored_but("no host has reported to this fleet".to_owned())),
        (_, 0) => Ok(()),
        (all, some) => Err(stored_but(format!(
            "{some} of {} did not confirm: {}. Each obeys as soon as it can",
            counted(all, "host"),
            unconfirmed.join(", ")
        ))),
    };
    let printed = if json { out.json(&status) } else { print(command, &status, out) };
    verdict.and(printed.and(out.flush()))
}

fn print(command: &Command, status: &Status, out: &mut Output) -> Result {
    let mut table = Table::new(&["host", "confirmed", ""]);
    for host in &status.hosts {
        match (command.delay(host), &host.report, command) {
            (None, Some(report), Command::Limits(_)) => table.row(&[&host.name, &"yes", &report.share]),
            (None, Some(report), _) => table.row(&[&host.name, &"yes", &mode(report)]),
            (delay, ..) => table.row(&[&host.name, &"NO", &delay.unwrap_or_default()]),
        }
    }
    table.print(out)
}

impl Command {
    fn noun(&self) -> &'static str {
        match self {
            Self::Switch(switch) if switch.halted => "kill",
            Self::Switch(_) => "resume",
            Self::Limits(_) => "change of limits",
        }
    }

    /// Another operator's command to the same effect does as well.
    fn stands(&self, status: &Status) -> bool {
        match self {
            Self::Switch(own) => status.switch.as_ref().is_some_and(|it| it.halted == own.halted),
            Self::Limits(own) => {
                status.plan.as_ref().is_some_and(|it| (it.limits, &it.weights) == (own.limits, &own.weights))
            }
        }
    }

    /// What the host has still to do, if anything.
    fn delay(&self, host: &Host) -> Option<String> {
        let Some(report) = host.report.as_ref().filter(|_| !host.quiet) else { return Some(silence(host)) };
        Some(match self {
            Self::Switch(_) if host.switch_confirmed => return None,
            Self::Limits(_) if host.plan_confirmed => return None,
            _ if !report.running => mode(report),
            Self::Switch(switch) if switch.halted && report.mode == Some(Mode::Halted) && report.open_orders > 0 => {
                format!("halted, with {} still open", counted(report.open_orders, "order"))
            }
            Self::Switch(_) => format!("still {}", mode(report)),
            Self::Limits(plan) if report.share == plan.share_of(&host.name) => format!("it still holds {}", host.held),
            Self::Limits(_) => format!("its share so far is {}", report.share),
        })
    }
}
