//! Chooses among several sessions, and remembers where each order and each product's quotes went.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use boltline_market::{Instruments, Segment, Terms};

use super::homes::{Homes, Move, Product};
use super::routes::Routes;
use super::{EventReader, Queue};
use crate::command::{Cmd, Command, Flags};
use crate::config::Config;
use crate::event::{Event, EventKind};
use crate::ledger::PARTITIONS;
use crate::refusal::{Reason, Refusal};
use crate::request::SessionHandle;
use crate::rule::Rule;
use crate::session::Past;
use crate::shared::{Shared, SharedSession};
use crate::table::Stock;

pub(crate) struct Choice {
    pub session: usize,
    /// The session is to journal and report this, in place of the request.
    pub refusal: Option<Refusal>,
    uses_id: bool,
    quotes: Option<Product>,
    /// Only declared quotes that name no session are spread.
    is_fixed: bool,
}

pub(crate) struct Routing {
    strategy: u8,
    routes: Routes,
    pub homes: Homes,
    /// For each profile, a bit for each session that has its trader.
    able: Box<[u64; 256]>,
    /// Those that there is a session for.
    segments: Vec<Segment>,
    /// For each segment, a bit for each of its sessions.
    of_segment: [u64; 8],
}

impl Routing {
    /// `pasts` are by session.
    pub fn new<'a>(config: &Config, strategy: u8, pasts: impl Iterator<Item = &'a Past>) -> Self {
        let sessions_with = |trader: Option<u32>| {
            let has = |n: &usize| trader.is_none_or(|id| config.sessions[*n].traders.iter().any(|it| it.id == id));
            (0..config.sessions.len()).filter(has).fold(0, |bits, n| bits | 1 << n)
        };
        let mut routing = Self {
            strategy,
            routes: Routes::new(config.capacity.orders_per_day as usize),
            homes: Homes::new(strategy, config.capacity.open_orders.div_ceil(4) as usize),
            able: Box::new(std::array::from_fn(|n| config.profiles.get(n).map_or(0, |it| sessions_with(it.trader_id)))),
            segments: Segment::ALL
                .into_iter()
                .filter(|&it| config.sessions.iter().any(|own| own.segment == it))
                .collect(),
            of_segment: [0; 8],
        };
        for (session, past) in pasts.enumerate() {
            routing.of_segment[config.sessions[session].segment as usize] |= 1 << session;
            for &[first, bits] in &past.ids {
                (0..64).filter(|bit| bits >> bit & 1 == 1).for_each(|bit| routing.routes.sent(first | bit, session));
            }
            for &product in &past.quoted_products {
                routing.homes.settle((config.sessions[session].segment, product), session, false);
            }
        }
        routing
    }

    #[inline(always)]
    pub fn session_of(&self, id: u64) -> Option<usize> {
        self.routes.session_of(id)
    }

    pub fn stocks(&self) -> [Stock; 2] {
        self.routes.stocks()
    }

    /// If no session can take the request, it goes to the one that comes nearest, which then says why not.
    #[inline(always)]
    pub fn choose(
        &mut self,
        cmd: Cmd,
        head: &Command,
        parts: &[Command],
        via: Option<SessionHandle>,
        (instruments, shared, queues): (&Instruments, &Shared, &[Queue]),
    ) -> Choice {
        let is_declared = cmd == Cmd::Declare;
        let is_quote = cmd == Cmd::Quote || is_declared;
        let only_pulls = is_quote && head.only_pulls(parts);
        let uses_id = !only_pulls && !is_declared;
        let to = |session, refusal| Choice { session, refusal, uses_id, quotes: None, is_fixed: false };
        let via = via.map(|via| usize::from(via.0));
        // Only the session that the id went to knows whether it was used or refused there.
        let bound = self.routes.session_of(head.id).filter(|_| uses_id);
        if via.is_some_and(|via| via >= queues.len()) {
            return to(bound.unwrap_or(0), Some(Reason::UnknownSession.into()));
        }
        if uses_id && self.routes.is_full() {
            return to(bound.unwrap_or(0), Some(Reason::Capacity.into()));
        }
        let segments = via.map_or(&self.segments[..], |via| std::slice::from_ref(&shared.sessions[via].segment));
        let listed = match listing(parts.first().unwrap_or(head), instruments, segments) {
            Ok(Some(listed)) => listed,
            outcome => return to(bound.or(via).unwrap_or(0), outcome.err()),
        };
        let quotes = is_quote.then_some((listed.segment, listed.product));
        let home = quotes.and_then(|product| self.homes.of(product, shared, queues));
        let session = match bound.or(home).or(via) {
            Some(session) => session,
            None => self.fittest(head, listed, &shared.sessions, queues),
        };
        let is_fixed = !is_declared || via.is_some();
        let refusal = match () {
            _ if only_pulls => None,
            _ if !is_fixed && quotes.is_some_and(|it| self.homes.is_moving(it)) => Some(Reason::NotReady.into()),
            _ if home.is_some() && via.is_some_and(|via| Some(via) != home) => Some(Rule::QuotedElsewhere.into()),
            _ if via.or(home).is_some_and(|wanted| wanted != session) => Some(Reason::DuplicateId.into()),
            _ => None,
        };
        Choice { session, refusal, uses_id, quotes: quotes.filter(|_| !only_pulls && refusal.is_none()), is_fixed }
    }

    /// Of the instrument's sessions, the first that has the most of these, in this order: it can send the request, it is
    /// ready, the instrument's partition is open, and its throttle has room.
    #[inline(always)]
    fn fittest(&self, head: &Command, listed: &Terms, sessions: &[SharedSession], queues: &[Queue]) -> usize {
        let mut able = self.able[usize::from(head.profile)];
        if head.flags.has(Flags::STANDARD) {
            able &= low_frequency(sessions);
        }
        let (of_segment, partition) = (self.of_segment[listed.segment as usize % 8], usize::from(listed.partition));
        let candidates = if able & of_segment == 0 { of_segment } else { able & of_segment };
        // The fitness is above the session's place, which is inverted so that the first of equals is the greatest.
        let mut best = u64::from(u8::MAX);
        for (n, (session, queue)) in sessions.iter().zip(queues).enumerate() {
            if candidates >> (n & 63) & 1 == 1 {
                let is_open = session.open[partition.min(PARTITIONS - 1)].load(Relaxed);
                let state = 1 + 2 * u64::from(session.ready.load(Acquire)) + u64::from(is_open);
                best =
                    best.max(state << 40 | u64::from(queue.room(session, self.strategy)) << 8 | u64::from(!(n as u8)));
            }
        }
        usize::from(!(best as u8))
    }

    /// Call it before a declaration that names no session. Gives the move that its product should now begin, if the
    /// throttle is holding its quotes back while another session has fewer products and about as much room, or more.
    pub fn spread(
        &mut self,
        head: &Command,
        (instruments, shared, queues): (&Instruments, &Shared, &[Queue]),
        readers: &[EventReader],
    ) -> Option<Move> {
        let listed = listing(head, instruments, &self.segments).ok()??;
        let product = (listed.segment, listed.product);
        self.homes.follow(product, shared, readers);
        let from = self.homes.crowded(product, shared, queues).filter(|_| !head.only_pulls(&[]))?;
        let able = self.able[usize::from(head.profile)] & self.of_segment[listed.segment as usize % 8];
        let room = |n: usize| u64::from(queues[n].room(&shared.sessions[n], self.strategy));
        let is_better = |&n: &usize| {
            let session = &shared.sessions[n];
            able >> (n & 63) & 1 == 1
                && self.homes.count(n) + 2 <= self.homes.count(from)
                && session.ready.load(Acquire)
                && session.open[usize::from(listed.partition).min(PARTITIONS - 1)].load(Relaxed)
                && 4 * room(n) > 3 * room(from)
        };
        let to = (0..queues.len()).filter(is_better).min_by_key(|&n| self.homes.count(n))?;
        Some(Move { product, from, to })
    }

    /// The product that the request brings to its session from another.
    pub fn arrival(&self, choice: &Choice) -> Option<Product> {
        choice.quotes.filter(|&product| self.homes.was_elsewhere(product, choice.session))
    }

    pub fn sent(&mut self, id: u64, choice: &Choice) {
        if choice.uses_id {
            self.routes.sent(id, choice.session);
        }
        if let Some(product) = choice.quotes {
            self.homes.settle(product, choice.session, choice.is_fixed);
        }
    }

    /// A refusal gives its id back, and so does an order that is disarmed. Each event must be shown here once.
    pub fn saw(&mut self, event: &Event) {
        if let EventKind::Refused { id, cmd: Cmd::New | Cmd::MultiLeg | Cmd::Quote | Cmd::Arm, .. }
        | EventKind::Disarmed { id, .. } = event.kind
        {
            self.routes.refused(id);
        }
    }
}

/// A bit for each LF session.
#[cold]
fn low_frequency(sessions: &[SharedSession]) -> u64 {
    sessions.iter().rfold(0, |bits, session| bits << 1 | u64::from(session.lf.load(Relaxed)))
}

/// The command's instrument, among the segments that there are sessions for.
#[inline(always)]
fn listing<'a>(
    command: &Command,
    instruments: &'a Instruments,
    segments: &[Segment],
) -> Result<Option<&'a Terms>, Refusal> {
    let (name, mut found) = (command.name(), None);
    if let &[segment] = segments {
        return Ok(instruments.listing(segment, name.id).filter(|_| name.may_be_in(segment)).map(|(_, listed)| listed));
    }
    for &segment in segments.iter().filter(|&&segment| name.may_be_in(segment)) {
        if let Some((_, listed)) = instruments.listing(segment, name.id)
            && found.replace(listed).is_some()
        {
            return Err(Rule::AmbiguousInstrument.into());
        }
    }
    Ok(found)
}
