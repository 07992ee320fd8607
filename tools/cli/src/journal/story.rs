//! `boltline journal story`: one order, from its request to its end.

use std::collections::BTreeMap;

use boltline::journal::{Entry, EntryKind, Mark};
use boltline::{Cmd, EventKind, Stage};
use serde_json::json;

use super::filter::{Filter, Subject};
use super::ist::Ist;
use super::print::print;
use super::source::{self, Source};
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline journal story 42 boltline.toml
  boltline journal story 42 state --strategy maker --day 2026-08-11")]
pub struct Args {
    /// The id that the strategy gave the order
    id: u64,
    #[command(flatten)]
    source: source::Args,
    /// Whose order it is, if several strategies used the id
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// Print one JSON object for each entry
    #[arg(long)]
    json: bool,
}

/// What has become of one strategy's order.
#[derive(Default)]
struct Fate {
    /// The journal of the session that has it open.
    open_in: Option<usize>,
    traded: i64,
    end: Option<String>,
}

impl Fate {
    fn note(&mut self, place: usize, entry: &Entry) {
        let event = match entry.kind() {
            EntryKind::Request(request) if matches!(request.cmd(), Cmd::New | Cmd::MultiLeg | Cmd::Quote) => {
                let is_quote = request.cmd() == Cmd::Quote;
                (self.open_in, self.end) = if is_quote { (None, Some("quoted".into())) } else { (Some(place), None) };
                return;
            }
            EntryKind::Event { event, .. } => event,
            _ => return,
        };
        if let EventKind::Fill { qty, .. } | EventKind::QuoteFill { qty, .. } | EventKind::Correction { qty, .. } =
            event
        {
            self.traded = self.traded.saturating_add(qty.get());
        }
        let end = match event {
            EventKind::Fill { leaves, .. } if leaves.get() == 0 => "filled".to_owned(),
            EventKind::Cancelled { reason, .. } => format!("cancelled ({reason})"),
            EventKind::Rejected { cmd: Cmd::New | Cmd::MultiLeg | Cmd::Quote, code, .. } => {
                format!("rejected ({code})")
            }
            EventKind::Refused { refusal, .. } if self.open_in.is_none() && self.end.is_none() => {
                format!("refused ({})", refusal.reason())
            }
            EventKind::Done { .. } if self.open_in.is_none() => "done".to_owned(),
            _ => return,
        };
        (self.open_in, self.end) = (None, Some(end));
    }
}

pub fn run(args: Args) -> Result {
    let mut out = Output::stdout();
    let told = tell(&args, &mut out);
    out.flush().and(told)
}

fn tell(args: &Args, out: &mut Output) -> Result {
    let mut source = Source::open(&args.source)?;
    let subject = Subject { strategy: args.strategy.clone(), id: Some(args.id), instrument: None };
    let mut filters = vec![Filter::new(subject); source.journals()];
    let mut fates = BTreeMap::<String, Fate>::new();
    while let Some((place, entry)) = source.read()? {
        // An outage or a restart is part of the life of an order that was open.
        if matches!(entry.kind(), EntryKind::Started { .. } | EntryKind::Mark(Mark::LinkLost { .. }))
            && fates.values().any(|fate| fate.open_in == Some(place))
        {
            print(&entry, args.json, out)?;
        }
        for entry in filters[place].pick(entry) {
            if let Some(strategy) = entry.strategy() {
                fates.entry(strategy.to_owned()).or_default().note(place, &entry);
            }
            print(&entry, args.json, out)?;
            print_times(&entry, args.json, out)?;
        }
    }
    for (strategy, Fate { traded, end, .. }) in fates.iter().filter(|_| !args.json) {
        let end = end.as_deref().unwrap_or("open");
        out.line(printable(format_args!("id {} of {strategy}: {end}, {traded} traded", args.id)))?;
    }
    out.flush()?;
    source.remarks()?.warn();
    if fates.is_empty() {
        return Err(Failure::runtime(format_args!("nothing in that day's journal has the id {}", args.id)));
    }
    Ok(())
}

/// After an answer, says where the time of its request went.
fn print_times(answer: &Entry, json: bool, out: &mut Output) -> Result {
    let Some(times) = answer.times() else { return Ok(()) };
    let (time, session) = (Ist(answer.time_ns()), answer.run().session());
    if json {
        let mut line = json!({
            "time": time.to_string(), "time_ns": answer.time_ns().to_string(), "session": session,
            "offset": answer.offset(), "kind": "times",
        });
        Stage::ALL.iter().for_each(|&stage| line[format!("{stage}_ns")] = json!(times.ns(stage)));
        return out.json(&line);
    }
    let stages: Vec<String> =
        Stage::ALL.iter().filter_map(|&stage| Some(format!("{stage}_ns={}", times.ns(stage)?))).collect();
    out.line(printable(format_args!("{} {session} times    {}", time.clock(), stages.join(" "))))
}
