//! What crosses the control socket: one line of JSON each way, and then the connection ends.
//!
//! ```text
//! {"version":1,"request":{"cmd":"set_mode","mode":"halted"}}
//! {"version":1,"request":{"cmd":"set_mode","mode":"active"},"for":{"strategy":"maker"}}
//! {"version":1,"ok":true}
//! {"version":1,"error":"the configuration has no strategy named maker","bad_request":true}
//! ```
//!
//! A reply may gain keys within a version. A request with a key that the engine does not know is refused, since
//! ignoring it could widen what is done.

use std::path::PathBuf;

use boltline_base::{Error, ErrorKind};
use boltline_market::{InstrumentId, Price};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::client::ClientCode;
use crate::event::Mode;
use crate::overview::Exit;
use crate::risk::Totals;

pub(super) const SOCKET: &str = "control.sock";
const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(tag = "cmd", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Request {
    Status {},
    Orders { most: usize },
    Cancel { filter: Filter },
    SetMode { mode: Mode, strategy: Option<String>, only_from: Option<Mode> },
    SetShare { share: Totals },
    Reload {},
    Rearm { strategy: Option<String>, underlying: Option<String> },
    Unblock { session: Option<String> },
    Client { client: ClientCode },
    HaltClient { client: ClientCode, halted: bool },
    SetBand { instrument: InstrumentId, low: Price, high: Price },
    Flattening { strategy: Option<String>, client: Option<ClientCode>, within_bps: u16 },
    Close { exit: Exit },
    Logout {},
}

/// On whose behalf a request is made, if not a person's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Party {
    Fleet,
    Strategy(String),
}

/// Which orders and quotes [`Operator::cancel`](super::Operator::cancel) is for: those that match every field that is
/// set. The default is all of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Filter {
    /// The strategy's id for the order.
    pub id: Option<u64>,
    /// The name of its strategy.
    pub strategy: Option<String>,
    /// Whom it is for.
    pub client: Option<ClientCode>,
    /// The name of its session.
    pub session: Option<String>,
    /// What it trades.
    pub instrument: Option<InstrumentId>,
}

/// What [`Operator::reload`](super::Operator::reload) did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reloaded {
    /// The file that the engine read.
    pub path: PathBuf,
    /// What in it is allowed but probably wrong.
    pub warnings: Vec<String>,
    /// A sentence for each limit that has changed, and a count of the instruments that have. After 100 limits, the rest
    /// are counted too.
    pub changes: Vec<String>,
    /// The keys that differ from those that the engine started with, and that only a restart takes.
    pub needs_restart: Vec<String>,
}

impl Request {
    pub fn encode(&self, party: Option<&Party>) -> String {
        format!("{}\n", json!({"version": VERSION, "request": self, "for": party}))
    }

    pub fn decode(line: &[u8]) -> Result<(Self, Option<Party>), Error> {
        let mut line = open(line, "request").map_err(Error::config)?;
        let senseless = |why| Error::config(format_args!("the request makes no sense: {why}"));
        let request = Self::deserialize(line["request"].take()).map_err(senseless)?;
        Ok((request, Option::deserialize(line["for"].take()).map_err(senseless)?))
    }
}

/// `outcome` is JSON already.
pub(super) fn encode_reply(outcome: Result<String, Error>) -> String {
    match outcome {
        Ok(json) => format!("{{\"version\":{VERSION},\"ok\":{json}}}\n"),
        Err(error) => {
            let bad_request = error.kind() == ErrorKind::Config;
            format!("{}\n", json!({"version": VERSION, "error": error.to_string(), "bad_request": bad_request}))
        }
    }
}

pub(super) fn decode_reply<T: DeserializeOwned>(line: &[u8]) -> Result<T, Error> {
    let mut reply = open(line, "engine's reply").map_err(Error::runtime)?;
    match reply["error"].as_str() {
        Some(text) if reply["bad_request"] == true => Err(Error::config(text)),
        Some(text) => Err(Error::runtime(text)),
        None => T::deserialize(reply["ok"].take())
            .map_err(|why| Error::runtime(format_args!("the engine's reply makes no sense: {why}"))),
    }
}

/// The object on a line, if it is of this version.
fn open(line: &[u8], what: &str) -> Result<Value, String> {
    let object: Value = serde_json::from_slice(line).map_err(|why| format!("the {what} is not JSON: {why}"))?;
    match object["version"].as_u64() {
        Some(VERSION) => Ok(object),
        Some(other) => Err(format!(
            "the {what} has protocol version {other}, and this build knows only {VERSION}; use one release for both ends"
        )),
        None => Err(format!("the {what} has no `version`")),
    }
}
