//! Turns a journal file into entries.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::{Previous, Record};
use boltline_market::InstrumentId;
use zerocopy::FromBytes;

use super::folder::unusable;
use super::{Entry, EntryKind, Mark, Request, Run, Terms};
use crate::event::slot::Slot;
use crate::event::{EventKind, Pool};
use crate::latency::Stopwatch;
use crate::record::{self, Pieces, Rearmed, Started, kind};
use crate::risk::Valuation;

/// Reads one journal from its start, in constant memory.
pub struct Reader {
    path: PathBuf,
    records: boltline_journal::Reader,
    run: Option<Arc<Run>>,
    /// The command that the next record refuses, if that has been recorded.
    refused: Vec<u8>,
    opening: Pieces,
    pool: Pool,
    stopwatch: Stopwatch,
}

impl Reader {
    /// Opens a journal. Fails if the file is not one, or is in a newer format.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        // Opening a named pipe would wait for ever.
        if !fs::metadata(&path).map_err(|why| unusable(&path, why))?.is_file() {
            return Err(unusable(&path, "it is not a regular file"));
        }
        let records = boltline_journal::Reader::open(&path).map_err(Error::config)?;
        Ok(Self {
            path,
            records,
            run: None,
            refused: Vec::new(),
            opening: Pieces::default(),
            pool: Pool::new(),
            stopwatch: Stopwatch::new(),
        })
    }

    /// The next entry, or `None` at the present end of the file. To follow a running engine, call it again later.
    ///
    /// Damage before the end is an error that gives its offset. A bad or unfinished last record is only the end, and
    /// [`tail`](Self::tail) tells of it.
    pub fn read(&mut self) -> Result<Option<Entry>, Error> {
        while let Some(record) = self.records.next().map_err(Error::config)? {
            let Record { strategy, time_ns, offset, .. } = record;
            let times = self.stopwatch.follow(record);
            match record.kind {
                kind::STARTED => self.run = Started::read(record.payload).map(|started| Arc::new(Run(started))),
                // It is shown with the answers to the requests that it timed.
                kind::TIMING => continue,
                kind::OPENING if self.opening.add(record.payload) == Some(false) => continue,
                kind::REFUSED => {
                    record.payload.clone_into(&mut self.refused);
                    continue;
                }
                _ => {}
            }
            let Some(run) = self.run.clone() else {
                return Err(unusable(
                    &self.path,
                    format_args!("the record at offset {offset} belongs to no known run"),
                ));
            };
            let kind = decode(record, &run.0, &self.opening, &mut self.pool).unwrap_or(EntryKind::Unknown {});
            let refused_terms = match kind {
                EntryKind::Event { event: EventKind::Refused { cmd, .. }, .. } => {
                    Terms::of_refused(cmd, &self.refused, run.segment())
                }
                _ => Vec::new(),
            };
            self.refused.clear();
            return Ok(Some(Entry { kind, run, refused_terms, times, strategy, time_ns, offset }));
        }
        Ok(None)
    }

    pub(super) fn next_record(&mut self) -> Result<Option<Record<'_>>, Error> {
        self.records.next().map_err(Error::config)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// What lies beyond the last entry. Ask once [`read`](Self::read) has returned `None`.
    pub fn tail(&self) -> Result<Tail, Error> {
        let (offset, torn_bytes) = (self.records.offset(), self.records.torn_bytes());
        let state = match self.records.last_ending() {
            Some(Previous::TailLost) => RunState::TailLost,
            Some(_) if torn_bytes == 0 => RunState::Complete,
            _ if self.is_being_written(offset + torn_bytes).map_err(|why| unusable(&self.path, why))? => {
                return Ok(Tail { state: RunState::Running, offset, torn_bytes: 0 });
            }
            Some(_) => RunState::Complete,
            None => RunState::Interrupted,
        };
        Ok(Tail { state, offset, torn_bytes })
    }

    /// An engine holds the file's lock, and one that is starting waits far longer for it than this look takes. A file
    /// whose length has changed had an engine a moment ago.
    fn is_being_written(&self, len_read: u64) -> std::io::Result<bool> {
        let file = File::open(&self.path)?;
        match file.try_lock_shared() {
            Ok(()) => file.unlock().and(file.metadata()).map(|now| now.len() != len_read),
            Err(TryLockError::WouldBlock) => Ok(true),
            Err(TryLockError::Error(why)) => Err(why),
        }
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("path", &self.path).finish_non_exhaustive()
    }
}

fn decode(record: Record<'_>, run: &Started, opening: &Pieces, pool: &mut Pool) -> Option<EntryKind> {
    let payload = record.payload;
    Some(match record.kind {
        kind::STARTED => EntryKind::Started {},
        kind::REQUEST => EntryKind::Request(Request::decode(payload, run)?),
        kind::SENT => EntryKind::Sent { message: payload.to_vec() },
        kind::RECEIVED => EntryKind::Received { message: payload.to_vec() },
        kind::MARK => EntryKind::Mark(Mark::decode(record::Mark::read_from_bytes(payload).ok()?)?),
        kind::EVENT => {
            let (slot, rest) = Slot::read_from_prefix(payload).ok()?;
            EntryKind::Event { seq: slot.seq.into(), event: slot.decode_stored(rest, run.segment, pool)? }
        }
        kind::NOTE => EntryKind::Note { text: String::from_utf8_lossy(payload).into_owned() },
        kind::MULTIPLIER => {
            let stored = record::Multiplier::read_from_bytes(payload).ok()?;
            let instrument = InstrumentId::new(stored.instrument).in_segment(run.segment);
            EntryKind::Multiplier { instrument, multiplier: stored.get() }
        }
        kind::VALUATION => {
            let it = Valuation::read_from_bytes(payload).ok()?;
            EntryKind::Valuation {
                instrument: it.instrument()?,
                reference_price: it.reference_price(),
                delta: it.delta(),
                band: it.band(),
            }
        }
        kind::TRIPPED => {
            let slot = Slot::read_from_bytes(payload).ok()?;
            let instrument = InstrumentId::new(slot.instrument).in_segment(run.segment);
            EntryKind::Protection { instrument, cause: Some(slot.refusal()?) }
        }
        kind::REARMED => {
            let it = Rearmed::read_from_bytes(payload).ok()?;
            EntryKind::Protection {
                instrument: InstrumentId::new(it.instrument).in_segment(it.segment()?),
                cause: None,
            }
        }
        kind::OPENING => EntryKind::Opening { csv: String::from_utf8_lossy(opening.whole()?).into_owned() },
        _ => return None,
    })
}

/// The end of a journal, as a [`Reader`] found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tail {
    state: RunState,
    offset: u64,
    torn_bytes: u64,
}

impl Tail {
    /// Whether the file holds all that its last run recorded.
    pub fn state(&self) -> RunState {
        self.state
    }

    /// Where the last good record ends.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many bytes of an unfinished or garbled record lie there. The engine's next start cuts them off.
    pub fn torn_bytes(&self) -> u64 {
        self.torn_bytes
    }
}

/// What became of the last run in a journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunState {
    /// It is over, and all its records are in the file.
    Complete,
    /// It is going on, and its newest records reach the file within milliseconds.
    Running,
    /// It never closed the file. Its last records may still be in its staging ring, from which the next start on that
    /// state folder moves them to the file.
    Interrupted,
    /// It is over, and its last records may be lost for good.
    TailLost,
}
