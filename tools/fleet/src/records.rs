//! What the state stream holds. Each record is a JSON object with a `version`, and none is trusted until it is checked.

use std::fmt::Display;
use std::time::SystemTime;

use boltline::operator::Totals;
use boltline::{Mode, Qty};
use boltline_base::{Error, printable};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;
pub(crate) const MAX_MESSAGE_BYTES: usize = 512 << 10;
pub(crate) const MAX_HOSTS: usize = 256;
pub(crate) const MAX_POSITIONS: usize = 4000;
pub(crate) const MAX_PROBLEMS: usize = 8;
pub(crate) const MAX_TEXT_CHARS: usize = 400;
const MAX_WORD_CHARS: usize = 48;

/// The keys. Only operators write those under `control`.
pub(crate) const SWITCH: &str = "control.switch";
pub(crate) const PLAN: &str = "control.limits";
pub(crate) const LEDGER: &str = "shares";
pub(crate) const HOSTS: &str = "hosts.";

/// A message, with its number and the server's time.
pub(crate) struct Stored<T> {
    pub seq: u64,
    pub time_ns: u64,
    pub value: T,
}

pub(crate) trait Record: Serialize + DeserializeOwned {
    /// Makes its text safe to show, and says what is out of bounds.
    fn check(&mut self) -> Result<(), String>;
}

#[derive(Serialize)]
struct Versioned<'a, T> {
    version: u32,
    #[serde(flatten)]
    record: &'a T,
}

#[derive(Deserialize)]
struct Version {
    version: u32,
}

pub(crate) fn encode(record: &impl Record) -> Result<Vec<u8>, Error> {
    serde_json::to_vec(&Versioned { version: VERSION, record }).map_err(Error::runtime)
}

/// `what` is its name in a complaint.
pub(crate) fn decode<T: Record>(what: &str, bytes: &[u8]) -> Result<T, Error> {
    let parse = || {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(format!("it is over {MAX_MESSAGE_BYTES} bytes"));
        }
        let Version { version } = serde_json::from_slice(bytes).map_err(clip)?;
        if version != VERSION {
            return Err(format!("it has format version {version}, and this build knows only {VERSION}"));
        }
        let mut record: T = serde_json::from_slice(bytes).map_err(clip)?;
        record.check().map(|()| record)
    };
    parse().map_err(|why| Error::runtime(format_args!("the fleet's record {what} cannot be used: {why}")))
}

/// Text from outside, escaped and cut short.
pub(crate) fn clip(text: impl Display) -> String {
    clip_to(text, MAX_TEXT_CHARS)
}

fn clip_to(text: impl Display, chars: usize) -> String {
    printable(text).chars().take(chars).collect()
}

pub(crate) fn now_ns() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as u64)
}

/// Grows with each command, and goes on growing if the server has lost the last. It is the time in milliseconds, if the
/// clock allows.
pub(crate) fn serial_after(last: u64) -> u64 {
    last.saturating_add(1).max(now_ns() / 1_000_000)
}

/// The firm's kill switch, as the latest `kill` or `resume` left it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Switch {
    /// Whether that was a kill.
    pub halted: bool,
    /// Its number. A later one has a higher.
    pub serial: u64,
    /// The number of the latest kill, or 0. It shows a host that was away what it has missed.
    pub last_kill: u64,
    /// What the operator said.
    pub reason: String,
}

impl Record for Switch {
    fn check(&mut self) -> Result<(), String> {
        self.reason = clip(&self.reason);
        // A number with none after it would shut out every later resume.
        if self.serial < 1 << 53 && self.last_kill <= self.serial {
            Ok(())
        } else {
            Err("its numbers are impossible".into())
        }
    }
}

/// What an agent last said of its host. Its text has control characters escaped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Tells this agent from another that has been given the same name.
    pub(crate) identity: String,
    /// The serials of the switch and of the plan that the engine has been brought into line with.
    pub(crate) switch_serial: u64,
    pub(crate) plan_serial: u64,
    /// Whether the engine is running and answers. If not, its figures are the last that this agent saw today, if any.
    pub running: bool,
    /// The engine's mode, or the one that it will start in. `None` if it does not answer.
    pub mode: Option<Mode>,
    /// Whether the agent set that mode, and so may lift it.
    pub mode_by_fleet: bool,
    /// The limit that halted the engine, if one did.
    pub cause: Option<String>,
    /// How many sessions the engine has.
    pub sessions: u32,
    /// How many of them take orders.
    pub sessions_ready: u32,
    /// How many orders, legs and sides of quotes are open or unanswered.
    pub open_orders: u64,
    /// The share that is in force.
    pub share: Totals,
    /// How much of each limit is used. `max_open_value` is the exposure.
    pub used: Totals,
    /// The engine's positions, and then those of its drop copy.
    pub positions: Vec<Holding>,
    /// How many more did not fit.
    pub positions_left_out: u64,
    /// How many events the server has taken since the agent started.
    pub published: u64,
    /// Whether the server has every event that the agent has found.
    pub caught_up: bool,
    /// What a person should look at.
    pub problems: Vec<String>,
}

/// One host's position in one instrument.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Holding {
    /// Such as `equity:500112`, or from a drop copy, `nse:SBIN:EQ`.
    pub instrument: String,
    /// Its symbol.
    pub symbol: String,
    /// Long is positive.
    pub qty: Qty,
}

impl Record for Report {
    fn check(&mut self) -> Result<(), String> {
        let left_out = self.positions.len().saturating_sub(MAX_POSITIONS) as u64;
        self.positions_left_out = self.positions_left_out.saturating_add(left_out);
        self.positions.truncate(MAX_POSITIONS);
        self.problems.truncate(MAX_PROBLEMS);
        self.problems.iter_mut().chain(&mut self.cause).for_each(|text| *text = clip(&text));
        let names = self.positions.iter_mut().flat_map(|it| [&mut it.instrument, &mut it.symbol]);
        names.chain([&mut self.identity]).for_each(|word| *word = clip_to(&word, MAX_WORD_CHARS));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shares::{Ledger, Plan};

    #[test]
    fn version_1_of_each_record_is_read() {
        let switch = br#"{"version":1,"halted":true,"serial":7,"last_kill":7,"reason":"drill"}"#;
        assert_eq!(encode(&decode::<Switch>("it", switch).unwrap()).unwrap(), switch);
        let plan = br#"{"version":1,"serial":3,"limits":{"max_open_orders":10},"weights":{"a":1,"b":4}}"#;
        assert_eq!(decode::<Plan>("it", plan).unwrap().share_of("b").max_open_orders, Some(8));
        let ledger = br#"{"version":1,"held":{"a":{"max_open_orders":2}}}"#;
        assert_eq!(decode::<Ledger>("it", ledger).unwrap().of("a").max_open_orders, Some(2));
        let report = br#"{"version":1,"identity":"9f","switch_serial":7,"plan_serial":3,"running":true,"mode":"halted",
            "mode_by_fleet":true,"cause":null,"sessions":1,"sessions_ready":1,"open_orders":0,"share":{},"used":{},
            "positions":[{"instrument":"equity:1","symbol":"A","qty":-5}],"positions_left_out":0,"published":9,
            "caught_up":true,"problems":[]}"#;
        assert_eq!(decode::<Report>("it", report).unwrap().positions[0].qty, Qty::new(-5));
    }

    #[test]
    fn what_is_newer_or_out_of_bounds_is_refused_by_name() {
        let refusal = |json: &str| decode::<Plan>("it", json.as_bytes()).unwrap_err().to_string();
        let plan = |rest: &str| refusal(&format!(r#"{{"version":1,"serial":1,{rest}}}"#));
        assert!(refusal(r#"{"version":2}"#).contains("format version 2"));
        assert!(refusal(&" ".repeat(MAX_MESSAGE_BYTES + 1)).contains("over 524288 bytes"));
        assert!(plan(r#""limits":{"max_open_orders":-1},"weights":{"a":1}"#).contains("max_open_orders"));
        assert!(plan(r#""limits":{"max_delta":1},"weights":{"a":1}"#).contains("max_delta"));
        assert!(plan(r#""limits":{},"weights":{"a.>":1}"#).contains("not a host's name"));
        assert!(plan(r#""limits":{},"weights":{"a":0}"#).contains("weight"));
    }

    #[test]
    fn text_in_a_report_is_escaped_and_bounded() {
        let holding = Holding { instrument: "\u{1b}[2J".into(), symbol: "s".repeat(60), qty: Qty::new(1) };
        let (problems, positions) = (vec!["\n".repeat(999); 20], vec![holding; MAX_POSITIONS + 2]);
        let report: Report =
            decode("it", &encode(&Report { problems, positions, ..Report::default() }).unwrap()).unwrap();
        assert_eq!((report.problems.len(), report.problems[0].len()), (MAX_PROBLEMS, MAX_TEXT_CHARS));
        assert_eq!((report.positions_left_out, report.positions[0].symbol.len()), (2, MAX_WORD_CHARS));
        assert!(!report.problems[0].contains('\n') && !report.positions[0].instrument.contains('\u{1b}'));
    }
}
