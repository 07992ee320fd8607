//! Makes up EOBI about ASTER, of the sample market.

use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Message};
use boltline_market::Price;

use crate::support::ASTER;

pub const BUY: u8 = 1;
pub const SELL: u8 = 2;
const PRODUCT: i32 = 101;

pub fn bytes(message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    eobi::write(&mut bytes, message);
    bytes
}

/// The exchange's time on it rises with its number.
pub fn header(appl_seq_num: u32) -> PacketHeader {
    PacketHeader {
        appl_seq_num: appl_seq_num.into(),
        market_segment_id: PRODUCT.into(),
        completion_indicator: 1.into(),
        transact_time: u64::from(appl_seq_num).into(),
        ..PacketHeader::EMPTY
    }
}

pub fn datagram(appl_seq_num: u32, messages: &[Vec<u8>]) -> Vec<u8> {
    [bytes(&header(appl_seq_num)), messages.concat()].concat()
}

/// Its number is its priority time too.
pub fn order(msg_seq_num: u32, side: u8, qty: i64, rupees: i32) -> Vec<u8> {
    bytes(&OrderAdd {
        msg_seq_num: msg_seq_num.into(),
        security_id: ASTER.cast_signed().into(),
        trd_reg_ts_time_priority: u64::from(msg_seq_num).into(),
        display_qty: qty.into(),
        side: side.into(),
        price: Price::rupees(rupees).raw().into(),
        ..OrderAdd::EMPTY
    })
}

/// A datagram with one bid for 10, both of this number.
pub fn bid(number: u32, rupees: i32) -> Vec<u8> {
    datagram(number, &[order(number, BUY, 10, rupees)])
}

/// A whole snapshot, taken after the message and datagram of this number, in which there is one offer of 7 at 1,010.
pub fn snapshot(last: u32) -> Vec<u8> {
    let product = ProductSummary { last_msg_seq_num_processed: last.into(), ..ProductSummary::EMPTY };
    let instrument = InstrumentSummary {
        security_id: ASTER.cast_signed().into(),
        tot_no_orders: 1.into(),
        security_trading_status: boltline_feed::Phase::CONTINUOUS.code().into(),
        ..InstrumentSummary::EMPTY
    };
    let order = SnapshotOrder {
        trd_reg_ts_time_priority: 1.into(),
        display_qty: 7.into(),
        side: SELL.into(),
        price: Price::rupees(1010).raw().into(),
        ..SnapshotOrder::EMPTY
    };
    datagram(last + 1, &[bytes(&product), bytes(&instrument), bytes(&order)])
}
