//! Random traffic over lines that lose, repeat and reorder. A book that is not stale must be one that the exchange had.

use boltline_feed::{Channel, Line, Settings};
use boltline_market::Side;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};

use crate::publisher::*;

struct World {
    rng: TestRng,
    publisher: Publisher,
    listener: Listener,
    /// What is on its way, each with the step at which it arrives.
    wire: Vec<(usize, Channel, Line, Vec<u8>)>,
    loss_percent: u32,
    step: usize,
    /// For each book, what it was after each matching event, and how far through that the listener is known to be.
    history: Vec<(Vec<Levels>, usize)>,
}

impl World {
    fn below(&mut self, end: u32) -> u32 {
        self.rng.next_u32() % end
    }

    fn send(&mut self, channel: Channel, datagram: &[u8]) {
        for line in [Line::A, Line::B] {
            let copies = if self.below(100) < self.loss_percent { 0 } else { 1 + u32::from(self.below(20) == 0) };
            for _ in 0..copies {
                let delay = if self.below(8) == 0 { self.below(12) as usize } else { 0 };
                self.wire.push((self.step + delay, channel, line, datagram.to_vec()));
            }
        }
    }

    fn act(&mut self) {
        let (book, qty, rupees) = (self.below(BOOKS), i64::from(1 + self.below(9)), 95 + self.below(10) as i32);
        let place = self.below(self.publisher.orders.len().max(1) as u32) as usize;
        let (side, kind) = ([Side::Buy, Side::Sell][self.below(2) as usize], self.below(200));
        let publisher = &mut self.publisher;
        let datagrams = match if publisher.orders.is_empty() { 0 } else { kind } {
            0..70 => vec![publisher.add(book, side, qty, rupees)],
            70..105 => vec![publisher.delete(place)],
            105..125 => vec![publisher.modify(place, qty, rupees)],
            125..135 => vec![publisher.modify(place, qty, publisher.orders[place].rupees)],
            135..150 => vec![publisher.trade(place, qty)],
            150..165 => {
                let (book, [summary, execution]) =
                    (publisher.orders[place].book, publisher.trade_messages(place, qty, rupees));
                let start = [summary, execution].map(|message| publisher.datagram(book, false, &[message]));
                [&start[..], &[publisher.add(book, side, qty, rupees)]].concat()
            }
            165..180 => vec![publisher.heartbeat(book)],
            180 => vec![publisher.empty(book)],
            181 => return publisher.restart(qty > 4),
            _ => return publisher.snapshot(book).iter().for_each(|datagram| self.send(Channel::Snapshot, datagram)),
        };
        datagrams.iter().for_each(|datagram| self.send(Channel::Incremental, datagram));
        (0..).zip(&mut self.history).for_each(|(book, (states, _))| states.push(self.publisher.levels(book)));
    }

    fn deliver(&mut self) {
        self.step += 1;
        for (_, channel, line, datagram) in self.wire.extract_if(.., |it| it.0 < self.step) {
            self.listener.hears_on(channel, line, &datagram);
            for (book, (states, reached)) in (0..).zip(&mut self.history) {
                let Some(levels) = self.listener.good(book) else { continue };
                let later = states[*reached..].iter().position(|state| *state == levels);
                *reached += later.unwrap_or_else(|| panic!("book {book} was never {levels:?} (step {})", self.step));
            }
        }
        self.listener.waits(MS);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_book_that_is_not_stale_is_true_and_every_book_recovers(
        rng in Just(()).prop_perturb(|(), rng| rng),
        loss_percent in prop::sample::select(&[0, 5, 20, 40]),
        buffer_bytes in prop::sample::select(&[64 << 10, 1 << 20]),
    ) {
        let (publisher, listener) = (Publisher::default(), Listener::keeping(0..BOOKS, Settings { buffer_bytes, ..Settings::default() }));
        let history = vec![(vec![Levels::default()], 0); BOOKS as usize];
        let mut world = World { rng, publisher, listener, wire: Vec::new(), loss_percent, step: 0, history };
        for _ in 0..300 {
            world.act();
            world.deliver();
        }
        (0..12).for_each(|_| world.deliver());
        let World { mut publisher, mut listener, .. } = world;

        // Once one datagram has come and the other line has had its time, nothing that is out of date passes as good.
        listener.hears(&publisher.heartbeat(0));
        listener.waits(10 * MS);
        for book in 0..BOOKS {
            prop_assert!(listener.good(book).is_none_or(|levels| levels == publisher.levels(book)));
        }
        for book in 0..BOOKS {
            listener.hears_snapshot(&publisher.snapshot(book));
            if listener.good(book).is_none() && buffer_bytes < 1 << 20 {
                // A full buffer can cost a cycle.
                listener.hears_snapshot(&publisher.snapshot(book));
            }
            prop_assert_eq!(listener.good(book), Some(publisher.levels(book)));
        }
    }

    #[test]
    fn no_damage_to_a_datagram_makes_the_handler_panic(damage in prop::collection::vec((0..9_usize, any::<usize>(), any::<u8>()), 0..40)) {
        let (mut publisher, mut listener) = under_way();
        let mut datagrams = vec![publisher.trade(0, 3), publisher.modify(1, 20, 99), publisher.heartbeat(0), publisher.delete(0)];
        datagrams.extend([publisher.add(1, Side::Sell, 4, 101), publisher.empty(2), publisher.add(2, Side::Sell, 4, 101)]);
        datagrams.extend(publisher.snapshot(0));
        for (which, place, byte) in damage {
            let len = datagrams[which].len();
            datagrams[which][place % len] = byte;
        }
        for (n, datagram) in datagrams.iter().enumerate() {
            listener.hears_on(if n < 7 { Channel::Incremental } else { Channel::Snapshot }, Line::A, datagram);
            let book = listener.book(0);
            prop_assert!(book.bids().iter().chain(book.offers()).all(|level| level.qty().get() > 0 && level.orders() > 0));
        }
    }
}
