//! What a journal's records say of its runs, as far as they have been read.

use crate::format::{Ending, FIRST_RESERVED_KIND, RUN_BEGAN, RUN_ENDED};
use crate::staging::OVERHEAD_BYTES;
use crate::{CURSORS, Previous, Record};

#[derive(Clone, Debug)]
pub(crate) struct Runs {
    pub(crate) last_ending: Ending,
    /// The token of the last run that began, whether or not it has ended.
    pub(crate) last_token: u64,
    /// `Some` until that run has ended: the room that its records in the file took in the ring, and so the ring
    /// position of the first one missing.
    pub(crate) staged_bytes: Option<u64>,
    /// The offset of the first record that no writer would have put where it is.
    pub(crate) misplaced_at: Option<u64>,
}

impl Runs {
    pub(crate) fn new() -> Self {
        let last_ending = Ending { previous: Previous::Fresh, torn_bytes: 0, delivered: Some([0; CURSORS]) };
        Self { last_ending, last_token: 0, staged_bytes: None, misplaced_at: None }
    }

    /// Takes account of the file's next record.
    #[inline]
    pub(crate) fn note(&mut self, record: Record<'_>) {
        match &mut self.staged_bytes {
            Some(bytes) if record.kind < FIRST_RESERVED_KIND => {
                *bytes = bytes.saturating_add((OVERHEAD_BYTES + record.payload.len()) as u64);
            }
            _ => self.note_boundary(record),
        }
    }

    /// Takes account of a block, before any of its records.
    pub(crate) fn expect_open_run(&mut self, offset: u64) {
        if self.staged_bytes.is_none() {
            self.misplaced_at.get_or_insert(offset);
        }
    }

    fn note_boundary(&mut self, record: Record<'_>) {
        match (record.kind, record.payload.try_into(), Ending::decode(record.payload)) {
            (RUN_BEGAN, Ok(token), _) if self.staged_bytes.is_none() => {
                (self.last_token, self.staged_bytes) = (u64::from_le_bytes(token), Some(0));
            }
            (RUN_ENDED, _, Some(ending)) => (self.last_ending, self.staged_bytes) = (ending, None),
            _ => self.misplaced_at = self.misplaced_at.or(Some(record.offset)),
        }
    }
}
