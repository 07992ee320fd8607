//! One direction of a TCP connection, put in order with each byte once.

use std::collections::BTreeMap;

use super::packet::{Segment, Stamp};

/// How much may wait behind a hole. It is more than Linux's largest receive window by default.
const MAX_HELD_BYTES: usize = 8 << 20;
/// About what holding a segment costs besides its payload.
const SEGMENT_BYTES: usize = 256;
/// How long a hole stays open once the receiver has acknowledged it, since a tap may record an ACK before its data.
const PATIENCE_NS: u64 = 5_000_000_000;
/// A sequence number further back than this is no retransmission.
const MAX_REWIND: u64 = 64 << 20;

pub enum Piece {
    Bytes(Vec<u8>),
    /// So many bytes are not in the capture.
    Missing(u64),
    /// So many were beyond the snap length.
    Snapped(u64),
}

/// Places count bytes from the start of the stream, so they do not wrap as sequence numbers do.
pub struct Reassembly {
    origin: u32,
    next: u64,
    held: BTreeMap<u64, Segment>,
    held_bytes: usize,
    /// Where the latest segment that was given out would have ended, had it been kept whole.
    snapped_until: u64,
    /// The furthest that the sender is known to have come.
    sent: u64,
    /// `None` until an acknowledgement has matched the data. Programs that make up captures often make these up too.
    acknowledged: Option<u64>,
    latest: Stamp,
}

impl Reassembly {
    pub fn new(origin: u32, stamp: Stamp) -> Self {
        let held = BTreeMap::new();
        Self { origin, next: 0, held, held_bytes: 0, snapped_until: 0, sent: 0, acknowledged: None, latest: stamp }
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    /// Whether the segment is of a later connection between the same ports.
    pub fn is_stranger(&self, segment: &Segment) -> bool {
        if segment.is_syn {
            return segment.seq != self.origin;
        }
        segment.has_data() && self.place(segment.seq) < self.next.cast_signed() - MAX_REWIND.cast_signed()
    }

    fn place(&self, seq: u32) -> i64 {
        let next = self.origin.wrapping_add(self.next as u32);
        self.next.cast_signed() + i64::from(seq.wrapping_sub(next).cast_signed())
    }

    /// Returns how many of its bytes lie before the start of the stream, and so come too late to be used.
    pub fn add(&mut self, mut segment: Segment) -> usize {
        let place = self.place(segment.seq);
        let early = segment.payload.len().min(place.min(0).unsigned_abs() as usize);
        let Ok(place) = u64::try_from(place + early as i64) else { return early };
        if !segment.is_reset {
            self.sent = self.sent.max(place);
        }
        if segment.has_data() && self.held.get(&place).is_none_or(|it| it.payload.len() < segment.payload.len() - early)
        {
            segment.payload.drain(..early);
            self.held_bytes += cost(&segment);
            self.held_bytes -= self.held.insert(place, segment).as_ref().map_or(0, cost);
        }
        early
    }

    /// Takes an acknowledgement from the other direction.
    pub fn acknowledge(&mut self, ack: u32) {
        if let Ok(place) = u64::try_from(self.place(ack))
            && (self.acknowledged.is_some() || place == self.next)
        {
            self.acknowledged = self.acknowledged.max(Some(place));
        }
    }

    /// The next piece, with the packet that it is or comes before. `now` is `None` once no more packets will come.
    pub fn pop(&mut self, now: Option<Stamp>) -> Option<(Piece, Stamp)> {
        while let Some(first) = self.held.first_entry().filter(|first| *first.key() <= self.next) {
            let (place, mut segment) = first.remove_entry();
            self.held_bytes -= cost(&segment);
            let end = place + segment.payload.len() as u64;
            self.snapped_until = self.snapped_until.max(end + segment.snapped as u64);
            self.latest = segment.stamp;
            if end > self.next {
                segment.payload.drain(..(self.next - place) as usize);
                self.next = end;
                return Some((Piece::Bytes(segment.payload), segment.stamp));
            }
        }
        let first = self.held.first_key_value().map(|(&place, segment)| (place, segment.stamp));
        if self.snapped_until > self.next {
            let end = first.map_or(self.snapped_until, |(place, _)| place.min(self.snapped_until));
            return Some((Piece::Snapped(self.skip_to(end)), self.latest));
        }
        let acknowledged = self.acknowledged.unwrap_or(0);
        let Some((place, stamp)) = first else {
            // A FIN takes a sequence number, and no byte.
            let end = self.sent.max(acknowledged);
            return (now.is_none() && end > self.next + 1).then(|| (Piece::Missing(self.skip_to(end)), self.latest));
        };
        let is_past = |now: Stamp| acknowledged > self.next && now.ns_since(stamp) > PATIENCE_NS;
        (now.is_none_or(is_past) || self.held_bytes > MAX_HELD_BYTES)
            .then(|| (Piece::Missing(self.skip_to(place)), stamp))
    }

    fn skip_to(&mut self, place: u64) -> u64 {
        place - std::mem::replace(&mut self.next, place)
    }
}

fn cost(segment: &Segment) -> usize {
    SEGMENT_BYTES + segment.payload.capacity()
}
