//! One ETI session, as a state machine with no socket and no clock.
//!
//! Whoever drives it sets the time with [`Session::set_time`], and then in any order:
//!
//! - feeds it commands ([`take_commands`](Session::take_commands), or [`command`](Session::command) on the strategy's
//!   own thread), bytes ([`receive_buffer`](Session::receive_buffer), then [`received`](Session::received)), and the
//!   outcome of connecting ([`connected`](Session::connected), [`connect_failed`](Session::connect_failed),
//!   [`closed`](Session::closed));
//! - calls [`work`](Session::work), which runs the timers and sends whatever has become due;
//! - carries out each [`next_action`](Session::next_action), writes out [`transmit`](Session::transmit), and reports
//!   that with [`sent`](Session::sent);
//! - calls [`tidy`](Session::tidy) and [`publish`](Session::publish) once the bytes are on their way.
//!
//! [`Session`] only gives each input to the part that it is for. The parts decide, and the [`Ledger`] remembers.
//! A part that finds the connection broken returns why, and the session then resets them all.
//!
//! | Part | Owns |
//! |---|---|
//! | `link` | The stage of the connection, its passwords, heartbeats, and when to try again. |
//! | `sender` | The throttle, MsgSeqNum, each profile's template, the cipher and the outbox. |
//! | `admin` | Requests that are not about orders: traders, subscriptions and pages of retransmissions. |
//! | `strategies` | Each strategy's command ring, mode and lease. |
//! | `entry` | The order, the replace or the request of many parts that is being checked. |
//! | `quoter` | Declared quotes, their pace, and pulling quotes to make way for a hedge. |
//! | `armed` | Armed orders, and the fills and prices that set them off. |
//! | `canceller` | Cancels, pulls of quotes, and sweeps by mass cancellation. |
//! | `recovery` | The retransmission under way, and those to try again. |
//! | `backlog`, `day` | How far the journal's writer is behind; whether the exchange's day and clock are ours. |
//! | `inbox`, `watch` | Bytes that have come in, and the deadlines of answers, kills and the stop. |
//!
//! The first four and the ledger make up the `Context`, which the other parts are lent.

mod admin;
mod armed;
mod backlog;
mod canceller;
mod context;
mod day;
mod entry;
mod inbox;
mod link;
mod messages;
mod quoter;
mod recovery;
mod replay;
mod sender;
mod snapshot;
mod strategies;
mod trading;
mod trial;
mod valuations;
mod watch;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use admin::Asker;
use canceller::mass;
use context::Context;
use day::Clocks;
use inbox::Inbox;
pub(crate) use link::Action;
use link::{Down, Stage};
use multiversion::multiversion;
use recovery::Recovery;
pub(crate) use replay::{Replay, Resume};
use sender::hold;
pub(crate) use sender::{Sent, Write};
pub(crate) use snapshot::Past;
use trading::Trading;
pub(crate) use trial::{Ruling, Trial};
use valuations::Valuations;
use watch::Watch;

use crate::command::{Cmd, Command, Flags, Request, ServiceRequest};
use crate::config::SessionConfig;
use crate::connect::{Assignment, Failure};
use crate::event::DownReason;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Claims, Ledger};
use crate::record::{Mark, SYSTEM, Timing, kind};
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::shared::{Adoption, Closing, ControlCommand};
use crate::table::{Stock, touched};

const MS: u64 = 1_000_000;
const SECOND: u64 = 1000 * MS;
/// The longest time between two runs of the timers.
const TICK_NS: u64 = 20 * MS;
/// The most requests taken from one strategy before the others, and the socket, have their turn.
const TURN: usize = 32;

#[inline(always)]
fn require(holds: bool, otherwise: impl Into<Refusal>) -> Result<(), Refusal> {
    if holds {
        Ok(())
    } else {
        std::hint::cold_path();
        Err(otherwise.into())
    }
}

pub(crate) struct Session {
    cx: Context,
    trading: Trading,
    inbox: Inbox,
    recovery: Recovery,
    watch: Watch,
    valuations: Valuations,
    /// The legs or sides of the command in hand.
    parts: Vec<Command>,
    /// The shared generation whose switches and mail have been dealt with.
    generation: u64,
    /// Counts down the sessions that have yet to adopt the rules that this one has.
    adopting: Option<Arc<AtomicUsize>>,
}

impl Session {
    /// The context's ledger has been replayed, and has its journal and event rings.
    fn new(mut cx: Context, settings: &SessionConfig) -> Self {
        cx.strategies.allow_refusals(cx.backlog.refusals().unwrap_or(1));
        Self {
            trading: Trading::new(settings, cx.ledger.orders.capacity()),
            inbox: Inbox::new(),
            recovery: Recovery::new(),
            watch: Watch::new(settings),
            valuations: Valuations::default(),
            parts: touched(u8::MAX.into()),
            generation: u64::MAX,
            adopting: None,
            cx,
        }
    }

    #[inline(always)]
    pub fn ledger(&self) -> &Ledger {
        &self.cx.ledger
    }

    #[cfg(feature = "internal")]
    pub fn journal(&mut self) -> Option<&mut boltline_journal::Appender> {
        self.cx.ledger.out.journal()
    }

    /// Has the session tell the feed which orders are ours, starting with those that rest already.
    pub fn claim_orders_to(&mut self, claims: Claims) {
        self.cx.ledger.claims = Some(claims);
        self.cx.ledger.claim_all();
    }

    /// The tables that grow.
    pub fn stocks(&self) -> impl Iterator<Item = Stock> {
        self.cx.ledger.stocks().chain(self.trading.quoter.targets.stocks())
    }

    /// Time never runs backwards here, whatever the clock does.
    #[inline(always)]
    pub fn set_time(&mut self, now_ns: u64) {
        self.cx.ledger.out.now_ns = self.cx.now().max(now_ns);
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        self.cx.link.stage() == Stage::Ended
    }

    // Commands.

    #[inline]
    pub fn has_commands(&self) -> bool {
        self.cx.strategies.has_commands()
    }

    /// Deals with what waits in the rings. `write` is offered the last request, with all before it. Returns whether there
    /// was anything.
    #[inline]
    pub fn take_commands(&mut self, write: &mut dyn Write) -> bool {
        let mut any = false;
        for strategy in 0..self.cx.strategies.count() {
            for _ in 0..TURN {
                // The switches are read after the command is seen, so a kill that came before it is obeyed.
                if !self.cx.strategies.has_command(strategy) || !self.can_take() && !self.has_ended() {
                    break;
                }
                let Some(command) = self.cx.strategies.pop(strategy, &mut self.parts) else { break };
                if command.is_timed() {
                    // The call may have come after the clock was read for this turn.
                    let ring_ns = (self.cx.now() as u32).wrapping_sub(command.subject).cast_signed().max(0);
                    self.cx.sender.note_ring_time(ring_ns.cast_unsigned());
                }
                let (is_last, held) = (!self.has_commands(), &mut hold);
                carry_out(self, strategy, &command, if is_last { write } else { held });
                self.cx.strategies.count_taken(strategy);
                self.cx.sender.note_ring_time(Timing::NO_RING);
                any = true;
            }
        }
        any
    }

    /// Gets ready for a command: obeys the switches, and sends the cancels that are due ahead of it. False for the
    /// moment in which the sessions are changing to new limits, and once the session has ended.
    #[inline]
    pub fn can_take(&mut self) -> bool {
        if self.cx.ledger.has_work | self.needs_attention() {
            self.catch_up();
            return self.adopting.is_none() && !self.has_ended();
        }
        true
    }

    /// Whether the journal is keeping up. If not, ask [`takes_messages`](Self::takes_messages) before reading the socket,
    /// and [`turns_away`](Self::turns_away) before a command that has no ring to wait in.
    #[inline(always)]
    pub fn is_recording(&self) -> bool {
        self.cx.ledger.out.is_recording()
    }

    /// Whether the command would be refused, and the journal has no room for that.
    #[cold]
    pub fn turns_away(&mut self, strategy: u8, command: &Command) -> bool {
        let reduces_risk = match command.cmd() {
            Some(Cmd::Cancel) => {
                self.cx.ledger.ids.open_slot(strategy, command.id).is_some()
                    || self.trading.triggers.has(strategy, command.id)
            }
            Some(Cmd::CancelAll | Cmd::MassCancel | Cmd::Status) => true,
            _ => command.only_pulls(&self.parts) || command.flags.has(Flags::WARM_UP),
        };
        self.cx.measure_backlog().refusals().is_none() && !reduces_risk
    }

    /// Sets the legs or sides of the next command.
    pub fn set_parts(&mut self, parts: &[Command]) {
        self.parts.clear();
        self.parts.extend_from_slice(parts);
    }

    /// Carries out one request, after [`can_take`](Self::can_take).
    #[inline(always)]
    pub fn command(&mut self, strategy: u8, command: &Command, write: &mut impl Write) {
        self.dispatch(strategy, command, write);
        self.cx.strategies.count_taken(strategy);
    }

    #[inline(always)]
    fn dispatch(&mut self, strategy: u8, command: &Command, write: &mut impl Write) {
        if (command.cmd, command.parts) == (Cmd::New as u8, 0) {
            if let Err(refusal) = self.trading.single.place(&mut self.cx, strategy, (command, None), write) {
                self.cx.refuse_command(strategy, command, &[], refusal);
            }
        } else if command.cmd == Cmd::Cancel as u8 {
            cancel(self, strategy, command, write);
        } else if command.cmd == Cmd::Replace as u8 {
            replace(self, strategy, command, write);
        } else {
            self.other_command(strategy, command, write);
        }
    }

    #[inline(never)]
    fn other_command(&mut self, strategy: u8, command: &Command, write: &mut dyn Write) {
        let cx = &mut self.cx;
        let outcome = match Request::of(command) {
            Request::Trade => return place_parts(self, strategy, command, write),
            Request::Declare(name, wanted) => return self.trading.quoter.declare(cx, strategy, name, wanted),
            Request::CancelAll(selected) => return self.trading.cancel_all(cx, strategy, selected),
            Request::Status => {
                valuations::record_all(cx);
                return snapshot::for_strategy(cx, strategy, command.id);
            }
            Request::Refused(Cmd::Declare, refusal) => return cx.refuse_quote(strategy, command.instrument, refusal),
            Request::Refused(cmd, refusal) => return cx.refuse(strategy, command.id, cmd, refusal),
            Request::Arm => {
                let (Trading { triggers, single, .. }, parts) =
                    (&mut self.trading, self.parts.get(..command.parts.into()));
                triggers.arm(cx, single, strategy, command, parts.unwrap_or_default())
            }
            Request::MassCancel(request) => self.trading.mass_cancel(cx, strategy, request),
            Request::Service(cmd, service) => self.ask_service(Asker { strategy, id: command.id, cmd }, service),
        };
        if let Err(refusal) = outcome {
            self.cx.refuse_command(strategy, command, &[], refusal);
        }
    }

    /// Like an order, a service request is refused rather than queued when the throttle is full.
    fn ask_service(&mut self, asker: Asker, service: ServiceRequest) -> Result<(), Refusal> {
        let cx = &mut self.cx;
        require(cx.link.is_ready(), Reason::NotReady)?;
        require(cx.admin.has_room(), Reason::Capacity)?;
        require(cx.link.is_lf() || !matches!(asker.cmd, Cmd::SessionList | Cmd::ListenerHistory), Rule::LfOnly)?;
        cx.check_throttle(asker.strategy)?;
        match service {
            ServiceRequest::ListenerHistory { session_id, partition } => {
                return self.recovery.ask_listener_history(&mut cx.ledger, asker, session_id, partition);
            }
            ServiceRequest::Debt(inquiry) => drop(entry::locate(cx, inquiry.instrument)?),
            _ => {}
        }
        let (admin, mut line) = cx.admin();
        admin.ask(&mut line, asker, service)?;
        self.send_admin_requests();
        Ok(())
    }

    /// Whether the order path has been idle for long enough to need a rehearsal.
    #[inline(always)]
    pub fn is_rehearsal_due(&self) -> bool {
        self.trading.single.rehearsals.is_due(self.cx.now())
    }

    /// If one is due, an order to be carried out as a strategy's would be. It cannot be sent.
    pub fn rehearsal(&mut self) -> Option<(u8, Command)> {
        self.trading.single.rehearsals.take(self.cx.now())
    }

    /// Takes a recent order along the path of a command from a ring, if that has been idle for a while.
    #[inline]
    pub fn keep_warm(&mut self) {
        if self.is_rehearsal_due()
            && self.can_take()
            && let Some((strategy, order)) = self.rehearsal()
        {
            carry_out(self, strategy, &order, &mut hold);
        }
    }

    /// Whether a price may have reached the trigger of an armed order.
    #[inline(always)]
    pub fn has_prices_to_see(&self) -> bool {
        self.trading.triggers.has_prices_to_see(&self.cx)
    }

    /// Sends the armed orders whose prices have come.
    #[inline]
    pub fn see_prices(&mut self, write: &mut dyn Write) {
        if self.can_take() {
            self.trading.triggers.see_prices(&mut self.cx, &mut self.trading.single, write);
        }
    }

    /// Whether another session may have had the fill that an armed order waits for.
    #[inline(always)]
    pub fn has_fills_to_see(&self) -> bool {
        !self.trading.triggers.is_empty() && self.needs_attention()
    }

    // Work that falls due.

    /// Runs the timers, obeys the switches, and sends what has become due. Returns whether there was any of that.
    #[inline]
    pub fn work(&mut self, write: &mut dyn Write) -> bool {
        let has_work = self.has_work();
        if has_work {
            self.work_now(true, write);
        }
        has_work
    }

    /// Frees the throttle slots whose time has come, and gives them first to whatever is waiting.
    #[inline]
    pub fn catch_up(&mut self) {
        self.work_now(false, &mut hold);
    }

    /// Whether [`work`](Self::work) would do anything.
    #[inline]
    pub fn has_work(&self) -> bool {
        self.cx.ledger.has_work | (self.cx.now() >= self.cx.next_tick_ns) | self.needs_attention()
    }

    /// Whether [`work`](Self::work) would do something that the latest input has caused, or that is overdue.
    #[inline]
    pub fn is_pressed(&self) -> bool {
        // A timer that has only just fallen due can wait until the strategy has had its event.
        self.cx.ledger.has_work || self.cx.now().wrapping_sub(MS) >= self.cx.next_tick_ns || self.has_unsent()
    }

    /// When [`work`](Self::work) must next be called, if nothing else happens.
    pub fn deadline_ns(&self) -> u64 {
        let is_due =
            self.cx.ledger.has_work || self.needs_attention() || self.has_commands() || self.has_prices_to_see();
        if is_due { 0 } else { self.cx.next_tick_ns }
    }

    /// The timers judge the gateway's silence, so they run only where the socket has just been read.
    #[inline(never)]
    fn work_now(&mut self, with_timers: bool, write: &mut dyn Write) {
        self.trading.raise_protections(&mut self.cx, write);
        while let Some(trip) = self.cx.ledger.next_trip() {
            self.cx.shared.trip(trip);
        }
        if std::mem::take(&mut self.cx.ledger.lacks_history) {
            day::history_is_missing(&mut self.cx);
        }
        if self.needs_attention() {
            self.attend(write);
        }
        self.cx.sender.throttle.expire(self.cx.ledger.out.now_ns);
        // New limits are no guard until every session has counted its orders into them.
        if self.adopting.is_none() {
            self.trading.fire(&mut self.cx, write);
        }
        if with_timers && self.cx.now() >= self.cx.next_tick_ns {
            self.tick();
        }
        if self.cx.link.is_up() {
            self.recover();
        }
        self.cx.ledger.has_work = false;
        self.trading.canceller.send_due(&mut self.cx);
        self.trading.single.send_replaces(&mut self.cx);
        self.send_admin_requests();
        // Not between two commands, or a reprice would go out in pieces.
        if with_timers && self.cx.now() >= self.trading.quoter.next_ns() {
            self.trading.send_declared(&mut self.cx, self.adopting.is_none());
        }
        self.cx.tick_by(self.trading.quoter.next_ns());
    }

    fn tick(&mut self) {
        let (now, cx) = (self.cx.now(), &mut self.cx);
        cx.next_tick_ns = now + TICK_NS;
        cx.measure_backlog().refusals().into_iter().for_each(|count| cx.strategies.allow_refusals(count));
        Clocks::follow_host(cx, cx.shared.host_ahead_ns.load(Relaxed));
        self.valuations.tick(cx);
        if self.adopting.is_none() {
            valuations::obey_marked_losses(cx);
        }
        if cx.link.is_due_to_connect(now) && cx.backlog.takes_messages() {
            cx.admin.traders.note_password_versions();
            cx.link.connect(&mut cx.ledger.out);
        }
        self.or_go_down(|Self { cx, .. }| cx.link.tend(&mut cx.sender, &mut cx.ledger.out, now + TICK_NS));
        self.or_go_down(|Self { cx, recovery, .. }| {
            let (admin, mut line) = cx.admin();
            admin.time_out(&mut line).map(|page| recovery.follow(cx, page))
        });
        let lapsed = self.cx.strategies.take_lapsed(&self.cx.shared, &mut self.cx.ledger.out);
        self.trading.cancel_transient(&mut self.cx, lapsed);
        self.or_go_down(|Self { cx, watch, .. }| watch.check_kill(&mut cx.ledger));
        self.trading.sweeper.ask_a_peer(&mut self.cx);
        self.trading.quoter.leaving.review(&mut self.cx);
        if self.adopting.is_none() {
            quoter::make_way_for_hedges(&mut self.cx);
            self.trading.triggers.tick(&mut self.cx, &mut self.trading.single);
        }
        self.trading.renew_claims(&mut self.cx);
        self.or_go_down(|Self { cx, watch, recovery, .. }| watch.review(cx, recovery));
        self.or_go_down(|Self { cx, watch, .. }| watch.go_on_stopping(cx));
        self.show();
        let slot_ns = if self.watch.is_stopping() { Some(now) } else { self.cx.sender.throttle.next_free_ns() };
        let soonest_ns = self.cx.ledger.rules.expire_weights(now).min(slot_ns.unwrap_or(u64::MAX));
        self.cx.tick_by(soonest_ns.max(now + MS));
    }

    fn send_admin_requests(&mut self) {
        self.or_go_down(|Self { cx, .. }| {
            let (admin, mut line) = cx.admin();
            admin.send(&mut line)
        });
    }

    /// Starts the next retransmission, if one is wanted, and says `ready` when every partition has had its turn.
    fn recover(&mut self) {
        self.recovery.tend(&mut self.cx);
        if !self.cx.link.is_ready() && self.recovery.has_had_a_turn_at_everything(&self.cx) {
            self.cx.link.become_ready();
            self.publish();
            let cx = &mut self.cx;
            cx.shared_session().ready.store(true, Release);
            (0..cx.strategies.count()).for_each(|strategy| cx.strategies.tell_ready(strategy, &mut cx.ledger.out));
            self.recovery.announce_closed_partitions(cx);
        }
        self.recovery.fetch_next(&mut self.cx);
    }

    // What other threads have set or sent.

    #[inline(always)]
    fn needs_attention(&self) -> bool {
        self.cx.shared.generation() != self.generation
    }

    fn attend(&mut self, write: &mut dyn Write) {
        let generation = self.cx.shared.generation();
        // Reduce-only needs counters that come with new rules. Those are posted before the mode is set, so reading the
        // mode first means that they are here by the time it is obeyed.
        let halted = self.cx.strategies.read_switches(&self.cx.shared, &mut self.cx.ledger.out);
        if halted != 0 {
            self.trading.kill(&mut self.cx, halted);
            self.watch.begin_kill(&self.cx.ledger, halted);
        }
        while let Ok(command) = self.cx.shared_session().control_commands.receiver.try_recv() {
            match command {
                ControlCommand::Adopt(adoption) => self.adopt(adoption),
                ControlCommand::Note(text) => self.cx.ledger.out.note(&text),
                ControlCommand::Raise(alarm) => self.cx.ledger.out.announce(Slot::alarm(alarm)),
                ControlCommand::HaltClients(halted) => self.trading.halt_clients(&mut self.cx, halted),
                ControlCommand::Close(Closing { is_taken, .. }) if is_taken.swap(true, AcqRel) => {}
                ControlCommand::Close(Closing { owner, command, answer, .. }) => {
                    let has_limits = require(self.adopting.is_none(), Reason::NotReady);
                    answer
                        .try_send(has_limits.and_then(|()| self.trading.single.close(&mut self.cx, owner, command)))
                        .ok();
                }
                ControlCommand::Cancel(cancel) => self.trading.cancel_for_operator(&mut self.cx, cancel),
            }
        }
        self.trading.obey_protections(&mut self.cx, write);
        self.trading.obey_stale_books(&mut self.cx);
        while let Ok(scope) = self.cx.shared_session().sweeps.receiver.try_recv() {
            mass::take_on_for_a_peer(&mut self.cx, scope);
        }
        if self.adopting.take_if(|remaining| remaining.load(Acquire) == 0).is_some() {
            // A loss that is past its new limit has set a switch since they were read.
            return self.attend(write);
        }
        let (departed, is_leaving) = self.cx.strategies.take_departed();
        self.trading.cancel_transient(&mut self.cx, departed);
        // While anything is unfinished, this stays different, and so is looked at before every command.
        let is_unfinished = is_leaving || self.adopting.is_some() || self.has_ended();
        self.generation = if is_unfinished { u64::MAX } else { generation };
        if self.cx.shared.stopping.load(Relaxed) {
            self.watch.begin_to_stop(&mut self.cx);
        }
    }

    fn adopt(&mut self, adoption: Adoption) {
        let cx = &mut self.cx;
        cx.ledger.out.note(&adoption.note);
        // Whoever sent the new rules keeps the old ones a while, so that this thread is not the one to free them.
        drop(cx.ledger.adopt(adoption.rules, adoption.resting));
        self.recovery.add_listed_partitions(cx);
        if adoption.remaining.fetch_sub(1, AcqRel) == 2 {
            cx.ledger.rules.loss_trips().for_each(|trip| cx.shared.trip(trip));
            adoption.remaining.store(0, Release);
            cx.shared.call_attention();
        }
        self.adopting = Some(adoption.remaining);
    }

    // The connection.

    #[inline]
    pub fn next_action(&mut self) -> Option<Action> {
        self.cx.link.next_action()
    }

    /// The connector has a socket to the gateway. False if it is no longer wanted.
    pub fn connected(&mut self, assignment: Box<Assignment>) -> bool {
        let cx = &mut self.cx;
        let is_wanted = cx.link.connected(assignment, &mut cx.sender, &mut cx.ledger.out);
        cx.shared_session().lf.store(cx.link.is_lf(), Relaxed);
        is_wanted
    }

    pub fn connect_failed(&mut self, failure: &Failure) {
        self.cx.admin.traders.leave_turnstiles();
        self.cx.link.connect_failed(failure, &mut self.cx.ledger.out);
        self.cx.tick_by(0);
    }

    /// The socket has closed or failed.
    pub fn closed(&mut self, why: &str) {
        self.disconnect(DownReason::Closed, why);
    }

    /// Whether the journal has room for what the gateway may have sent.
    #[cold]
    pub fn takes_messages(&mut self) -> bool {
        let takes_them = self.cx.measure_backlog().takes_messages();
        // The gateway is not to blame for a short wait. A session that cannot read for long does better to hang up.
        if !takes_them && self.cx.backlog.is_moving() {
            self.cx.link.heard(self.cx.ledger.out.now_ns);
        }
        takes_them
    }

    /// Where to read the socket into. It is never empty.
    #[inline]
    pub fn receive_buffer(&mut self) -> &mut [u8] {
        self.inbox.room()
    }

    /// This many bytes have been put at the start of the receive buffer.
    #[inline(always)]
    pub fn received(&mut self, bytes: usize) {
        if self.cx.link.is_connected()
            && let Some(rest) = self.inbox.read_acks(&mut self.cx, bytes)
        {
            self.read_rest(rest);
        }
    }

    #[inline(never)]
    fn read_rest(&mut self, rest: Range<usize>) {
        let was_up = self.cx.link.is_up();
        self.or_go_down(|Self { cx, inbox, recovery, .. }| inbox.read_rest(cx, recovery, rest));
        if !was_up && self.cx.link.is_up() {
            self.trading.sweeper.sweep_halted(&mut self.cx);
        }
    }

    #[inline(always)]
    fn or_go_down(&mut self, step: impl FnOnce(&mut Self) -> Result<(), Down>) {
        if let Err(down) = step(self) {
            self.go_down(down);
        }
    }

    #[cold]
    fn go_down(&mut self, down: Down) {
        match down {
            Down::Disconnect(reason, text) => self.disconnect(reason, &text),
            Down::LogonRejected(request) => {
                self.hang_up();
                self.cx.link.tell_connector(*request);
            }
            Down::End => self.end(),
        }
    }

    fn disconnect(&mut self, reason: DownReason, text: &str) {
        if self.cx.link.stage() == Stage::LoggingOut {
            self.end();
        } else if self.cx.link.is_connected() {
            self.cx.link.blame_gateway(reason);
            self.hang_up();
            self.cx.admin.traders.leave_turnstiles();
            self.cx.link.go_down(reason, text, &mut self.cx.ledger.out);
            self.cx.tick_by(0);
        }
    }

    /// Closes the connection, and has every part forget it.
    fn hang_up(&mut self) {
        let cx = &mut self.cx;
        if cx.link.is_ready() {
            cx.shared.note_fill_gap();
        }
        cx.link.hang_up();
        cx.shared_session().ready.store(false, Release);
        self.trading.drop_what_waits(cx);
        cx.admin.abandon(&mut cx.ledger);
        self.recovery.abandon(cx);
        cx.ledger.mark(Mark::LINK_LOST, 0);
        cx.sender.reset(cx.ledger.out.now_ns);
        self.inbox.reset();
        mass::abandon(cx);
        self.trading.sweeper.sweep_halted(cx);
    }

    /// Stops for good. What the logout cancels is reported by the next run, once the exchange has said so.
    fn end(&mut self) {
        if self.cx.link.is_connected() {
            self.hang_up();
        }
        self.cx.admin.traders.leave_turnstiles();
        self.cx.link.end();
        self.generation = u64::MAX;
        // Every request that is left gets its refusal.
        self.cx.strategies.allow_refusals(u32::MAX);
        while self.take_commands(&mut hold) {}
        let cx = &mut self.cx;
        valuations::record_all(cx);
        if cx.shared.is_logged_out.load(Relaxed) {
            let event = Slot { number: false.into(), ..Slot::coded(tag::DOWN, 0, DownReason::LoggedOut as u8) };
            cx.ledger.out.announce_with(event, b"an operator has logged the engine out");
        }
        snapshot::count_armed(cx, &self.trading.triggers);
        snapshot::for_operators(cx, &self.trading.triggers);
        cx.shared_session().ended.store(true, Release);
        cx.ledger.out.told = u64::MAX;
    }

    // Output.

    #[inline(always)]
    pub fn has_unsent(&self) -> bool {
        self.cx.sender.has_unsent()
    }

    /// Whether a request about orders or quotes is unanswered.
    #[inline]
    pub fn awaits_an_answer(&self) -> bool {
        self.cx.ledger.requests.len > 0
    }

    /// The bytes to write to the socket.
    #[inline]
    pub fn transmit(&self) -> &[u8] {
        self.cx.sender.unsent()
    }

    /// The socket took some of them. If not all, new orders are refused until it has taken the rest.
    #[inline(always)]
    pub fn sent(&mut self, sent: Sent) {
        self.cx.sender.sent(&mut self.cx.ledger.out, sent);
    }

    /// The strategies that have been given events since this was last called, as bits.
    #[inline]
    pub fn take_told(&mut self) -> u64 {
        std::mem::take(&mut self.cx.ledger.out.told)
    }

    /// Does what was put off to get an order or an event out sooner.
    #[inline(always)]
    pub fn tidy(&mut self) {
        self.cx.ledger.tidy();
        self.cx.sender.refill_keystream();
        self.inbox.refill_keystream();
    }

    /// Shows the routers how much room there is.
    pub fn publish(&mut self) {
        let Context { ledger, sender, strategies, .. } = &self.cx;
        let has_room = sender.takes_orders(ledger) && ledger.out.is_recording() && ledger.has_room(1);
        let free = if has_room { sender.throttle.free() } else { 0 };
        self.cx.shared_session().next_free_ns.store(sender.throttle.next_free_ns().unwrap_or(0), Relaxed);
        strategies.publish(|strategy| {
            let sides = ledger.quoted_sides[usize::from(strategy)] + self.trading.quoter.shown_to(strategy);
            (free.min(sender.throttle.free_share(strategy)), sides)
        });
    }

    /// Publishes the counters for operators.
    pub fn show(&self) {
        snapshot::counters_for_operators(&self.cx, &self.trading.triggers);
    }

    // Routers that come and go.

    /// Adds a little to `past`, and returns whether it is now whole. `from` starts at 0.
    pub fn gather_past(&self, strategy: u8, past: &mut Past, from: &mut usize) -> bool {
        snapshot::gather_past(&self.cx, strategy, past, from)
    }

    /// The same, all at once.
    pub fn past(&self, strategy: u8) -> Past {
        let (mut past, mut from) = (Past::default(), 0);
        while !self.gather_past(strategy, &mut past, &mut from) {}
        past
    }

    /// A process has attached as the strategy. If the last `Ready` went to an earlier process, which handled the events up
    /// to `handled`, there is another.
    pub fn attached(&mut self, strategy: u8, name: &str, handled: u32, lease_ms: u32) {
        let cx = &mut self.cx;
        cx.ledger.out.record(kind::NOTE, SYSTEM, [name, " attached"].map(str::as_bytes));
        cx.strategies.set_lease(strategy, Some(lease_ms), &cx.shared);
        if cx.link.is_ready() && cx.strategies.has_heard_ready(strategy, handled) {
            cx.strategies.tell_ready(strategy, &mut cx.ledger.out);
        }
    }

    /// Nobody is left to renew the lease, or to be alarmed by its lapse.
    pub fn detached(&mut self, strategy: u8, name: &str, why: &str) {
        self.cx.ledger.out.record(kind::NOTE, SYSTEM, [name, " was detached: ", why].map(str::as_bytes));
        self.cx.strategies.set_lease(strategy, None, &self.cx.shared);
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn carry_out(session: &mut Session, strategy: u8, command: &Command, mut write: &mut dyn Write) {
    session.dispatch(strategy, command, &mut write);
}

// These are compiled twice, as their callers are. Inlined there, they would crowd the registers of a new order.

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn replace(session: &mut Session, strategy: u8, command: &Command, write: &mut dyn Write) {
    session.trading.single.replace(&mut session.cx, strategy, command, write);
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn cancel(session: &mut Session, strategy: u8, command: &Command, write: &mut dyn Write) {
    if let Err(refusal) = session.trading.canceller.cancel(&mut session.cx, strategy, command.id, write)
        && !session.trading.triggers.cancel(&mut session.cx, strategy, command.id)
    {
        session.cx.refuse_command(strategy, command, &[], refusal);
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn place_parts(session: &mut Session, strategy: u8, head: &Command, write: &mut dyn Write) {
    let parts = session.parts.get(..head.parts.into()).unwrap_or_default();
    if let Err(refusal) = session.trading.place_parts(&mut session.cx, strategy, head, parts, write) {
        session.cx.refuse_command(strategy, head, parts, refusal);
    }
}
