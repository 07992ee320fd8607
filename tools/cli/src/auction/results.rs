//! What became of each request of a command, as rows and as an exit status.

use std::collections::HashMap;
use std::time::Duration;

use boltline_auction::{Client, Event, Outcome, Refusal, Request};
use serde_json::{Value, json};

use super::listing::{Format, joined};
use crate::failure::{Failure, Result};
use crate::output::log;
use crate::table::counted;

/// One row of the results.
pub struct Item {
    pub asked: Value,
    pub state: State,
}

pub enum State {
    /// A cell of its row cannot be read.
    Invalid(String),
    NotSent(Request),
    /// It has passed a dry run.
    WouldSend,
    Ended(Outcome),
}

impl Item {
    /// Whether its file must be corrected. An offer that is lost or deleted is not at fault, so a file can be run again.
    pub fn is_bad(&self) -> bool {
        match &self.state {
            State::Invalid(_) => true,
            State::Ended(Outcome::Refused { reason, .. }) => *reason != Refusal::SentBefore,
            _ => false,
        }
    }
}

/// Sends each that has not been, and waits for the outcomes.
pub fn settle(client: &mut Client, items: &mut [Item]) -> Result {
    let mut places = HashMap::new();
    for (place, item) in items.iter_mut().enumerate() {
        if let State::NotSent(request) = &item.state {
            places.insert(client.submit(request.clone()), place);
            item.state = State::Ended(Outcome::Unknown);
        }
    }
    while !places.is_empty() {
        match client.wait(Duration::from_secs(1))? {
            Some(Event::Done { request, outcome, .. }) => {
                if let Some(place) = places.remove(&request) {
                    items[place].state = State::Ended(outcome);
                }
            }
            event => event.iter().for_each(warn_of),
        }
    }
    Ok(())
}

pub fn warn_of(event: &Event) {
    if let Event::Down { text, .. } | Event::Warning { text, .. } = event {
        log("warning", text);
    }
}

/// Prints a result for each item. If the client failed half way, those that it finished are still printed.
pub fn report<const N: usize>(items: &[Item], visited: Result, format: Format, columns: [&str; N]) -> Result {
    if visited.is_err() && items.iter().all(|item| matches!(item.state, State::NotSent(_))) {
        return visited;
    }
    let rows = items.iter().map(|item| {
        let result = match &item.state {
            State::Invalid(text) => json!({"result": "invalid", "text": text}),
            State::NotSent(_) => json!({"result": "not_sent"}),
            State::WouldSend => json!({"result": "would_send"}),
            State::Ended(outcome) => json!(outcome),
        };
        joined(&item.asked, result)
    });
    let printed = format.print(columns, rows);
    visited.and_then(|()| verdict(items)).and(printed)
}

fn verdict(items: &[Item]) -> Result {
    let count = |is_it: fn(&State) -> bool| items.iter().filter(|item| is_it(&item.state)).count();
    let (invalid, held_back) =
        (count(|it| matches!(it, State::Invalid(_))), count(|it| matches!(it, State::NotSent(_))));
    let outcomes = items.iter().filter_map(|item| if let State::Ended(it) = &item.state { Some(it) } else { None });
    let failed: Vec<_> = outcomes.filter(|outcome| !outcome.is_success()).collect();
    let is_gone =
        |outcome: &&Outcome| matches!(outcome, Outcome::Lost | Outcome::Refused { reason: Refusal::SentBefore, .. });
    let are_offers = items.iter().any(|item| item.asked.get("scrip").is_some());
    let hint =
        if are_offers && failed.iter().any(is_gone) { "; --again sends an offer that is lost or deleted" } else { "" };
    let summary = match held_back {
        0 => format!("{} of {} did not succeed{hint}", failed.len() + invalid, counted(items.len(), "request")),
        _ => {
            format!("{} to correct, so nothing was sent", counted(items.iter().filter(|it| it.is_bad()).count(), "row"))
        }
    };
    match failed[..] {
        _ if invalid > 0 => Err(Failure::input(summary)),
        [] => Ok(()),
        [outcome] if items.len() == 1 => Err(Failure::runtime(format_args!("{outcome}{hint}"))),
        _ => Err(Failure::runtime(summary)),
    }
}
