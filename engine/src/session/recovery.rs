//! Asks for retransmissions, one page at a time, until nothing is missing (manual 6.10).
//!
//! A stream that fails is tried again later. It does not hold up the others, and `ready` waits only for its first tries.

use std::sync::atomic::Ordering::Relaxed;

use boltline_wire::codes::{appl_id, appl_seq_status};
use boltline_wire::msg::{
    GapFill, Retransmit, RetransmitOrderEvent, RetransmitOrderEventResponse, RetransmitResponse, ServiceAvailability,
};
use boltline_wire::{Data, Error, layout, read, template_id};

use super::admin_requests::Task;
use super::checks::require;
use super::link::Stage;
use super::retry::Retry;
use super::{SECOND, Session};
use crate::command::{Cmd, Command};
use crate::event::Alarm;
use crate::event::slot::{Slot, tag};
use crate::ledger::{NO_PARTITION, PARTITIONS, Phase};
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
}

/// Why a retransmission did not bring what was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shortfall {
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
    /// The stream of the page that was announced last, if that page has had a Gap Fill.
    gap_in_page: Option<Stream>,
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
            gap_in_page: None,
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
}

impl Session {
    /// Recovers the partitions that the logon counts, and any others that the masters name.
    pub(super) fn begin_recovery(&mut self, count: u8) {
        self.recovery.partitions.clear();
        self.recovery.partitions.extend(1..=u16::from(count));
        self.add_listed_partitions();
        self.recovery.retries.fill(Retry::default());
        self.recovery.broadcast_retries.fill(Retry::default());
        (self.recovery.turn, self.recovery.gap_in_page) = (0, None);
        self.recovery.unchecked.clear();
        [appl_id::TRADE_ENHANCEMENT, appl_id::NEWS, appl_id::RISK_CONTROL]
            .into_iter()
            .for_each(|id| self.check_stream(id));
    }

    /// Has a broadcast fetched from where we are in it. Only risk control is wanted from before the first message seen.
    fn check_stream(&mut self, id: u8) {
        let is_risk = id == appl_id::RISK_CONTROL;
        let is_wanted = is_risk || self.subscriptions.wanted.get(usize::from(id)) == Some(&true);
        let known = self.ledger.streams.sequenced.iter().filter(|stream| is_wanted && stream.appl_id == id);
        let unchecked = &mut self.recovery.unchecked;
        unchecked.retain(|&(other, _)| other != id);
        unchecked.extend(known.map(|stream| (id, stream.partition)));
        if is_risk && unchecked.last().is_none_or(|&(last, _)| last != id) {
            unchecked.push((id, NO_PARTITION));
        }
    }

    pub(super) fn add_listed_partitions(&mut self) {
        for &(segment, partition) in self.ledger.rules.partitions() {
            let is_ours = segment == self.settings.segment && (1..PARTITIONS as u16 - 1).contains(&partition);
            if is_ours && !self.recovery.partitions.contains(&partition) {
                self.recovery.partitions.push(partition);
            }
        }
        self.ledger.has_work = true;
    }

    pub(super) fn abandon_recovery(&mut self) {
        for fetch in [self.recovery.fetch.take(), self.recovery.listener.take()].into_iter().flatten() {
            if let Stream::Listener { strategy, id, .. } = fetch.stream {
                self.ledger.tell_no(strategy, id, Cmd::ListenerHistory, 0, b"the connection ended first");
            }
        }
        self.board().open.iter().for_each(|open| open.store(false, Relaxed));
    }

    pub(super) fn ask_listener_history(&mut self, strategy: u8, command: &Command) -> Result<(), Refusal> {
        require(self.recovery.listener.is_none(), Reason::Capacity)?;
        let stream = Stream::Listener { session_id: command.subject, strategy, id: command.id };
        self.recovery.listener = Some(Fetch::new(stream, command.qty as u16, 0));
        self.ledger.has_work = true;
        Ok(())
    }

    /// Starts the next retransmission, if one is wanted, and says `ready` when every partition has had its turn.
    pub(super) fn recover(&mut self) {
        let now = self.now();
        if self.link.stage != Stage::Up {
            return;
        }
        match self.recovery.page().copied().filter(|page| now >= page.deadline_ns) {
            Some(page) if page.left <= page.perhaps_counted => self.page_arrived(page),
            Some(_) => self.fetch_failed(Shortfall::TimedOut),
            None => {}
        }
        self.show_partitions();
        if !self.ready && self.has_had_a_turn_at_everything() {
            self.become_ready();
            for &id in self
                .recovery
                .partitions
                .iter()
                .filter(|&&id| !self.shared.sessions[self.index].open[usize::from(id)].load(Relaxed))
            {
                self.ledger.out.announce(Slot { number: id.into(), ..Slot::coded(tag::PARTITION, 0, 0) });
            }
        }
        // A page that the journal has no room for would be the end of the journal.
        if self.recovery.fetch.is_none()
            && !self.watch.journal_is_behind()
            && let Some(fetch) = self.next_fetch()
        {
            self.fetch(fetch);
        }
    }

    fn has_had_a_turn_at_everything(&self) -> bool {
        let has_had_its_turn = |&id: &u16| {
            let is_recovered = self.ledger.streams.partition(id).phase == Phase::Open && !self.ledger.awaits_trades(id);
            is_recovered || self.recovery.retries[usize::from(id)].has_had_its_turn()
        };
        self.recovery
            .unchecked
            .iter()
            .all(|&(id, _)| self.recovery.broadcast_retries[usize::from(id)].has_had_its_turn())
            && self.recovery.fetch.is_none()
            && self.admin_requests.is_idle_but_for_a_fetch()
            && self.recovery.partitions.iter().all(has_had_its_turn)
    }

    fn show_partitions(&mut self) {
        for &id in &self.recovery.partitions {
            let partition = self.ledger.streams.partition(id);
            let open = partition.phase == Phase::Open && !partition.down;
            let shown = &self.shared.sessions[self.index].open[usize::from(id)];
            if shown.load(Relaxed) != open {
                shown.store(open, Relaxed);
                if self.ready {
                    self.ledger.out.announce(Slot { number: id.into(), ..Slot::coded(tag::PARTITION, 0, open.into()) });
                }
            }
        }
    }

    fn next_fetch(&mut self) -> Option<Fetch> {
        let (now, count) = (self.now(), self.recovery.partitions.len());
        let is_due = |id: u8| self.recovery.broadcast_retries[usize::from(id)].is_due(now);
        if let Some(place) = self.recovery.unchecked.iter().rposition(|&(id, _)| is_due(id)) {
            let (id, partition) = self.recovery.unchecked.remove(place);
            let after = self.ledger.streams.sequence(id, partition).map_or(0, |sequence| sequence.contiguous);
            return Some(Fetch::new(Stream::Sequenced(id), partition, after.into()));
        }
        for place in (0..count).map(|n| (self.recovery.turn + n) % count) {
            let id = self.recovery.partitions[place];
            let partition = self.ledger.streams.partition(id);
            let is_wanted = partition.wants_pass || partition.phase != Phase::Open || partition.trades.has_gap();
            if is_wanted && self.recovery.retries[usize::from(id)].is_due(now) {
                let after = partition.settled;
                self.recovery.turn = place + 1;
                self.ledger.mark(Mark::PASS_BEGAN, id.into());
                return Some(Fetch::new(Stream::SessionData, id, after));
            }
        }
        match self.ledger.streams.sequenced.iter().find(|stream| stream.sequence.has_gap() && is_due(stream.appl_id)) {
            Some(stream) => {
                Some(Fetch::new(Stream::Sequenced(stream.appl_id), stream.partition, stream.sequence.contiguous.into()))
            }
            None => self.recovery.listener.take(),
        }
    }

    fn fetch(&mut self, fetch: Fetch) {
        self.recovery.fetch = Some(fetch);
        self.add_admin_request(Task::Fetch);
    }

    pub(super) fn send_fetch(&mut self) {
        let Some(Fetch { stream, partition, after, .. }) = self.recovery.fetch else { return };
        let (msg_seq_num, partition_id) = (self.outbox.msg_seq_num.into(), partition.into());
        let (ref_appl_id, scope) = match stream {
            Stream::SessionData => (appl_id::SESSION_DATA, None),
            Stream::Listener { session_id, .. } => (appl_id::LISTENER_DATA, Some(session_id)),
            Stream::Sequenced(id) => {
                return self.send_plain(Retransmit {
                    msg_seq_num,
                    appl_beg_seq_num: (after as u64).saturating_add(1).into(),
                    subscription_scope: self.scope_of(id).into(),
                    partition_id,
                    ref_appl_id: id.into(),
                    ..Retransmit::EMPTY
                });
            }
        };
        self.send_plain(RetransmitOrderEvent {
            msg_seq_num,
            subscription_scope: scope.into(),
            partition_id,
            ref_appl_id: ref_appl_id.into(),
            appl_beg_msg_id: Data::new(after.to_be_bytes()),
            ..RetransmitOrderEvent::EMPTY
        });
    }

    /// The response to a retransmission request says how many messages follow it.
    pub(super) fn page_announced(&mut self, message: &[u8]) -> Result<(), Error> {
        let deadline_ns = self.step_deadline();
        self.recovery.gap_in_page = None;
        let Some(fetch) = &mut self.recovery.fetch else { return Ok(()) };
        let page = if template_id(message) == RetransmitResponse::ID {
            let m = read::<RetransmitResponse>(message)?;
            if let (Stream::Sequenced(id), Some(last)) = (fetch.stream, m.ref_appl_last_seq_num.get())
                && let Some(sequence) = self.ledger.streams.sequence(id, fetch.partition)
            {
                sequence.expect(last);
            }
            let left = m.appl_total_message_count.get().unwrap_or(0);
            let end = m.appl_end_seq_num.get().map_or(fetch.after.saturating_add(left.into()), u128::from);
            Page { left, perhaps_counted: 0, end, more: false, deadline_ns }
        } else {
            let m = read::<RetransmitOrderEventResponse>(message)?;
            let (left, end) =
                (m.appl_total_message_count.get().unwrap_or(0), u128::from_be_bytes(*m.appl_end_msg_id.raw()));
            let more = left > 0 && m.ref_appl_last_msg_id.get().is_none_or(|last| end < u128::from_be_bytes(last));
            Page { left, perhaps_counted: 0, end, more, deadline_ns }
        };
        fetch.page = Some(page);
        if page.left == 0 {
            self.page_arrived(page);
        }
        Ok(())
    }

    /// Counts a message of the page that is arriving. One whose template we do not know is taken to be part of it.
    pub(super) fn count_in_page(&mut self, message: &[u8]) {
        let is_expected = self.recovery.page().is_some();
        if !is_expected && self.recovery.gap_in_page.is_none() {
            return;
        }
        let is_resent = layout(self.settings.interface, template_id(message)).is_none_or(|layout| {
            layout.fields.iter().any(|field| field.name == "ApplResendFlag" && message.get(field.offset) == Some(&1))
        });
        if is_resent && is_expected {
            self.count_one();
        } else if is_resent && let Some(stream) = self.recovery.gap_in_page.take() {
            // The page has one message too many, so a live Gap Fill was counted in it.
            if stream == Stream::SessionData {
                self.ledger.mark(Mark::GAP_WAS_LIVE, 0);
            }
            self.fetch_again(stream.appl_id());
        }
    }

    fn count_one(&mut self) {
        let deadline_ns = self.step_deadline();
        let Some(page) = self.recovery.page() else { return };
        (page.left, page.deadline_ns) = (page.left.saturating_sub(1), deadline_ns);
        if page.left == 0 {
            let page = *page;
            self.page_arrived(page);
        }
    }

    fn page_arrived(&mut self, page: Page) {
        let Some(fetch) = self.recovery.fetch else { return };
        self.ledger.has_work = true;
        match fetch.stream {
            Stream::SessionData => self.session_data_arrived(fetch, page),
            Stream::Listener { .. } if page.more && page.end > fetch.after => {
                self.fetch(Fetch::new(fetch.stream, fetch.partition, page.end));
            }
            Stream::Listener { strategy, id, .. } => {
                self.recovery.fetch = None;
                self.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, Cmd::ListenerHistory as u8));
            }
            Stream::Sequenced(id) => {
                let sequence = self.ledger.streams.sequence(id, fetch.partition);
                match sequence.filter(|sequence| sequence.has_gap()).map(|sequence| u128::from(sequence.contiguous)) {
                    Some(after) if after > fetch.after => self.fetch(Fetch::new(fetch.stream, fetch.partition, after)),
                    Some(_) => self.fetch_failed(Shortfall::Incomplete),
                    None => {
                        *self.recovery.retry(&fetch) = Retry::default();
                        self.recovery.fetch = None;
                        if fetch.stream == TRADES {
                            self.ledger.mark(Mark::TRADES_CAUGHT_UP, fetch.partition.into());
                            self.ledger.mark(Mark::PASS_ENDED, fetch.partition.into());
                        }
                    }
                }
            }
        }
    }

    fn session_data_arrived(&mut self, fetch: Fetch, page: Page) {
        if self.recovery.gap_in_page.is_some() {
            self.ledger.mark(Mark::PAGE_STEPPED_OVER, fetch.partition.into());
        }
        let partition = self.ledger.streams.partition(fetch.partition);
        let end = if page.end == 0 { partition.cursor } else { page.end };
        let lacks_a_live_one =
            partition.phase == Phase::Stale && partition.cursor.max(partition.settled) < partition.awaited;
        if (page.more || lacks_a_live_one) && end > fetch.after {
            self.fetch(Fetch::new(Stream::SessionData, fetch.partition, end));
        } else if lacks_a_live_one && !fetch.is_repeat {
            // The live message may only just have overtaken the request, so it is worth asking again at once.
            self.fetch(Fetch { page: None, is_repeat: true, ..fetch });
        } else if lacks_a_live_one && !self.recovery.retry(&fetch).has_failed_often() {
            self.fetch_failed(Shortfall::Incomplete);
        } else {
            let after = partition.trades.contiguous;
            self.ledger.mark(Mark::CAUGHT_UP, fetch.partition.into());
            self.fetch(Fetch::new(TRADES, fetch.partition, after.into()));
        }
    }

    pub(super) fn fetch_failed(&mut self, why: Shortfall) {
        let Some(fetch) = self.recovery.fetch.take() else { return };
        self.ledger.has_work = true;
        let (longest_wait_ns, alarm_for) = match fetch.stream {
            Stream::Listener { strategy, id, .. } => {
                let code = if let Shortfall::Rejected(code) = why { code } else { 0 };
                return self.ledger.tell_no(strategy, id, Cmd::ListenerHistory, code, b"the retransmission failed");
            }
            // The `partition` event reports what this costs.
            Stream::SessionData => {
                self.ledger.streams.partition_mut(fetch.partition).wants_pass = true;
                (PARTITION_WAIT_NS, None)
            }
            // Only the trades can tell of a fill that session data has lost, so the pass does not end without them.
            TRADES if why != Shortfall::Incomplete && self.ledger.streams.partition(fetch.partition).needs_trades => {
                self.ledger.streams.partition_mut(fetch.partition).wants_pass = true;
                (PARTITION_WAIT_NS, Some(appl_id::TRADE))
            }
            // Otherwise orders are settled by session data, so the pass ends. But only the trades can tell of a trade
            // that was cancelled meanwhile, or decide what a market reset has left in doubt.
            TRADES => {
                self.ledger.mark(Mark::PASS_ENDED, fetch.partition.into());
                let is_needed = self.subscriptions.has(appl_id::TRADE) || self.ledger.awaits_trades(fetch.partition);
                let partition = self.ledger.streams.partition_mut(fetch.partition);
                partition.wants_pass |= is_needed;
                if !is_needed && !partition.trades.has_gap() {
                    *self.recovery.retry(&fetch) = Retry::default();
                    return;
                }
                // A trade that waits for its order's answer leaves a page incomplete, and is no fault.
                (PARTITION_WAIT_NS, (why != Shortfall::Incomplete).then_some(appl_id::TRADE))
            }
            Stream::Sequenced(id) => {
                if !self.recovery.unchecked.contains(&(id, fetch.partition)) {
                    self.recovery.unchecked.push((id, fetch.partition));
                }
                (BROADCAST_WAIT_NS, Some(id))
            }
        };
        let retry = self.recovery.retry(&fetch);
        retry.failed(self.ledger.out.now_ns, longest_wait_ns);
        retry.timed_out |= why == Shortfall::TimedOut;
        if let Some(id) = alarm_for
            && !std::mem::replace(&mut retry.is_reported, true)
        {
            self.ledger.out.announce(Slot { number: id.into(), ..Slot::alarm(Alarm::FetchFailed) });
        }
    }

    pub(super) fn availability_changed(&mut self, m: &ServiceAvailability) {
        if let Some(page) = self.recovery.page() {
            page.perhaps_counted = page.perhaps_counted.saturating_add(1);
        }
        if m.appl_seq_status.raw() == appl_seq_status::AVAILABLE
            && let Some(retry) = self.recovery.retries.get_mut(usize::from(m.partition_id.raw()))
        {
            retry.make_due();
        }
        self.retry_cancels();
    }

    /// Tells the ledger where a Gap Fill of session data lies, before the ledger is given it.
    pub(super) fn place_gap_fill(&mut self, message: &[u8]) {
        if let Ok(m) = read::<GapFill>(message)
            && let Some((Fetch { stream: Stream::SessionData, partition, .. }, _)) =
                self.recovery.page_of(m.ref_appl_id.raw())
        {
            self.ledger.mark(Mark::GAP_IN_PAGE, partition.into());
        }
    }

    /// The gateway could not send a message of this stream. A Gap Fill has no ApplResendFlag, so one that comes while
    /// a page of its stream is arriving is taken to be part of that page.
    pub(super) fn gap_filled(&mut self, id: u8) {
        if id == appl_id::SESSION_DATA {
            self.watch.gap_fill = Some((self.outbox.msg_seq_num, self.now()));
        }
        let Some((fetch, page)) = self.recovery.page_of(id) else { return self.fetch_again(id) };
        self.recovery.gap_in_page = Some(fetch.stream);
        // If an earlier number is still missing, this one comes again with it.
        if let Stream::Sequenced(_) = fetch.stream
            && let Some(sequence) = self.ledger.streams.sequence(id, fetch.partition)
            && u128::from(sequence.contiguous) + u128::from(page.left) == page.end
        {
            self.ledger.mark(Mark::NUMBER_STEPPED_OVER, u32::from(id) << 16 | u32::from(fetch.partition));
        }
        self.count_one();
    }

    /// Has a broadcast fetched from where we are in it, in every partition. The ledger sees to session data.
    fn fetch_again(&mut self, id: u8) {
        self.check_stream(id);
        for &partition in self.recovery.partitions.iter().filter(|_| id == appl_id::TRADE) {
            self.ledger.streams.partition_mut(partition).wants_pass = true;
        }
        self.ledger.has_work = true;
    }

    /// Cancels the orders that have been silent for `patience_ns` since a message of their partition was lost.
    pub(super) fn doubt_silent_orders(&mut self, patience_ns: u64) {
        for &id in &self.recovery.partitions {
            let partition = self.ledger.streams.partition(id);
            let is_overdue = partition.lost_message_at_ns.is_some_and(|at_ns| self.now() >= at_ns + patience_ns);
            if is_overdue && partition.phase == Phase::Open {
                self.ledger.mark(Mark::SILENT_ORDERS_DOUBTED, id.into());
            }
        }
    }
}
