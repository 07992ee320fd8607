//! Ends the last run of a journal, however it stopped, and begins the next.
//!
//! The file alone says how far a ring has been drained: the records since the run began add up to a position in the
//! ring. So there is no second counter to fall out of step with it, and recovery can itself be killed at any instant
//! and started again.

use std::sync::Arc;

use boltline_rings::bytes::{Consumer, Memory, Producer, Shape};
use zerocopy::IntoBytes;

use crate::carried::Completed;
use crate::disk::Disk;
use crate::format::{Ending, RECORD_HEADER_BYTES, RUN_BEGAN, RUN_ENDED};
use crate::output::{Output, Stop};
use crate::runs::Runs;
use crate::spill::SharedSpill;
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
    let is_new = ending.previous == Previous::Fresh;
    let mut full = sync_unless_full(&mut output, is_new)?;
    output.push_own(RUN_BEGAN, &fresh.run.to_le_bytes());
    // While the old ring has the only copy of some records, the file must show that it is unfinished.
    let mut is_marked = full.is_some() && output.mark_unfinished().is_ok();

    // The ring comes first: a run that is in the file without its ring would count as lost.
    let (header, producer, consumer) = attach(store.replace(shape)?, &output)?;
    header.set_tokens(Tokens { file: output.file_token(), run: fresh.run });
    if full.is_none() {
        full = sync_unless_full(&mut output, is_new)?;
        is_marked = full.is_some() && output.mark_unfinished().is_ok();
    }
    if let Some(error) = full {
        // With the copy, a kill loses nothing. With the mark, a loss is noticed. With neither, a loss could be silent.
        if store.carry(&output.to_carry()).is_err() && !is_marked {
            return Err(error);
        }
        header.set_disk_errno(output.errno());
    }

    let spill = SharedSpill::default();
    Ok(Opened {
        appender: Appender::new(producer, header.clone(), spill.clone()),
        writer: Writer::new(consumer, header.clone(), spill, store, output),
        cursors: Cursors(header),
        previous: ending.previous,
        torn_bytes: ending.torn_bytes,
        delivered: ending.delivered,
        undrained: Vec::new(),
    })
}

/// Syncs, or returns the error of a full disk. That does not stop a start, since orders may need to be cancelled,
/// unless the journal is new.
fn sync_unless_full(output: &mut Output, is_new: bool) -> Result<Option<Error>, Error> {
    match output.sync() {
        Err(error) if error.is_disk_full() && !is_new => Ok(Some(error)),
        synced => synced.map(|()| None),
    }
}

/// Replays the file and the ring, and writes nothing. Once the output that it returns is synced, the file is whole and
/// says how its last run ended, and the ring is no longer needed.
pub(crate) fn end_last_run(
    disk: Arc<dyn Disk>,
    store: &mut dyn Store,
    fresh_file_token: u64,
    from: Option<&Position>,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<(Output, Ending), Error> {
    let (ring, carried) = store.left_behind()?.map_or((None, None), |left| (Some(left.ring), left.carried));
    let carried = match carried {
        Some(carried) if carried.complete(disk.as_ref()).map_err(Error::io("read", disk.path()))? => {
            Some(Arc::new(carried))
        }
        _ => None,
    };
    let mut reader = Reader::new(match carried.clone() {
        Some(carried) => Arc::new(Completed { disk: Arc::clone(&disk), carried }),
        None => Arc::clone(&disk),
    });
    let runs = scan(&mut reader, disk.as_ref(), from, replay)?;
    let torn_bytes = reader.torn_bytes();
    let mut output = match (reader.identity()?, &carried) {
        (Some(identity), Some(carried)) if reader.offset() >= carried.offset => {
            let mut output = Output::resume(disk, identity, carried.offset);
            output.push_bytes(&carried.bytes[..(reader.offset() - carried.offset) as usize]);
            output
        }
        (Some(identity), _) => Output::resume(disk, identity, reader.offset()),
        (None, _) => Output::create(disk, fresh_file_token),
    };
    if torn_bytes > 0 || carried.is_some() {
        output.cut_tail();
    }

    let (previous, delivered) = match (runs.staged_bytes, ring) {
        (Some(staged_bytes), Some(ring)) => drain(ring, &runs, staged_bytes, &mut output, replay)?,
        (None, Some(ring)) if is_of_a_missing_run(&ring, &runs, &output)? => (Previous::TailLost, None),
        // After a run has ended, only the record that begins the next can be torn without anything having been appended.
        (None, _) if torn_bytes <= (RECORD_HEADER_BYTES + size_of::<u64>()) as u64 => {
            let torn_bytes = runs.last_ending.torn_bytes.saturating_add(torn_bytes);
            return Ok((output, Ending { torn_bytes, ..runs.last_ending }));
        }
        _ => (Previous::TailLost, None),
    };
    let ending = Ending { previous, torn_bytes, delivered };
    output.push_own(RUN_ENDED, ending.encode().as_bytes());
    Ok((output, ending))
}

/// Whether records were appended to `ring` by a run of this file that the file does not have.
fn is_of_a_missing_run(ring: &Arc<Memory>, runs: &Runs, output: &Output) -> Result<bool, Error> {
    let header = Header(Arc::clone(ring));
    if header.tokens().file != output.file_token() || header.tokens().run == runs.last_token {
        return Ok(false);
    }
    let (.., mut consumer) = attach(Arc::clone(ring), output)?;
    Ok(consumer.skip_to(0).is_err() || consumer.read() != Ok(None))
}

/// Replays the file from `from` to its end.
fn scan(
    reader: &mut Reader,
    disk: &dyn Disk,
    from: Option<&Position>,
    replay: &mut dyn FnMut(Record<'_>),
) -> Result<Runs, Error> {
    reader.identity()?;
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

/// Gathers what the file lacks of its last run from `ring`. Returns how the run ended, and its cursors.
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
    }
    let before = &runs.last_ending;
    // A run that appended nothing cannot have dealt with what it was told of the run before.
    let lost = stop == Stop::Malformed || header.lacks_records() || (is_empty && before.previous == Previous::TailLost);
    let cursors = header.cursors();
    let delivered = if is_empty && cursors == [0; CURSORS] { before.delivered } else { Some(cursors) };
    Ok((if lost { Previous::TailLost } else { Previous::Crashed }, delivered))
}

fn attach(ring: Arc<Memory>, output: &Output) -> Result<(Header, Producer, Consumer), Error> {
    let (producer, consumer) = ring.attach().ok_or_else(|| Error::InUse { path: output.path().to_owned() })?;
    Ok((Header(ring), producer, consumer))
}
