//! Reads a session's journal: its requests, and its events about orders and quotes.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use boltline::journal::{Entry, EntryKind, Reader, Terms};
use boltline::{Cmd, EventKind, Price, Qty, Segment, Side};
use boltline_base::Error;
use boltline_base::record::failed;
use serde::Serialize;

use super::source::{Batch, ENTRIES_A_TURN, Source};

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    reader: Reader,
    host: String,
    /// The run and the offset of the last event that the server has. A later run has a higher number, so the pair
    /// grows even where a journal has been cut short or begun again.
    after: (u32, u64),
}

#[derive(Serialize)]
struct Published<'a> {
    session: &'a str,
    segment: Segment,
    strategy: Option<&'a str>,
    time_ns: String,
    #[serde(flatten)]
    what: What<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    terms: Vec<Asked>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum What<'a> {
    Sent {
        event: &'static str,
        cmd: Cmd,
        id: u64,
        client: Option<&'a str>,
    },
    Event {
        #[serde(flatten)]
        event: &'a EventKind,
        seq: u64,
    },
}

#[derive(Serialize)]
struct Asked {
    instrument: String,
    side: Side,
    qty: Qty,
    price: Option<Price>,
    trigger: Option<Price>,
}

impl Journal {
    pub fn open(path: &Path, host: &str, after: Option<&str>) -> Result<Self, Error> {
        let parse = |place: &str| {
            let parsed = place.split_once('/').and_then(|(run, offset)| run.parse().ok().zip(offset.parse().ok()));
            parsed.ok_or_else(|| Error::runtime(format_args!("the server's last event has the place \"{place}\"")))
        };
        let (after, reader) = (after.map_or(Ok((0, 0)), parse)?, Reader::open(path)?);
        let file = File::open(path).map_err(|why| failed(path, "opened", why))?;
        Ok(Self { path: path.to_owned(), file, reader, host: host.to_owned(), after })
    }
}

impl Source for Journal {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        for _ in 0..ENTRIES_A_TURN {
            let Some(entry) = self.reader.read()? else { return Ok(true) };
            let (run, offset) = (entry.run().number(), entry.offset());
            if let Some(event) = ((run, offset) > self.after).then(|| published(&entry)).flatten() {
                batch.push(&self.host, format!("{run}/{offset}"), event)?;
            }
            if batch.is_full() {
                break;
            }
        }
        Ok(false)
    }

    fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(|why| failed(&self.path, "synced", why))
    }

    fn is_replaced(&self) -> bool {
        matches!((fs::metadata(&self.path), self.file.metadata()), (Ok(named), Ok(open)) if named.ino() != open.ino())
    }
}

fn published(entry: &Entry) -> Option<Published<'_>> {
    let (mut strategy, run) = (entry.strategy(), entry.run());
    let (what, terms) = match entry.kind() {
        EntryKind::Request(it) => {
            (What::Sent { event: "sent", cmd: it.cmd(), id: it.id(), client: it.client_code() }, it.terms())
        }
        // It is no strategy's, and the journal has a copy for each.
        EntryKind::Event { seq, event: event @ EventKind::ForeignFill { .. }, .. } => {
            (strategy.take() == run.strategies().next()).then_some((What::Event { event, seq: *seq }, &[][..]))?
        }
        EntryKind::Event { seq, event, .. } if is_about_an_order(event) => {
            (What::Event { event, seq: *seq }, entry.refused_terms())
        }
        _ => return None,
    };
    let asked = |it: &Terms| {
        let instrument = it.instrument().get().to_string();
        Asked { instrument, side: it.side(), qty: it.qty(), price: it.price(), trigger: it.trigger() }
    };
    let (time_ns, terms) = (entry.time_ns().to_string(), terms.iter().map(asked).collect());
    Some(Published { session: run.session(), segment: run.segment(), strategy, time_ns, what, terms })
}

fn is_about_an_order(event: &EventKind) -> bool {
    use EventKind::*;
    matches!(
        event,
        Refused { .. }
            | Received { .. }
            | Accepted { .. }
            | Confirmed { .. }
            | Replaced { .. }
            | Triggered { .. }
            | Fill { .. }
            | LegFill { .. }
            | CancelPending { .. }
            | Cancelled { .. }
            | Correction { .. }
            | Rejected { .. }
            | Unknown { .. }
            | TradeConfirmed { .. }
            | QuoteAccepted { .. }
            | QuoteRejected { .. }
            | QuoteFill { .. }
            | QuoteCancelled { .. }
            | QuoteRefused { .. }
            | Done { .. }
            | Armed { .. }
            | Fired { .. }
            | Disarmed { .. }
    )
}
