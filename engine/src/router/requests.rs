//! The calls that send something.

use std::sync::atomic::Ordering::Relaxed;

use multiversion::multiversion;

use super::{EventReader, Router, SendError};
use crate::command::{Cmd, Command, Flags, Wanted};
use crate::config::Idle;
use crate::request::{
    ArmedOrder, Declaration, MassCancel, MassQuote, MultiLeg, Order, Replace, Selection, Service, SessionHandle,
};

impl Router {
    /// Sends a new order to a ready session of its instrument's segment.
    #[inline]
    pub fn place(&mut self, order: Order) -> Result<(), SendError> {
        if self.ends.routing.is_none() && order.via.is_none() && order.client.is_none() {
            return self.submit(0, &order.command);
        }
        self.route_order(&order)
    }

    #[inline(never)]
    fn route_order(&mut self, order: &Order) -> Result<(), SendError> {
        let Some(client) = order.client else { return self.route(Cmd::New, &order.command, order.via) };
        self.parts.clear();
        self.parts.push(Command::naming(client));
        self.route_parts(Cmd::New, order.command, order.via)
    }

    /// Has the engine send an order as soon as it sees the trigger, with no trip to the strategy. It then meets the same
    /// checks and limits as any order, and nothing is reserved for it before.
    ///
    /// `Armed` says that it is in force. It fires once. [`cancel`](Self::cancel) and [`cancel_all`](Self::cancel_all)
    /// disarm it, and so do an outage and a halt. A session holds at most 4,096.
    pub fn arm(&mut self, ArmedOrder { order, condition }: ArmedOrder) -> Result<(), SendError> {
        self.parts.clear();
        self.parts.extend([condition.command()].into_iter().chain(order.client.map(Command::naming)));
        self.route_parts(Cmd::Arm, Command { cmd: Cmd::Arm as u8, ..order.command }, order.via)
    }

    /// Rehearses an order, to bring the code and the data that a real one will need back into the caches. It runs the
    /// checks and the encoding. It cannot send, uses up no id, limit or throttle, and gives no event.
    ///
    /// A spinning session rehearses its recent orders by itself. Call this for an order that is unlike them.
    pub fn warm_up(&mut self, mut order: Order) {
        order.command.flags.set(Flags::WARM_UP, true);
        // A ring that is full is warm enough.
        self.place(order).ok();
    }

    /// Changes an open order. It may be called at any time: while a request for the order is unanswered, the latest
    /// replace is kept, and goes out after the answer.
    pub fn replace(&mut self, replace: Replace) -> Result<(), SendError> {
        let session = self.session_of(replace.command.id);
        self.submit_routed(session, &replace.command)
    }

    /// Cancels an open order. No limit, halt, throttle or outage refuses it: it waits its turn.
    pub fn cancel(&mut self, id: u64) -> Result<(), SendError> {
        let session = self.session_of(id);
        self.submit_routed(session, &Command::new(Cmd::Cancel, id))
    }

    /// Cancels some or all of this strategy's orders and quotes, in as few messages as leave the others' alone. Each gets
    /// its own event.
    pub fn cancel_all(&mut self, selection: Selection) -> Result<(), SendError> {
        let mut sessions =
            (0..self.ends.queues.len()).filter(|&n| selection.via.is_none_or(|via| usize::from(via.0) == n));
        if self.drivers.is_empty() {
            sessions.clone().try_for_each(|session| self.ends.queues[session].require_room(1, true))?;
        }
        sessions.try_for_each(|session| self.submit_apart(session, &selection.command))
    }

    /// Sends a multi-leg order.
    pub fn place_multi_leg(&mut self, order: MultiLeg<'_>) -> Result<(), SendError> {
        self.parts.clear();
        self.parts.extend(order.parts());
        self.route_parts(Cmd::MultiLeg, order.head, order.via)
    }

    /// Sends a mass quote. A product's quotes stay on one session for as long as any of them may be live.
    pub fn quote(&mut self, quotes: MassQuote<'_>) -> Result<(), SendError> {
        self.parts.clear();
        quotes.parts().for_each(|part| self.parts.push(part));
        self.route_parts(Cmd::Quote, quotes.head, quotes.via)
    }

    /// States the quote that is wanted in an instrument, in place of any earlier declaration. Call it as often as you like: the
    /// engine brings the exchange to the latest one in as few messages as it can, within the throttle. In inline mode
    /// they go out from [`poll`](Self::poll).
    ///
    /// A declaration is checked against the limits when it is sent, and gives `QuoteRefused` if it fails. It is used up once it is
    /// sent: a quote that trades or is cancelled stays out until it is declared again. Declaring a side larger has no
    /// effect until the strategy has read that side's fills.
    pub fn declare(&mut self, quote: impl Into<Declaration>) -> Result<(), SendError> {
        let declaration = quote.into();
        self.parts.clear();
        let command = declaration.command();
        if declaration.via.is_none() && self.ends.routing.is_some() {
            self.spread(&command)?;
        }
        self.route_parts(Cmd::Declare, command, declaration.via)
    }

    /// A session that a product moves to has no quote of it to cancel, but must forget which refusals it once told.
    #[cold]
    fn clear_quotes(&mut self, session: usize, product: i32) -> Result<(), SendError> {
        self.submit_apart(session, &Selection::all().product(product).quotes_only().command)
    }

    /// Cancels the quotes of a declaration's product, if they are to move to another session.
    fn spread(&mut self, declared: &Command) -> Result<(), SendError> {
        let around = (&**self.rules.0.instruments(), &*self.shared, &self.ends.queues[..]);
        if let Some(wanted) = self.ends.routing.as_mut().and_then(|it| it.spread(declared, around, &self.ends.readers))
        {
            [wanted.to, wanted.from]
                .into_iter()
                .try_for_each(|session| self.clear_quotes(session, wanted.product.1))?;
            self.ends.routing.iter_mut().for_each(|routing| routing.homes.begin(wanted, &self.ends.queues));
        }
        Ok(())
    }

    /// Sends the exchange's own mass cancellation on a session. For the strategy's own orders, use
    /// [`cancel_all`](Self::cancel_all).
    pub fn mass_cancel(&mut self, session: SessionHandle, request: MassCancel) -> Result<(), SendError> {
        self.submit_to(session, request.command)
    }

    /// Asks a session for one of its services.
    pub fn request(&mut self, session: SessionHandle, service: Service) -> Result<(), SendError> {
        self.submit_to(session, service.command)
    }

    /// Holds back the requests that `make` makes, so that each session gets them together and writes them in one `send`.
    /// A session's thread takes 32 at a time, so that other strategies have their turn.
    pub fn batch<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let is_nested = std::mem::replace(&mut self.is_batching, true);
        let made = make(self);
        self.is_batching = is_nested;
        if !is_nested {
            self.send_held();
        }
        made
    }

    pub(super) fn send_held(&mut self) {
        for driver in &mut self.drivers {
            driver.finish(false);
        }
        for session in 0..self.ends.queues.len() {
            if self.ends.queues[session].release() {
                self.wake(session);
            }
        }
    }

    #[inline]
    fn wake(&self, session: usize) {
        match &self.link {
            Some(link) => link.ring(session),
            None => self.shared.sessions[session].bell.ring(),
        }
    }

    #[inline(always)]
    fn session_of(&mut self, id: u64) -> usize {
        self.ends.routing.as_mut().and_then(|routing| routing.session_of(id)).unwrap_or(0)
    }

    fn submit_to(&mut self, session: SessionHandle, command: Command) -> Result<(), SendError> {
        match usize::from(session.0) {
            session if session < self.ends.queues.len() => self.submit_apart(session, &command),
            _ if command.flags.has(Flags::WARM_UP) => Ok(()),
            _ => self.submit_apart(0, &command.refused(crate::refusal::Reason::UnknownSession.into())),
        }
    }

    /// A request that opens something, with the parts that are in `self.parts`.
    #[inline(never)]
    fn route_parts(&mut self, cmd: Cmd, head: Command, via: Option<SessionHandle>) -> Result<(), SendError> {
        self.route(cmd, &Command { parts: self.parts.len() as u8, ..head }, via)
    }

    #[inline(always)]
    fn route(&mut self, cmd: Cmd, head: &Command, via: Option<SessionHandle>) -> Result<(), SendError> {
        self.rules();
        let Some(routing) = &mut self.ends.routing else {
            return self.submit_to(via.unwrap_or(SessionHandle(0)), *head);
        };
        let (parts, instruments) =
            (if matches!(cmd, Cmd::New | Cmd::Arm) { &[] } else { &self.parts[..] }, self.rules.0.instruments());
        let choice = routing.choose(cmd, head, parts, via, (instruments, &self.shared, &self.ends.queues));
        if let Some((_, product)) = (cmd == Cmd::Declare).then(|| routing.arrival(&choice)).flatten() {
            self.clear_quotes(choice.session, product)?;
        }
        let is_rehearsal = head.flags.has(Flags::WARM_UP);
        match choice.refusal {
            Some(_) if is_rehearsal => {}
            None if cmd == Cmd::New && head.parts == 0 => self.submit_routed(choice.session, head)?,
            refusal => self.submit_apart(choice.session, &refusal.map_or(*head, |refusal| head.refused(refusal)))?,
        }
        if let Some(routing) = self.ends.routing.as_mut().filter(|_| !is_rehearsal) {
            routing.sent(head.id, &choice);
        }
        Ok(())
    }

    /// [`submit`](Self::submit), for a request that may have parts or be a declaration.
    pub(super) fn submit_apart(&mut self, session: usize, command: &Command) -> Result<(), SendError> {
        let seen = self.ends.readers.get(session).map_or(0, EventReader::last);
        let is_declared = command.cmd == Cmd::Declare as u8;
        let command = &if is_declared { Wanted { seen, ..Wanted::of(command) }.write(*command) } else { *command };
        if let Some(driver) = self.drivers.get_mut(session).filter(|_| command.parts > 0) {
            driver.session.set_parts(&self.parts);
        }
        self.submit_routed(session, command)
    }

    /// [`submit`](Self::submit), after which an inline session shows the routing how much room it has left.
    #[inline(always)]
    fn submit_routed(&mut self, session: usize, command: &Command) -> Result<(), SendError> {
        self.submit(session, command)?;
        if let Some(driver) = self.drivers.get_mut(session).filter(|_| self.ends.routing.is_some()) {
            driver.session.publish();
        }
        Ok(())
    }

    #[inline(always)]
    fn submit(&mut self, session: usize, command: &Command) -> Result<(), SendError> {
        if session < self.drivers.len() { self.carry_out(session, command) } else { self.enqueue(session, command) }
    }

    /// A processor runs one copy of this, so a warm-up runs the very code that an order will.
    #[inline(always)]
    fn carry_out(&mut self, session: usize, command: &Command) -> Result<(), SendError> {
        #[multiversion(targets("x86_64+avx2+bmi2"))]
        fn carry_out(router: &mut Router, session: usize, command: &Command) -> Result<(), SendError> {
            let mut driver = &mut router.drivers[session];
            driver.read_the_clock();
            if !driver.session.can_take() {
                router.wait_for_adoption()?;
                driver = &mut router.drivers[session];
            }
            if !driver.session.is_recording() && driver.session.turns_away(router.strategy, command) {
                return Err(SendError::Full);
            }
            driver.command(router.strategy, command, &router.is_batching);
            driver.finish(router.is_batching);
            Ok(())
        }
        carry_out(self, session, command)
    }

    /// New limits count every session's orders, and this thread is the one that must add them.
    #[cold]
    fn wait_for_adoption(&mut self) -> Result<(), SendError> {
        while self.drivers.iter_mut().map(|driver| driver.session.can_take()).filter(|can| !can).count() > 0 {
            if self.shared.stopping.load(Relaxed) {
                return Err(SendError::Closed);
            }
            std::thread::yield_now();
        }
        Ok(())
    }

    #[inline(never)]
    fn enqueue(&mut self, session: usize, command: &Command) -> Result<(), SendError> {
        if self.shared.stopping.load(Relaxed) || self.link.as_ref().is_some_and(|link| link.is_shut(session)) {
            return Err(SendError::Closed);
        }
        let parts = if command.parts > 0 { &self.parts[..] } else { &[] };
        let subject = if command.is_timed() { self.clock.now_ns() as u32 } else { command.subject };
        let pushed = self.ends.queues[session].push(&Command { subject, ..*command }, parts, self.is_batching);
        // In a backtest, nothing else would make room for a strategy that tries again.
        pushed.inspect_err(|_| self.pass_a_moment())?;
        if self.control.config().idle == Idle::Park {
            self.wake(session);
        }
        Ok(())
    }
}
