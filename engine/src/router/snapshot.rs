//! Asks every session for its open orders and positions, and joins the answers.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Acquire;

use boltline_market::{InstrumentId, Qty, Segment};

use super::events::CATCH_UP_NS;
use super::{Feed, Router, SendError};
use crate::command::{Cmd, Command};
use crate::event::Event;
use crate::risk::Rules;
use crate::shared::{Lane, Shared};
use crate::status::Status;
use crate::sync::lock;

type Positions = BTreeMap<(u8, u64), i64>;

impl Router {
    /// The strategy's open orders and positions, and the firm's. It waits until each session has dealt with every earlier
    /// request, and it allocates, so it is not for the order path.
    pub fn status(&mut self) -> Result<Status, SendError> {
        self.status_with(|router, is_answered| {
            router.renew_lease();
            router.pause(CATCH_UP_NS, |_, shared| is_answered(shared));
        })
    }

    /// The next of the events that `status` already reflects, waiting for it if need be. Once this gives `None`, the status
    /// is exactly the sum of the events that have been read.
    pub fn poll_before(&mut self, status: &Status) -> Option<Event> {
        self.acknowledge();
        loop {
            self.hear();
            // The events may be on their way through the engine's gate.
            let may_come = self.link.is_some() && !self.has_ended();
            let is_owed = |(feed, &seq): (&Feed, &u32)| feed.last() < seq && (may_come || feed.has_next());
            let session = self.ends.feeds.iter().zip(&status.seqs).position(is_owed)?;
            if let Some(event) = self.next_of(session) {
                return Some(event);
            }
            self.let_go();
            self.renew_lease();
            self.drive();
            self.pause(CATCH_UP_NS, |_, _| false);
        }
    }

    /// `idle` is called whenever there is nothing to do but let the sessions run.
    pub(crate) fn status_with(
        &mut self,
        mut idle: impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool),
    ) -> Result<Status, SendError> {
        let was_batching = std::mem::take(&mut self.is_batching);
        self.send_held();
        let status = self.ask_all(&mut idle);
        self.is_batching = was_batching;
        status
    }

    fn ask_all(&mut self, idle: &mut impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool)) -> Result<Status, SendError> {
        loop {
            (0..self.ends.queues.len()).try_for_each(|session| self.ask(session, idle))?;
            let Some(link) = &self.link else {
                self.rules();
                return Ok(join_answers(&self.shared, &self.rules.0, self.strategy));
            };
            if let Some(status) = link.line.status().map_err(|_| SendError::Closed)? {
                return Ok(status);
            }
        }
    }

    fn ask(
        &mut self,
        session: usize,
        idle: &mut impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool),
    ) -> Result<(), SendError> {
        let lane = self.shared.sessions[session].lanes[usize::from(self.strategy)].clone();
        loop {
            let id = lane.answered.load(Acquire) + 1;
            while let Err(error) = self.submit_apart(session, &Command::new(Cmd::Status, id)) {
                if error == SendError::Closed {
                    return Err(error);
                }
                idle(self, &|_| false);
            }
            let has_ended = |shared: &Shared| shared.sessions[session].ended.load(Acquire);
            while lane.answered.load(Acquire) != id {
                if has_ended(&self.shared) {
                    return Err(SendError::Closed);
                }
                idle(self, &|shared| lane.answered.load(Acquire) == id || has_ended(shared));
            }
            if !make_room(&lane) {
                return Ok(());
            }
        }
    }
}

/// The sessions' latest snapshots for a strategy, as one.
pub(crate) fn join_answers(shared: &Shared, rules: &Rules, strategy: u8) -> Status {
    let (mut own, mut firm) = (Positions::new(), Positions::new());
    let mut add = |segment: Segment, instrument: u64, qty: i64, is_own: bool| {
        for positions in [Some(&mut firm), is_own.then_some(&mut own)].into_iter().flatten() {
            let position = positions.entry((segment as u8, instrument)).or_default();
            *position = position.saturating_add(qty);
        }
    };
    for opening in rules.opening() {
        let listed = rules.instruments().terms(opening.instrument);
        add(listed.segment, listed.id, opening.qty, opening.owner.strategy == strategy);
    }
    let (mut orders, mut seqs) = (Vec::new(), Vec::new());
    for board in &shared.sessions {
        let snapshot = lock(&board.lanes[usize::from(strategy)].snapshot);
        snapshot.holdings.iter().for_each(|&(instrument, qty, is_own)| add(board.segment, instrument, qty, is_own));
        orders.extend_from_slice(&snapshot.orders);
        seqs.push(snapshot.seq);
    }
    orders.sort_by_key(|order| order.id);
    Status { mode: shared.mode(strategy), orders, strategy_positions: listed(own), firm_positions: listed(firm), seqs }
}

/// Grows the snapshot if the session had more than it could hold. Returns whether it had to.
pub(crate) fn make_room(lane: &Lane) -> bool {
    let mut snapshot = lock(&lane.snapshot);
    let (orders, holdings) = snapshot.needed;
    let is_short = orders > snapshot.orders.len() || holdings > snapshot.holdings.len();
    if is_short {
        snapshot.orders = crate::table::touched(2 * orders + 64);
        snapshot.holdings = crate::table::touched(2 * holdings + 64);
    }
    is_short
}

fn listed(positions: Positions) -> Vec<(InstrumentId, Qty)> {
    let open = positions.into_iter().filter(|(_, qty)| *qty != 0);
    open.map(|((segment, id), qty)| {
        (InstrumentId::new(id).in_segment(Segment::ALL[usize::from(segment)]), Qty::new(qty))
    })
    .collect()
}
