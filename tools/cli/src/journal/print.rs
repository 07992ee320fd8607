//! Entries as lines of text or of JSON.

use std::fmt::{self, Display};
use std::time::{Duration, Instant};

use boltline::journal::{Entry, EntryKind, Request, Terms};
use boltline::{OrderType, TimeInForce};
use boltline_wire::render::Rendered;
use jiff::civil::Time;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::filter::{Filter, Subject};
use super::ist::Ist;
use super::message::rendered;
use super::source::{self, Remarks, Source};
use crate::failure::Result;
use crate::output::{Output, printable};

const FOLLOW_PAUSE: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
#[group(id = "print")]
pub struct Args {
    #[command(flatten)]
    source: source::Args,
    #[command(flatten)]
    subject: Subject,
    /// Only these kinds of entry
    #[arg(long, value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Only from this time of day, in IST
    #[arg(long, value_name = "HH:MM[:SS]")]
    from: Option<Time>,
    /// Only before this time of day, in IST
    #[arg(long, value_name = "HH:MM[:SS]")]
    to: Option<Time>,
    /// Go on printing what the engine adds, until interrupted
    #[arg(long, short)]
    follow: bool,
    /// Print one JSON object for each entry
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Started,
    Request,
    Sent,
    Received,
    Event,
    Note,
    Mark,
    Multiplier,
    Valuation,
    Protection,
    Opening,
    Unknown,
}

impl Kind {
    fn of(entry: &Entry) -> (Self, &'static str) {
        match entry.kind() {
            EntryKind::Started { .. } => (Self::Started, "started"),
            EntryKind::Request(_) => (Self::Request, "request"),
            EntryKind::Sent { .. } => (Self::Sent, "sent"),
            EntryKind::Received { .. } => (Self::Received, "received"),
            EntryKind::Event { .. } => (Self::Event, "event"),
            EntryKind::Note { .. } => (Self::Note, "note"),
            EntryKind::Mark(_) => (Self::Mark, "mark"),
            EntryKind::Multiplier { .. } => (Self::Multiplier, "multiplier"),
            EntryKind::Valuation { .. } => (Self::Valuation, "valuation"),
            EntryKind::Protection { .. } => (Self::Protection, "protection"),
            EntryKind::Opening { .. } => (Self::Opening, "opening"),
            _ => (Self::Unknown, "unknown"),
        }
    }
}

impl Args {
    fn shows(&self, entry: &Entry) -> bool {
        let time = || Ist(entry.time_ns()).time();
        (self.kind.is_empty() || self.kind.contains(&Kind::of(entry).0))
            && self.from.is_none_or(|from| from <= time())
            && self.to.is_none_or(|to| time() < to)
    }
}

pub fn run(args: Args) -> Result {
    let mut out = Output::stdout();
    // What came before any damage is printed too.
    let printed = print_all(&args, &mut out);
    out.flush().and(printed)
}

fn print_all(args: &Args, out: &mut Output) -> Result {
    let mut source = Source::open(&args.source)?;
    let mut filters = vec![Filter::new(args.subject.clone()); source.journals()];
    let (mut said, mut looked_at) = (Remarks::default(), Instant::now());
    loop {
        while let Some((place, entry)) = source.read()? {
            filters[place].pick(entry).filter(|it| args.shows(it)).try_for_each(|it| print(&it, args.json, out))?;
            // A session that never pauses must not hide the others.
            if args.follow && looked_at.elapsed() > FOLLOW_PAUSE {
                source.look_again();
                looked_at = Instant::now();
            }
        }
        out.flush()?;
        let remarks = source.remarks()?;
        if remarks != said {
            remarks.warn();
            said = remarks;
        }
        if !args.follow {
            return Ok(());
        }
        std::thread::sleep(FOLLOW_PAUSE);
    }
}

#[derive(Serialize)]
struct Line<'a> {
    time: String,
    time_ns: String,
    session: &'a str,
    offset: u64,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    strategy: Option<&'a str>,
    #[serde(flatten)]
    fields: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    template: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<Rendered<'a>>,
}

pub fn print(entry: &Entry, json: bool, out: &mut Output) -> Result {
    let mut fields = fields(entry);
    let message = rendered(entry)
        .and_then(|message| message.map_err(|why| fields.insert("unreadable".into(), why.to_string().into())).ok());
    let (time, session, kind, strategy) =
        (Ist(entry.time_ns()), entry.run().session(), Kind::of(entry).1, entry.strategy());
    if json {
        // A broadcast's own fields must not pass for the entry's.
        for key in ["time", "time_ns", "session", "offset", "kind", "strategy", "template", "message"] {
            if let Some(value) = fields.remove(key) {
                fields.insert(format!("event_{key}"), value);
            }
        }
        let (time, time_ns, offset) = (time.to_string(), entry.time_ns().to_string(), entry.offset());
        let template = message.map(Rendered::name);
        return out.json(&Line { time, time_ns, session, offset, kind, strategy, fields, template, message });
    }
    let mut words = vec![time.clock().to_string(), session.to_owned(), format!("{kind:8}")];
    words.extend(strategy.map(str::to_owned));
    words.extend(["event", "cmd", "mark"].iter().find_map(|&key| fields.remove(key)).map(|it| plain(&it).to_string()));
    words.extend(fields.remove("id").filter(|id| !id.is_null()).map(|id| format!("id={id}")));
    words.extend((!fields.is_empty()).then(|| pairs(&fields)));
    words.extend(message.map(|message| message.to_string()));
    out.line(printable(words.join(" ")))
}

fn fields(entry: &Entry) -> Map<String, Value> {
    let run = entry.run();
    let fields = match entry.kind() {
        EntryKind::Started { .. } => json!({
            "run": run.number(), "build": run.build(), "config_sha256": run.config_sha256(),
            "session_id": run.session_id(), "segment": run.segment(), "interface": run.interface(),
        }),
        EntryKind::Request(request) => request_fields(request),
        EntryKind::Event { seq, event, .. } => {
            let mut fields = serde_json::to_value(event).unwrap_or_default();
            fields["seq"] = (*seq).into();
            if let terms @ [_, ..] = entry.refused_terms() {
                fields["terms"] = terms.iter().map(terms_fields).collect();
            }
            fields
        }
        EntryKind::Note { text, .. } => json!({ "text": text }),
        EntryKind::Mark(mark) => json!(mark),
        EntryKind::Multiplier { instrument, multiplier, .. } => {
            json!({ "instrument": instrument.get().to_string(), "multiplier": multiplier })
        }
        EntryKind::Valuation { instrument, reference_price, delta, band, .. } => {
            json!({ "instrument": instrument.get().to_string(), "reference_price": reference_price, "delta": delta, "band": band })
        }
        EntryKind::Protection { instrument, cause, .. } => {
            json!({ "instrument": instrument.get().to_string(), "tripped": cause.map(|cause| cause.reason()) })
        }
        EntryKind::Opening { csv, .. } => json!({ "csv": csv }),
        _ => Value::Null,
    };
    if let Value::Object(fields) = fields { fields } else { Map::new() }
}

fn request_fields(request: &Request) -> Value {
    json!({
        "cmd": request.cmd(), "id": request.id(), "client_code": request.client_code(), "algo_id": request.algo_id(),
        "by_engine": request.is_by_engine(), "persistent": request.is_persistent(),
        "terms": request.terms().iter().map(terms_fields).collect::<Value>(),
    })
}

pub fn terms_fields(terms: &Terms) -> Value {
    json!({
        "instrument": terms.instrument().get().to_string(), "side": terms.side(), "qty": terms.qty(),
        "price": terms.price(), "trigger": terms.trigger(), "type": type_word(terms), "tif": tif_word(terms),
    })
}

pub fn type_word(terms: &Terms) -> Option<&'static str> {
    Some(match terms.order_type()? {
        OrderType::Limit { .. } => "limit",
        OrderType::Market { .. } => "market",
        OrderType::StopMarket { .. } => "stop_market",
        OrderType::StopLimit { .. } => "stop_limit",
        OrderType::Oco { .. } => "oco",
        OrderType::BlockDeal { .. } => "block_deal",
        _ => return None,
    })
}

pub fn tif_word(terms: &Terms) -> Option<&'static str> {
    Some(match terms.tif()? {
        TimeInForce::Day => "day",
        TimeInForce::Session => "session",
        TimeInForce::Ioc => "ioc",
        _ => return None,
    })
}

/// `key=value ...`, without what is null or an empty list.
fn pairs(fields: &Map<String, Value>) -> String {
    let said = fields.iter().filter(|(_, value)| !value.is_null() && value.as_array().is_none_or(|it| !it.is_empty()));
    said.map(|(key, value)| format!("{key}={}", plain(value))).collect::<Vec<_>>().join(" ")
}

/// A value without JSON's punctuation, and without quotes if it is one word.
fn plain(value: &Value) -> impl Display {
    let is_word =
        |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-:".contains(&b));
    fmt::from_fn(move |f| match value {
        Value::String(text) if is_word(text) => f.write_str(text),
        Value::Object(fields) => write!(f, "{{{}}}", pairs(fields)),
        Value::Array(items) => {
            write!(f, "[{}]", items.iter().map(|item| plain(item).to_string()).collect::<Vec<_>>().join(" "))
        }
        other => other.fmt(f),
    })
}
