//! What goes wrong: in the network, at the exchange, and on the engine's own machine.

use boltline_sim::{Action, Cancels, Gateway, RiskMode, Service};
use boltline_wire::codes::appl_id;
use boltline_wire::msg::{Retransmit, RetransmitOrderEvent};

use crate::Verdict;
use crate::oracle::everything_open;
use crate::plan::{BAND_PAISE, CLOSE_PAISE, Listing, MS, TICK_PAISE, price, throttle};
use crate::trace::note;
use crate::world::{Move, Remedy, World};

/// Each with its weight.
pub const FAULTS: &[(Move, usize)] = &[
    (("cut at any byte", World::cut_a_line), 6),
    (("stall", World::stall), 5),
    (("dropped", |world| world.at_session(|session, _| Action::Drop { session })), 2),
    (("silence", |world| world.at_session(|session, _| Action::Silence { session })), 1),
    (("forced logout", |world| world.at_session(|session, _| Action::Logout { session })), 1),
    (("not reading", |world| world.for_a_while(|at, on| Action::Reading { session: at.session, on: !on })), 2),
    (("held requests", |world| world.for_a_while(|at, on| Action::Hold { session: at.session, on })), 4),
    (("gateway down", |world| world.for_a_while(|at, on| Action::Gateway { gateway: at.gateway, up: !on })), 3),
    (("104, processed", |world| world.at_session(|session, _| Action::UnknownResult { session, processed: true })), 10),
    (("104, lost", |world| world.at_session(|session, _| Action::UnknownResult { session, processed: false })), 6),
    (("reject", |world| world.reject(None)), 6),
    (("retransmission rejected", |world| world.reject(Some([Retransmit::ID, RetransmitOrderEvent::ID]))), 2),
    (("throttle change", |world| world.at_session(|session, throttle| Action::Throttle { session, throttle })), 2),
    (("matching down", |world| world.for_a_while(|at, on| at.service(Service::Matching, on))), 3),
    (("retransmission down", |world| world.for_a_while(|at, on| at.service(Service::Retransmission, on))), 2),
    (("trades down", |world| world.for_a_while(|at, on| at.service(Service::Trades, on))), 2),
    (("market reset", |world| world.once(|at| Action::Reset { partition: at.listing.partition, lose_tail: false })), 2),
    (("reset with a lost tail", |world| world.for_a_while(Target::tail)), 4),
    (("end of session", |world| world.once(|at| Action::EndOfSession { partition: at.listing.partition })), 1),
    (("halt", |world| world.for_a_while(Target::halt)), 2),
    (("suspension", |world| world.for_a_while(|at, on| Action::Suspend { instrument: at.listing.id.into(), on })), 1),
    (("freeze", |world| world.for_a_while(|at, on| Action::Freeze { instrument: at.listing.id.into(), on })), 4),
    (("band shrinks", |world| world.for_a_while(Target::band)), 4),
    (("risk mode", |world| world.for_a_while(Target::risk)), 2),
    (("cancelled by the exchange", World::cancel_unasked), 3),
    (("cancelled on entry", |world| world.at_session(|session, _| Action::CancelNext { session, reason: 247 })), 1),
    (("trade cancelled", World::cancel_trade), 4),
    (("trade gap", |world| world.at_session(|session, _| Action::SkipTrades { session, count: 2 })), 3),
    (("trades withheld", |world| world.for_a_while(|at, on| Action::WithholdTrades { session: at.session, on })), 2),
    (("gap fill", |world| world.once(Target::gap_fill)), 3),
    (("crash", |world| Some(world.crash())), 2),
    (("crash between records", |world| Some(world.crash_within_a_step())), 2),
    (("clean restart", |world| Some(world.stop_and_start())), 1),
    (("power loss", |world| Some(world.lose_power())), 1),
    (("full disk", World::fill_disk), 2),
    (("slow disk", World::stall_the_writers), 2),
    (("flood of news", World::flood_of_news), 1),
    (("auction", World::fill_everything), 1),
    (("changed configuration", |world| Some(world.edit_the_configuration())), 1),
    (("wrong day", |world| Some(world.start_a_day_early())), 1),
    (("lost journal", |world| Some(world.lose_a_journal())), 1),
    (("lost folder", World::lose_the_folder), 1),
];

/// A random choice of everything that a fault might need.
#[derive(Clone, Copy)]
struct Target {
    session: u32,
    listing: Listing,
    gateway: Gateway,
    variant: usize,
}

/// Each that takes `on` gives the fault and then its end.
impl Target {
    fn service(self, service: Service, on: bool) -> Action {
        Action::Service { partition: self.listing.partition, service, up: !on }
    }

    fn tail(self, on: bool) -> Action {
        let partition = self.listing.partition;
        if on { Action::Persistence { partition, on: false } } else { Action::Reset { partition, lose_tail: true } }
    }

    fn halt(self, on: bool) -> Action {
        let cancels = [Cancels::Nothing, Cancels::Persistent, Cancels::NonPersistent, Cancels::All][self.variant];
        let product = self.listing.product;
        if on { Action::Halt { product, cancels, reason: 105 } } else { Action::Resume { product } }
    }

    fn band(self, on: bool) -> Action {
        let width = if on { [1, 2, 4, 20][self.variant] * TICK_PAISE } else { BAND_PAISE };
        let (low, high) = (price(CLOSE_PAISE - width), price(CLOSE_PAISE + width));
        Action::Band { instrument: self.listing.id.into(), low, high }
    }

    fn risk(self, on: bool) -> Action {
        let mode =
            [RiskMode::Provisional, RiskMode::Provisional, RiskMode::Reduction, RiskMode::Suspended][self.variant];
        Action::Risk { segment: self.listing.segment, mode: if on { mode } else { RiskMode::Normal }, client: None }
    }

    /// Only session data is ever lost for good, because nothing could tell of a fill whose trade was lost too.
    fn gap_fill(self) -> Action {
        let session = self.session;
        match self.variant {
            0 => Action::GapFill { session, appl_id: appl_id::SESSION_DATA },
            2 => Action::LoseMessages { session, appl_id: appl_id::SESSION_DATA, count: 2 },
            _ => Action::GapFill { session, appl_id: appl_id::TRADE },
        }
    }
}

impl World {
    fn target(&mut self) -> Target {
        let (session, listing) = (self.dice.pick(&self.plan.sessions).id, self.dice.pick(&self.plan.listings));
        Target { session, listing, gateway: self.dice.pick(&Gateway::ALL), variant: self.dice.below(4) }
    }

    fn once(&mut self, fault: fn(Target) -> Action) -> Option<Verdict> {
        let target = self.target();
        self.act(fault(target))
    }

    fn at_session(&mut self, fault: fn(u32, boltline_sim::Throttle) -> Action) -> Option<Verdict> {
        let action = fault(self.target().session, throttle(&mut self.dice));
        self.act(action)
    }

    fn for_a_while(&mut self, fault: fn(Target, bool) -> Action) -> Option<Verdict> {
        let target = self.target();
        self.later(Remedy::Act(fault(target, false)));
        self.act(fault(target, true))
    }

    fn reject(&mut self, templates: Option<[u16; 2]>) -> Option<Verdict> {
        let (session, code) = (self.target().session, self.dice.pick(&[99, 100, 102, 105, 210]));
        let template = templates.map(|templates| self.dice.pick(&templates));
        self.act(Action::Reject { session, code, template })
    }

    fn cancel_unasked(&mut self) -> Option<Verdict> {
        let order_id = self.dice.any(everything_open(&self.exchange))?.order_id;
        self.act(Action::Cancel { order_id, reason: 103 })
    }

    pub fn cancel_trade(&mut self) -> Option<Verdict> {
        let exec_id = self.dice.any(self.exchange.trades())?.exec_id;
        self.act(Action::CancelTrade { exec_id })
    }

    pub fn note_restored(&mut self, partition: u16) {
        let is_there =
            |id: u64| self.exchange.instruments().get(id.into()).is_some_and(|it| it.partition() == partition);
        let restored = everything_open(&self.exchange).filter(|order| is_there(order.instrument.get()));
        self.oracle.restored.extend(restored.map(|order| order.order_id));
        self.strategies.iter_mut().for_each(|strategy| strategy.saw_fills_undone = true);
    }

    fn cut_a_line(&mut self) -> Option<Verdict> {
        let session = self.dice.below(self.lines.len());
        self.step(session);
        self.cut(session)?;
        note!(self, "network: {} is cut", self.plan.sessions[session].name);
        Some(Ok(()))
    }

    fn stall(&mut self) -> Option<Verdict> {
        let (session, direction, span_ns) = (self.dice.below(self.lines.len()), self.dice.below(2), self.while_ns());
        self.lines[session].connection?;
        self.lines[session].stalled_until_ns[direction] = self.now_ns + span_ns;
        let (name, way) = (self.plan.sessions[session].name, ["out", "in"][direction]);
        note!(self, "network: nothing goes {way} on {name} for {} ms", span_ns / MS);
        Some(Ok(()))
    }

    fn stall_the_writers(&mut self) -> Option<Verdict> {
        self.writers_stalled_until_ns = self.now_ns + 4 * self.while_ns();
        note!(
            self,
            "machine: the journals' writers stall for {} ms",
            (self.writers_stalled_until_ns - self.now_ns) / MS
        );
        Some(Ok(()))
    }

    fn flood_of_news(&mut self) -> Option<Verdict> {
        let news = Action::News { headline: "Flood".into(), text: "news ".repeat(300) };
        (0..20).map(|_| self.act(news.clone())).collect()
    }

    fn fill_everything(&mut self) -> Option<Verdict> {
        let open: Vec<u64> = everything_open(&self.exchange).map(|order| order.order_id).collect();
        Some(open.into_iter().filter_map(|order_id| self.act(Action::Fill { order_id, qty: None })).collect())
    }

    fn fill_disk(&mut self) -> Option<Verdict> {
        let session = self.dice.below(self.lines.len());
        note!(self, "machine: the disk of {} fills", self.plan.sessions[session].name);
        self.host.journals[session].set_disk_room(self.dice.below(2000));
        self.later(Remedy::FreeDisk(session));
        Some(Ok(()))
    }
}
