//! For a program that passes events on, and so has not finished with one when it gets it.

use boltline_journal::Cursor;

use super::{EventReader, Router};
use crate::event::Event;

/// Where the strategy's next run will go on, in each session's events.
#[derive(Debug)]
pub struct Receipts(Vec<(&'static str, Cursor)>);

impl Receipts {
    /// Counts the event as delivered, with one store.
    pub fn sign(&self, event: &Event) {
        self.0.iter().filter(|(session, _)| *session == event.session).for_each(|(_, cursor)| cursor.set(event.seq()));
    }
}

impl Router {
    /// From now on, an event counts as delivered only when it has been signed for. Call it once, after any
    /// [`read_from_seq`](Self::read_from_seq).
    #[doc(hidden)]
    pub fn take_receipts(&mut self) -> Receipts {
        Receipts(self.ends.readers.iter_mut().map(EventReader::take_cursor).collect())
    }
}
