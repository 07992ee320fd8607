//! Where records and events leave the session: the journal first, then the strategy's ring.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use boltline_journal::Appender;
use boltline_rings::Producer;
use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use crate::channel::SharedChannel;
use crate::event::MAX_PAYLOAD;
use crate::event::slot::{Detail, SLOT_BYTES, Slot};
use crate::record::{SYSTEM, kind};
use crate::table::touched;

/// An event that replay produced again. The journal has it too, unless the process died in between.
#[derive(Serialize, Deserialize)]
pub(crate) struct Regenerated {
    pub strategy: u8,
    #[serde(with = "crate::saving::as_bytes")]
    pub slot: Slot,
    pub payload: Vec<u8>,
}

struct Channel {
    ring: Producer<Slot>,
    shared: Arc<SharedChannel>,
    seq: u32,
}

pub(crate) struct Publisher {
    /// The time of the step under way, in nanoseconds since the Unix epoch.
    pub now_ns: u64,
    /// How far the host's clock is ahead of that. Records and events have the host's time.
    pub host_ahead_ns: i64,
    /// A bit for each strategy that has been given an event since the runtime last looked.
    pub told: u64,
    /// `None` during replay.
    journal: Option<Appender>,
    channels: Vec<Channel>,
    strategies: u8,
    pub regenerated: Vec<Regenerated>,
    scratch: Vec<Slot>,
}

impl Publisher {
    pub fn new(strategies: usize) -> Self {
        Self {
            now_ns: 0,
            host_ahead_ns: 0,
            told: 0,
            journal: None,
            channels: Vec::new(),
            strategies: strategies as u8,
            regenerated: Vec::new(),
            scratch: touched(2 + MAX_PAYLOAD / SLOT_BYTES),
        }
    }

    /// Ends replay. Each strategy comes with its ring and the number of its last event.
    pub fn open(
        &mut self,
        journal: Appender,
        channels: impl Iterator<Item = (Producer<Slot>, Arc<SharedChannel>, u32)>,
    ) {
        self.journal = Some(journal);
        self.channels = channels.map(|(ring, shared, seq)| Channel { ring, shared, seq }).collect();
    }

    /// The time of the step under way, by the host's clock.
    pub fn host_ns(&self) -> u64 {
        self.now_ns.wrapping_add_signed(self.host_ahead_ns)
    }

    #[inline]
    pub fn journal(&mut self) -> Option<&mut Appender> {
        self.journal.as_mut()
    }

    #[inline(always)]
    pub fn record<const N: usize>(&mut self, kind: u8, strategy: u8, parts: [&[u8]; N]) {
        if let Some(journal) = &mut self.journal {
            journal.append(kind, strategy, self.now_ns.wrapping_add_signed(self.host_ahead_ns), parts);
        }
    }

    /// Journals text for people to read.
    pub fn note(&mut self, mut text: &str) {
        while !text.is_empty() {
            let (piece, rest) = text.split_at(text.floor_char_boundary(32 * 1024));
            self.record(kind::NOTE, SYSTEM, [piece.as_bytes()]);
            text = rest;
        }
    }

    #[inline]
    pub fn is_recording(&self) -> bool {
        self.journal.as_ref().is_some_and(Appender::is_healthy)
    }

    /// Whether the strategy has read enough of its events for more orders to be wise.
    #[inline]
    pub fn is_read(&mut self, strategy: u8) -> bool {
        self.channels.get_mut(usize::from(strategy)).is_some_and(|channel| {
            let margin = channel.ring.capacity() / 8;
            channel.ring.has_room(margin)
        })
    }

    pub fn last_seq(&self, strategy: u8) -> u32 {
        self.channels.get(usize::from(strategy)).map_or(0, |channel| channel.seq)
    }

    #[inline(always)]
    pub fn emit(&mut self, strategy: u8, event: Slot) {
        let Some(channel) = self.channels.get_mut(usize::from(strategy)) else {
            // A copy, so that the event itself need never be in memory.
            return self.regenerate(strategy, Slot { seq: 0, ..event }, &[]);
        };
        channel.seq = channel.seq.wrapping_add(1);
        let event = Slot { time_ns: self.now_ns.wrapping_add_signed(self.host_ahead_ns), seq: channel.seq, ..event };
        if let Some(journal) = &mut self.journal {
            journal.append(kind::EVENT, strategy, event.time_ns, [event.as_bytes()]);
        }
        if channel.ring.push_all(&[event]).is_err() {
            std::hint::cold_path();
            channel.shared.missed.store(channel.seq, Release);
        }
        self.told |= 1 << (strategy & 63);
    }

    #[inline(never)]
    pub fn emit_in_detail(&mut self, strategy: u8, event: Slot, detail: &Detail) {
        let Some(channel) = self.channels.get_mut(usize::from(strategy)) else {
            return self.regenerate(strategy, Slot { has_detail: 1, ..event }, detail.as_bytes());
        };
        channel.seq = channel.seq.wrapping_add(1);
        let time_ns = self.now_ns.wrapping_add_signed(self.host_ahead_ns);
        let slots = [Slot { time_ns, seq: channel.seq, has_detail: 1, ..event }, zerocopy::transmute!(*detail)];
        if let Some(journal) = &mut self.journal {
            journal.append(kind::EVENT, strategy, time_ns, [slots.as_bytes()]);
        }
        if channel.ring.push_all(&slots).is_err() {
            channel.shared.missed.store(channel.seq, Release);
        }
        self.told |= 1 << (strategy & 63);
    }

    #[cold]
    pub fn emit_with(&mut self, strategy: u8, event: Slot, payload: &[u8]) {
        let payload = &payload[..payload.len().min(MAX_PAYLOAD)];
        let Some(channel) = self.channels.get_mut(usize::from(strategy)) else {
            return self.regenerate(strategy, event, payload);
        };
        channel.seq = channel.seq.wrapping_add(1);
        let event = Slot {
            time_ns: self.now_ns.wrapping_add_signed(self.host_ahead_ns),
            seq: channel.seq,
            leaves: if event.has_detail == 1 { event.leaves } else { payload.len() as i32 },
            ..event
        };
        if let Some(journal) = &mut self.journal {
            journal.append(kind::EVENT, strategy, event.time_ns, [event.as_bytes(), payload]);
        }
        self.scratch.clear();
        self.scratch.push(event);
        self.scratch.resize(1 + payload.len().div_ceil(SLOT_BYTES), Slot::default());
        self.scratch[1..].as_mut_bytes()[..payload.len()].copy_from_slice(payload);
        if channel.ring.push_all(&self.scratch).is_err() {
            channel.shared.missed.store(channel.seq, Release);
        }
        self.told |= 1 << (strategy & 63);
    }

    /// [`emit`](Self::emit), for the many places where its speed does not matter and its size does.
    #[inline(never)]
    pub fn tell(&mut self, strategy: u8, event: Slot) {
        self.emit(strategy, event);
    }

    /// Tells every strategy.
    #[cold]
    pub fn announce(&mut self, event: Slot) {
        (0..self.strategies).for_each(|strategy| self.tell(strategy, event));
    }

    #[cold]
    pub fn announce_with(&mut self, event: Slot, payload: &[u8]) {
        (0..self.strategies).for_each(|strategy| self.emit_with(strategy, event, payload));
    }

    #[cold]
    fn regenerate(&mut self, strategy: u8, slot: Slot, payload: &[u8]) {
        if self.journal.is_none() && strategy != SYSTEM {
            self.regenerated.push(Regenerated { strategy, slot, payload: payload.to_vec() });
        }
    }
}
