//! What a seed sets up: the market, the sessions and the strategies, as the engine and the exchange are told of them.

use std::fmt::Write;
use std::time::Duration;

use boltline::simulation::{SAMPLE_NOW_NS, config};
use boltline::{
    ComplexKind, Config, Instrument, InstrumentId, Instruments, Leg, Multiplier, OptionType, Price, Qty, Segment, Side,
};
use boltline_sim::{Exchange, Interface, SessionSpec, Throttle};

use crate::conduct::Conduct;
use crate::dice::Dice;
use crate::feed::{GAP_WAIT_MS, HEARTBEAT_MS, PUBLISHER_LIFE_NS, SILENCE_MS, SNAPSHOT_MS};
use crate::groups::GroupLimits;
use crate::limits::Limits;

pub const MS: u64 = 1_000_000;
pub const TICK_PAISE: i64 = 5;
/// Every simple instrument closed at this price, and its band is a tenth either side.
pub const CLOSE_PAISE: i64 = 10_000;
pub const BAND_PAISE: i64 = CLOSE_PAISE / 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listing {
    pub id: u64,
    pub segment: Segment,
    pub partition: u16,
    pub product: i32,
    pub lot: i64,
}

const fn listing(id: u64, segment: Segment, partition: u16, product: i32, lot: i64) -> Listing {
    Listing { id, segment, partition, product, lot }
}

/// Buying it buys the first of [`SPREAD_LEGS`], and sells the second.
pub const SPREAD: Listing = listing(29, Segment::EquityDerivatives, 1, 201, 5);
pub const SPREAD_LEGS: [(u64, Side); 2] = [(21, Side::Buy), (22, Side::Sell)];
pub const SIMPLE: [Listing; 9] = [
    listing(11, Segment::Equity, 1, 101, 1),
    listing(12, Segment::Equity, 1, 101, 1),
    listing(13, Segment::Equity, 2, 102, 1),
    listing(21, Segment::EquityDerivatives, 1, 201, 5),
    listing(22, Segment::EquityDerivatives, 1, 201, 5),
    listing(23, Segment::EquityDerivatives, 2, 202, 5),
    listing(24, Segment::EquityDerivatives, 2, 203, 5),
    listing(25, Segment::EquityDerivatives, 2, 203, 5),
    listing(26, Segment::EquityDerivatives, 2, 203, 5),
];

/// What every future and option is on.
pub const UNDERLYING: &str = "GROVE";
pub const EXPIRIES: [&str; 2] = ["2099-01-29", "2099-02-26"];
pub const STRIKE_PAISE: i64 = 12_000;

/// `None` for a share or the spread. A product can have both expiries, and an expiry is in several products.
pub fn expiry(instrument: u64) -> Option<&'static str> {
    match instrument {
        21 | 24 | 25 => Some(EXPIRIES[0]),
        22 | 23 | 26 => Some(EXPIRIES[1]),
        _ => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contract {
    Call,
    Put,
    Other,
}

pub fn contract(instrument: u64) -> Contract {
    match instrument {
        24 | 26 => Contract::Call,
        25 => Contract::Put,
        _ => Contract::Other,
    }
}

/// One share, one future and one option are worth more than their price.
pub fn multiplier(instrument: u64) -> i64 {
    if matches!(instrument, 13 | 23 | 26) { 2 } else { 1 }
}

pub fn paise(price: Price) -> i64 {
    price.raw() / Price::paise(1).raw()
}

pub fn price(paise: i64) -> Price {
    Price::paise(paise as i32)
}

fn instruments() -> Instruments {
    let listed = |it: &Listing| {
        let (tick, lot) = (price(TICK_PAISE), Qty::new(it.lot));
        Instrument::new(it.id, format!("S{}", it.id), it.segment, it.partition, it.product, tick, lot)
            .expect("the listings are sound")
            .with_multiplier(Multiplier::new(multiplier(it.id).unsigned_abs(), 1).expect("the listings are sound"))
    };
    let (low, high) = (price(CLOSE_PAISE - BAND_PAISE), price(CLOSE_PAISE + BAND_PAISE));
    let simple = SIMPLE.iter().map(|it| listed(it).with_close(price(CLOSE_PAISE)).with_band(low, high));
    let simple = simple.map(|it| match expiry(it.id().get()) {
        Some(day) => it.with_underlying(UNDERLYING).with_expiry(day.parse().expect("the listings are sound")),
        None => it,
    });
    let simple = simple.map(|it| match contract(it.id().get()) {
        Contract::Call => it.with_option(OptionType::Call, price(STRIKE_PAISE)),
        Contract::Put => it.with_option(OptionType::Put, price(STRIKE_PAISE)),
        Contract::Other => it,
    });
    let legs = SPREAD_LEGS.map(|(id, side)| Leg::new(InstrumentId::new(id), side, 1));
    let spread = listed(&SPREAD).with_legs(ComplexKind::FuturesSpread, legs);
    Instruments::from_list(simple.chain([spread])).expect("the listings are sound")
}

#[derive(Clone, Copy, Debug)]
pub struct Session {
    pub name: &'static str,
    pub id: u32,
    pub segment: Segment,
    pub interface: Interface,
    pub hf: bool,
    pub throttle: Throttle,
}

/// Strategy `n` is named `sn`, and trades for the client `Cn` alone, which is how the exchange's side tells them apart.
#[derive(Debug)]
pub struct Plan {
    pub sessions: Vec<Session>,
    pub strategies: usize,
    pub listings: Vec<Listing>,
    /// Whether the strategies declare quotes.
    pub makes_markets: bool,
    /// The segment and the partition of each `[[feed]]`. Most runs have none.
    pub feeds: Vec<(Segment, u16)>,
    /// Whether the strategies arm orders.
    pub arms_orders: bool,
    /// Whether the run begins with an audit.
    pub is_audited: bool,
    /// Whether the one strategy's thread drives the sessions.
    pub is_inline: bool,
    /// Whether reference prices and deltas change while things go wrong.
    pub moves_marks: bool,
    pub group: Option<GroupLimits>,
    pub conduct: Conduct,
    /// How often the configuration has been edited.
    pub edition: usize,
    /// Chooses the settings that only the engine is told of.
    settings_seed: u64,
}

pub fn throttle(dice: &mut Dice) -> Throttle {
    Throttle::new(dice.pick(&[8, 20, 50, 1000]), dice.pick(&[50, 100]))
}

impl Plan {
    pub fn new(dice: &mut Dice, seed: u64) -> Self {
        let (makes_markets, is_audited) = (matches!(seed % 8, 1 | 3), seed.is_multiple_of(3));
        // An audit must know every reference price beforehand.
        let has_feed = !is_audited && seed % 7 < 2;
        let has_group = dice.percent(if makes_markets || is_audited { 60 } else { 20 });
        let (equity, derivatives) = (Segment::Equity, Segment::EquityDerivatives);
        let all = [("eq1", 100, equity), ("eq2", 200, equity), ("fo1", 300, derivatives), ("fo2", 400, derivatives)];
        let (any, mostly_derivatives) =
            ([0b0001, 0b0100, 0b0011, 0b1100, 0b0101, 0b0111, 0b1101, 0b1111], [0b0100, 0b1100, 0b1100, 0b1101]);
        let chosen = dice.pick(if has_group { &mostly_derivatives } else { &any[..] });
        let session = |(place, (name, id, segment)): (usize, _)| {
            let (interface, hf) = (dice.pick(&[Interface::V2_3, Interface::V2_4]), dice.percent([15, 60][place % 2]));
            // In an audit nothing may wait for the throttle.
            let throttle = if is_audited { Throttle::new(1000, 50) } else { throttle(dice) };
            Session { name, id, segment, interface, hf, throttle }
        };
        let sessions: Vec<_> = all.into_iter().enumerate().filter(|(n, _)| chosen >> n & 1 == 1).map(session).collect();
        let listings = SIMPLE.into_iter().filter(|it| sessions.iter().any(|session| session.segment == it.segment));
        let listings = listings.filter(|it| has_group || contract(it.id) == Contract::Other);
        let segments =
            [equity, derivatives].into_iter().filter(|&it| has_feed && sessions.iter().any(|own| own.segment == it));
        let feeds = segments.flat_map(|segment| [(segment, 1), (segment, 2)]).collect();
        let is_inline = dice.percent(30);
        let strategies = if is_inline { 1 } else { 1 + dice.below(3) };
        // A halt would withdraw the last wishes.
        let has_conduct = !makes_markets && dice.percent(if is_audited { 85 } else { 20 });
        Self {
            makes_markets,
            feeds,
            arms_orders: has_feed || seed % 14 == 2,
            is_audited,
            is_inline,
            moves_marks: dice.percent(if has_group { 60 } else { 30 }),
            group: has_group.then(|| GroupLimits::new(dice)),
            conduct: if has_conduct { Conduct::new(strategies, dice) } else { Conduct::default() },
            listings: listings.collect(),
            sessions,
            strategies,
            edition: 0,
            settings_seed: dice.next(),
        }
    }

    pub fn has_feed(&self) -> bool {
        !self.feeds.is_empty()
    }

    /// The instruments that the feeds carry.
    pub fn carried(&self) -> Vec<Listing> {
        SIMPLE.into_iter().chain([SPREAD]).filter(|it| self.feeds.contains(&(it.segment, it.partition))).collect()
    }

    pub fn has_spread(&self) -> bool {
        self.sessions.iter().any(|session| session.segment == SPREAD.segment)
    }

    pub fn exchange(&self, dice: &mut Dice) -> Exchange {
        let builder = Exchange::builder()
            .instruments(instruments())
            .seed(dice.next())
            .log_requests(true)
            .feed(self.has_feed())
            .log_books(self.has_feed())
            .feed_heartbeat_interval(Duration::from_millis(HEARTBEAT_MS))
            .feed_snapshot_interval(Duration::from_millis(SNAPSHOT_MS))
            .page_size(dice.pick(&[2, 7, 100]))
            .fills_per_message(dice.pick(&[1, 100]))
            .order_confirmations(dice.percent(20));
        let builder = self.sessions.iter().fold(builder, |builder, it| {
            let spec = SessionSpec::new(it.id).segment(it.segment).throttle(it.throttle);
            builder.session(if it.hf { spec.high_frequency() } else { spec })
        });
        let opened_ns = SAMPLE_NOW_NS - if self.has_feed() { PUBLISHER_LIFE_NS } else { 0 };
        let mut exchange = builder.build(opened_ns).expect("the plan is sound");
        (opened_ns..SAMPLE_NOW_NS).step_by((HEARTBEAT_MS * MS) as usize).for_each(|now_ns| exchange.advance(now_ns));
        exchange
    }

    pub fn config(&self, limits: &Limits) -> Config {
        self.config_with("", limits)
    }

    pub fn config_a_day_ahead(&self, limits: &Limits) -> Config {
        self.config_with("trading_day = 2026-08-12", limits)
    }

    fn config_with(&self, top: &str, limits: &Limits) -> Config {
        let mut dice = Dice::new(self.settings_seed);
        let (open_orders, rows, edition) =
            (dice.pick(&[24, 128, 128]) + self.edition, dice.pick(&[1, 8, 256]), self.edition);
        let mut text = format!(
            "{top}\nstate_dir = 'state'\nstaging_dir = 'staging'\ninstruments = []\n\
             account = {{ type = 'client', client_code = 'C0', algo_id = 'PROOF{edition}', location_id = 4000011000101100 }}\n\
             capacity = {{ open_orders = {open_orders}, orders_per_day = {rows}, executions_per_day = {rows}, \
             commands = 16, events = 16 }}\n"
        );
        (0..edition).for_each(|n| _ = writeln!(text, "[[profile]]\nname = 'spare{n}'"));
        for n in 0..self.strategies {
            let (share, lease) = (dice.pick(&[100, 100, 50]), dice.pick(&["", "", "", "lease_ms = 100"]));
            let _ = writeln!(text, "[[strategy]]\nname = 's{n}'\nthrottle_share_percent = {share}\n{lease}");
            let _ = writeln!(text, "[[profile]]\nname = 's{n}'\nclient_code = 'C{n}'");
        }
        for Session { name, id, segment, interface, .. } in &self.sessions {
            let pin = format!("tls_pin_sha256 = '{}'", "0".repeat(64));
            let _ = writeln!(
                text,
                "[[session]]\nname = '{name}'\nsegment = '{}'\ninterface = '{interface}'\n{}\n\
                 connection_gateways = ['127.0.0.1:19001', '127.0.0.1:19002']\nsession_id = {id}\npassword_env = '{}'\n\
                 trader_id = {}\ntrader_password_env = '{}'\nheartbeat_ms = 100\ntimeout_ms = 300\n\
                 alarm_after_ms = 400\nkill_timeout_ms = 400\nbroadcasts = [{}]",
                segment.as_str(),
                if *interface == Interface::V2_4 { &pin } else { "" },
                SessionSpec::PASSWORD,
                id + 1,
                SessionSpec::TRADER_PASSWORD,
                dice.pick(&["", "", "'trades'", "'listener'"]),
            );
        }
        for (n, (segment, partition)) in self.feeds.iter().enumerate() {
            let _ = writeln!(
                text,
                "[[feed]]\nsegment = '{}'\npartition = {partition}\nincremental = ['127.0.{n}.1:1', '127.0.{n}.1:2']\n\
                 snapshot = ['127.0.{n}.1:3', '127.0.{n}.1:4']\ngap_wait_ms = {GAP_WAIT_MS}\nsilence_ms = {SILENCE_MS}",
                segment.as_str(),
            );
        }
        let group = self.group.map(|group| group.to_string()).unwrap_or_default();
        config(&format!("{text}[risk]\n{limits}{}{group}", self.conduct), instruments()).expect("the plan is sound")
    }
}
