//! Asks for retransmissions, one page at a time, until nothing is missing (manual 6.10).
//!
//! A stream that fails is tried again later. It does not hold up the others, and `ready` waits only for its first tries.
//!
//! Risk control is fetched first, so that a suspension is known before any order. Each partition's session data comes
//! before its trades, and live messages that arrive meanwhile are applied in their place in the stream. A partition
//! that fails is tried again at once when the exchange says that it is back.

mod purge;
mod retry;

use std::sync::atomic::Ordering::Relaxed;

use purge::Purge;
use retry::Retry;

use super::admin::{Asker, PageOutcome};
use super::context::Context;
use super::day::contradicted;
use super::{SECOND, require};
use crate::command::Cmd;
use crate::eti::codes::appl_id;
use crate::eti::{self, Availability, PageHeader, PageRequest};
use crate::event::Alarm;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Ledger, NO_PARTITION, PARTITIONS, Phase};
use crate::record::Mark;
use crate::refusal::{Reason, Refusal};
use crate::table::{filled, touched};

/// The longest wait before a partition is fetched again. Orders depend on it.
const PARTITION_WAIT_NS: u64 = 4 * SECOND;
/// The same for news, risk control and trade enhancements. No reject code says that a failure will last, so they are
/// never given up, but are asked for too seldom to matter to the throttle.
const BROADCAST_WAIT_NS: u64 = 60 * SECOND;
const TRADES: Stream = Stream::Sequenced(appl_id::TRADE);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stream {
    SessionData,
    /// A broadcast numbered by ApplSeqNum. Trades are the second half of a partition's pass.
    Sequenced(u8),
    Listener {
        session_id: u32,
        strategy: u8,
        id: u64,
    },
}

impl Stream {
    fn appl_id(self) -> u8 {
        match self {
            Self::SessionData => appl_id::SESSION_DATA,
            Self::Sequenced(id) => id,
            Self::Listener { .. } => appl_id::LISTENER_DATA,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Fetch {
    stream: Stream,
    partition: u16,
    /// The ApplMsgID or ApplSeqNum that this page starts after.
    after: u128,
    page: Option<Page>,
    /// This page was asked for before, and came back empty.
    is_repeat: bool,
}

impl Fetch {
    fn new(stream: Stream, partition: u16, after: u128) -> Self {
        Self { stream, partition, after, page: None, is_repeat: false }
    }

    /// Whether it is of orders or trades that belong to another day than the journal's.
    fn is_foreign(&self, ledger: &Ledger) -> bool {
        matches!(self.stream, Stream::SessionData | TRADES) && ledger.streams.partition(self.partition).is_foreign
    }

    /// Whether a stream that ends at `last` lacks what came on an earlier connection. No value means that the stream is
    /// empty (manual 7.7.25). A reset can shorten session data, but leaves its own announcement.
    fn is_contradicted_by(&self, ledger: &Ledger, last: Option<u128>) -> bool {
        let partition = ledger.streams.partition(self.partition);
        let (has_session_data, trades) = partition.known;
        let lacks_some = match self.stream {
            Stream::SessionData => has_session_data && last.is_none(),
            TRADES => last.unwrap_or(0) < trades.into(),
            _ => false,
        };
        lacks_some && partition.phase != Phase::Open && !partition.is_foreign
    }
}

/// Why a retransmission did not bring what was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shortfall {
    Rejected(u32),
    TimedOut,
    /// The page came, and something is still missing.
    Incomplete,
}

/// A page that has been announced, and is arriving.
#[derive(Clone, Copy, Debug)]
struct Page {
    left: u16,
    /// How many Service Availability messages have come meanwhile. The manual says in one place that they are
    /// retransmitted, and in another (4.12) that they are not. So they count only if the page stops short.
    perhaps_counted: u16,
    /// Its last ApplMsgID or ApplSeqNum, and whether the stream goes on past that.
    end: u128,
    more: bool,
    deadline_ns: u64,
}

pub(super) struct Recovery {
    partitions: Vec<u16>,
    /// For session data and trades, by partition.
    retries: Box<[Retry]>,
    /// For the other broadcasts, by ApplID.
    broadcast_retries: Box<[Retry]>,
    fetch: Option<Fetch>,
    listener: Option<Fetch>,
    purge: Option<Purge>,
    /// The stream of the page that was announced last, if that page has had a Gap Fill.
    gap_in_page: Option<Stream>,
    /// At the latest Gap Fill of this connection's session data: the next MsgSeqNum, and the time.
    gap_fill: Option<(u32, u64)>,
    /// The place in `partitions` to look at first, so that one busy partition cannot starve the rest.
    turn: usize,
    /// The broadcasts to ask for although they show no gap, by ApplID and partition. What was missed at the end of a
    /// stream would not show until its next message.
    unchecked: Vec<(u8, u16)>,
}

impl Recovery {
    pub fn new() -> Self {
        let retries = filled(PARTITIONS, Retry::default());
        let (partitions, unchecked) = (touched(PARTITIONS), touched(2 * PARTITIONS));
        let broadcast_retries = filled(usize::from(u8::MAX) + 1, Retry::default());
        Self {
            partitions,
            retries,
            broadcast_retries,
            fetch: None,
            listener: None,
            purge: None,
            gap_in_page: None,
            gap_fill: None,
            turn: 0,
            unchecked,
        }
    }

    fn retry(&mut self, fetch: &Fetch) -> &mut Retry {
        match fetch.stream {
            Stream::Sequenced(id) if id != appl_id::TRADE => &mut self.broadcast_retries[usize::from(id)],
            _ => &mut self.retries[usize::from(fetch.partition)],
        }
    }

    fn page(&mut self) -> Option<&mut Page> {
        self.fetch.as_mut()?.page.as_mut()
    }

    /// The fetch under way and its page, if a page of this stream is arriving.
    fn page_of(&self, appl_id: u8) -> Option<(Fetch, Page)> {
        let fetch = self.fetch.filter(|fetch| fetch.stream.appl_id() == appl_id)?;
        Some((fetch, fetch.page?))
    }

    /// Recovers the partitions that the logon counts, and any others that the masters name.
    pub fn begin(&mut self, cx: &mut Context, count: u8) {
        self.partitions.clear();
        self.partitions.extend(1..=u16::from(count));
        self.add_listed_partitions(cx);
        self.retries.fill(Retry::default());
        self.broadcast_retries.fill(Retry::default());
        (self.turn, self.gap_in_page) = (0, None);
        self.unchecked.clear();
        [appl_id::TRADE_ENHANCEMENT, appl_id::NEWS, appl_id::RISK_CONTROL]
            .into_iter()
            .for_each(|id| self.check_stream(cx, id));
    }

    /// Has a broadcast fetched from where we are in it. Only risk control is wanted from before the first message seen.
    fn check_stream(&mut self, cx: &mut Context, id: u8) {
        let is_risk = id == appl_id::RISK_CONTROL;
        let is_wanted = is_risk || cx.admin.subscriptions.wanted().any(|wanted| wanted == id);
        let known = cx.ledger.streams.sequenced.iter().filter(|stream| is_wanted && stream.appl_id == id);
        let unchecked = &mut self.unchecked;
        unchecked.retain(|&(other, _)| other != id);
        unchecked.extend(known.map(|stream| (id, stream.partition)));
        if is_risk && unchecked.last().is_none_or(|&(last, _)| last != id) {
            unchecked.push((id, NO_PARTITION));
        }
    }

    pub fn add_listed_partitions(&mut self, cx: &mut Context) {
        for &(segment, partition) in cx.ledger.rules.partitions() {
            let is_ours = segment == cx.segment && (1..PARTITIONS as u16 - 1).contains(&partition);
            if is_ours && !self.partitions.contains(&partition) {
                self.partitions.push(partition);
            }
        }
        cx.ledger.has_work = true;
    }

    pub fn abandon(&mut self, cx: &mut Context) {
        for fetch in [self.fetch.take(), self.listener.take()].into_iter().flatten() {
            if let Stream::Listener { strategy, id, .. } = fetch.stream {
                cx.ledger.tell_no(strategy, id, Cmd::ListenerHistory, 0, b"the connection ended first");
            }
        }
        (self.gap_fill, self.purge) = (None, None);
        cx.shared_session().open.iter().for_each(|open| open.store(false, Relaxed));
    }

    pub fn ask_listener_history(
        &mut self,
        ledger: &mut Ledger,
        asker: Asker,
        session_id: u32,
        partition: u16,
    ) -> Result<(), Refusal> {
        require(self.listener.is_none(), Reason::Capacity)?;
        let stream = Stream::Listener { session_id, strategy: asker.strategy, id: asker.id };
        self.listener = Some(Fetch::new(stream, partition, 0));
        ledger.has_work = true;
        Ok(())
    }

    /// Gives up a page that has stopped arriving, goes on with a purge, and shows which partitions take orders.
    pub fn tend(&mut self, cx: &mut Context) {
        match self.page().copied().filter(|page| cx.now() >= page.deadline_ns) {
            Some(page) if page.left <= page.perhaps_counted => self.page_arrived(cx, page),
            Some(_) => self.fetch_failed(cx, Shortfall::TimedOut),
            None => {}
        }
        if self.purge.is_none() {
            self.purge = self.partitions.iter().find_map(|&id| Purge::begin_if_due(cx, id));
        }
        self.purge.take_if(|purge| purge.go_on(cx));
        self.show_partitions(cx);
    }

    /// Follows `ready`.
    pub fn announce_closed_partitions(&self, cx: &mut Context) {
        for &id in &self.partitions {
            if !cx.shared_session().open[usize::from(id)].load(Relaxed) {
                cx.ledger.out.announce(Slot { number: id.into(), ..Slot::coded(tag::PARTITION, 0, 0) });
            }
        }
    }

    pub fn has_had_a_turn_at_everything(&self, cx: &Context) -> bool {
        let has_had_its_turn = |&id: &u16| {
            let is_recovered = cx.ledger.streams.partition(id).phase == Phase::Open && !cx.ledger.awaits_trades(id);
            is_recovered
                || cx.ledger.streams.partition(id).is_foreign
                || self.retries[usize::from(id)].has_had_its_turn()
        };
        self.unchecked.iter().all(|&(id, _)| self.broadcast_retries[usize::from(id)].has_had_its_turn())
            && self.fetch.is_none()
            && cx.admin.is_idle_but_for_a_fetch()
            && self.partitions.iter().all(has_had_its_turn)
    }

    fn show_partitions(&mut self, cx: &mut Context) {
        for &id in &self.partitions {
            let partition = cx.ledger.streams.partition(id);
            let open = partition.is_recovered() && !partition.down;
            let shown = &cx.shared_session().open[usize::from(id)];
            if shown.load(Relaxed) != open {
                shown.store(open, Relaxed);
                if cx.link.is_ready() {
                    cx.ledger.out.announce(Slot { number: id.into(), ..Slot::coded(tag::PARTITION, 0, open.into()) });
                }
            }
        }
    }

    /// Starts the next retransmission, if one is wanted and none is under way.
    pub fn fetch_next(&mut self, cx: &mut Context) {
        if self.fetch.is_none()
            && let Some(fetch) = self.next_fetch(cx)
        {
            self.fetch(cx, fetch);
        }
    }

    fn next_fetch(&mut self, cx: &mut Context) -> Option<Fetch> {
        let (now, count) = (cx.now(), self.partitions.len());
        let is_due = |id: u8| self.broadcast_retries[usize::from(id)].is_due(now);
        if let Some(place) = self.unchecked.iter().rposition(|&(id, _)| is_due(id)) {
            let (id, partition) = self.unchecked.remove(place);
            let after = cx.ledger.streams.sequence(id, partition).map_or(0, |sequence| sequence.contiguous);
            return Some(Fetch::new(Stream::Sequenced(id), partition, after.into()));
        }
        for place in (0..count).map(|n| (self.turn + n) % count) {
            let id = self.partitions[place];
            let partition = cx.ledger.streams.partition(id);
            let is_wanted = partition.wants_pass || partition.phase != Phase::Open || partition.trades.has_gap();
            if is_wanted && !partition.is_foreign && self.retries[usize::from(id)].is_due(now) {
                let after = partition.settled;
                self.turn = place + 1;
                cx.ledger.mark(Mark::PASS_BEGAN, id.into());
                return Some(Fetch::new(Stream::SessionData, id, after));
            }
        }
        match cx.ledger.streams.sequenced.iter().find(|stream| stream.sequence.has_gap() && is_due(stream.appl_id)) {
            Some(stream) => {
                Some(Fetch::new(Stream::Sequenced(stream.appl_id), stream.partition, stream.sequence.contiguous.into()))
            }
            None => self.listener.take(),
        }
    }

    fn fetch(&mut self, cx: &mut Context, fetch @ Fetch { stream, partition, after, .. }: Fetch) {
        self.fetch = Some(fetch);
        let scope = match stream {
            Stream::SessionData => None,
            Stream::Sequenced(id) => cx.admin.subscriptions.scope_of(id),
            Stream::Listener { session_id, .. } => Some(session_id),
        };
        cx.admin.fetch(&mut cx.ledger, PageRequest { appl_id: stream.appl_id(), partition, after, scope });
    }

    pub fn follow(&mut self, cx: &mut Context, outcome: Option<PageOutcome>) {
        match outcome {
            Some(PageOutcome::Announced(header)) => self.page_announced(cx, header),
            Some(PageOutcome::Rejected(code)) => self.fetch_failed(cx, Shortfall::Rejected(code)),
            Some(PageOutcome::TimedOut) => self.fetch_failed(cx, Shortfall::TimedOut),
            None => {}
        }
    }

    fn page_announced(&mut self, cx: &mut Context, PageHeader { has_msg_ids, count: left, end, last }: PageHeader) {
        self.gap_in_page = None;
        let Some(fetch) = &mut self.fetch else { return };
        if fetch.is_contradicted_by(&cx.ledger, last) {
            contradicted(cx, fetch.partition);
        }
        if let (false, Stream::Sequenced(id), Some(last)) = (has_msg_ids, fetch.stream, last)
            && !fetch.is_foreign(&cx.ledger)
            && let Some(sequence) = cx.ledger.streams.sequence(id, fetch.partition)
        {
            sequence.expect(last as u64);
        }
        let end = end.unwrap_or(if has_msg_ids { 0 } else { fetch.after.saturating_add(left.into()) });
        let more = has_msg_ids && left > 0 && last.is_none_or(|last| end < last);
        let page = Page { left, perhaps_counted: 0, end, more, deadline_ns: cx.link.answer_deadline(cx.now()) };
        fetch.page = Some(page);
        if page.left == 0 {
            self.page_arrived(cx, page);
        }
    }

    /// Counts a message of the page that is arriving.
    pub fn count_in_page(&mut self, cx: &mut Context, message: &[u8]) {
        let is_expected = self.page().is_some();
        if !is_expected && self.gap_in_page.is_none() {
            return;
        }
        let is_resent = eti::is_resent(cx.link.interface(), message);
        if is_resent && is_expected {
            self.count_one(cx);
        } else if is_resent && let Some(stream) = self.gap_in_page.take() {
            // The page has one message too many, so a live Gap Fill was counted in it.
            if stream == Stream::SessionData {
                cx.ledger.mark(Mark::GAP_WAS_LIVE, 0);
            }
            self.fetch_again(cx, stream.appl_id());
        }
    }

    fn count_one(&mut self, cx: &mut Context) {
        let deadline_ns = cx.link.answer_deadline(cx.now());
        let Some(page) = self.page() else { return };
        (page.left, page.deadline_ns) = (page.left.saturating_sub(1), deadline_ns);
        if page.left == 0 {
            let page = *page;
            self.page_arrived(cx, page);
        }
    }

    fn page_arrived(&mut self, cx: &mut Context, page: Page) {
        let Some(fetch) = self.fetch else { return };
        cx.ledger.has_work = true;
        match fetch.stream {
            _ if fetch.is_foreign(&cx.ledger) => self.fetch = None,
            Stream::SessionData => self.session_data_arrived(cx, fetch, page),
            Stream::Listener { .. } if page.more && page.end > fetch.after => {
                self.fetch(cx, Fetch::new(fetch.stream, fetch.partition, page.end));
            }
            Stream::Listener { strategy, id, .. } => {
                self.fetch = None;
                cx.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, Cmd::ListenerHistory as u8));
            }
            Stream::Sequenced(id) => {
                let sequence = cx.ledger.streams.sequence(id, fetch.partition);
                match sequence.filter(|sequence| sequence.has_gap()).map(|sequence| u128::from(sequence.contiguous)) {
                    Some(after) if after > fetch.after => {
                        self.fetch(cx, Fetch::new(fetch.stream, fetch.partition, after))
                    }
                    Some(_) => self.fetch_failed(cx, Shortfall::Incomplete),
                    None => {
                        *self.retry(&fetch) = Retry::default();
                        self.fetch = None;
                        if fetch.stream == TRADES {
                            cx.ledger.mark(Mark::TRADES_CAUGHT_UP, fetch.partition.into());
                            cx.ledger.mark(Mark::PASS_ENDED, fetch.partition.into());
                        }
                    }
                }
            }
        }
    }

    fn session_data_arrived(&mut self, cx: &mut Context, fetch: Fetch, page: Page) {
        if self.gap_in_page.is_some() {
            cx.ledger.mark(Mark::PAGE_STEPPED_OVER, fetch.partition.into());
        }
        let partition = cx.ledger.streams.partition(fetch.partition);
        let end = if page.end == 0 { partition.cursor } else { page.end };
        let lacks_a_live_one =
            partition.phase == Phase::Stale && partition.cursor.max(partition.settled) < partition.awaited;
        if (page.more || lacks_a_live_one) && end > fetch.after {
            self.fetch(cx, Fetch::new(Stream::SessionData, fetch.partition, end));
        } else if lacks_a_live_one && !fetch.is_repeat {
            // The live message may only just have overtaken the request, so it is worth asking again at once.
            self.fetch(cx, Fetch { page: None, is_repeat: true, ..fetch });
        } else if lacks_a_live_one && !self.retry(&fetch).has_failed_often() {
            self.fetch_failed(cx, Shortfall::Incomplete);
        } else {
            let after = partition.trades.contiguous;
            cx.ledger.mark(Mark::CAUGHT_UP, fetch.partition.into());
            self.fetch(cx, Fetch::new(TRADES, fetch.partition, after.into()));
        }
    }

    fn fetch_failed(&mut self, cx: &mut Context, why: Shortfall) {
        let Some(fetch) = self.fetch.take() else { return };
        cx.ledger.has_work = true;
        let (longest_wait_ns, alarm_for) = match fetch.stream {
            Stream::Listener { strategy, id, .. } => {
                let code = if let Shortfall::Rejected(code) = why { code } else { 0 };
                return cx.ledger.tell_no(strategy, id, Cmd::ListenerHistory, code, b"the retransmission failed");
            }
            // The `partition` event reports what this costs.
            Stream::SessionData => {
                cx.ledger.streams.partition_mut(fetch.partition).wants_pass = true;
                (PARTITION_WAIT_NS, None)
            }
            // Only the trades can tell of a fill that session data has lost, so the pass does not end without them.
            TRADES if why != Shortfall::Incomplete && cx.ledger.streams.partition(fetch.partition).needs_trades => {
                cx.ledger.streams.partition_mut(fetch.partition).wants_pass = true;
                (PARTITION_WAIT_NS, Some(appl_id::TRADE))
            }
            // Otherwise orders are settled by session data, so the pass ends. But only the trades can tell of a trade
            // that was cancelled meanwhile, or decide what a market reset has left in doubt.
            TRADES => {
                cx.ledger.mark(Mark::PASS_ENDED, fetch.partition.into());
                let is_needed = cx.admin.subscriptions.has(appl_id::TRADE) || cx.ledger.awaits_trades(fetch.partition);
                let partition = cx.ledger.streams.partition_mut(fetch.partition);
                partition.wants_pass |= is_needed;
                if !is_needed && !partition.trades.has_gap() {
                    *self.retry(&fetch) = Retry::default();
                    return;
                }
                // A trade that waits for its order's answer leaves a page incomplete, and is no fault.
                (PARTITION_WAIT_NS, (why != Shortfall::Incomplete).then_some(appl_id::TRADE))
            }
            Stream::Sequenced(id) => {
                if !self.unchecked.contains(&(id, fetch.partition)) {
                    self.unchecked.push((id, fetch.partition));
                }
                (BROADCAST_WAIT_NS, Some(id))
            }
        };
        let retry = self.retry(&fetch);
        retry.failed(cx.ledger.out.now_ns, longest_wait_ns);
        retry.timed_out |= why == Shortfall::TimedOut;
        if let Some(id) = alarm_for
            && !std::mem::replace(&mut retry.is_reported, true)
        {
            cx.ledger.out.announce(Slot { number: id.into(), ..Slot::alarm(Alarm::FetchFailed) });
        }
    }

    pub fn availability_changed(&mut self, availability: Availability) {
        if let Some(page) = self.page() {
            page.perhaps_counted = page.perhaps_counted.saturating_add(1);
        }
        if availability.can_retransmit
            && let Some(retry) = self.retries.get_mut(usize::from(availability.partition))
        {
            retry.make_due();
        }
    }

    /// Tells the ledger where a Gap Fill of session data lies, before the ledger is given it.
    pub fn place_gap_fill(&self, ledger: &mut Ledger, appl_id: u8) {
        if let Some((Fetch { stream: Stream::SessionData, partition, .. }, _)) = self.page_of(appl_id) {
            ledger.mark(Mark::GAP_IN_PAGE, partition.into());
        }
    }

    /// The gateway could not send a message of this stream. A Gap Fill has no ApplResendFlag, so one that comes while
    /// a page of its stream is arriving is taken to be part of that page.
    pub fn gap_filled(&mut self, cx: &mut Context, id: u8) {
        if id == appl_id::SESSION_DATA {
            self.gap_fill = Some((cx.sender.msg_seq_num(), cx.now()));
        }
        let Some((fetch, page)) = self.page_of(id) else { return self.fetch_again(cx, id) };
        self.gap_in_page = Some(fetch.stream);
        // If an earlier number is still missing, this one comes again with it.
        if let Stream::Sequenced(_) = fetch.stream
            && let Some(sequence) = cx.ledger.streams.sequence(id, fetch.partition)
            && u128::from(sequence.contiguous) + u128::from(page.left) == page.end
        {
            cx.ledger.mark(Mark::NUMBER_STEPPED_OVER, u32::from(id) << 16 | u32::from(fetch.partition));
        }
        self.count_one(cx);
    }

    /// Has a broadcast fetched from where we are in it, in every partition. The ledger sees to session data.
    fn fetch_again(&mut self, cx: &mut Context, id: u8) {
        self.check_stream(cx, id);
        for &partition in self.partitions.iter().filter(|_| id == appl_id::TRADE) {
            cx.ledger.streams.partition_mut(partition).wants_pass = true;
        }
        cx.ledger.has_work = true;
    }

    /// Cancels the orders that have been silent for `patience_ns` since a message of their partition was lost.
    pub fn doubt_silent_orders(&self, ledger: &mut Ledger, patience_ns: u64) {
        for &id in &self.partitions {
            let partition = ledger.streams.partition(id);
            let is_overdue = partition.lost_message_at_ns.is_some_and(|at_ns| ledger.out.now_ns >= at_ns + patience_ns);
            if is_overdue && partition.phase == Phase::Open {
                ledger.mark(Mark::SILENT_ORDERS_DOUBTED, id.into());
            }
        }
    }

    /// Whether a request from before a Gap Fill is still unanswered, `patience_ns` after it. Says so once.
    pub fn has_lost_an_answer(&mut self, ledger: &Ledger, patience_ns: u64) -> bool {
        let gap_fill = self.gap_fill.take_if(|(_, at_ns)| ledger.out.now_ns >= *at_ns + patience_ns);
        gap_fill.is_some_and(|(next, _)| ledger.requests.oldest().is_some_and(|oldest| oldest < next))
    }
}
