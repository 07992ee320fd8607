//! The simulated exchange's record of the day: each stream's messages, and what has become of each trade.

use boltline_base::{Error, Time};
use boltline_market::Side;
use zerocopy::FromZeros;

use super::action::{Change, Fill, Name, Party};
use super::{BROKER_ID, USER_ID};
use crate::trade::OrderFlags;
use crate::wire::{self, EPOCH, Header, SECOND_NS, TradeConfirmation, padded};

const MAX_MESSAGES: usize = 10_000_000;
const JIFFIES_A_SECOND: u64 = 65_536;
const MARKET_OPENS: jiff::civil::Time = jiff::civil::time(9, 15, 0, 0);
/// Made-up securities, and their prices in paise.
const SECURITIES: [(&str, i32); 6] = [
    ("ASTER", 106_605),
    ("BIRCH", 41_000),
    ("CEDAR", 301_250),
    ("ELM&OAK", 8_735),
    ("FERN", 146_200),
    ("GORSE", 1_295),
];
const ACCOUNTS: [&str; 4] = ["C0001", "C0002", "C0003", "C0004"];

pub struct Tape {
    pub streams: Vec<Stream>,
    /// Whose the next trade is.
    pub party: Party,
    random: fastrand::Rng,
}

#[derive(Default)]
pub struct Stream {
    /// In the order of their stamps, of which no two are the same.
    pub messages: Vec<TradeConfirmation>,
    /// The trade with number 1 is the first.
    pub deals: Vec<Deal>,
}

/// A trade on its present terms.
pub struct Deal {
    pub fill: Fill,
    pub party: Party,
    pub is_cancelled: bool,
}

impl Tape {
    pub fn new(streams: u8, seed: u64) -> Tape {
        let party = Party { broker: padded(BROKER_ID.as_bytes()), pan: *b"AAAAA0000A", is_own: false };
        Tape {
            streams: (0..streams).map(|_| Stream::default()).collect(),
            party,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn len(&self) -> usize {
        self.streams.iter().map(|stream| stream.messages.len()).sum()
    }

    /// Gives the trade's number.
    pub fn trade(&mut self, fill: Fill, now: Time) -> Result<i32, Error> {
        self.check_room(1)?;
        let stream = self.stream_of(fill.symbol);
        self.streams[stream].deals.push(Deal { fill, party: self.party, is_cancelled: false });
        let number = self.streams[stream].deals.len() as i32;
        self.publish(wire::TRADE_CONFIRMATION, fill, number, now);
        Ok(number)
    }

    pub fn amend(&mut self, symbol: Name, number: i32, change: Change, now: Time) -> Result<(), Error> {
        self.check_room(1)?;
        let stream = self.stream_of(symbol);
        let deal = self.streams[stream].deals.get_mut(number as usize - 1);
        let Some(deal) = deal.filter(|deal| deal.fill.symbol == symbol && !deal.is_cancelled) else {
            let symbol = symbol.trim_ascii_end().escape_ascii();
            return Err(Error::config(format_args!("{symbol} has no standing trade with number {number}")));
        };
        let code = match change {
            Change::Cancel => {
                deal.is_cancelled = true;
                wire::TRADE_CANCEL_CONFIRM
            }
            Change::RejectCancel => wire::TRADE_CANCEL_REJECT,
            Change::Modify { account, qty } => {
                deal.fill = Fill { account, qty: qty.unwrap_or(deal.fill.qty), ..deal.fill };
                wire::TRADE_MODIFY_CONFIRM
            }
        };
        let fill = deal.fill;
        self.publish(code, fill, number, now);
        Ok(())
    }

    pub fn trade_at_random(&mut self, count: i32, now: Time) -> Result<(), Error> {
        self.check_room(count as usize)?;
        for _ in 0..count {
            let random = &mut self.random;
            let (symbol, paise) = SECURITIES[random.usize(..SECURITIES.len())];
            let [account, other] = [(); 2].map(|()| padded(ACCOUNTS[random.usize(..ACCOUNTS.len())].as_bytes()));
            let (symbol, side) = (padded(symbol.as_bytes()), if random.bool() { Side::Buy } else { Side::Sell });
            let fill =
                Fill { symbol, side, qty: random.i32(1..=500), paise: paise + 5 * random.i32(-20..=20), account };
            let change = match random.u8(..100) {
                0 => Some(Change::Cancel),
                1 => Some(Change::RejectCancel),
                2 => Some(Change::Modify { account: other, qty: None }),
                _ => None,
            };
            let number = self.trade(fill, now)?;
            change.map(|change| self.amend(symbol, number, change, now)).transpose()?;
        }
        Ok(())
    }

    /// A security always trades on the same stream.
    pub fn stream_of(&self, symbol: Name) -> usize {
        symbol.iter().map(|&byte| usize::from(byte)).sum::<usize>() % self.streams.len()
    }

    fn check_room(&self, more: usize) -> Result<(), Error> {
        if self.len() + more > MAX_MESSAGES {
            return Err(Error::config(format_args!("the simulator holds at most {MAX_MESSAGES} messages")));
        }
        Ok(())
    }

    fn publish(&mut self, code: i16, fill: Fill, number: i32, now: Time) {
        let index = self.stream_of(fill.symbol);
        let party = self.streams[index].deals[number as usize - 1].party;
        let (messages, stream) = (&mut self.streams[index].messages, index as u64 + 1);
        let (is_new, ns) = (code == wire::TRADE_CONFIRMATION, now.unix_ns().saturating_sub(EPOCH.unix_ns()));
        let (seconds, last_stamp) = (ns / SECOND_NS, messages.last().map_or(0, stamp_of));
        let preopen = if now.in_india().time() < MARKET_OPENS { OrderFlags::PREOPEN.bits() } else { 0 };
        let (buy_sell, activity_type) = if fill.side == Side::Buy { (1, *b"B ") } else { (2, *b"S ") };
        messages.push(TradeConfirmation {
            header: Header {
                log_time: (seconds as u32).into(),
                alpha_char: padded(&fill.symbol),
                time_stamp: if is_new { ns.cast_signed() } else { 0 }.into(),
                time_stamp1: (seconds * JIFFIES_A_SECOND).max(last_stamp + 1).to_be_bytes(),
                time_stamp2: stream.to_be_bytes(),
                ..Header::of::<TradeConfirmation>(code, USER_ID)
            },
            response_order_number: (1e15 + stream as f64 * 1e12 + f64::from(number)).into(),
            broker_number: party.broker,
            trader_num: USER_ID.into(),
            account_num: fill.account,
            buy_sell: buy_sell.into(),
            original_vol: fill.qty.into(),
            price: fill.paise.into(),
            order_flags: (OrderFlags::DAY.bits() | OrderFlags::TRADED.bits() | preopen).into(),
            fill_number: number.into(),
            fill_qty: fill.qty.into(),
            fill_price: fill.paise.into(),
            vol_filled_today: fill.qty.into(),
            activity_type,
            activity_time: (seconds as u32).into(),
            op_broker_number: padded(b""),
            symbol: fill.symbol,
            series: *b"EQ",
            book_type: 1.into(),
            pro_client: if party.is_own { 2 } else { 1 }.into(),
            pan: party.pan,
            last_activity_reference: ns.cast_signed().into(),
            nnf_field: if is_new { 111_111_111_111_100.0 } else { 0.0 }.into(),
            ..TradeConfirmation::new_zeroed()
        });
    }
}

pub fn stamp_of(message: &TradeConfirmation) -> u64 {
    u64::from_be_bytes(message.header.time_stamp1)
}
