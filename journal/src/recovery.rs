//! Ends the last run of a journal, however it stopped, and begins the next.
//!
//! The file alone says how far a ring has been drained: the records since the run began add up to a position in the
//! ring. So there is no second counter to fall out of step with it, and recovery can itself be killed at any instant
//! and started again.

use std::sync::Arc;

use boltline_rings::bytes::{Consumer, Memory, Producer, Shape};
use zerocopy::IntoBytes;

use crate::disk::Disk;
use crate::format::{Ending, RECORD_HEADER_BYTES, RUN_BEGAN, RUN_ENDED};
use crate::output::{Output, Stop};
use crate::runs::Runs;
use crate::staging::{Header, Store, Tokens};
use crate::{Appender, CURSORS, Cursors, Error, Position, Previous, Reader, Record, Writer};

/// A journal that has been replayed and is ready for a new run.
#[derive(Debug)]
pub struct Opened {
    /// For the session thread.
    pub appender: Appender,
    /// For a cold thread.
    pub writer: Writer,
    /// This run's cursors, all 0.
    pub cursors: Cursors,
    /// How the last run ended.
    pub previous: Previous,
    /// How many bytes of an unfinished or garbled last record were cut off the file.
    pub torn_bytes: u64,
    /// The cursors as the last run left them (all 0 if there was none), or `None` if they were lost with its ring.
    /// A run that is killed before it appends a record or sets a cursor passes on the ones that it was given.
    pub delivered: Option<[u64; CURSORS]>,
    /// Why rings of this state folder's other journals could not be drained. They have been left as they were.
    pub undrained: Vec<Error>,
}

/// Recovers and replays the journal, then begins a run. `fresh.file` is used only if the file is new.
pub(crate) fn begin_run(
    disk: Arc<dyn Disk>,
    mut store: Box<dyn Store>,
    shape: Shape,
    fresh: Tokens,
    from: Option<&Position>,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<Opened, Error> {
    let (mut output, ending) = end_last_run(disk, store.as_mut(), fresh.file, from, replay)?;

    // The ring comes first: a run that is in the file without its ring would count as lost.
    let (header, producer, consumer) = attach(store.replace(shape)?, &output)?;
    header.set_tokens(Tokens { file: output.file_token(), run: fresh.run });
    output.push_own(RUN_BEGAN, &fresh.run.to_le_bytes());
    output.sync()?;

    Ok(Opened {
        appender: Appender::new(producer, header.clone()),
        writer: Writer::new(consumer, header.clone(), store, output),
        cursors: Cursors(header),
        previous: ending.previous,
        torn_bytes: ending.torn_bytes,
        delivered: ending.delivered,
        undrained: Vec::new(),
    })
}

/// Leaves the file whole, synced and saying how its last run ended, so that the ring is no longer needed.
/// Nothing is written until the whole file has been read without damage.
pub(crate) fn end_last_run(
    disk: Arc<dyn Disk>,
    store: &mut dyn Store,
    fresh_file_token: u64,
    from: Option<&Position>,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<(Output, Ending), Error> {
    let ring = store.left_behind()?;
    let mut reader = Reader::new(Arc::clone(&disk));
    let runs = scan(&mut reader, disk.as_ref(), from, replay)?;
    let last_ending = runs.last_ending;
    let torn_bytes = reader.torn_bytes();
    let mut output = match reader.file_token()? {
        Some(file_token) => Output::resume(disk, file_token, reader.offset()),
        None => Output::create(disk, fresh_file_token),
    };

    // After a run has ended, only the record that begins the next can be torn without anything having been appended.
    let ending = if runs.staged_bytes.is_none() && torn_bytes <= (RECORD_HEADER_BYTES + size_of::<u64>()) as u64 {
        Ending { torn_bytes: last_ending.torn_bytes.saturating_add(torn_bytes), ..last_ending }
    } else {
        let (previous, delivered) = match runs.staged_bytes.zip(ring) {
            Some((staged_bytes, ring)) => drain(ring, &runs, staged_bytes, &mut output, replay)?,
            None => (Previous::TailLost, None),
        };
        let ending = Ending { previous, torn_bytes, delivered };
        output.push_own(RUN_ENDED, ending.encode().as_bytes());
        ending
    };
    // The cut comes last, so that a crash cannot remove the sign of a loss before the verdict is written.
    if torn_bytes > 0 {
        output.cut_tail()?;
    }
    output.sync()?;
    Ok((output, ending))
}

/// Replays the file from `from` to its end.
fn scan(
    reader: &mut Reader,
    disk: &dyn Disk,
    from: Option<&Position>,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<Runs, Error> {
    reader.file_token()?;
    if let Some(position) = from
        && !reader.seek(position)?
    {
        return Err(Error::WrongPosition { path: disk.path().to_owned(), offset: position.offset });
    }
    reader.refuse_misplaced_records();
    while let Some(record) = reader.next()? {
        replay(record);
    }
    Ok(reader.runs().clone())
}

/// Moves what the file lacks of its last run from `ring`. Returns how the run ended, and its cursors.
fn drain(
    ring: Arc<Memory>,
    runs: &Runs,
    staged_bytes: u64,
    output: &mut Output,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<(Previous, Option<[u64; CURSORS]>), Error> {
    let (header, _, mut consumer) = attach(ring, output)?;
    if header.tokens() != (Tokens { file: output.file_token(), run: runs.last_token }) {
        return Ok((Previous::TailLost, None));
    }
    // This fails if the file has lost records that the ring had let go. The rest would leave a gap, so they go too.
    let mut stop = if consumer.skip_to(staged_bytes).is_ok() { Stop::BatchFull } else { Stop::Malformed };
    let mut is_empty = staged_bytes == 0;
    while stop == Stop::BatchFull {
        let batch = output.gather(&mut consumer, replay);
        is_empty &= batch.records == 0;
        stop = batch.stop;
        if stop == Stop::Malformed {
            header.note_dropped();
        }
        output.write_and_release(&mut consumer)?;
    }
    let before = &runs.last_ending;
    // A run that appended nothing cannot have dealt with what it was told of the run before.
    let lost = stop == Stop::Malformed || header.has_dropped() || (is_empty && before.previous == Previous::TailLost);
    let cursors = header.cursors();
    let delivered = if is_empty && cursors == [0; CURSORS] { before.delivered } else { Some(cursors) };
    Ok((if lost { Previous::TailLost } else { Previous::Crashed }, delivered))
}

fn attach(ring: Arc<Memory>, output: &Output) -> Result<(Header, Producer, Consumer), Error> {
    let (producer, consumer) = ring.attach().ok_or_else(|| Error::InUse { path: output.path().to_owned() })?;
    Ok((Header(ring), producer, consumer))
}
