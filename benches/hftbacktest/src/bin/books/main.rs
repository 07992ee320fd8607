//! Times the feed's handler beside each of `hftbacktest`'s order-level books, on the scorecard's datagrams.
//!
//! Its arguments are a file of datagrams, each after two bytes of length; how many of them only fill the books; and the
//! number of rounds. For each of their books and each round it prints the book's name, and the nanoseconds that an update
//! takes there and in ours.

mod theirs;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Instant;

use boltline_feed::eobi::{self, msg::OrderAdd};
use boltline_feed::{Channel, Handler, Line, Settings, Source};
use boltline_market::{InstrumentId, Segment};
use hftbacktest::depth::{HashMapMarketDepth, L3MarketDepth, ROIVectorMarketDepth};
use theirs::{RUPEE, Theirs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const TICK: f64 = 0.05;
/// Their fastest book needs to know the range of prices. No order is farther than this from an instrument's first.
const REACH: f64 = 100.0 * TICK;
/// The two take this many turns each in a round. The first only warms up.
const TURNS: usize = 20;

/// By SecurityID, an instrument's product and the price of its first order.
type Listed = BTreeMap<i64, (i32, f64)>;

fn listed(opening: &[&[u8]]) -> Result<Listed> {
    let mut listed = Listed::new();
    for datagram in opening {
        let (header, mut messages) = eobi::open(datagram)?;
        let add = messages.next().ok_or("a datagram is empty")??.read::<OrderAdd>()?;
        listed.entry(add.security_id.raw()).or_insert((header.market_segment_id.raw(), add.price.raw() as f64 / RUPEE));
    }
    Ok(listed)
}

/// Ours also checks the sequence, keeps each level's queue, and lists the books that have changed.
#[inline(never)]
fn hear(handler: &mut Handler, datagrams: &[&[u8]]) {
    for datagram in datagrams {
        handler.receive(Source { feed: 0, channel: Channel::Incremental, line: Line::A }, datagram, 0);
        handler.tick(0);
        while let Some(book) = handler.next_change() {
            black_box(book);
        }
    }
}

fn round<Depth: L3MarketDepth>(
    name: &str,
    [opening, events]: [&[&[u8]]; 2],
    make: impl Fn(f64) -> Depth,
) -> Result<()> {
    let (listed, segment) = (listed(opening)?, Segment::EquityDerivatives);
    let mut theirs = Theirs(listed.iter().map(|(&id, &(_, price))| (id, make(price))).collect());
    let mut ours = Handler::new(&[(segment, 1, Settings::default())]);
    for (&id, &(product, _)) in &listed {
        let book = ours.add(InstrumentId::new(id.cast_unsigned()).in_segment(segment), 1, product);
        ours.keep_orders(book);
    }
    let mut times = [Vec::new(), Vec::new()];
    for datagrams in std::iter::once(opening).chain(events.chunks(events.len().div_ceil(TURNS))) {
        // So that whichever goes second does not find the datagrams nearer in the caches.
        let bytes = datagrams.concat();
        let copies = Vec::from_iter(datagrams.iter().scan(&bytes[..], |rest, it| rest.split_off(..it.len())));
        let start = Instant::now();
        theirs.hear(&copies).ok_or("their book did not take a message")?;
        let middle = Instant::now();
        hear(&mut ours, &copies);
        for (times, span) in times.iter_mut().zip([middle - start, middle.elapsed()]) {
            times.push(span.as_nanos() as f64 / copies.len() as f64);
        }
    }
    for (book, id) in (0..).zip(listed.keys()) {
        let best = [theirs.0[id].best_bid(), theirs.0[id].best_ask()].map(|price| Some((price * RUPEE).round() as i64));
        if best != ours.summary(book).best {
            return Err(format!("the two books of {id} have different best prices").into());
        }
    }
    let [theirs, ours] = times.map(|mut times| {
        let middle = (times.len() - 2) / 2;
        *times[2..].select_nth_unstable_by(middle, f64::total_cmp).1
    });
    println!("{name} {theirs} {ours}");
    Ok(())
}

fn main() -> Result<()> {
    let [_, path, opening, rounds] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: books FILE OPENING ROUNDS".into());
    };
    let bytes = std::fs::read(path)?;
    let mut rest = &bytes[..];
    let datagrams = Vec::from_iter(std::iter::from_fn(|| {
        let len = u16::from_le_bytes(*rest.split_off(..2)?.first_chunk()?);
        rest.split_off(..len.into())
    }));
    let parts = datagrams.split_at_checked(opening.parse()?).ok_or("the file is too short")?.into();
    for _ in 0..rounds.parse::<u32>()? {
        round("HashMapMarketDepth", parts, |_| HashMapMarketDepth::new(TICK, 1.0))?;
        round("ROIVectorMarketDepth", parts, |price| {
            ROIVectorMarketDepth::new(TICK, 1.0, price - REACH, price + REACH)
        })?;
    }
    Ok(())
}
