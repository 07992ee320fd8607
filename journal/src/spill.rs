//! The queue on the heap for records that the staging ring has no room for.
//!
//! Its pieces are byte rings too, so the appender fills them with the very code that fills the staging ring.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use boltline_rings::bytes::{Consumer, Memory, PREFIX_BYTES, Producer, Shape};

use crate::output::{Staged, Stop};

/// The most that can wait on the heap for room in the staging ring. A record takes 16 bytes more than its payload.
pub const MAX_SPILL_BYTES: usize = 128 << 20;

const PIECE_BYTES: usize = 1 << 20;

/// Spilled records, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Spill {
    /// The last record that was read from its piece.
    front: Vec<u8>,
    /// Whether that record is still in the queue.
    has_front: bool,
    pieces: VecDeque<Consumer>,
}

impl Spill {
    /// Adds a piece, and returns the end that fills it. Earlier pieces must get no more records.
    pub(crate) fn grow(&mut self) -> Producer {
        let shape = Shape::new(0, PIECE_BYTES).expect("a piece is not too large");
        let (producer, consumer) = Memory::heap(shape).attach().expect("a new ring has no ends yet");
        self.pieces.push_back(consumer);
        producer
    }

    /// The oldest record, as it would lie in the staging ring. Pieces that have been used up are freed.
    pub(crate) fn front(&mut self) -> Option<&[u8]> {
        while !self.has_front {
            let is_last = self.pieces.len() == 1;
            let piece = self.pieces.front_mut()?;
            match piece.read() {
                Ok(Some(record)) => {
                    record.clone_into(&mut self.front);
                    self.has_front = true;
                    piece.release();
                }
                _ if is_last => return None,
                _ => drop(self.pieces.pop_front()),
            }
        }
        Some(&self.front)
    }

    /// Removes what [`front`](Self::front) gave, and returns the room that it took.
    pub(crate) fn pop(&mut self) -> usize {
        self.has_front = false;
        PREFIX_BYTES + self.front.len()
    }
}

impl Staged for Spill {
    fn take(&mut self) -> Result<&[u8], Stop> {
        self.front().ok_or(Stop::Empty)?;
        self.pop();
        Ok(&self.front)
    }
}

/// The appender's spill, which the writer takes over at a close. Until then only the appender locks it.
#[derive(Clone, Debug, Default)]
pub(crate) struct SharedSpill(Arc<Mutex<Spill>>);

impl SharedSpill {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Spill> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
