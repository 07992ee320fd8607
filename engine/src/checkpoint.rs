//! What replay has made of a journal up to some place, stored so that a start need read only the rest.
//!
//! The journal stays the record. A checkpoint that is damaged, that does not fit its journal, or that was made by another
//! release or under other strategies, profiles or windows, is passed over, and the whole journal is read.
//!
//! | Part | Holds |
//! |---|---|
//! | 8 bytes | `BOLTCKPT` |
//! | 4 bytes | the format's version, little-endian |
//! | a section | the [`Head`] |
//! | a section | the replay, then the ledger |
//!
//! A section is its length (8 bytes), its CRC-32 (4 bytes) and values in the `postcard` format.

use std::io::Read;

use boltline_base::Error;
use boltline_journal::{Position, Reader};
use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::control::Site;
use crate::ledger::Ledger;
use crate::saving::{Loader, Saver};
use crate::session::Replay;

const MAGIC: &[u8; 8] = b"BOLTCKPT";
/// Raise it whenever anything that is saved changes its shape or its meaning.
const VERSION: u32 = 2;
/// A checkpoint is due when the journal has grown by this much, or by the last checkpoint's own size if that is more. So
/// checkpoints never write more than the journal does.
const LEAST_GROWTH_BYTES: u64 = 4 << 20;

/// All that a reader of events needs.
#[derive(Serialize, Deserialize)]
struct Head {
    build: String,
    position: Vec<u8>,
    /// The strategies of the run that the position is in, each with the number of its last event.
    strategies: Vec<(String, Option<u32>)>,
}

/// A session's ledger and replay, as far as some place in its journal.
pub(crate) struct Replayed {
    pub replay: Replay,
    pub ledger: Ledger,
    /// `None` is the journal's start.
    pub position: Option<Position>,
}

impl Replayed {
    pub fn nothing(config: &Config, session: usize) -> Self {
        Self { replay: Replay::new(config, session), ledger: Ledger::for_replay(config, session), position: None }
    }

    /// As far as the checkpoint, if there is one that can be used.
    pub fn latest(config: &Config, session: usize, site: &dyn Site) -> Self {
        Self::load(config, session, site).unwrap_or_else(|| Self::nothing(config, session))
    }

    fn load(config: &Config, session: usize, site: &dyn Site) -> Option<Self> {
        let mut file = site.read_checkpoint(session)?;
        let (head, _) = read_head(&mut file, session, site)?;
        let body = read_section(&mut file)?;
        let (Self { mut replay, mut ledger, .. }, mut from) = (Self::nothing(config, session), Loader(&body));
        replay.load(&mut from)?;
        ledger.load(&mut from, &config.limits)?;
        Some(Self { replay, ledger, position: Position::from_bytes(&head.position) })
    }

    fn to_bytes(&self, position: &Position) -> Vec<u8> {
        let last_event = |place| self.replay.found.seqs.get(usize::from(self.replay.strategy(place))).copied();
        let names = self.replay.run().into_iter().flat_map(|run| run.strategies.iter().cloned());
        let strategies = names.zip((0..=u8::MAX).map(last_event)).collect();
        let mut out = Saver([&MAGIC[..], &VERSION.to_le_bytes()].concat());
        let head = Head { build: env!("CARGO_PKG_VERSION").into(), position: position.to_bytes(), strategies };
        write_section(&mut out, |out| out.put(head));
        write_section(&mut out, |out| {
            self.replay.save(out);
            self.ledger.save(out);
        });
        out.0
    }
}

/// Makes one session's checkpoints. It reads only files, so the session's thread has no part in it.
pub(crate) struct Checkpointer {
    session: usize,
    /// The journal's length at which the next one is due.
    due_at_bytes: u64,
}

impl Checkpointer {
    pub fn new(session: usize, site: &dyn Site) -> Self {
        let head = site.read_checkpoint(session).and_then(|mut file| read_head(&mut file, session, site));
        Self { session, due_at_bytes: head.map_or(0, |(_, reader)| reader.offset()) + LEAST_GROWTH_BYTES }
    }

    /// Makes a checkpoint if one is due for a journal of this length. After a failure, it waits as long as after a success.
    pub fn tend(
        &mut self,
        config: &Config,
        site: &dyn Site,
        journal_bytes: u64,
        goes_on: &dyn Fn() -> bool,
    ) -> Result<(), Error> {
        if journal_bytes >= self.due_at_bytes {
            let made = make(config, self.session, site, journal_bytes, goes_on);
            self.due_at_bytes = journal_bytes + LEAST_GROWTH_BYTES.max(*made.as_ref().unwrap_or(&0));
            made?;
        }
        Ok(())
    }
}

/// Brings the session's checkpoint up to this length of the journal, for as long as `goes_on` says. Returns its size.
pub(crate) fn make(
    config: &Config,
    session: usize,
    site: &dyn Site,
    journal_bytes: u64,
    goes_on: &dyn Fn() -> bool,
) -> Result<u64, Error> {
    let mut replayed = Replayed::latest(config, session, site);
    let Some(mut reader) = site.read_journal(session) else { return Ok(0) };
    if !replayed.position.as_ref().map_or(Ok(true), |position| reader.seek(position)).map_err(Error::runtime)? {
        return Ok(0);
    }
    while let Some(record) = reader.next().map_err(Error::runtime)? {
        replayed.replay.apply(&mut replayed.ledger, record);
        if !goes_on() {
            return Ok(0);
        } else if reader.offset() >= journal_bytes && reader.position().is_some() {
            break;
        }
    }
    let Some(position) = reader.position().filter(|_| replayed.replay.problem(&replayed.ledger).is_none()) else {
        return Ok(0);
    };
    // A power cut must not leave a checkpoint of records that it has taken.
    reader.sync().map_err(Error::runtime)?;
    let bytes = replayed.to_bytes(&position);
    site.save_checkpoint(session, &bytes).map(|()| bytes.len() as u64)
}

/// A reader at the checkpoint, and the strategy's place in the run there, if all its events before that are up to `seq`.
pub(crate) fn reader_after(site: &dyn Site, session: usize, strategy: &str, seq: u32) -> Option<(Reader, usize)> {
    let (head, reader) = read_head(&mut site.read_checkpoint(session)?, session, site)?;
    let place = head.strategies.iter().position(|(name, last)| name == strategy && last.is_some_and(|it| it <= seq))?;
    Some((reader, place))
}

/// Also gives a reader of the journal at the head's position.
fn read_head(file: &mut dyn Read, session: usize, site: &dyn Site) -> Option<(Head, Reader)> {
    (read_array(file)? == *MAGIC && u32::from_le_bytes(read_array(file)?) == VERSION).then_some(())?;
    let (head, mut reader): (Head, _) = (Loader(&read_section(file)?).take()?, site.read_journal(session)?);
    let fits = head.build == env!("CARGO_PKG_VERSION") && reader.seek(&Position::from_bytes(&head.position)?).ok()?;
    fits.then_some((head, reader))
}

fn read_array<const N: usize>(file: &mut dyn Read) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).ok().map(|()| bytes)
}

fn read_section(file: &mut dyn Read) -> Option<Vec<u8>> {
    let (len, crc) = (u64::from_le_bytes(read_array(file)?), u32::from_le_bytes(read_array(file)?));
    let mut bytes = Vec::new();
    file.take(len).read_to_end(&mut bytes).ok()?;
    (bytes.len() as u64 == len && crc32fast::hash(&bytes) == crc).then_some(bytes)
}

fn write_section(out: &mut Saver, fill: impl FnOnce(&mut Saver)) {
    let start = out.0.len();
    out.0.extend([0; 12]);
    fill(out);
    let (frame, bytes) = out.0[start..].split_at_mut(12);
    frame[..8].copy_from_slice(&(bytes.len() as u64).to_le_bytes());
    frame[8..].copy_from_slice(&crc32fast::hash(bytes).to_le_bytes());
}
