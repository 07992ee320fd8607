//! The simulator's operator: actions that were planned or are typed, and violations as they happen.

use std::str::FromStr;
use std::time::{Duration, Instant};

use boltline_sim::{Action, ActionError, Exchange, Simulator};

use crate::failure::{Failure, Result};
use crate::lines::{self, Line};
use crate::output::{Output, log, printable};
use crate::process::{self, Interrupts};
use crate::table::{Table, counted, or_dash};

/// How often to look for new violations, and for a signal.
const LOOK: Duration = Duration::from_millis(50);
const QUEUED_LINES: usize = 64;

/// What to do, and the words that asked for it.
pub struct Step(Deed, String);

enum Deed {
    Act(Action),
    Help,
    Status,
    Quit,
}

impl FromStr for Step {
    type Err = ActionError;

    fn from_str(words: &str) -> Result<Self, ActionError> {
        let deed = match words.trim().to_ascii_lowercase().as_str() {
            "help" => Deed::Help,
            "status" => Deed::Status,
            "quit" => Deed::Quit,
            _ => Deed::Act(words.parse()?),
        };
        Ok(Self(deed, words.to_owned()))
    }
}

pub fn help() -> String {
    let own = "  status\n      List the sessions, with their open orders and positions\n  quit\n      Stop";
    format!("Actions, for --at or as lines of standard input:\n{}{own}", Action::help())
}

/// Runs until `quit` or a signal. The end of standard input does not stop it, so that it can run in the background.
pub fn serve(
    simulator: &Simulator,
    mut plan: Vec<(Duration, Step)>,
    interrupts: Interrupts,
    out: &mut Output,
) -> Result {
    let interrupted = interrupts.on_first(|| ())?;
    process::keep_running_in_the_background();
    // This sender stays, so that waiting on the channel still waits when input has ended.
    let (sender, typed) = crossbeam_channel::bounded::<Line>(QUEUED_LINES);
    let reader = sender.clone();
    lines::spawn(move |line| line.is_some_and(|line| reader.send(line).is_ok()))?;
    plan.sort_by_key(|(delay, _)| *delay);

    let (started, mut plan, mut shown) = (Instant::now(), plan.into_iter().peekable(), 0);
    let mut is_replaying = true;
    while !interrupted.is_set() {
        is_replaying = is_replaying && !has_replay_ended(simulator, out)?;
        out.flush()?;
        let due_in = plan.peek().map_or(LOOK, |(delay, _)| delay.saturating_sub(started.elapsed()));
        let (Step(deed, words), is_planned) = match plan.next_if(|_| due_in.is_zero()) {
            Some((_, step)) => (step, true),
            None => {
                let line = typed.recv_timeout(due_in.min(LOOK));
                shown += show_violations(simulator, shown, out)?;
                match line.map(|line| line.text?.parse().map_err(|error: ActionError| error.to_string())) {
                    Ok(Ok(step)) => (step, false),
                    Ok(Err(cause)) => {
                        log("error", cause);
                        continue;
                    }
                    Err(_) => continue,
                }
            }
        };
        match deed {
            Deed::Act(action) => match simulator.act(action) {
                Ok(()) => out.line(format_args!("done: {}", printable(words)))?,
                // A drill that has lost one of its faults would prove less than it seems to.
                Err(error) if is_planned => return Err(Failure::runtime(format_args!("--at \"{words}\": {error}"))),
                Err(error) => log("error", error),
            },
            Deed::Help => out.line(help())?,
            Deed::Status => {
                simulator.inspect(status).into_iter().try_for_each(|(title, table)| out.section(title, table))?
            }
            Deed::Quit => break,
        }
    }
    show_violations(simulator, shown, out)?;
    let violations = counted(simulator.inspect(Exchange::violation_count), "violation");
    out.line(format_args!("Stopped, having seen {violations} of the manual."))?;
    out.flush()
}

/// Says so if it has. The books then stay as they are.
fn has_replay_ended(simulator: &Simulator, out: &mut Output) -> Result<bool> {
    let Some(replayed) = simulator.inspect(|exchange| exchange.replayed().filter(|it| it.has_ended).cloned()) else {
        return Ok(false);
    };
    replayed.error.map_or(Ok(()), |error| Err(Failure::input(error)))?;
    if replayed.products == 0 {
        return Err(Failure::input("the recording showed no book: it needs a snapshot, and --instruments of its day"));
    }
    let (messages, gaps) = (counted(replayed.messages, "message"), counted(replayed.gaps, "gap"));
    out.line(format_args!("The recording has ended, after {messages} and {gaps}.")).map(|()| true)
}

/// Prints those after the first `shown`, and says how many they were.
fn show_violations(simulator: &Simulator, shown: usize, out: &mut Output) -> Result<usize> {
    let new = simulator.inspect(|exchange| exchange.violations()[shown..].to_vec());
    new.iter().try_for_each(|violation| out.line(format_args!("violation: {}", printable(violation))))?;
    Ok(new.len())
}

fn status(exchange: &Exchange) -> [(&'static str, Table); 3] {
    let mut sessions = Table::new(&["session", "logged on", ">logons", ">requests", ">rejects"]);
    let mut orders = Table::new(&["session", "order_id", "instrument", "side", ">leaves", ">price"]);
    let mut positions = Table::new(&["session", "instrument", ">qty"]);
    for id in exchange.session_ids() {
        let (counts, is_on) = (exchange.counts(id), if exchange.is_logged_on(id) { "yes" } else { "no" });
        sessions.row(&[&id, &is_on, &counts.logons, &counts.requests, &counts.rejects]);
        for open in exchange.open_orders(id).into_iter().chain(exchange.open_quotes(id)) {
            orders.row(&[&id, &open.order_id, &open.instrument, &open.side, &open.leaves_qty, &or_dash(open.price)]);
        }
        exchange.positions(id).iter().for_each(|(instrument, qty)| positions.row(&[&id, instrument, qty]));
    }
    [("Sessions", sessions), ("Open orders and quotes", orders), ("Positions", positions)]
}
