//! Mass quotes, multi-leg orders and complex instruments.

use boltline_market::sample::{ASTER, BANYAN, CEDAR, DEODAR, INDEX_FUTURE, INDEX_FUTURE_FAR};
use boltline_market::{Qty, Side};
use boltline_wire::msg::*;
use boltline_wire::{Data, I32, I64, Interface};

use crate::desk::*;
use crate::requests::*;

/// QuoteEntryStatus, the reject reason, BidCxlSize and OfferCxlSize.
type Ack = (u8, Option<u32>, Option<i32>, Option<i32>);

pub fn send_quotes(desk: &mut Desk, size_type: u8, entries: &[QuoteEntryGrp]) -> Vec<Ack> {
    desk.send_bytes(&with_group(mass_quote(5, size_type), entries.iter().copied()));
    let response = desk.next::<MassQuoteResponse>();
    let acks = response.group::<QuoteEntryAckGrp>().iter();
    acks.map(|a| {
        (a.quote_entry_status.raw(), a.quote_entry_reject_reason.get(), a.bid_cxl_size.get(), a.offer_cxl_size.get())
    })
    .collect()
}

fn sizes(desk: &Desk) -> Vec<(Side, i64)> {
    desk.exchange.open_quotes(LF).iter().map(|side| (side.side, side.leaves_qty.get())).collect()
}

/// A quote of 10 a side, of whose bid 4 have traded.
fn hit_quote() -> Desk {
    let mut desk = Desk::new();
    assert_eq!(send_quotes(&mut desk, OPEN_SIZE, &[quote(ASTER, 10, 999, 1001)]), []);
    desk.outside("sell 4 999");
    let event = desk.next::<QuoteExecutionNotification>().group::<QuoteEventGrp>()[0];
    assert_eq!((event.quote_msg_id.raw(), event.quote_event_qty.raw(), event.quote_event_type.raw()), (5, 4, 4));
    desk
}

#[test]
fn open_size_overwrites_and_total_size_remembers_what_traded() {
    for (size_type, bid) in [(OPEN_SIZE, 8), (TOTAL_SIZE, 4)] {
        let mut desk = hit_quote();
        assert_eq!(send_quotes(&mut desk, size_type, &[quote(ASTER, 8, 999, 1001)]), []);
        assert_eq!(sizes(&desk), [(Side::Buy, bid), (Side::Sell, 8)]);
    }
}

#[test]
fn a_total_size_that_is_used_up_or_has_no_quote_is_a_warning() {
    let mut desk = hit_quote();
    let acks = send_quotes(&mut desk, TOTAL_SIZE, &[quote(ASTER, 4, 999, 1001), quote(BANYAN, 1, 249, 251)]);
    assert_eq!(acks, [(0, None, Some(6), None), (0, None, Some(0), Some(0))]);
    assert_eq!(sizes(&desk), [(Side::Sell, 4)]);
}

#[test]
fn a_bad_entry_takes_the_old_quote_with_it_and_leaves_the_others() {
    let mut desk = hit_quote();
    let entries = [
        quote(ASTER, 5, 999, 2000),
        quote(BANYAN, 1, 249, 251),
        quote(BANYAN, 2, 249, 251),
        quote(CEDAR, 1, 2399, 2401),
    ];
    let acks = send_quotes(&mut desk, OPEN_SIZE, &entries);
    assert_eq!(acks, [(6, Some(139), Some(6), Some(10)), (5, Some(6), None, None), (5, Some(1), None, None)]);
    assert_eq!((sizes(&desk), desk.exchange.violation_count()), (vec![(Side::Buy, 1), (Side::Sell, 1)], 3));
}

#[test]
fn a_mass_quote_rejected_whole_leaves_the_old_quotes() {
    let mut desk = hit_quote();
    desk.act("reject 10 101");
    desk.send_bytes(&with_group(mass_quote(6, OPEN_SIZE), [quote(ASTER, 1, 990, 1010)]));
    assert_eq!((desk.templates(), sizes(&desk)), (vec![10010], vec![(Side::Buy, 6), (Side::Sell, 10)]));
}

#[test]
fn one_side_can_be_cancelled_or_crossed_by_the_other() {
    let bid_only = |bid| QuoteEntryGrp { offer_px: I64::NONE, offer_size: I32::NONE, ..quote(ASTER, 3, bid, 0) };
    let mut desk = hit_quote();
    assert_eq!(
        send_quotes(&mut desk, OPEN_SIZE, &[QuoteEntryGrp { bid_px: I64::NONE, bid_size: 0.into(), ..bid_only(0) }]),
        []
    );
    assert_eq!(sizes(&desk), [(Side::Sell, 10)]);
    assert_eq!(send_quotes(&mut desk, OPEN_SIZE, &[bid_only(1001)]), [(0, None, None, Some(10))]);
    assert_eq!(sizes(&desk), [(Side::Buy, 3)]);
}

#[test]
fn a_quote_can_take_but_never_from_a_quote() {
    let mut desk = hit_quote();
    desk.outside("sell 3 1002");
    let first = desk.switch_to_new(LF2);
    let other = MassQuoteRequest { client_code: OTHER_CLIENT, ..mass_quote(6, OPEN_SIZE) };
    desk.send_bytes(&with_group(other, [quote(ASTER, 3, 1002, 1005)]));
    desk.next::<MassQuoteResponse>();
    let event = desk.next::<QuoteExecutionNotification>().group::<QuoteEventGrp>()[0];
    assert_eq!((event.quote_event_px, event.quote_event_type.raw()), (rupees(1002), 5));
    desk.current = first;
    let event = desk.next::<QuoteCancellationNotification>().group::<QuoteEventGrp>()[0];
    assert_eq!((event.quote_event_type.raw(), event.quote_event_reason.raw()), (3, 16));
}

#[test]
fn a_quote_in_a_freeze_is_pending_and_the_old_one_goes_at_the_thaw() {
    let mut desk = hit_quote();
    desk.act("freeze 990001 on");
    assert_eq!(send_quotes(&mut desk, OPEN_SIZE, &[quote(ASTER, 1, 999, 1001)]), [(10, Some(115), None, None)]);
    assert_eq!(send_quotes(&mut desk, OPEN_SIZE, &[quote(ASTER, 1, 999, 1001)]), [(5, Some(116), None, None)]);
    desk.act("freeze 990001 off");
    assert_eq!(desk.next::<QuoteExecutionNotification>().group::<QuoteEventGrp>()[0].quote_event_reason.raw(), 14);
    assert_eq!(sizes(&desk), []);
}

fn two_to_one(all_or_none: u8) -> Vec<u8> {
    with_group(multi_leg(all_or_none), [leg(ASTER, BUY, 10, 1000), leg(BANYAN, SELL, 5, 250)])
}

fn thin_market() -> Desk {
    let mut desk = Desk::new();
    desk.outside("sell 7 1000");
    desk.act("outside 990002 buy 50 250");
    desk
}

#[test]
fn the_legs_of_a_multi_leg_order_keep_their_ratio_and_are_retransmitted_as_10994() {
    let mut desk = thin_market();
    desk.send_bytes(&two_to_one(b'N'));
    let response = desk.next::<ImmediateExecutionResponseMultiLeg>();
    let legs = response.group::<MultiLegExecGrp>().iter().map(|leg| (leg.cum_qty.raw(), leg.cxl_qty.raw(), row!(leg)));
    assert_eq!(legs.collect::<Vec<_>>(), [(6, 4, ('4', 'F', 105)), (3, 2, ('4', 'F', 105))]);
    assert_eq!(desk.exchange.positions(LF), [(ASTER, Qty::new(6)), (BANYAN, Qty::new(-3))].into());
    desk.send(session_data(Data::NONE));
    let again = Got::<ExtendedOrderInformationMultiLeg>::new(desk.wire().inbox.pop_back().unwrap());
    assert_eq!((again.appl_msg_id, again.group::<MultiLegFillGrp>().len()), (response.appl_msg_id, 2));
}

#[test]
fn all_or_none_is_rejected_unless_every_leg_fills() {
    let mut desk = thin_market();
    desk.send_bytes(&two_to_one(b'Y'));
    assert_eq!((desk.templates(), desk.position()), (vec![10992], 0));
    desk.outside("sell 3 1000");
    desk.send_bytes(&two_to_one(b'Y'));
    let response = desk.next::<ImmediateExecutionResponseMultiLeg>();
    assert_eq!(row!(response.group::<MultiLegExecGrp>()[1]), ('2', 'F', 101));
}

#[test]
fn a_multi_leg_reject_names_the_leg() {
    let mut desk = Desk::new();
    for wrong in [leg(BANYAN, SELL, 5, 999), leg(ASTER, SELL, 5, 1000), leg(DEODAR, SELL, 5, 500)] {
        desk.send_bytes(&with_group(multi_leg(b'N'), [leg(ASTER, BUY, 10, 1000), wrong]));
        assert_eq!(desk.next::<RejectMultiLeg>().security_id, wrong.security_id);
    }
}

#[test]
fn a_complex_order_trades_in_its_own_book_and_is_notified_by_leg() {
    let mut desk = Desk::with(builder(), Interface::V2_4, FUTURES);
    desk.ask::<SubscribeResponse>(subscribe(1, Some(FUTURES)));
    let time = desk.ask::<NewOrderResponseStandard>(complex(1, SELL, 40, 10)).activity_time;
    desk.ask::<ReplaceOrderResponseStandard>(replace_complex(1, time, SELL, 40, -5));
    desk.act(&format!("outside {SPREAD} buy 20 0"));
    let report = desk.next::<BookOrderExecution>();
    let legs = report.group::<InstrmntLegExecGrp>();
    assert_eq!((report.fills(), report.product_complex.raw()), (vec![(20, -5)], 5));
    assert_eq!(legs[0].leg_last_px.raw() - legs[1].leg_last_px.raw(), rupees(-5).raw());
    for leg in legs {
        let trade = desk.next::<TradeNotification>();
        assert_eq!((trade.side_trade_id.raw(), leg.no_fills_index.raw()), (leg.leg_exec_id.raw() as u32, 1));
        assert_eq!((trade.security_id, trade.last_px), (leg.leg_security_id, leg.leg_last_px));
        // The report gives the side in the signature, and the trade the side that a sale turns it into.
        let sides = if leg.leg_security_id == security_id(INDEX_FUTURE_FAR) { [BUY, SELL] } else { [SELL, BUY] };
        assert_eq!([leg.leg_side.raw(), trade.side.raw()], sides);
    }
    assert_eq!(
        desk.exchange.positions(FUTURES),
        [(INDEX_FUTURE, Qty::new(20)), (INDEX_FUTURE_FAR, Qty::new(-20))].into()
    );
    let cancel = CancelOrderComplexV24 {
        orig_cl_ord_id: 1.into(),
        security_id: security_id(SPREAD),
        market_segment_id: 501.into(),
        message_tag: 0.into(),
        ..CancelOrderComplexV24::EMPTY
    };
    assert_eq!(desk.ask::<CancelOrderResponseStandard>(cancel).cxl_qty.raw(), 20);
}
