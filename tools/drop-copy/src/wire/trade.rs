//! From table 5.2 to a [`TradeMessage`].

use boltline_base::Time;
use boltline_market::{Price, Qty, Side};
use zerocopy::big_endian::{F64, I32, U16};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::{
    EPOCH, SECOND_NS, TRADE_CANCEL_CONFIRM, TRADE_CANCEL_REJECT, TRADE_CONFIRMATION, TRADE_MODIFY_CONFIRM,
    TradeConfirmation, codes, read_leniently,
};
use crate::assumed;
use crate::event::Event;
use crate::trade::{BookType, Kind, OrderFlags, Text, Trade, TradeMessage};

const TRADE_BYTES: usize = size_of::<TradeConfirmation>();

/// A message with a trade's transaction code, whether or not it makes sense.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Received {
    length: U16,
    pub fields: TradeConfirmation,
}

impl Received {
    /// `None` if `message` has another transaction code.
    pub fn new(message: &[u8]) -> Option<Received> {
        let received = Received { length: U16::new(message.len() as u16), fields: read_leniently(message) };
        received.kind().map(|_| received)
    }

    pub fn length(&self) -> usize {
        self.length.get().into()
    }

    pub fn is_cut_short(&self) -> bool {
        self.length() < TRADE_BYTES
    }

    pub fn is_readable(&self) -> bool {
        self.essentials().is_ok()
    }

    pub fn activity_time(&self) -> Time {
        after_epoch(u64::from(self.fields.activity_time.get()) * SECOND_NS)
    }

    pub fn to_event(self) -> Event {
        match self.essentials() {
            Ok((kind, trade)) => Event::Trade(Box::new(self.message(kind, trade))),
            Err(why) => Event::Unreadable {
                text: format!("message {}: {why}", self.fields.header.transaction_code),
                message: self.fields.as_bytes().iter().take(self.length()).map(|byte| format!("{byte:02x}")).collect(),
            },
        }
    }

    fn kind(&self) -> Option<Kind> {
        match self.fields.header.transaction_code.get() {
            TRADE_CONFIRMATION => Some(Kind::Confirmed),
            TRADE_CANCEL_CONFIRM => Some(Kind::Cancelled),
            TRADE_CANCEL_REJECT => Some(Kind::CancelRejected),
            TRADE_MODIFY_CONFIRM => Some(Kind::Modified),
            _ => None,
        }
    }

    /// What a book needs. Nothing that is wrong with another field costs the trade.
    fn essentials(&self) -> Result<(Kind, Trade), String> {
        let fields = &self.fields;
        let kind = self.kind().ok_or("it is not about a trade")?;
        if self.is_cut_short() {
            return Err(match fields.header.error_code.get() {
                0 => format!("it has {} bytes, not {TRADE_BYTES}", self.length()),
                code => format!("it has no trade, but error {code}, {}", codes::explain(code).0),
            });
        }
        let side = match fields.buy_sell.get() {
            1 => Side::Buy,
            2 => Side::Sell,
            other => return Err(format!("BuySell is {other}, not 1 or 2")),
        };
        if fields.fill_qty < 0 || fields.fill_price < 0 {
            return Err(format!("FillQty {} or FillPrice {} is negative", fields.fill_qty, fields.fill_price));
        }
        let order_number = whole(fields.response_order_number).ok_or_else(|| {
            format!("ResponseOrderNumber is {:e}, which is no order's number", fields.response_order_number.get())
        })?;
        let trade = Trade {
            symbol: Text::new(fields.symbol),
            series: Text::new(fields.series),
            side,
            qty: qty(fields.fill_qty),
            price: Price::paise(fields.fill_price.get()),
            trade_number: fields.fill_number.get().into(),
            order_number,
            account: Text::new(fields.account_num),
            trader_id: fields.trader_num.get(),
            time: self.activity_time(),
            broker_id: Text::new(fields.broker_number),
            pan: Text::new(fields.pan),
            capacity: assumed::capacity(fields),
        };
        Ok((kind, trade))
    }

    fn message(&self, kind: Kind, trade: Trade) -> TradeMessage {
        let (fields, header) = (&self.fields, &self.fields.header);
        let given = |number: &u64| *number != 0;
        let given_in_confirmation = |number: &u64| kind == Kind::Confirmed && given(number);
        TradeMessage {
            kind,
            trade,
            match_time: header.time_stamp.get().try_into().ok().filter(given_in_confirmation).map(after_epoch),
            log_time: Some(u64::from(header.log_time.get()) * SECOND_NS).filter(given).map(after_epoch),
            stream: assumed::stream(header),
            error_code: Some(header.error_code.get()).filter(|&code| code != 0),
            algo_id: fields.algo_id.get(),
            nnf_field: whole(fields.nnf_field).filter(given_in_confirmation),
            book_type: book_type(fields.book_type.get()),
            // Table 2.5 lists the bits from the highest down, which is the order that `OrderFlags` keeps.
            order_flags: OrderFlags::from_bits(fields.order_flags.get()),
            order_price: Price::paise(fields.price.get()),
            order_qty: qty(fields.original_vol),
            remaining_qty: qty(fields.remaining_vol),
            disclosed_qty: qty(fields.disclosed_vol),
            disclosed_remaining_qty: qty(fields.disclosed_vol_remaining),
            filled_today_qty: qty(fields.vol_filled_today),
            new_qty: qty(fields.new_volume),
            good_till_days: fields.gtd.get(),
            activity_type: Text::new(fields.activity_type),
            last_activity_reference: fields.last_activity_reference.get(),
            counter_order_number: whole(fields.op_order_number).filter(given),
            counter_broker_id: Text::new(fields.op_broker_number),
        }
    }
}

fn after_epoch(ns: u64) -> Time {
    Time::from_unix_ns(EPOCH.unix_ns().saturating_add(ns))
}

fn qty(units: I32) -> Qty {
    Qty::new(units.get().into())
}

/// The whole number that a DOUBLE holds.
fn whole(double: F64) -> Option<u64> {
    let value = double.get();
    ((0.0..u64::MAX as f64).contains(&value) && value.fract() == 0.0).then_some(value as u64)
}

/// Table 2.7.
fn book_type(id: i16) -> BookType {
    match id {
        1 => BookType::RegularLot,
        2 => BookType::SpecialTerms,
        3 => BookType::StopLoss,
        4 => BookType::Negotiated,
        5 => BookType::OddLot,
        6 => BookType::Spot,
        7 => BookType::Auction,
        11 => BookType::CallAuction1,
        12 => BookType::CallAuction2,
        other => BookType::Other(other),
    }
}
