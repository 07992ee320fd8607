//! A publisher's datagrams, lost, reordered, repeated, altered or invented, are rendered and given to the handler.
//!
//! A book always has its levels in order. Until something is forged, one that is not stale is one that the exchange had.

#![no_main]

#[path = "../../feed/tests/feed/publisher.rs"]
#[expect(dead_code, reason = "the handler's own tests use the rest")]
mod publisher;

use arbitrary::Arbitrary;
use boltline_feed::eobi::msg::PacketHeader;
use boltline_feed::eobi::{self, Messages};
use boltline_feed::{Channel, Line, Owner, Phase, Settings};
use boltline_fuzz::{Edit, pick};
use boltline_market::Side;
use boltline_wire::Kind;
use publisher::{BOOKS, Levels, Listener, MS, Publisher, levels_of, raw, security};

const MAX_STEPS: usize = 200;

#[derive(Arbitrary, Debug)]
struct Input {
    has_small_buffer: bool,
    steps: Vec<Step>,
}

#[derive(Arbitrary, Debug)]
enum Step {
    /// Something happens at the exchange. Each bit of `lost` keeps one of its datagrams from one line.
    Publish {
        event: Event,
        terms: Terms,
        lost: u8,
    },
    /// An earlier datagram comes late or again, and perhaps altered.
    Deliver {
        which: u8,
        on_b: bool,
        edits: [Option<Edit>; 2],
    },
    /// A message of any template is sent in its turn, with fields that are likely to mean something.
    Invent {
        template: u8,
        values: [u8; 12],
        edit: Option<Edit>,
        in_snapshot: bool,
    },
    Noise {
        in_snapshot: bool,
        bytes: Vec<u8>,
    },
    Wait {
        doublings: u8,
    },
    Keep {
        book: u8,
        is_wanted: bool,
    },
    Claim {
        order: u8,
    },
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Event {
    Add,
    Delete,
    Modify,
    Trade,
    /// A matching event that takes three datagrams.
    LongTrade,
    Heartbeat,
    Empty,
    Phase,
    Failover,
    Restart,
    Snapshot,
}

/// Its bits choose a book, an order, a side, a quantity and a price.
#[derive(Arbitrary, Clone, Copy, Debug)]
struct Terms(u8, u8);

struct World {
    publisher: Publisher,
    listener: Listener,
    sent: Vec<(Channel, Vec<u8>)>,
    /// For each book, what it has been after each matching event, and how far through that the listener has come.
    history: Vec<(Vec<Levels>, usize)>,
    /// The exchange's time just before each failover or restart.
    restarts_ns: Vec<u64>,
    /// How many of them came before the newest datagram that has been heard, and each line's highest number since.
    restarts_heard: usize,
    highest: [u32; 2],
    /// Something has been forged, or a restart has left no sign, so the books cannot be held to the exchange's.
    is_misled: bool,
}

impl World {
    fn step(&mut self, step: Step) {
        match step {
            Step::Publish { event, terms, mut lost } => {
                let channel = if matches!(event, Event::Snapshot) { Channel::Snapshot } else { Channel::Incremental };
                let datagrams = self.publish(event, terms);
                (0..).zip(&mut self.history).for_each(|(book, (states, _))| states.push(self.publisher.levels(book)));
                for datagram in datagrams {
                    for line in [Line::A, Line::B] {
                        lost = lost.rotate_right(1);
                        if lost & 1 == 0 {
                            self.hear(channel, line, &datagram);
                        }
                    }
                    self.sent.push((channel, datagram));
                }
            }
            Step::Deliver { which, on_b, edits } => {
                let Some(age) = pick(which, self.sent.len()) else { return };
                let (channel, mut datagram) = self.sent[self.sent.len() - 1 - age].clone();
                edits.into_iter().flatten().for_each(|edit| edit.apply(&mut datagram));
                self.is_misled |= edits.iter().any(Option::is_some);
                self.hear(channel, if on_b { Line::B } else { Line::A }, &datagram);
            }
            Step::Invent { template, values, edit, in_snapshot } => {
                let mut message = self.invent(template, values);
                edit.into_iter().for_each(|edit| edit.apply(&mut message));
                self.is_misled = true;
                if in_snapshot {
                    let mut datagrams = self.publisher.snapshot(0);
                    let place = usize::from(values[0]) % datagrams.len();
                    datagrams[place].extend(message);
                    datagrams.iter().for_each(|datagram| self.hear(Channel::Snapshot, Line::A, datagram));
                } else {
                    let datagram = self.publisher.datagram(0, true, &[message]);
                    self.hear(Channel::Incremental, Line::A, &datagram);
                }
            }
            Step::Noise { in_snapshot, bytes } => {
                self.is_misled = true;
                self.hear(if in_snapshot { Channel::Snapshot } else { Channel::Incremental }, Line::A, &bytes);
            }
            Step::Wait { doublings } => self.listener.waits(MS << (doublings % 13)),
            Step::Keep { book, is_wanted: true } => self.listener.handler.keep_orders(u32::from(book) % BOOKS),
            Step::Keep { book, is_wanted: false } => self.listener.handler.drop_orders(u32::from(book) % BOOKS),
            Step::Claim { order } => {
                let Some(order) = pick(order, self.publisher.orders.len()).map(|it| self.publisher.orders[it]) else {
                    return;
                };
                self.listener.handler.claim(order.book, order.side, order.priority, Owner { strategy: 0, id: 1 });
            }
        }
    }

    fn publish(&mut self, event: Event, Terms(which, bits): Terms) -> Vec<Vec<u8>> {
        let (publisher, book) = (&mut self.publisher, u32::from(which) % BOOKS);
        let (side, qty, rupees) =
            ([Side::Buy, Side::Sell][usize::from(bits >> 7)], 1 + i64::from(bits >> 4 & 7), 95 + i32::from(bits & 15));
        match (event, pick(which, publisher.orders.len())) {
            (Event::Delete, Some(place)) => vec![publisher.delete(place)],
            (Event::Modify, Some(place)) => vec![publisher.modify(place, qty, rupees)],
            (Event::Trade, Some(place)) => vec![publisher.trade(place, qty)],
            (Event::LongTrade, Some(place)) => {
                let (book, messages) = (publisher.orders[place].book, publisher.trade_messages(place, qty, rupees));
                let start = messages.map(|message| publisher.datagram(book, false, &[message]));
                [&start[..], &[publisher.add(book, side, qty, rupees)]].concat()
            }
            (Event::Heartbeat, _) => vec![publisher.heartbeat(book)],
            (Event::Empty, _) => vec![publisher.empty(book)],
            (Event::Phase, _) => vec![publisher.phase(book, Phase::from_code(200 + bits % 13).unwrap())],
            (Event::Failover | Event::Restart, _) => {
                self.restarts_ns.push(eobi::open(&publisher.heartbeat(book)).unwrap().0.transact_time.raw());
                publisher.restart(matches!(event, Event::Restart));
                Vec::new()
            }
            (Event::Snapshot, _) => publisher.snapshot(book),
            _ => vec![publisher.add(book, side, qty, rupees)],
        }
    }

    fn invent(&self, template: u8, values: [u8; 12]) -> Vec<u8> {
        let layout = pick(template, eobi::layouts().count()).and_then(|place| eobi::layouts().nth(place)).unwrap();
        let entries = layout.group.into_iter().flat_map(|group| [group.fields; 2]).flatten();
        let (mut message, orders) = (Vec::new(), &self.publisher.orders);
        for (field, &value) in layout.fields.iter().chain(entries).zip(values.iter().cycle()) {
            let number = match (field.name, field.kind) {
                ("SecurityID", _) => security(u32::from(value) % BOOKS),
                (_, Kind::Counter) => i64::from(value % 4),
                (_, Kind::Timestamp) => pick(value, orders.len()).map_or(0, |it| orders[it].priority.cast_signed()),
                (_, Kind::Price | Kind::Qty) if value >= 252 => {
                    [i64::MIN, i64::MIN + 1, -1, i64::MAX][usize::from(value % 4)]
                }
                (_, Kind::Price) => raw(95 + i32::from(value & 15)),
                _ => value.into(),
            };
            message.extend(&number.to_le_bytes()[..field.len]);
        }
        let start = [message.len() as u16, layout.id].map(u16::to_le_bytes);
        message[..4].copy_from_slice(start.as_flattened());
        message
    }

    fn hear(&mut self, channel: Channel, line: Line, datagram: &[u8]) {
        if self.is_misled {
            render(datagram);
        } else if channel == Channel::Incremental {
            self.follow_restarts(line, eobi::open(datagram).unwrap().0);
        }
        self.listener.hears_on(channel, line, datagram);
        while let Some(trade) = self.listener.handler.next_trade() {
            assert!(trade.qty.get() > 0);
        }
        for number in self.listener.changes() {
            let (book, summary) = (self.listener.book(number), self.listener.handler.summary(number));
            let levels = levels_of(&book);
            assert!(levels[0].is_sorted_by(|a, b| a.0 > b.0) && levels[1].is_sorted_by(|a, b| a.0 < b.0), "{book:?}");
            assert!(levels.iter().flatten().all(|&(_, qty, orders)| qty > 0 && orders > 0), "{book:?}");
            if book.is_stale() {
                continue;
            }
            assert_eq!(summary.best, levels.each_ref().map(|side| side.first().map(|best| best.0)));
            let (states, reached) = &mut self.history[number as usize];
            let later = states[*reached..].iter().position(|state| *state == levels);
            assert!(later.is_some() || self.is_misled, "the exchange never had {book:?}");
            *reached += later.unwrap_or(0);
        }
    }

    /// A restart leaves no sign if nothing was heard before it, or if its flag is lost and the line's numbers do not
    /// go back.
    fn follow_restarts(&mut self, line: Line, header: &PacketHeader) {
        let (time_ns, number) = (header.transact_time.raw(), header.appl_seq_num.raw());
        let restarts = self.restarts_ns.partition_point(|&ns| ns < time_ns);
        if restarts > self.restarts_heard {
            let is_flagged = header.appl_seq_reset_indicator.raw() == 1 && self.highest != [0; 2];
            self.is_misled |= !is_flagged && number >= self.highest[line as usize];
            (self.restarts_heard, self.highest) = (restarts, [0; 2]);
        }
        if restarts == self.restarts_heard {
            self.highest[line as usize] = number.max(self.highest[line as usize]);
        }
    }

    /// Once the lines are sound again, a snapshot makes every book true.
    fn recover(mut self) {
        (0..BOOKS).for_each(|book| self.listener.handler.keep_orders(book));
        for book in 0..BOOKS {
            let datagram = self.publisher.phase(book, Phase::CONTINUOUS);
            self.hear(Channel::Incremental, Line::A, &datagram);
        }
        self.listener.waits(10 * MS);
        for book in 0..BOOKS {
            self.listener.hears_snapshot(&self.publisher.snapshot(book));
            let is_true = self.listener.good(book) == Some(self.publisher.levels(book));
            assert!(is_true || self.is_misled, "{:?}", self.listener.book(book));
        }
    }
}

fn render(bytes: &[u8]) {
    for message in Messages::new(bytes).flatten() {
        assert!(message.outgrown_len().is_none_or(|needed| needed < message.bytes().len()));
        match message.render() {
            Ok(rendered) => {
                assert!(!rendered.to_string().contains(char::is_control));
                serde_json::to_writer(std::io::sink(), &rendered).unwrap();
            }
            Err(_) => assert!(eobi::layout(message.template_id()).is_some_and(|it| message.group_bytes(it).is_err())),
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    // The small buffer has room for the largest snapshot, and little more.
    let buffer_bytes = if input.has_small_buffer { 100 << 10 } else { Settings::default().buffer_bytes };
    let mut listener = Listener::keeping(0..BOOKS, Settings { buffer_bytes, ..Settings::default() });
    (0..BOOKS).for_each(|book| listener.handler.report_trades(book, true));
    let history = vec![(vec![Levels::default()], 0); BOOKS as usize];
    let mut world = World {
        publisher: Publisher::default(),
        listener,
        sent: Vec::new(),
        history,
        restarts_ns: Vec::new(),
        restarts_heard: 0,
        highest: [0; 2],
        is_misled: false,
    };
    input.steps.into_iter().take(MAX_STEPS).for_each(|step| world.step(step));
    world.recover();
});
