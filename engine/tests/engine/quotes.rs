//! Mass quotes (manual 4.6).

use std::fs;

use crate::support::*;

fn two_sided(units: i64, bid: i32, offer: i32) -> Quote {
    Quote::new(ASTER).bid(qty(units), rupees(bid)).offer(qty(units), rupees(offer))
}

fn in_banyan() -> Quote {
    Quote::new(BANYAN).bid(qty(5), rupees(249)).offer(qty(5), rupees(251))
}

#[track_caller]
fn quote(desk: &mut Desk, id: u64, quotes: &[Quote], size: QuoteSize) {
    desk.quote(MassQuote::new(id, quotes).size(size)).unwrap();
    desk.wait_for(id, "quote_accepted");
    desk.check();
}

fn open_sizes<V>(desk: &mut Desk<V>) -> Vec<(Side, i64)> {
    let mut sides: Vec<_> = desk.status().unwrap().open_orders().iter().map(|it| (it.side, it.leaves.get())).collect();
    sides.sort_by_key(|side| -side.0.sign());
    sides
}

#[test]
fn a_hundred_quotes_go_in_one_message_and_are_pulled_in_one() {
    let masters = tempfile::tempdir().unwrap();
    let (path, ids) = (masters.path().join("scrips.csv"), 880_001..=880_100_u64);
    let rows: String = ids.clone().map(|id| format!("{id},S{id},A,SAMPLE,1,0.05,BSE,1-101,0.05,A\n")).collect();
    let header = "FinInstrmId,TckrSymb,SctySrs,FinInstrmNm,NewBrdLotQty,BidIntrvl,Xchg,UnqPdctIdr,TickSz,Sts";
    fs::write(&path, format!("{header}\n{rows}")).unwrap();
    for runtime in Runtime::BOTH {
        let setup = Setup::new().runtime(runtime).exchange(|exchange| exchange.master_files([&path]));
        let mut desk = setup.toml("capacity.open_orders = 400").start();
        let requests = |desk: &Desk| desk.venue.inspect(|exchange| exchange.counts(SESSION).requests);
        let before = requests(&desk);
        for (id, bid) in [(1, 98), (2, 99)] {
            let quotes = ids.clone().map(|id| Quote::new(id).bid(qty(1), rupees(bid)).offer(qty(1), rupees(101)));
            quote(&mut desk, id, &quotes.collect::<Vec<_>>(), QuoteSize::Open);
            assert_eq!(open_sizes(&mut desk).len(), 200);
        }
        let pulls: Vec<_> = ids.clone().map(|id| Quote::new(id).pull_bid().pull_offer()).collect();
        desk.quote(MassQuote::new(3, &pulls)).unwrap();
        desk.wait_for_nth("quote_cancelled", 200);
        assert_eq!(requests(&desk) - before, 3);
        desk.check();
    }
}

#[test]
fn an_open_size_forgets_what_has_traded_and_a_total_size_counts_it() {
    for (size, left) in [(QuoteSize::Open, 12), (QuoteSize::Total, 8)] {
        let mut desk = Setup::new().start();
        quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
        desk.act("outside 990001 sell 4 999");
        assert_has(&desk.wait_for(1, "quote_fill"), json!({"side": "buy", "qty": 4, "price": "999.00", "leaves": 6}));

        quote(&mut desk, 2, &[two_sided(12, 998, 1002)], size);
        assert_eq!(open_sizes(&mut desk), [(Side::Buy, left), (Side::Sell, 12)]);
        desk.act("outside 990001 sell 99 998 ioc");
        assert_has(&desk.wait_for(2, "quote_fill"), json!({"qty": left, "leaves": 0}));
        desk.check();
    }
}

#[test]
fn a_total_size_cancels_a_side_that_has_traded_as_much_and_does_not_make_a_new_one() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    desk.act("outside 990001 sell 4 999");
    desk.wait_for(1, "quote_fill");
    quote(&mut desk, 2, &[two_sided(4, 999, 1001), in_banyan()], QuoteSize::Total);
    assert_eq!(desk.wait_for(1, "quote_cancelled")["side"], "buy");
    assert_eq!(open_sizes(&mut desk), [(Side::Sell, 4)]);
}

#[test]
fn a_quote_that_trades_on_entry_is_filled() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 990, 1010)], QuoteSize::Open);
    for offer in ["3 998", "9 999"] {
        desk.act(&format!("outside 990001 sell {offer}"));
    }
    quote(&mut desk, 2, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    assert_has(&desk.wait_for_nth("quote_fill", 2), json!({"id": 2, "qty": 7, "leaves": 0}));
    assert_eq!(open_sizes(&mut desk), [(Side::Sell, 10)]);
}

#[test]
fn one_side_can_be_pulled_while_the_other_moves_or_stays() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    quote(&mut desk, 2, &[Quote::new(ASTER).bid(qty(7), rupees(998))], QuoteSize::Open);
    assert_eq!(open_sizes(&mut desk), [(Side::Buy, 7), (Side::Sell, 10)]);
    quote(&mut desk, 3, &[Quote::new(ASTER).bid(qty(8), rupees(998)).pull_offer()], QuoteSize::Open);
    desk.expect(1, &["quote_accepted", "quote_cancelled:requested"]);
    assert_eq!(open_sizes(&mut desk), [(Side::Buy, 8)]);
}

#[test]
fn a_rejected_entry_takes_its_old_quote_with_it_and_leaves_the_others() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001), in_banyan()], QuoteSize::Open);
    desk.act("suspend 990002 on");
    desk.wait_for_nth("quote_cancelled", 2);
    quote(&mut desk, 2, &[two_sided(6, 998, 1002), in_banyan()], QuoteSize::Open);
    desk.expect(2, &["quote_rejected", "quote_accepted"]);
    assert_has(&desk.wait_for(2, "quote_rejected"), json!({"instrument": "990002", "code": 131}));
    assert_eq!(open_sizes(&mut desk), [(Side::Buy, 6), (Side::Sell, 6)]);

    let mut desk = Setup::new().scripted();
    for (id, status) in [(1, None), (2, Some(6))] {
        desk.quote(MassQuote::new(id, &[two_sided(10, 999, 1001)])).unwrap();
        let ack =
            |status: u8| message!(QuoteEntryAckGrp { quote_entry_status: status, quote_entry_reject_reason: 777 });
        answers(&mut desk, status.map(ack));
    }
    desk.expect(1, &["quote_accepted", "quote_cancelled:exchange", "quote_cancelled:exchange"]);
    assert_eq!(desk.wait_for(2, "quote_rejected")["code"], 777);
    assert_eq!(desk.status().unwrap().open_orders(), []);
}

/// Answers the next mass quote, with an entry for `ASTER` or without.
fn answers(desk: &mut Desk<Gateway>, ack: Option<msg::QuoteEntryAckGrp>) {
    let (msg_seq_num, mut response) = (desk.receives::<msg::MassQuoteRequest>().msg_seq_num, Vec::new());
    let ack = ack.map(|ack| msg::QuoteEntryAckGrp { security_id: 990_001.into(), ..ack });
    boltline_wire::write(&mut response, &message!(MassQuoteResponse { msg_seq_num: msg_seq_num }))
        .entries(ack)
        .finish();
    desk.venue.write(&response);
}

#[test]
fn a_cancelled_size_of_zero_does_not_end_a_side_that_the_quote_left_alone() {
    let mut desk = Setup::new().scripted();
    desk.quote(MassQuote::new(1, &[two_sided(10, 999, 1001)])).unwrap();
    answers(&mut desk, None);
    desk.quote(MassQuote::new(2, &[Quote::new(ASTER).bid(qty(5), rupees(998))])).unwrap();
    answers(&mut desk, Some(message!(QuoteEntryAckGrp { quote_entry_status: 0, bid_cxl_size: 10, offer_cxl_size: 0 })));
    desk.wait_for(2, "quote_accepted");
    assert_eq!(open_sizes(&mut desk), [(Side::Buy, 5), (Side::Sell, 10)]);
}

#[test]
fn a_pull_that_removes_the_whole_quote_ends_both_sides() {
    let mut desk = Setup::new().scripted();
    desk.quote(MassQuote::new(1, &[two_sided(10, 999, 1001)])).unwrap();
    answers(&mut desk, None);
    desk.wait_for(1, "quote_accepted");
    desk.quote(MassQuote::new(2, &[Quote::new(ASTER).pull_bid()])).unwrap();
    answers(
        &mut desk,
        Some(message!(QuoteEntryAckGrp { quote_entry_status: 6, bid_cxl_size: 10, offer_cxl_size: 10 })),
    );
    desk.wait_for_nth("quote_cancelled", 1);
    assert_eq!(open_sizes(&mut desk), []);
}

#[test]
fn a_mass_quote_that_is_rejected_whole_has_the_old_quotes_pulled() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001), in_banyan()], QuoteSize::Open);
    desk.act(&format!("reject {SESSION} 99"));
    desk.quote(MassQuote::new(2, &[two_sided(10, 998, 1002)])).unwrap();

    assert_has(&desk.wait_for(2, "rejected"), json!({"cmd": "quote", "code": 99}));
    desk.expect(1, &["quote_accepted", "quote_cancelled:requested", "quote_cancelled:requested"]);
    assert_eq!(open_sizes(&mut desk), [(Side::Buy, 5), (Side::Sell, 5)], "those that it did not name stay");
    desk.check();
}

#[test]
fn quotes_count_as_exposure_until_they_have_gone() {
    let mut desk = Setup::new().toml("risk = { max_open_value = 25000, max_position = 10 }").start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    assert_eq!(desk.refusal(|router| router.place(buy(2, 1, 990)))["reason"], "max_position");
    let cedar = Order::buy(2, CEDAR, qty(3), rupees(2400));
    assert_eq!(desk.refusal(|router| router.place(cedar))["reason"], "max_open_value");
    let refused = desk.refusal(|router| router.quote(MassQuote::new(2, &[in_banyan(), two_sided(1, 999, 1101)])));
    assert_has(&refused, json!({"cmd": "quote", "reason": "price_band"}));

    desk.cancel_all(Selection::all().quotes_only()).unwrap();
    desk.wait_for_nth("quote_cancelled", 2);
    desk.rests(cedar);
    desk.check();
}

#[test]
fn an_old_quote_counts_with_its_successor_since_both_can_trade() {
    let mut desk = Setup::new().toml("risk.max_position = 20").start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    let refused = desk.refusal(|router| router.quote(MassQuote::new(2, &[two_sided(11, 998, 1002)])));
    assert_has(&refused, json!({"reason": "max_position", "would_be": 21}));
    (3..6).for_each(|id| quote(&mut desk, id, &[two_sided(10, 998, 1002)], QuoteSize::Open));
}

#[test]
fn a_side_that_the_exchange_removes_is_reported() {
    let mut desk = Setup::new().start();
    quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
    desk.place(sell(2, 1, 999).self_trade(SelfTrade::CancelResting)).unwrap();
    assert_has(&desk.wait_for(1, "quote_cancelled"), json!({"side": "buy", "reason": "self_trade", "code": 16}));
    desk.check();
}

#[test]
fn quotes_in_a_frozen_instrument_go_at_the_thaw() {
    for next in [two_sided(10, 998, 1002), Quote::new(ASTER).pull_bid().pull_offer()] {
        let mut desk = Setup::new().start();
        quote(&mut desk, 1, &[two_sided(10, 999, 1001)], QuoteSize::Open);
        desk.act("freeze 990001 on");
        desk.quote(MassQuote::new(2, &[next])).unwrap();
        desk.wait_at_exchange("pending quotes", |exchange| {
            exchange.open_quotes(SESSION).iter().all(|it| it.pending_cancel)
        });
        desk.check();
        desk.act("freeze 990001 off");
        desk.wait_for_nth("quote_cancelled", 2);
        desk.check();
    }
}

#[test]
fn a_quote_pulled_while_its_fills_are_missing_keeps_its_risk_until_they_are_counted() {
    let mut desk = Setup::new().toml("risk.max_open_value = 12000").start();
    quote(&mut desk, 1, &[Quote::new(ASTER).bid(qty(10), rupees(999))], QuoteSize::Open);
    desk.act("service 1 retransmission down");
    desk.act(&format!("gap-fill {SESSION} 4"));
    desk.sees(json!({"event": "partition", "partition": 1, "open": false}));
    desk.act("outside 990001 sell 4 999");
    desk.cancel_all(Selection::all()).unwrap();
    desk.wait_for(1, "quote_cancelled");
    let elsewhere = Order::buy(2, DEODAR, qty(10), rupees(490));
    desk.wait_until("the other partition", |desk| desk.answer_to(0, elsewhere)["reason"] != "not_ready");
    desk.is_refused(0, elsewhere, "max_open_value");

    desk.act("service 1 retransmission up");
    desk.sees(json!({"event": "partition", "partition": 1, "open": true}));
    assert_eq!(desk.position(ASTER), 4);
    desk.books(0, elsewhere);
    desk.check();
}
