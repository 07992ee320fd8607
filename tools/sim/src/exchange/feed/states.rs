//! The states of products and instruments, their bands, and the messages that announce a change in them.

use boltline_feed::eobi::msg::{
    AddComplexInstrument, InstrmtLegGrp, InstrumentInfo, InstrumentStateChange, LPPRange, ProductStateChange,
};
use boltline_market::{Instrument, Price};

use super::network::MAX_PAYLOAD_LEN;
use super::orders::Event;
use super::sequence::Sequence;
use crate::exchange::Exchange;
use crate::exchange::market::{Matching, Partition, PartitionKey, product_complex, side_code};

/// TradingSessionID.
pub(super) const DAY: u8 = 1;
/// The most legs that a datagram has room for.
const MAX_LEGS: usize = (MAX_PAYLOAD_LEN - size_of::<AddComplexInstrument>()) / size_of::<InstrmtLegGrp>();

mod trading_session_sub_id {
    pub const TRADING: u8 = 3;
    pub const POST_TRADING: u8 = 5;
}

mod trad_ses_status {
    pub const HALTED: u8 = 1;
    pub const OPEN: u8 = 2;
    pub const CLOSED: u8 = 3;
}

mod security_status {
    pub const ACTIVE: u8 = 1;
    pub const INACTIVE: u8 = 2;
    pub const SUSPENDED: u8 = 9;
}

mod trading_status {
    pub const CLOSED: u8 = 200;
    pub const RESTRICTED: u8 = 201;
    pub const CONTINUOUS: u8 = 203;
    pub const OPENING_AUCTION: u8 = 204;
    pub const OPENING_AUCTION_FREEZE: u8 = 205;
    pub const INTRADAY_AUCTION_FREEZE: u8 = 207;
    pub const CLOSING_AUCTION: u8 = 210;
    pub const CLOSING_AUCTION_FREEZE: u8 = 211;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ProductState {
    pub sub_id: u8,
    pub status: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) struct InstrumentState {
    pub status: u8,
    pub trading_status: u8,
    pub band: Option<(i64, i64)>,
    pub lpp_range: Option<(i64, i64)>,
    pub previous_close: Option<i64>,
    pub close: Option<i64>,
}

impl Exchange {
    fn has_ended(&self, partition: PartitionKey) -> bool {
        self.partitions.get(&partition).is_some_and(Partition::has_ended)
    }

    pub(super) fn product_state(&self, partition: PartitionKey, product: i32) -> ProductState {
        let (sub_id, status) = match self.halted.contains(&product) {
            _ if self.has_ended(partition) => (trading_session_sub_id::POST_TRADING, trad_ses_status::CLOSED),
            true => (trading_session_sub_id::TRADING, trad_ses_status::HALTED),
            false => (trading_session_sub_id::TRADING, trad_ses_status::OPEN),
        };
        ProductState { sub_id, status }
    }

    pub(in crate::exchange) fn instrument_state(&self, index: u32) -> InstrumentState {
        let (instrument, phase) = (self.instruments.at(index), self.books.phase(index));
        let status = match instrument.is_tradable() {
            false => security_status::INACTIVE,
            true if phase.suspended => security_status::SUSPENDED,
            true => security_status::ACTIVE,
        };
        let is_stopped = status != security_status::ACTIVE || self.halted.contains(&instrument.product());
        let trading_status = match (phase.matching, phase.frozen) {
            _ if self.has_ended(self.partition_of(index)) => trading_status::CLOSED,
            _ if is_stopped => trading_status::RESTRICTED,
            _ if phase.recorded_status.is_some() => phase.recorded_status.unwrap_or_default(),
            (Matching::Continuous, false) => trading_status::CONTINUOUS,
            (Matching::Continuous, true) => trading_status::INTRADAY_AUCTION_FREEZE,
            (Matching::OpeningAuction, false) => trading_status::OPENING_AUCTION,
            (Matching::OpeningAuction, true) => trading_status::OPENING_AUCTION_FREEZE,
            (Matching::ClosingAuction, false) => trading_status::CLOSING_AUCTION,
            (Matching::ClosingAuction, true) => trading_status::CLOSING_AUCTION_FREEZE,
            (Matching::Closed, _) => trading_status::CLOSED,
        };
        InstrumentState {
            status,
            trading_status,
            band: instrument.band().map(|(low, high)| (low.raw(), high.raw())),
            lpp_range: phase.lpp_range,
            previous_close: instrument.close().map(Price::raw),
            close: phase.close,
        }
    }
}

impl ProductState {
    pub fn announce(self, out: &mut Sequence, now_ns: u64) {
        out.push(&ProductStateChange {
            trading_session_id: DAY.into(),
            trading_session_sub_id: self.sub_id.into(),
            trad_ses_status: self.status.into(),
            fast_market_indicator: 0.into(),
            transact_time: now_ns.into(),
            ..ProductStateChange::EMPTY
        });
    }
}

impl InstrumentState {
    /// Announces what differs from `old`, or everything if there is none.
    pub(super) fn announce(self, old: Option<Self>, event: &mut Event<'_>) {
        let security_id = event.security_id;
        if old.is_none_or(|old| (old.band, old.close) != (self.band, self.close)) {
            // BSE writes a close that it does not have as 0.
            event.out.push(&InstrumentInfo {
                security_id,
                close_price: self.close.unwrap_or(0).into(),
                prev_close_price: self.previous_close.unwrap_or(0).into(),
                upper_ckt_limit: self.band.map(|(_, high)| high).into(),
                lower_ckt_limit: self.band.map(|(low, _)| low).into(),
                ..InstrumentInfo::EMPTY
            });
        }
        if let Some((low, high)) = self.lpp_range.filter(|_| old.is_none_or(|old| old.lpp_range != self.lpp_range)) {
            let (lower_exec_limit, upper_exec_limit) = (low.into(), high.into());
            event.out.push(&LPPRange { security_id, upper_exec_limit, lower_exec_limit, ..LPPRange::EMPTY });
        }
        if old.is_none_or(|old| (old.status, old.trading_status) != (self.status, self.trading_status)) {
            event.out.push(&InstrumentStateChange {
                security_id,
                security_status: self.status.into(),
                security_trading_status: self.trading_status.into(),
                fast_market_indicator: 0.into(),
                transact_time: event.now_ns.into(),
                ..InstrumentStateChange::EMPTY
            });
        }
    }
}

/// Announces the instrument's legs, if it has any and they fit in a datagram.
pub(super) fn announce_legs(instrument: &Instrument, event: &mut Event<'_>) {
    if !(1..=MAX_LEGS).contains(&instrument.legs().len()) {
        return;
    }
    let legs = instrument.legs().iter().map(|leg| InstrmtLegGrp {
        leg_security_id: leg.instrument().get().cast_signed().into(),
        leg_ratio_qty: leg.ratio().cast_signed().into(),
        leg_side: side_code(leg.side()).into(),
        ..InstrmtLegGrp::EMPTY
    });
    let message = AddComplexInstrument {
        security_id: event.security_id,
        transact_time: event.now_ns.into(),
        product_complex: product_complex(instrument).into(),
        implied_market_indicator: 0.into(),
        ..AddComplexInstrument::EMPTY
    };
    event.out.push_with(&message, &legs.collect::<Vec<_>>());
}
