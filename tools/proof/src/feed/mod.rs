//! Market data: its way from the exchange to the engine, what goes wrong on that way, and what the engine must make of it.

mod books;
mod drill;
mod faults;
mod standing;

use std::collections::{BTreeMap, VecDeque};

use boltline::{Book, Segment};
use boltline_feed::eobi;
use boltline_sim::{Action, Datagram, FeedChannel, FeedLine};

use self::books::History;
pub use self::faults::FEED_FAULTS;
pub use self::standing::Standing;
use crate::Verdict;
use crate::plan::{Listing, MS};
use crate::trace::note;
use crate::world::World;

pub const HEARTBEAT_MS: u64 = 30;
pub const SNAPSHOT_MS: u64 = 70;
pub const GAP_WAIT_MS: u64 = 5;
pub const SILENCE_MS: u64 = 200;
/// The handler assumes that a failover or a restart takes longer than this.
const RESTART_MS: u64 = 100;
/// A publisher runs for at least this long. Otherwise a restart could give both its numbers the very values that were due
/// next, and no handler could tell.
pub const PUBLISHER_LIFE_NS: u64 = 1000 * MS;
/// No datagram is on its way for longer than this and one turn.
const MOST_DELAY_NS: u64 = 40 * MS;

/// A socket, by its feed's place in the configuration.
type Address = (usize, FeedChannel, FeedLine);

#[derive(Default)]
pub struct Market {
    /// What is on its way to each socket, and since when. The sockets overtake each other freely.
    on_the_way: BTreeMap<Address, VecDeque<(u64, Datagram)>>,
    /// Until when lines A and B bring nothing that they can hold back.
    slow_until_ns: [u64; 2],
    /// By partition, when each incremental reached this run of the engine, and the exchange's time on it.
    heard: BTreeMap<(Segment, u16), Vec<(u64, u64)>>,
    histories: BTreeMap<u64, History>,
    /// When the publisher last failed over or restarted, or when it will.
    replaced_ns: u64,
    /// Which of those it will do. Until then it is down, and sends nothing.
    replacement: Option<Action>,
    /// Since when each product's books have been stale and unchanged, with the exchange's times on them.
    stuck: BTreeMap<i32, (u64, Vec<u64>)>,
}

/// One instrument's book, as each strategy reads it.
struct Seen {
    listing: Listing,
    by_strategy: Vec<Book>,
}

impl Seen {
    fn book(&self) -> &Book {
        &self.by_strategy[0]
    }
}

/// Its socket, its numbers, and the template and the number of each message.
fn describe(Datagram { segment, partition, channel, line, bytes }: &Datagram) -> String {
    let Ok((header, messages)) = eobi::open(bytes) else { return "a broken datagram".into() };
    let (number, product) = (header.appl_seq_num.raw(), header.market_segment_id.raw());
    let messages = Vec::from_iter(messages.flatten().map(|it| (it.template_id(), it.msg_seq_num().cast_signed())));
    format!("{segment}/{partition} {channel:?} {line:?} #{number}, product {product}: {messages:?}")
}

impl World {
    /// Each instrument's history begins with an empty book. Other members then quote most of them.
    pub fn open_the_market(&mut self) -> Verdict {
        for listing in self.plan.carried() {
            let book = self.exchange.book(listing.id).ok_or("the plan's instruments are listed")?;
            self.market.histories.entry(listing.id).or_default().add(self.now_ns, &book);
        }
        (0..self.plan.carried().len()).try_for_each(|_| self.outside().unwrap_or(Ok(())))
    }

    /// Puts what the exchange has published on its way, and remembers the books that it has had.
    pub fn publish(&mut self) {
        while let Some(datagram) = self.exchange.poll_datagram() {
            if self.market.replacement.is_none()
                && let Some(feed) = self.plan.feeds.iter().position(|&it| it == (datagram.segment, datagram.partition))
            {
                let queue = self.market.on_the_way.entry((feed, datagram.channel, datagram.line)).or_default();
                queue.push_back((self.now_ns, datagram));
            }
        }
        for (instrument, book) in self.exchange.take_books() {
            self.market.histories.entry(instrument.get()).or_default().add(self.now_ns, &book);
        }
    }

    /// One turn of the feed's thread. The books are judged after each.
    pub fn hear_feed(&mut self) -> Verdict {
        if !self.plan.has_feed() {
            return Ok(());
        }
        if let Some(how) = self.market.replacement.take_if(|_| self.now_ns >= self.market.replaced_ns) {
            self.act(how).unwrap_or(Ok(()))?;
        }
        let (now_ns, mut arrivals) = (self.now_ns, Vec::new());
        for (&(feed, _, line), queue) in &mut self.market.on_the_way {
            let overdue = queue.partition_point(|(sent_ns, _)| sent_ns + MOST_DELAY_NS <= now_ns);
            let count = match () {
                _ if now_ns < self.market.slow_until_ns[line as usize] => 0,
                _ if self.dice.percent(self.lag_percent / 2) => self.dice.below(queue.len() + 1),
                _ => queue.len(),
            };
            let arrived = VecDeque::from_iter(queue.drain(..count.max(overdue)).map(|(_, datagram)| datagram));
            arrivals.extend((!arrived.is_empty()).then_some((feed, arrived)));
        }
        let mut read = Vec::new();
        while !arrivals.is_empty() {
            let socket = self.dice.below(arrivals.len());
            let (feed, arrived) = &mut arrivals[socket];
            read.extend(arrived.pop_front().map(|datagram| (*feed, datagram)));
            arrivals.retain(|(_, arrived)| !arrived.is_empty());
        }
        for (_, datagram) in &read {
            note!(self, "    {}", describe(datagram));
            if let (FeedChannel::Incremental, Ok((header, _))) = (datagram.channel, eobi::open(&datagram.bytes)) {
                let heard = self.market.heard.entry((datagram.segment, datagram.partition)).or_default();
                heard.push((now_ns, header.transact_time.raw()));
            }
        }
        self.process().hear(read.iter().map(|(feed, it)| (it.source(*feed), &it.bytes[..])), now_ns);
        let seen = self.read_books()?;
        seen.iter().try_for_each(|seen| self.judge_book(seen))?;
        seen.iter().for_each(|seen| self.arms.saw_book(now_ns, seen.book()));
        self.follow_books(&seen);
        Ok(())
    }

    fn read_books(&mut self) -> Verdict<Vec<Seen>> {
        let (now_ns, strategies, carried) = (self.now_ns, self.strategies.len(), self.plan.carried());
        let read = |listing: Listing| {
            let books = (0..strategies).map(|strategy| self.process().book(strategy, listing.id.into(), now_ns));
            let by_strategy = books.collect::<Option<_>>().ok_or_else(|| format!("{} has no book", listing.id))?;
            Ok(Seen { listing, by_strategy })
        };
        carried.into_iter().map(read).collect()
    }

    /// A new run of the engine has new sockets, and knows no book.
    pub fn rejoin_feed(&mut self) {
        if self.plan.has_feed() {
            self.publish();
            let Market { histories, replaced_ns, replacement, .. } = std::mem::take(&mut self.market);
            self.market = Market { histories, replaced_ns, replacement, ..Market::default() };
            self.market.histories.values_mut().for_each(History::rewind);
            self.forget_books();
        }
    }
}
