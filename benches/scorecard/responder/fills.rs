//! The messages that report a fill.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use boltline_wire::codes::{appl_id, exec_restatement_reason, ord_status, quote_event_type};
use boltline_wire::msg::*;
use boltline_wire::{Data, I32, I64, U8, U32, U64, write};

use super::answers::LAST;
use crate::chain::Contract;
use crate::desk::{PARTITION, PRODUCT};

/// An order or a side of a quote is filled at once if it is entered with, or replaced to, a multiple of this quantity.
pub const QTY_THAT_FILLS: i32 = 7;

/// An execution's id is unique over all sessions.
static EXECUTIONS: AtomicU32 = AtomicU32::new(1);

pub fn is_cue(qty: I32) -> bool {
    qty.get().is_some_and(|qty| qty > 0 && qty % QTY_THAT_FILLS == 0)
}

/// What a fill repeats of its order or quote.
pub struct Filled {
    pub order_id: U64,
    /// For a quote, its QuoteID.
    pub cl_ord_id: U64,
    pub security_id: I64,
    pub side: U8,
    pub price: I64,
    pub qty: I32,
    pub time: U64,
}

impl Filled {
    fn product(&self) -> I32 {
        Contract::with_id(self.security_id.raw().cast_unsigned()).map_or(PRODUCT, Contract::product).into()
    }

    fn entry(&self, fill_exec_id: I32) -> FillsGrp {
        FillsGrp { fill_px: self.price, fill_qty: self.qty, fill_exec_id, ..FillsGrp::EMPTY }
    }
}

#[derive(Default)]
pub struct Fills {
    pub executions: Vec<u8>,
    pub trades: Vec<u8>,
    count: u64,
}

impl Fills {
    pub fn of_resting_order(&mut self, filled: &Filled) {
        let (appl_msg_id, exec_id) = self.trade(filled);
        let execution = BookOrderExecution {
            partition_id: PARTITION.into(),
            appl_msg_id,
            appl_id: appl_id::SESSION_DATA.into(),
            appl_resend_flag: 0.into(),
            last_fragment: LAST,
            order_id: filled.order_id,
            cl_ord_id: filled.cl_ord_id,
            security_id: filled.security_id,
            exec_id: filled.time,
            market_segment_id: filled.product(),
            leaves_qty: 0.into(),
            cum_qty: filled.qty,
            exec_restatement_reason: exec_restatement_reason::BOOK_ORDER_EXECUTED.into(),
            ord_status: ord_status::FILLED.into(),
            side: filled.side,
            ..BookOrderExecution::EMPTY
        };
        write(&mut self.executions, &execution).entry(&filled.entry(exec_id)).finish();
    }

    /// This is also the answer to the request.
    pub fn of_incoming_order(&mut self, filled: &Filled, msg_seq_num: U32) {
        let (appl_msg_id, exec_id) = self.trade(filled);
        let response = ImmediateExecutionResponse {
            msg_seq_num,
            partition_id: PARTITION.into(),
            appl_msg_id,
            appl_id: appl_id::SESSION_DATA.into(),
            last_fragment: LAST,
            order_id: filled.order_id,
            cl_ord_id: filled.cl_ord_id,
            security_id: filled.security_id,
            exec_id: filled.time,
            activity_time: filled.time,
            market_segment_id: filled.product(),
            leaves_qty: 0.into(),
            cum_qty: filled.qty,
            exec_restatement_reason: exec_restatement_reason::ORDER_ADDED.into(),
            ord_status: ord_status::FILLED.into(),
            ..ImmediateExecutionResponse::EMPTY
        };
        write(&mut self.executions, &response).entry(&filled.entry(exec_id)).finish();
    }

    pub fn of_quote(&mut self, filled: &Filled) {
        let (appl_msg_id, quote_event_exec_id) = self.trade(filled);
        let execution = QuoteExecutionNotification {
            partition_id: PARTITION.into(),
            appl_msg_id,
            appl_id: appl_id::SESSION_DATA.into(),
            appl_resend_flag: 0.into(),
            last_fragment: LAST,
            exec_id: filled.time,
            market_segment_id: filled.product(),
            ..QuoteExecutionNotification::EMPTY
        };
        let event = QuoteEventGrp {
            order_id: filled.order_id,
            security_id: filled.security_id,
            quote_event_px: filled.price,
            quote_msg_id: filled.cl_ord_id,
            quote_event_exec_id,
            quote_event_qty: filled.qty,
            quote_event_type: quote_event_type::FILLED.into(),
            quote_event_side: filled.side,
            ..QuoteEventGrp::EMPTY
        };
        write(&mut self.executions, &execution).entry(&event).finish();
    }

    /// Writes the trade notification. Returns the ApplMsgID and the id for the execution that it confirms.
    fn trade(&mut self, filled: &Filled) -> (Data<16>, I32) {
        self.count += 1;
        let id = EXECUTIONS.fetch_add(1, Relaxed);
        let trade = TradeNotification {
            appl_seq_num: self.count.into(),
            partition_id: PARTITION.into(),
            appl_resend_flag: 0.into(),
            appl_id: appl_id::TRADE.into(),
            last_fragment: LAST,
            security_id: filled.security_id,
            last_px: filled.price,
            order_id: filled.order_id,
            cl_ord_id: filled.cl_ord_id,
            trade_id: id.into(),
            market_segment_id: filled.product(),
            last_qty: filled.qty,
            side_trade_id: id.into(),
            side: filled.side,
            ..TradeNotification::EMPTY
        };
        write(&mut self.trades, &trade).finish();
        (Data::new(u128::from(self.count).to_be_bytes()), id.cast_signed().into())
    }
}
