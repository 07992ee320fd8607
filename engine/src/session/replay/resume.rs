//! Begins a run on a ledger that has been replayed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use boltline_base::{Error, Time};
use boltline_journal::{Appender, Cursors, Previous};
use boltline_rings::{Consumer, Producer};

use super::Replay;
use crate::command::Command;
use crate::config::{Broadcast, Config};
use crate::event::Alarm;
use crate::event::slot::Slot;
use crate::ledger::{Ledger, Regenerated};
use crate::record::{Mark, Pieces, SYSTEM, Started, kind};
use crate::session::Session;
use crate::session::context::Context;
use crate::shared::Shared;

/// The lost part of a journal has numbered no more of a strategy's events than this.
const MOST_LOST_EVENTS: u32 = 1 << 20;
/// Nor has a strategy had more than this many for each millisecond of the day so far. A whole day of them fits a number.
const MOST_EVENTS_A_MS: u32 = 32;

/// What opening the journal found, and what the session goes on with.
pub(crate) struct Resume<'a> {
    pub config: &'a Config,
    /// The session's place in the configuration.
    pub index: usize,
    pub shared: Arc<Shared>,
    pub appender: Appender,
    pub cursors: Cursors,
    pub previous: Previous,
    pub torn_bytes: u64,
    pub delivered: Option<[u64; 64]>,
    /// The session has had a journal today, and this is not it.
    pub is_missing: bool,
    /// The opening positions, if the journal is to have a copy of them.
    pub opening: Option<&'a [u8]>,
    pub run: u32,
    pub now_ns: u64,
    /// By strategy.
    pub commands: Vec<Consumer<Command>>,
    pub events: Vec<Producer<Slot>>,
}

impl Resume<'_> {
    /// Returns the session, and for each strategy the highest number that an earlier run can have given an event. The
    /// cursors then say how far each strategy has been given its events.
    pub fn begin(self, mut replay: Replay, mut ledger: Ledger) -> Result<(Session, Vec<u32>), Error> {
        let (run, own) = (self.started(), &self.config.sessions[self.index]);
        let has_lost_records = self.previous == Previous::TailLost || self.is_missing;
        let (channels, recorded) = (&self.shared.sessions[self.index].channels, replay.found.seqs.clone());
        let after_loss = |&last: &u32| if has_lost_records { past_any_lost(last, self.now_ns) } else { last };
        let earlier: Vec<u32> = recorded.iter().map(after_loss).collect();
        for (strategy, channel) in channels.iter().enumerate() {
            let then = (0..SYSTEM).find(|&place| usize::from(replay.strategy(place)) == strategy);
            let delivered = self.delivered.zip(then).map(|(delivered, then)| delivered[usize::from(then)]);
            self.cursors.set(strategy, delivered.unwrap_or(u64::MAX).min(recorded[strategy].into()));
            channel.missed.store(earlier[strategy], Release);
        }
        let (regenerated, out) = (std::mem::take(&mut ledger.out.regenerated), &mut ledger.out);
        let channels = self.events.into_iter().zip(channels).zip(&earlier);
        out.open(self.appender, channels.map(|((ring, channel), &seq)| (ring, channel.clone(), seq)));
        out.now_ns = self.now_ns;
        out.record(kind::STARTED, SYSTEM, [toml::to_string(&run).map_err(Error::runtime)?.as_bytes()]);
        self.opening.into_iter().flat_map(Pieces::of).for_each(|piece| out.record(kind::OPENING, SYSTEM, piece));
        for (strategy, &last) in (0..).zip(&recorded).filter(|_| has_lost_records) {
            out.tell(strategy, Slot::events_lost_after(last));
        }

        // The process may have died after journalling a fact, and before journalling all that it had to say about it.
        for Regenerated { strategy, slot, payload } in
            regenerated.into_iter().filter(|_| self.previous != Previous::Closed)
        {
            match replay.found.recorded.get_mut(usize::from(strategy)) {
                Some(recorded @ 1..) => *recorded -= 1,
                _ if slot.payload_len().is_some() => out.emit_with(strategy, slot, &payload),
                _ => out.tell(strategy, slot),
            }
        }
        ledger.started(&run);
        if has_lost_records || self.config.take_over {
            ledger.mark(Mark::HISTORY_LOST, 0);
        }
        let alarms = [
            (self.previous == Previous::TailLost, Slot::alarm(Alarm::JournalTailLost)),
            (self.is_missing, Slot::alarm(Alarm::JournalMissing)),
            (self.torn_bytes > 0, Slot { number: self.torn_bytes, ..Slot::alarm(Alarm::JournalTorn) }),
            (ledger.streams.is_contradicted, Slot::alarm(Alarm::HistoryDiffers)),
            (replay.newly_departed().next().is_some(), Slot::alarm(Alarm::StrategyMissing)),
        ];
        alarms.into_iter().filter(|(is_due, _)| *is_due).for_each(|(_, alarm)| ledger.out.announce(alarm));
        Ok((Session::new(Context::new(self.config, self.index, self.shared, ledger, self.commands), own), earlier))
    }

    fn started(&self) -> Started {
        let (config, own) = (self.config, &self.config.sessions[self.index]);
        Started {
            build: env!("CARGO_PKG_VERSION").to_owned(),
            config_sha256: config.hash.iter().map(|byte| format!("{byte:02x}")).collect(),
            session: own.name.clone(),
            session_id: own.session.id,
            segment: own.segment,
            interface: own.interface.to_string(),
            run: self.run,
            place: self.index as u8,
            all_trades: own.broadcasts.contains(&Broadcast::Trades),
            strategies: config.strategy_names().map(str::to_owned).collect(),
            profiles: config.profiles.iter().map(|profile| profile.name.clone()).collect(),
            environment: Some(config.environment.to_string()),
            day: Some(config.day(self.now_ns)),
        }
    }
}

/// A number above that of any event which a journal can have lost after number `last`, even if it has lost them all.
fn past_any_lost(last: u32, now_ns: u64) -> u32 {
    let since_midnight = Time::from_unix_ns(now_ns).in_india().time().duration_since(Default::default());
    last.max(since_midnight.as_millis() as u32 * MOST_EVENTS_A_MS).saturating_add(MOST_LOST_EVENTS)
}
