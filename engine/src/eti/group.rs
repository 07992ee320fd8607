//! The repeating groups of reports, read entry by entry.

use boltline_wire::msg::{
    FillsGrp, InstrmntLegExecGrp, MultiLegExecGrp, MultiLegFillGrp, MultiLegGrp, NotAffectedOrdersGrp,
    NotAffectedSecuritiesGrp, QuoteEntryAckGrp, QuoteEventGrp, QuoteLegExecGrp,
};

/// A group whose entries have the layout `L`. The default is empty.
pub(crate) struct Group<'a, L>(pub(super) &'a [L]);

impl<L> Clone for Group<'_, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L> Copy for Group<'_, L> {}

impl<L> Default for Group<'_, L> {
    fn default() -> Self {
        Self(&[])
    }
}

/// One execution at one price, as a message states it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Traded {
    pub exec_id: u32,
    /// 0 if the message gives none.
    pub match_id: u32,
    pub qty: i32,
    pub price: i64,
}

/// One leg of an execution in a complex instrument.
#[derive(Clone, Copy)]
pub(crate) struct LegExecution {
    pub instrument: u64,
    /// The leg's side when the complex instrument is bought, whichever way it was traded (manual 7.8.20).
    pub signature_side: u8,
    pub traded: Traded,
    /// The place of the fill or the quote event that it is part of. The manual does not say whether that counts from 0 or 1.
    pub part_of: usize,
}

/// What a report says about one leg of a multi-leg order.
#[derive(Clone, Copy)]
pub(crate) struct LegReport {
    pub instrument: u64,
    pub order_id: u64,
    pub side: Option<u8>,
    pub cum: i32,
    pub reason: Option<u16>,
}

/// A quote that did not go in as asked (manual 4.6.2).
#[derive(Clone, Copy)]
pub(crate) struct QuoteAck {
    pub instrument: u64,
    /// Its QuoteEntryStatus.
    pub status: u8,
    pub reject_reason: Option<u32>,
    /// How much of the bid, and of the offer, was taken out of the book.
    pub removed: [Option<i32>; 2],
}

/// One side of a quote has traded, or been removed.
#[derive(Clone, Copy)]
pub(crate) struct QuoteEvent {
    pub instrument: u64,
    pub side: u8,
    pub quote_id: u64,
    /// Its QuoteEventType.
    pub kind: u8,
    pub reason: Option<u8>,
    pub traded: Traded,
}

macro_rules! groups {
    ($($name:ident: $layout:ty => $entry:ty, |$it:ident| $read:expr;)*) => {$(
        pub(crate) type $name<'a> = Group<'a, $layout>;

        impl<'a> $name<'a> {
            #[inline]
            pub fn iter(self) -> impl Iterator<Item = $entry> + Clone + use<'a> {
                self.0.iter().map(|$it| $read)
            }
        }
    )*};
}

macro_rules! leg_execution {
    ($it:ident, $part_of:ident) => {
        LegExecution {
            instrument: $it.leg_security_id.raw().cast_unsigned(),
            signature_side: $it.leg_side.raw(),
            traded: traded($it.leg_exec_id.raw(), None, $it.leg_last_qty.raw(), $it.leg_last_px.raw()),
            part_of: $it.$part_of.raw().into(),
        }
    };
}

macro_rules! leg_report {
    ($it:ident, $side:expr) => {
        LegReport {
            instrument: $it.security_id.raw().cast_unsigned(),
            order_id: $it.order_id.raw(),
            side: $side,
            cum: $it.cum_qty.raw(),
            reason: $it.exec_restatement_reason.get(),
        }
    };
}

groups! {
    Fills: FillsGrp => Traded, |it| traded(it.fill_exec_id.raw(), it.fill_match_id.get(), it.fill_qty.raw(), it.fill_px.raw());
    MultiLegFills: MultiLegFillGrp => (u64, Traded), |it| {
        (it.fill_security_id.raw().cast_unsigned(), traded(it.fill_exec_id.raw(), it.fill_match_id.get(), it.fill_qty.raw(), it.fill_px.raw()))
    };
    LegExecutions: InstrmntLegExecGrp => LegExecution, |it| leg_execution!(it, no_fills_index);
    QuoteLegExecutions: QuoteLegExecGrp => LegExecution, |it| leg_execution!(it, no_quote_events_index);
    AnsweredLegs: MultiLegExecGrp => LegReport, |it| leg_report!(it, None);
    NotifiedLegs: MultiLegGrp => LegReport, |it| leg_report!(it, it.side.get());
    SparedOrders: NotAffectedOrdersGrp => u64, |it| it.not_affected_order_id.raw();
    SparedInstruments: NotAffectedSecuritiesGrp => u64, |it| it.not_affected_security_id.raw();
    QuoteAcks: QuoteEntryAckGrp => QuoteAck, |it| QuoteAck {
        instrument: it.security_id.raw().cast_unsigned(),
        status: it.quote_entry_status.raw(),
        reject_reason: it.quote_entry_reject_reason.get(),
        removed: [it.bid_cxl_size.get(), it.offer_cxl_size.get()],
    };
    QuoteEvents: QuoteEventGrp => QuoteEvent, |it| QuoteEvent {
        instrument: it.security_id.raw().cast_unsigned(),
        side: it.quote_event_side.raw(),
        quote_id: it.quote_msg_id.raw(),
        kind: it.quote_event_type.raw(),
        reason: it.quote_event_reason.get(),
        traded: traded(it.quote_event_exec_id.raw(), it.quote_event_match_id.get(), it.quote_event_qty.raw(), it.quote_event_px.raw()),
    };
}

#[inline]
fn traded(exec_id: i32, match_id: Option<u32>, qty: i32, price: i64) -> Traded {
    Traded { exec_id: exec_id.cast_unsigned(), match_id: match_id.unwrap_or(0), qty, price }
}
