//! Each reading that the specification leaves open and no public source confirms. `docs/drop-copy.md` lists them.

use boltline_market::{Date, Side};
use jiff::SignedDuration;
use zerocopy::IntoBytes;

use crate::trade::{Capacity, Kind, Text, Trade};
use crate::wire::frame::md5;
use crate::wire::{Header, Received, Stamp, TradeConfirmation};

/// The host counts its own packets from this on each connection, heartbeats included, as a member does.
pub const FIRST_SEQUENCE_NUMBER: u32 = 1;

/// A host may go on serving its last trading day through a weekend and holidays, but no longer than this.
pub const MAX_DAYS_BEHIND: u16 = 7;

/// The "machine number" in TimeStamp2 is the stream, as a binary number in the last byte.
pub fn stream(header: &Header) -> u8 {
    header.time_stamp2[7]
}

/// The stream whose resume point a message moves. It has none if it names a stream that the host did not announce.
pub fn stream_to_resume(header: &Header, streams: u8) -> Option<u8> {
    Some(stream(header)).filter(|stream| (1..=streams).contains(stream))
}

/// A download's SequenceNumber, though called a DOUBLE, is a TimeStamp1 copied unchanged. Zeros ask for the whole day.
pub fn sequence_number(after: Option<Stamp>) -> Stamp {
    after.unwrap_or_default()
}

/// ProClient is a binary number, though the specification puts its values in quotes.
pub fn capacity(fields: &TradeConfirmation) -> Capacity {
    match fields.pro_client.get() {
        1 => Capacity::Client,
        2 => Capacity::Own,
        4 => Capacity::Warehouse,
        other => Capacity::Other(other),
    }
}

/// A message belongs to the day of its ActivityTime, if a host could be serving that day. Resume points last for one day.
pub fn trading_day(message: &Received, today: Date) -> Date {
    let earliest =
        Date::from_civil(today.civil().saturating_sub(SignedDuration::from_hours(24 * i64::from(MAX_DAYS_BEHIND))));
    Some(message.activity_time().date()).filter(|day| (earliest..=today).contains(day)).unwrap_or(today)
}

/// What tells a trade from the day's others. Numbers run per stream, and both sides of a trade have the same one.
/// A cancellation, its refusal and a modification carry the key of their trade.
pub type TradeKey = (Text<10>, Text<2>, i64, Side);

pub fn trade_key(trade: &Trade) -> TradeKey {
    (trade.symbol, trade.series, trade.trade_number, trade.side)
}

/// What a message shares with its repeats, which follow a resume, and with no other: its day, its trade's key, its
/// transaction code and its TimeStamp1. A trade can be modified twice, so the last is needed.
pub fn fingerprint(message: &Received) -> [u8; 16] {
    if !message.is_readable() {
        return md5(message.as_bytes());
    }
    let TradeConfirmation { header, symbol, series, fill_number, buy_sell, .. } = &message.fields;
    let day = message.activity_time().date();
    let parts: [&[u8]; 8] = [
        &day.year().to_be_bytes(),
        &day.civil().day_of_year().to_be_bytes(),
        symbol,
        series,
        fill_number.as_bytes(),
        buy_sell.as_bytes(),
        header.transaction_code.as_bytes(),
        &header.time_stamp1,
    ];
    md5(&parts.concat())
}

/// A trade on the terms of a modification. It keeps its time, and a broker that the modification leaves blank. If it
/// stays with its account, it also keeps a blank PAN or capacity.
pub fn restated(old: Trade, new: Trade) -> Trade {
    let mut trade = Trade { time: old.time, ..new };
    if new.broker_id().is_empty() {
        trade.broker_id = old.broker_id;
    }
    if new.account == old.account && new.pan().is_empty() {
        trade.pan = old.pan;
    }
    if new.account == old.account && new.capacity == Capacity::Other(0) {
        trade.capacity = old.capacity;
    }
    trade
}

/// What a message does to its trade in a book.
pub enum Effect {
    Make,
    Void,
    /// The message's FillQty, FillPrice and account are the trade's new ones.
    Restate,
    Nothing,
}

pub fn effect(kind: Kind) -> Effect {
    match kind {
        Kind::Confirmed => Effect::Make,
        Kind::Cancelled => Effect::Void,
        Kind::Modified => Effect::Restate,
        Kind::CancelRejected => Effect::Nothing,
    }
}
