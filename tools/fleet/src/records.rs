//! What the state stream holds. Each record is a JSON object with a `version`, and none is trusted until it is checked.

use std::fmt::Display;

use boltline_base::{Error, Time, printable};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u32 = 1;
pub(crate) const MAX_MESSAGE_BYTES: usize = 512 << 10;
pub(crate) const MAX_HOSTS: usize = 256;
pub(crate) const MAX_TEXT_CHARS: usize = 400;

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

pub(crate) fn clip_to(text: impl Display, chars: usize) -> String {
    printable(text).chars().take(chars).collect()
}

/// Grows with each command, and goes on growing if the server has lost the last. It is the time in milliseconds, if the
/// clock allows.
pub(crate) fn serial_after(last: u64) -> u64 {
    last.saturating_add(1).max(Time::now().unix_ns() / 1_000_000)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::HostRecord;
    use crate::shares::{Ledger, Plan};
    use crate::switch::Switch;

    #[test]
    fn version_1_of_each_record_is_read() {
        let switch = br#"{"version":1,"halted":true,"serial":7,"last_kill":7,"reason":"drill"}"#;
        assert_eq!(encode(&decode::<Switch>("it", switch).unwrap()).unwrap(), switch);
        let plan = br#"{"version":1,"serial":3,"weights":{"a":1,"b":4},"limits":{"max_open_value":"10.00",
            "max_open_orders":20,"max_turnover":"30.00","max_loss":null,"max_position":50}}"#;
        let share = "max_open_value = 8.00, max_open_orders = 16, max_turnover = 24.00, max_position = 40";
        assert_eq!(decode::<Plan>("it", plan).unwrap().share_of("b").to_string(), share);
        let ledger = br#"{"version":1,"held":{"a":{"max_open_orders":2}}}"#;
        assert_eq!(decode::<Ledger>("it", ledger).unwrap().of("a").max_open_orders, Some(2));
        let report = br#"{"version":1,"identity":"9f","switch_serial":7,"plan_serial":3,"running":true,"mode":"halted",
            "mode_by_fleet":true,"cause":null,"sessions":1,"sessions_ready":1,"open_orders":0,"share":{},
            "used":{"max_open_value":"9900.50"},
            "positions":[{"instrument":"equity:1","symbol":"A","qty":-5}],"positions_left_out":0,"published":9,
            "caught_up":true,"problems":[]}"#;
        let HostRecord { identity, switch_serial, plan_serial, report } = decode("it", report).unwrap();
        assert_eq!((identity.as_str(), switch_serial, plan_serial), ("9f", 7, 3));
        assert_eq!((report.positions[0].qty.get(), report.used.max_open_value.unwrap().paise()), (-5, 990_050));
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
}
