//! Plays a recording of the feed into the exchange, as other members' trading.
//!
//! `product` puts each product's datagrams in order, `messages` and `states` say what each message does, and `snapshot`
//! repairs a gap. The orders are kept by `market::recorded`.

mod messages;
mod product;
mod snapshot;
mod states;

use std::collections::VecDeque;
use std::net::SocketAddrV4;
use std::path::{Path, PathBuf};

use boltline_capture::recording::Recording;
use boltline_feed::eobi;
use boltline_market::{Instruments, Segment};
use rustc_hash::FxHashMap;

use self::messages::Listing;
use self::product::Product;
use super::Exchange;

/// How long a missing datagram is waited for on the other line.
const GAP_WAIT_NS: u64 = 5_000_000;
/// The most memory for datagrams that wait for a gap to be filled, and for unfinished snapshots.
const MAX_BUFFERED_BYTES: usize = 256 << 20;
/// The most datagrams that are played before the sessions are heard again.
const DATAGRAMS_A_TURN: usize = 4_096;
pub(crate) const DAY_NS: u64 = 86_400_000_000_000;

#[derive(Clone, Debug)]
pub(crate) struct ReplaySettings {
    pub path: PathBuf,
    /// The segments of the recording's addresses, as far as they are known.
    pub segments: Vec<(SocketAddrV4, Segment)>,
    /// From the exchange's start to the first datagram.
    pub delay_ns: u64,
}

/// How far a recording has been played, from [`Exchange::replayed`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// The incremental messages that have been played, each once.
    pub messages: u64,
    /// How many times a product's book was lost, for a missing message or one that did not fit.
    pub gaps: u64,
    /// How many products have had a book at some time.
    pub products: u64,
    /// Whether there is no more to play.
    pub has_ended: bool,
    /// Why it ended early, if it did.
    pub error: Option<String>,
}

pub(super) struct Replay {
    recording: Recording,
    first_ns: u64,
    start_ns: u64,
    segments: Vec<(SocketAddrV4, Segment)>,
    products: Vec<Product>,
    /// By MarketSegmentID, which two segments may share.
    numbers: FxHashMap<i32, Vec<usize>>,
    /// When each product that has missed a datagram will have waited long enough.
    waiting: VecDeque<(u64, usize)>,
    buffered_bytes: usize,
    progress: Replayed,
}

fn is_eobi(_: SocketAddrV4, payload: &[u8]) -> bool {
    eobi::open(payload).is_ok()
}

fn open(path: &Path) -> Result<Recording, String> {
    let mut recording = Recording::open(path)?;
    let has_one = recording.advance(is_eobi)?;
    has_one.then_some(recording).ok_or_else(|| format!("{} has no EOBI datagram", path.display()))
}

/// The time of a recording's first datagram.
pub(crate) fn first_time_ns(path: &Path) -> Result<u64, String> {
    open(path).map(|recording| recording.time_ns)
}

impl Replay {
    pub fn new(settings: &ReplaySettings, instruments: &Instruments, now_ns: u64) -> Result<Self, String> {
        let (mut products, mut numbers) = (Vec::<Product>::new(), FxHashMap::<_, Vec<usize>>::default());
        for (instrument, index) in instruments.iter().zip(0..) {
            let (segment, same_id) = (instrument.segment(), numbers.entry(instrument.product()).or_default());
            let number = same_id.iter().copied().find(|&it| products[it].listing.segment == segment);
            let number = number.unwrap_or_else(|| {
                same_id.push(products.len());
                products.push(Product::new(Listing::new(segment, instrument.product(), instrument.partition())));
                products.len() - 1
            });
            products[number].listing.instruments.push(index);
        }
        let recording = open(&settings.path)?;
        Ok(Self {
            first_ns: recording.time_ns,
            start_ns: now_ns + settings.delay_ns,
            recording,
            segments: settings.segments.clone(),
            products,
            numbers,
            waiting: VecDeque::new(),
            buffered_bytes: 0,
            progress: Replayed::default(),
        })
    }

    #[inline]
    fn datagram_due_ns(&self) -> Option<u64> {
        (!self.progress.has_ended).then(|| self.start_ns + (self.recording.time_ns - self.first_ns))
    }

    #[inline]
    pub fn due_ns(&self) -> Option<u64> {
        let due_ns = self.datagram_due_ns()?;
        Some(self.waiting.front().map_or(due_ns, |&(waited_ns, _)| waited_ns.min(due_ns)))
    }

    #[inline]
    fn run(&mut self, exchange: &mut Exchange) {
        for _ in 0..DATAGRAMS_A_TURN {
            let Some(due_ns) = self.due_ns().filter(|&due_ns| due_ns <= exchange.now_ns) else { return };
            if let Some((_, number)) = self.waiting.pop_front_if(|&mut (waited_ns, _)| waited_ns <= due_ns) {
                self.products[number].end_wait(exchange, &mut self.progress);
                self.note_wait(number, due_ns);
                continue;
            }
            let has_more = self.play(exchange, due_ns).and_then(|()| self.recording.advance(is_eobi));
            match has_more {
                Ok(true) if self.recording.time_ns - self.first_ns < DAY_NS => {}
                Ok(true) => self.end(Some(self.recording.fault("it is a day or more after the first"))),
                Ok(false) => self.end(None),
                Err(error) => self.end(Some(error)),
            }
        }
    }

    fn end(&mut self, error: Option<String>) {
        (self.progress.has_ended, self.progress.error) = (true, error);
    }

    #[inline]
    fn play(&mut self, exchange: &mut Exchange, due_ns: u64) -> Result<(), String> {
        let Ok((header, messages)) = eobi::open(self.recording.payload()) else { return Ok(()) };
        let Some(number) = self.product_of(header.market_segment_id.raw(), header.partition_id.raw())? else {
            return Ok(());
        };
        let product = &mut self.products[number];
        self.buffered_bytes -= product.buffered_bytes();
        product.receive(exchange, header, messages, &mut self.progress);
        if self.buffered_bytes + product.buffered_bytes() > MAX_BUFFERED_BYTES {
            product.shed(exchange, &mut self.progress);
        }
        self.buffered_bytes += product.buffered_bytes();
        self.note_wait(number, due_ns);
        Ok(())
    }

    #[inline]
    fn note_wait(&mut self, number: usize, now_ns: u64) {
        if self.products[number].begin_wait() {
            self.waiting.push_back((now_ns + GAP_WAIT_NS, number));
        }
    }

    /// A datagram does not name its segment. The address says it, or else the masters.
    #[inline]
    fn product_of(&self, id: i32, partition: u8) -> Result<Option<usize>, String> {
        let same_id = self.numbers.get(&id).map_or(&[][..], Vec::as_slice).iter().copied();
        if let Some(&(_, segment)) = self.segments.iter().find(|(address, _)| *address == self.recording.to) {
            return Ok(same_id.into_iter().find(|&it| self.products[it].listing.segment == segment));
        }
        let is_alone = same_id.len() == 1;
        let mut fitting = same_id.filter(|&it| is_alone || self.products[it].listing.partition == u16::from(partition));
        match (fitting.next(), fitting.next()) {
            (number, None) => Ok(number),
            _ => Err(self.recording.fault(format_args!(
                "two segments have product {id} in partition {partition}: load the masters of one, \
                 or in a backtest name {} in a [[feed]]",
                self.recording.to
            ))),
        }
    }
}

impl Exchange {
    /// How far the recording has been played, if there is one.
    #[inline]
    pub fn replayed(&self) -> Option<&Replayed> {
        self.replay.as_ref().map(|replay| &replay.progress)
    }

    /// How many products the recording has spoken of, and has no book for now.
    pub(crate) fn products_without_books(&self) -> usize {
        self.replay.iter().flat_map(|replay| &replay.products).filter(|product| product.lacks_books()).count()
    }

    #[inline]
    pub(crate) fn replay_due_ns(&self) -> Option<u64> {
        self.replay.as_ref()?.due_ns()
    }

    /// [`advance`](Self::advance), for a time at which only the recording has anything due.
    #[inline]
    pub(crate) fn advance_replay(&mut self, now_ns: u64) {
        self.now_ns = self.now_ns.max(now_ns);
        if let Some(mut replay) = self.replay.take() {
            replay.run(self);
            self.replay = Some(replay);
        }
    }
}
