//! The checks, and sending each offer at most once.

use super::*;

#[test]
fn an_offer_is_added_updated_and_deleted() {
    let mut desk = Desk::open();
    let offer_id = desk.accepted(NewOffer::new("aster", Qty::new(500), Price::rupees(1200), "C1").with_reference("a"));
    assert_eq!(desk.call(Update::new(offer_id).with_price(Price::rupees(800))), Outcome::Updated { offer_id });
    let held = desk.exchange.book.own_offers().next().unwrap();
    assert_eq!((held.scrip, held.qty, held.rate, held.client), (ASTER, 500, 80_000, Text::new("C1")));
    assert_eq!(desk.client.reference(offer_id), Some("a"));
    desk.assert_reconciled();
    assert_eq!(desk.call(Request::Delete(offer_id)), Outcome::Deleted { offer_id });
    assert_eq!(desk.refusal(Request::Delete(offer_id)), Refusal::UnknownOffer);
    desk.assert_reconciled();
}

#[test]
fn each_check_stops_an_offer_before_it_is_sent() {
    let mut desk = Desk::open();
    let cedar = |qty, price: &str, client: &str| NewOffer::new("CEDAR", Qty::new(qty), price.parse().unwrap(), client);
    for (offer, reason) in [
        (cedar(0, "40", "C1"), Refusal::Qty),
        (cedar(-50, "40", "C1"), Refusal::Qty),
        (cedar(5050, "40", "C1"), Refusal::Qty),
        (cedar((1 << 32) + 50, "40", "C1"), Refusal::Qty),
        (cedar(75, "40", "C1"), Refusal::Lot),
        (cedar(50, "31.95", "C1"), Refusal::Floor),
        (cedar(50, "48.05", "C1"), Refusal::Ceiling),
        (cedar(50, "40.02", "C1"), Refusal::Tick),
        (cedar(50, "40.001", "C1"), Refusal::Tick),
        (cedar(50, "40", ""), Refusal::ClientCode),
        (cedar(50, "40", "123456789012"), Refusal::ClientCode),
        (cedar(50, "40", "1.2E+10"), Refusal::ClientCode),
        (cedar(50, "40", "C1").with_notice("other"), Refusal::Notice),
        (cedar(50, "40", "C1").with_reference("r".repeat(65)), Refusal::Reference),
        (NewOffer::new(1, Qty::new(1), Price::rupees(1), "C1"), Refusal::UnknownScrip),
    ] {
        assert_eq!(desk.refusal(offer.clone()), reason, "{offer:?}");
    }
    assert_eq!(desk.take_sent(), "");
    let offer_id = desk.accepted(cedar(50, "32", "12345678901"));
    assert_eq!(desk.refusal(Update::new(offer_id).with_qty(Qty::new(51))), Refusal::Lot);
    desk.acts(&[Action::Next]);
    assert_eq!(desk.refusal(cedar(50, "40", "C1")), Refusal::Session);
    assert_eq!(desk.refusal(Request::Delete(offer_id)), Refusal::Session);
    assert_eq!(desk.take_sent(), "Add");
}

#[test]
fn a_rejected_offer_has_the_exchanges_words_and_may_be_tried_again() {
    let mut desk = Desk::open();
    let offer = NewOffer::new("PIPAL", Qty::new(1), Price::rupees(172), "C1");
    let rejected = Outcome::Rejected { code: 534, text: "Defaulter can't enter offers".to_owned() };
    assert_eq!([desk.call(offer.clone()), desk.call(offer)], [rejected.clone(), rejected]);
}

#[test]
fn an_offer_whose_reply_was_lost_is_found_in_the_download() {
    for fault in [Action::LoseReply, Action::Stall] {
        let mut desk = Desk::open();
        desk.acts(&[fault]);
        let offer_id = desk.accepted(aster(10, 1000));
        assert_eq!(desk.call(aster(10, 1000).again()), Outcome::Duplicate { offer_id });
        assert_eq!(desk.exchange.offers_received, 1);
    }
}

#[test]
fn it_is_found_by_its_terms_if_the_exchange_keeps_no_tag() {
    let mut desk = Desk::open();
    desk.alter(|message| {
        if let Inbound::Unsolicited(Unsolicited::Offers(page)) = message {
            page.records.iter_mut().for_each(|offer| offer.tag = 0);
        }
    });
    let first = desk.accepted(aster(10, 1000).with_reference("a"));
    desk.acts(&[Action::LoseRequest]);
    assert_eq!(desk.call(aster(10, 1000).with_reference("b")), Outcome::Lost);
    desk.acts(&[Action::LoseReply]);
    assert_ne!(desk.accepted(aster(10, 1000).with_reference("c")), first);
}

#[test]
fn a_lost_or_deleted_offer_goes_again_only_on_demand() {
    let mut desk = Desk::open();
    desk.acts(&[Action::LoseRequest]);
    assert_eq!(desk.call(aster(10, 1000)), Outcome::Lost);
    assert_eq!(desk.refusal(aster(10, 1000)), Refusal::SentBefore);
    let offer_id = desk.accepted(aster(10, 1000).again());
    desk.call(Request::Delete(offer_id));
    assert_eq!(desk.refusal(aster(10, 1000)), Refusal::SentBefore);
    assert_eq!(desk.exchange.offers_received, 2);
}

#[test]
fn a_crash_before_the_reply_does_not_double_an_offer_even_one_updated_since() {
    let mut desk = Desk::open();
    desk.client.submit(aster(10, 1000).into());
    desk.step();
    desk.crash();
    let Outcome::Duplicate { offer_id } = desk.call(aster(10, 1000)) else { panic!() };
    desk.call(Update::new(offer_id).with_qty(Qty::new(20)));
    desk.crash();
    assert_eq!(desk.call(aster(10, 1000)), Outcome::Duplicate { offer_id });
    assert_eq!(desk.exchange.offers_received, 1);
}

#[test]
fn a_lost_state_folder_does_not_double_an_offer_or_reuse_its_tag() {
    let mut desk = Desk::new();
    desk.exchange.session = Session::OFFER_ENTRY;
    let offer_id = desk.accepted(aster(10, 1000));
    desk.disk.clear();
    desk.crash();
    assert_eq!(
        desk.call(NewOffer::new("ASTER", Qty::new(10), Price::rupees(1000), "c1")),
        Outcome::Duplicate { offer_id }
    );
    desk.accepted(aster(11, 1000));
    let tags: Vec<_> = desk.exchange.book.own_offers().map(|offer| offer.tag).collect();
    assert_ne!(tags[0], tags[1]);
}

#[test]
fn equal_offers_in_one_batch_need_different_references() {
    let mut desk = Desk::open();
    let named = |name: &str| aster(10, 1000).with_reference(name);
    let batch =
        [aster(10, 1000), aster(10, 1000), named("a"), named("a"), named("b"), aster(11, 1000).with_reference("b")];
    let ids = batch.map(|offer| desk.client.submit(offer.into()));
    desk.run();
    let words = ids.map(|id| desk.outcomes(id)[0].to_string().split([' ', ':']).next().unwrap().to_owned());
    assert_eq!(words, ["accepted", "duplicate", "accepted", "duplicate", "accepted", "refused"]);
}

#[test]
fn without_a_download_an_unanswered_offer_stays_unknown() {
    let mut desk = Desk::open();
    desk.alter(|message| {
        if let Inbound::Reply(Reply::Offers(reply)) = message {
            reply.code = 155;
        }
    });
    desk.acts(&[Action::LoseReply]);
    assert_eq!([desk.call(aster(10, 1000)), desk.call(aster(10, 1000).again())], [Outcome::Unknown, Outcome::Unknown]);
    assert!(desk.client.offers().err().unwrap().ends_with("code 155: Permission denied"));
    assert_eq!(desk.exchange.offers_received, 1);
}

#[test]
fn a_long_outage_ends_every_request() {
    let mut desk = Desk::open();
    desk.is_reachable = false;
    desk.acts(&[Action::LoseReply]);
    assert_eq!(desk.call(aster(10, 1000)), Outcome::Unknown);
    assert_eq!(desk.refusal(aster(11, 1000)), Refusal::NotReady);
    let last = (0..=MAX_WAITING).map(|_| desk.client.submit(Request::Delete(OfferId::new(1)))).last().unwrap();
    desk.run();
    assert!(matches!(desk.outcomes(last)[..], [Outcome::Refused { reason: Refusal::Capacity, .. }]));
}

#[test]
fn an_unanswered_update_or_deletion_is_read_from_the_download() {
    let mut desk = Desk::open();
    let offer_id = desk.accepted(aster(10, 1000));
    let update = Request::from(Update::new(offer_id).with_qty(Qty::new(20)));
    for (request, done) in
        [(update, Outcome::Updated { offer_id }), (Request::Delete(offer_id), Outcome::Deleted { offer_id })]
    {
        desk.acts(&[Action::LoseRequest]);
        assert_eq!(desk.call(request.clone()), Outcome::Lost);
        desk.acts(&[Action::LoseReply]);
        assert_eq!(desk.call(request), done);
        desk.assert_reconciled();
    }
}

#[test]
fn two_updates_of_one_offer_both_hold() {
    let mut desk = Desk::open();
    let offer_id = desk.accepted(aster(10, 1000));
    desk.client.submit(Update::new(offer_id).with_qty(Qty::new(20)).into());
    desk.call(Update::new(offer_id).with_client_code("C2"));
    let held = desk.exchange.book.own_offers().next().unwrap();
    assert_eq!((held.qty, held.client), (20, Text::new("C2")));
}

#[test]
fn a_reply_with_another_tag_is_not_the_answer() {
    let mut desk = Desk::open();
    desk.acts(&[Action::Stall]);
    let id = desk.client.submit(aster(10, 1000).into());
    desk.run();
    let stray = OfferReply { tag: desk.open_tag() - 1, code: 101, ..OfferReply::default() };
    desk.inject(desk.client.last_slot as i32, &Reply::Add(stray));
    assert_eq!(desk.outcomes(id), []);
}

#[test]
fn another_state_folder_does_not_double_offers_that_have_references() {
    let mut desk = Desk::open();
    let named = |name: &str| aster(10, 1000).with_reference(name);
    let held = ["a", "b"].map(|name| Outcome::Duplicate { offer_id: desk.accepted(named(name)) });
    desk.disk.clear();
    desk.crash();
    desk.run();
    let [a, b] = held.clone().map(Some);
    assert_eq!(desk.client.check_offers(&["a", "b", "c"].map(named)), [a, b, None]);
    assert_eq!(["a", "b"].map(|name| desk.call(named(name))), held);
    desk.crash();
    desk.accepted(named("c"));
    assert_eq!(desk.exchange.offers_received, 3);
}

#[test]
fn no_offer_is_sent_while_the_exchange_will_not_list_them() {
    let mut desk = Desk::new();
    desk.alter(|message| {
        if let Inbound::Reply(Reply::Offers(reply)) = message {
            reply.code = 155;
        }
    });
    desk.acts(&[Action::Next, Action::Next]);
    assert_eq!((desk.refusal(aster(10, 1000)), desk.exchange.offers_received), (Refusal::NotReady, 0));
}

#[test]
fn a_batch_is_checked_without_being_sent_and_its_equal_offers_are_refused() {
    let mut desk = Desk::new();
    desk.run();
    desk.sent.clear();
    let named = |qty, name: &str| aster(qty, 1000).with_reference(name);
    for (batch, passes) in [
        ([named(10, "a"), named(10, "b")], true),
        ([aster(10, 1000), NewOffer::new("aster", Qty::new(10), Price::rupees(1000), "c1")], false),
        ([named(10, "a"), aster(10, 1000)], false),
        ([named(10, "a"), named(11, "a")], false),
    ] {
        let checked = desk.client.check_offers(&batch);
        assert_eq!((checked[0].is_none(), checked[1].is_none()), (true, passes), "{batch:?}");
    }
    desk.run();
    assert_eq!(desk.take_sent(), "");
}

#[test]
fn a_time_out_names_its_request() {
    let mut desk = Desk::open();
    desk.acts(&[Action::Stall]);
    let offer_id = desk.accepted(aster(10, 1000));
    desk.acts(&[Action::Stall]);
    desk.call(Request::Delete(offer_id));
    assert_eq!(
        Vec::from_iter(desk.downs().into_iter().map(|(_, text, _)| text)),
        [
            "the exchange did not answer the offer of 10 of 990001 at 1000.00 for C1 within 10000 ms",
            "the exchange did not answer the deletion of offer 1000001 within 10000 ms"
        ]
    );
}

#[test]
fn a_pause_waits_for_requests_and_misses_no_trade() {
    let mut desk = Desk::open();
    desk.client.submit(aster(10, 1000).into());
    desk.client.pause();
    desk.run();
    assert!(desk.client.is_ready() && desk.exchange.offers_received == 1);
    desk.client.pause();
    desk.acts(&[Action::Next]);
    desk.pass(60_000);
    assert!(desk.client.is_paused() && desk.link.is_none() && desk.client.session() == Some(Session::MATCHING));
    for _ in 0..2 {
        desk.client.resume(Ledger::replay(desk.disk.clone()));
        desk.run();
        assert_eq!((desk.trades_reported().len(), desk.downs()), (1, vec![]));
        desk.client.pause();
        desk.run();
    }
    desk.acts(&[Action::Next; 6]);
    assert_eq!(desk.events.last(), Some(&Event::Ended {}));
}

#[test]
fn another_state_folder_does_not_double_an_offer_that_has_been_updated() {
    for offer in [aster(10, 1000), aster(10, 1000).with_reference("a")] {
        let mut desk = Desk::open();
        let offer_id = desk.accepted(offer.clone());
        desk.call(Update::new(offer_id).with_price(Price::rupees(1002)).with_qty(Qty::new(20)));
        desk.disk.clear();
        desk.crash();
        desk.run();
        let held = Outcome::Duplicate { offer_id };
        assert_eq!(desk.client.check_offers(&[offer.clone(), aster(10, 1001)]), [Some(held.clone()), None]);
        assert_eq!([desk.call(offer.clone()), desk.call(offer)], [held.clone(), held]);
        assert_eq!(desk.exchange.offers_received, 1);
    }
}
