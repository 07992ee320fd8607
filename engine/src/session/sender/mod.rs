//! The way out: each request is encoded, journalled, encrypted, offered to the socket, and counted in the throttle.

mod outbox;
mod throttle;

use std::slice::from_ref;

use outbox::Outbox;
pub(crate) use throttle::Throttle;
use zerocopy::IntoBytes;

use crate::client::Client;
use crate::command::{Cmd, Flags, MassRequest};
use crate::config::{Config, Profile, SessionConfig};
use crate::eti::{self, AdminRequest, HEARTBEAT, Interface, Keystream, Sink, Template};
use crate::ledger::{Ledger, Publisher};
use crate::record::{Entry, SYSTEM, Timing, kind};
use crate::table::touched;

/// A `send`: how many bytes it took, and when it began and returned.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    pub bytes: usize,
    pub at_ns: u64,
    pub done_ns: u64,
}

/// Offered a request's bytes the moment that they are ready, before the session has so much as noted the request. If it
/// gives `None`, they stay for [`Session::transmit`](super::Session::transmit).
pub(crate) trait Write: FnMut(&[u8]) -> Option<Sent> {}

impl<F: FnMut(&[u8]) -> Option<Sent>> Write for F {}

/// For a request that is to go out with others.
pub(crate) fn hold(_: &[u8]) -> Option<Sent> {
    None
}

/// Whoever sends a request has seen that there is room, and afterwards tells the ledger.
pub(crate) struct Sender {
    pub throttle: Throttle,
    outbox: Outbox,
    /// By profile.
    templates: Vec<Template>,
    /// For a message whose length varies.
    scratch: Vec<u8>,
    /// How long the first request of the next `send` was in its ring.
    ring_ns: u32,
    /// Where a rehearsal goes: an outbox that no socket reads, with a cipher of its own, and no journal.
    rehearsal: (Outbox, Publisher),
    interface: Interface,
    session_id: u32,
}

impl Sender {
    pub fn new(config: &Config, settings: &SessionConfig, profiles: &[Profile]) -> Self {
        let shares = config.strategies.iter().map(|strategy| strategy.throttle_share_percent);
        Self {
            throttle: Throttle::new(settings.cancel_reserve_percent, shares),
            outbox: Outbox::new(),
            templates: profiles.iter().map(|profile| Template::new(profile, settings)).collect(),
            scratch: touched(eti::MAX_MESSAGE_LEN),
            ring_ns: Timing::NO_RING,
            rehearsal: (Outbox::for_rehearsals(), Publisher::new(0)),
            interface: settings.interface,
            session_id: settings.session.id,
        }
    }

    /// That of the next request.
    #[inline(always)]
    pub fn msg_seq_num(&self) -> u32 {
        self.outbox.msg_seq_num
    }

    #[inline(always)]
    pub fn template(&self, profile: u8) -> Option<&Template> {
        self.templates.get(usize::from(profile))
    }

    /// Opens or closes the profiles of one trader, or of all.
    pub fn set_logged_on(&mut self, trader: Option<u32>, is_logged_on: bool) {
        let templates = self.templates.iter_mut().filter(|it| trader.is_none_or(|id| id == it.trader));
        templates.for_each(|template| template.is_logged_on = is_logged_on);
    }

    /// Whether anything but the throttle would keep an order back.
    #[inline(always)]
    pub fn takes_orders(&self, ledger: &Ledger) -> bool {
        self.outbox.takes_orders() && ledger.requests.can_take(self.msg_seq_num())
    }

    #[inline(always)]
    pub fn takes_cancel(&self, ledger: &Ledger) -> bool {
        self.throttle.takes_cancel() && self.takes_anything() && ledger.requests.can_take(self.msg_seq_num())
    }

    #[inline(always)]
    pub fn takes_anything(&self) -> bool {
        self.outbox.takes_anything()
    }

    /// A rehearsal runs the same code, and goes nowhere.
    #[inline(always)]
    pub fn new_order(
        &mut self,
        ledger: &mut Ledger,
        strategy: u8,
        named: Option<Client>,
        entry: &Entry,
        write: &mut impl Write,
    ) {
        let (profile, cl_ord_id) = (usize::from(entry.command.profile), ledger.next_cl_ord_id());
        let mut for_client = named.map(|client| self.templates[profile].for_client(client, &self.templates));
        let template = for_client.as_mut().unwrap_or(&mut self.templates[profile]);
        let is_rehearsal = entry.command.flags.has(Flags::WARM_UP);
        let (outbox, journal) = match is_rehearsal {
            false => (&mut self.outbox, &mut ledger.out),
            true => (&mut self.rehearsal.0, &mut self.rehearsal.1),
        };
        let legs = || ledger.rules.instruments().leg_indexes(entry.index).len();
        template.new_order(
            entry,
            cl_ord_id,
            legs,
            &mut self.scratch,
            &mut outbox.after(journal, strategy, from_ref(entry)),
        );
        if is_rehearsal {
            self.finish_rehearsal(&mut ledger.out)
        } else {
            self.finish(&mut ledger.out, strategy, write)
        }
    }

    /// Throws the rehearsal away, and fetches into the cache what a real order would be written to.
    #[inline(never)]
    fn finish_rehearsal(&mut self, out: &mut Publisher) {
        let outbox = &mut self.rehearsal.0;
        outbox.advance(outbox.unsent().len(), 0);
        outbox.cipher.iter_mut().for_each(Keystream::refill);
        self.outbox.warm_up();
        out.journal().into_iter().for_each(|journal| journal.warm_up_again());
    }

    #[inline(always)]
    pub fn replace(&mut self, ledger: &mut Ledger, slot: u32, entry: &Entry, write: &mut dyn Write) {
        let (order, out) = (&ledger.orders[slot], &mut ledger.out);
        let (mut template, strategy) = (&self.templates[usize::from(order.profile)], order.owner.strategy);
        let for_client;
        if template.client != order.owner.client {
            std::hint::cold_path();
            for_client = template.for_client(order.owner.client, &self.templates);
            template = &for_client;
        }
        let legs = || ledger.rules.instruments().leg_indexes(entry.index).len();
        template.replace(
            entry,
            &order.at_exchange(),
            legs,
            &mut self.scratch,
            &mut self.outbox.after(out, strategy, from_ref(entry)),
        );
        self.finish(out, strategy, write);
    }

    #[inline(always)]
    pub fn cancel(&mut self, ledger: &mut Ledger, slot: u32, entry: &Entry, write: &mut dyn Write) {
        let (order, out) = (&ledger.orders[slot], &mut ledger.out);
        let template = self.templates.get(usize::from(order.profile)).unwrap_or(&self.templates[0]);
        let strategy = order.owner.strategy;
        eti::cancel(
            self.interface,
            template,
            entry,
            &order.at_exchange(),
            &mut self.outbox.after(out, strategy, from_ref(entry)),
        );
        self.finish(out, strategy, write);
    }

    /// A multi-leg order, a mass quote, or a cancel that pulls quotes. `entries` is the head and then the parts.
    #[inline(always)]
    pub fn parts(&mut self, ledger: &mut Ledger, strategy: u8, profile: u8, entries: &[Entry], write: &mut dyn Write) {
        let template = self.templates.get(usize::from(profile)).unwrap_or(&self.templates[0]);
        let cmd = entries[0].command.cmd;
        let id = if cmd == Cmd::Cancel as u8 { ledger.pull_quote_id() } else { ledger.next_cl_ord_id() };
        if cmd == Cmd::MultiLeg as u8 {
            template.multi_leg(&mut self.scratch, entries, id);
        } else {
            template.mass_quote(&mut self.scratch, entries, id);
        }
        self.outbox.after(&mut ledger.out, strategy, entries).push(&self.scratch);
        self.finish(&mut ledger.out, strategy, write);
    }

    pub fn mass_cancel(&mut self, out: &mut Publisher, strategy: u8, request: &MassRequest) {
        let (session, msg_seq_num) = ((self.interface, self.session_id), self.msg_seq_num());
        let entries = [Entry { command: request.command(), msg_seq_num, ..Entry::default() }];
        eti::mass_cancel(
            session,
            &self.templates[0],
            msg_seq_num,
            request,
            &mut self.outbox.after(out, strategy, &entries),
        );
        self.throttle.sent(strategy);
    }

    /// What is journalled, and what is left in `scratch`, has no passwords. The caller counts it in the throttle.
    pub fn admin(&mut self, out: &mut Publisher, request: AdminRequest<'_>) {
        self.scratch.clear();
        request.write(self.msg_seq_num(), &mut self.scratch);
        self.outbox.push_secret(&self.scratch);
        eti::redact(self.interface, &mut self.scratch);
        out.record(kind::SENT, SYSTEM, [&self.scratch]);
    }

    /// Sends a heartbeat, if nothing has been written since `since_ns`.
    pub fn keep_alive(&mut self, out: &mut Publisher, since_ns: u64) {
        if self.outbox.wrote_at_ns <= since_ns && self.unsent().is_empty() {
            out.record(kind::SENT, SYSTEM, [&HEARTBEAT]);
            self.outbox.push_heartbeat(&HEARTBEAT);
        }
    }

    #[inline(always)]
    fn finish(&mut self, out: &mut Publisher, strategy: u8, write: &mut (impl Write + ?Sized)) {
        self.offer(out, write);
        self.throttle.sent(strategy);
    }

    #[inline(always)]
    pub fn offer(&mut self, out: &mut Publisher, write: &mut (impl Write + ?Sized)) {
        if let Some(sent) = write(self.unsent()) {
            self.sent(out, sent);
        }
    }

    #[inline(always)]
    pub fn unsent(&self) -> &[u8] {
        self.outbox.unsent()
    }

    #[inline(always)]
    pub fn has_unsent(&self) -> bool {
        !self.outbox.is_empty()
    }

    /// Notes how long the next request was in its ring, unless an earlier one will share its `send`.
    #[inline(always)]
    pub fn note_ring_time(&mut self, ring_ns: u32) {
        if !self.has_unsent() {
            self.ring_ns = ring_ns;
        }
    }

    /// Journals the times of a `send`, and forgets the bytes that it took.
    #[inline(always)]
    pub fn sent(&mut self, out: &mut Publisher, sent: Sent) {
        if sent.bytes > 0 {
            let span = |from_ns: u64, to_ns: u64| to_ns.saturating_sub(from_ns).try_into().unwrap_or(u32::MAX);
            let ring_ns = std::mem::replace(&mut self.ring_ns, Timing::NO_RING);
            let timing =
                Timing { ring_ns, checks_ns: span(out.now_ns, sent.at_ns), send_ns: span(sent.at_ns, sent.done_ns) };
            out.record(kind::TIMING, SYSTEM, [timing.as_bytes()]);
        }
        self.outbox.advance(sent.bytes, out.now_ns);
    }

    pub fn encrypt_with(&mut self, cipher: Keystream) {
        self.outbox.cipher = Some(cipher);
    }

    #[inline(always)]
    pub fn refill_keystream(&mut self) {
        self.outbox.cipher.iter_mut().filter(|cipher| cipher.wants_refill()).for_each(Keystream::refill);
    }

    /// Forgets the last connection.
    pub fn reset(&mut self, now_ns: u64) {
        self.set_logged_on(None, false);
        self.throttle.all_answered(now_ns);
        self.outbox.reset();
    }
}
