//! Sessions, matching, trades and the second auction.

use super::*;

fn sessions(desk: &Desk) -> Vec<i16> {
    desk.events
        .iter()
        .filter_map(|event| if let Event::Session { session } = event { Some(session.0) } else { None })
        .collect()
}

#[test]
fn a_day_of_two_auctions_is_followed_by_broadcasts_or_by_polling() {
    for hears_broadcasts in [true, false] {
        let mut desk = Desk { hears_broadcasts, ..Desk::new() };
        desk.client.settings.poll_ms = (!hears_broadcasts).then_some(1000);
        desk.run();
        while desk.exchange.act(Action::Next).is_ok() {
            desk.pass(1100);
            if desk.exchange.session == Session::OFFER_ENTRY {
                desk.accepted(aster(10, 1000));
            }
        }
        assert_eq!(sessions(&desk)[..9], [0, 41, 42, 43, 44, 41, 42, 43, 44]);
        assert_eq!(sessions(&desk).contains(&45), hears_broadcasts);
        assert_eq!(desk.trades_reported().iter().map(Trade::auction).collect::<Vec<_>>(), [1, 2]);
        desk.pass(60_000);
        assert_eq!((desk.events.last(), desk.downs().len(), desk.dials.len()), (Some(&Event::Ended {}), 0, 1));
        assert!(desk.client.is_stopped() && desk.take_sent().ends_with("Logoff"));
        desk.assert_reconciled();
    }
}

#[test]
fn matching_takes_the_lowest_prices_and_then_the_earliest() {
    let mut desk = Desk::open();
    // 500 are wanted. Other members offer 200 at 1020 and 200 at 1100.
    for (qty, rupees) in [(50, 1150), (250, 1020), (100, 990)] {
        desk.accepted(aster(qty, rupees));
    }
    let Outcome::Picture(picture) = desk.call(Request::Picture("ASTER".to_owned())) else { panic!() };
    let levels: Vec<_> = picture.levels().iter().map(|level| (level.price(), level.qty().get())).collect();
    assert_eq!(levels, [(990, 100), (1020, 550), (1100, 750), (1150, 800)].map(|(at, qty)| (Price::rupees(at), qty)));
    desk.exchange.broadcast_pictures();
    desk.acts(&[Action::Next, Action::Next]);
    assert!(desk.events.iter().any(|it| matches!(it, Event::Picture(it) if it.cut_off() == Some(Price::rupees(1020)))));
    let trades: Vec<_> = desk.trades_reported().iter().map(|trade| (trade.sold.qty.get(), trade.sold.price)).collect();
    assert_eq!(trades, [(100, Price::rupees(990)), (200, Price::rupees(1020))]);
}

#[test]
fn trades_made_in_an_outage_are_reported_once_and_before_ready() {
    let mut desk = Desk::open();
    (1..=25).for_each(|qty| _ = desk.client.submit(aster(qty, 900).into()));
    desk.run();
    desk.acts(&[Action::Drop, Action::Next]);
    desk.pass(200);
    assert_eq!((desk.trades_reported().len(), desk.events.last()), (25, Some(&Event::Ready {})));
    desk.acts(&[Action::Next, Action::Disconnect]);
    desk.pass(1000);
    assert_eq!(desk.trades_reported(), desk.exchange.trades.iter().map(Trade::new).collect::<Vec<_>>());
    desk.assert_reconciled();
}

#[test]
fn equal_trades_are_counted_whichever_way_they_come() {
    let mut desk = Desk::open();
    let trade = TradeRecord { auction: 1, qty: 5, ..TradeRecord::default() };
    let online = Unsolicited::OnlineTrades(Page { head: Count { count: 1, tag: 0 }, records: vec![trade.clone()] });
    desk.inject(0, &online);
    desk.exchange.trades = vec![trade; 2];
    desk.acts(&[Action::Disconnect]);
    desk.pass(200);
    assert_eq!(desk.trades_reported().len(), 2);
    desk.inject(0, &online);
    assert_eq!(desk.trades_reported().len(), 2);
    desk.inject(0, &online);
    assert_eq!(desk.trades_reported().len(), 3);
}

#[test]
fn the_trade_download_may_be_refused_or_be_only_a_warning() {
    for (code, is_known) in [(155, false), (-1, true)] {
        let mut desk = Desk::new();
        desk.tamper = Box::new(move |message| match message {
            Inbound::Reply(Reply::Trades(reply)) => Some(Inbound::Reply(Reply::Trades(TradesReply { code, ..reply }))),
            Inbound::Unsolicited(Unsolicited::TradesEnd(_)) => None,
            other => Some(other),
        });
        desk.pass(2100);
        assert!(matches!(desk.events[..], [.., Event::Warning { .. }, Event::Ready {}]));
        assert_eq!(desk.client.trades().is_ok(), is_known);
    }
}

#[test]
fn an_offer_that_waited_through_an_outage_does_not_enter_the_second_auction() {
    let mut desk = Desk::open();
    desk.acts(&[Action::Drop]);
    let id = desk.client.submit(aster(10, 1000).into());
    desk.acts(&[Action::Next; 4]);
    desk.pass(200);
    assert!(matches!(desk.outcomes(id)[..], [Outcome::Refused { reason: Refusal::Notice, .. }]));
    assert_eq!(desk.refusal(Request::Picture("LOTUS".to_owned())), Refusal::UnknownScrip);
    desk.accepted(aster(10, 1000));
}

#[test]
fn an_unannounced_second_auction_is_learnt_from_a_picture_or_a_rejection() {
    for by_picture in [true, false] {
        let mut desk = Desk::open();
        desk.hears_broadcasts = false;
        desk.acts(&[Action::Next; 4]);
        if by_picture {
            desk.hears_broadcasts = true;
            desk.exchange.broadcast_pictures();
            desk.run();
        } else {
            assert!(matches!(desk.call(aster(10, 1000)), Outcome::Rejected { code: 536, .. }));
        }
        assert_eq!(desk.client.auction().map(Auction::number), Some(2));
        desk.accepted(aster(10, 1000));
    }
}

#[test]
fn neither_a_late_picture_nor_a_late_reply_undoes_a_change_of_session() {
    let mut desk = Desk::open();
    desk.exchange.broadcast_pictures();
    let late = desk.exchange.datagrams.drain(..).collect::<Vec<_>>();
    desk.client.submit(Request::Picture("ASTER".to_owned()));
    desk.step();
    desk.acts(&[Action::Next]);
    desk.exchange.datagrams.extend(late);
    desk.run();
    assert_eq!(sessions(&desk), [43]);
}

#[test]
fn after_session_45_it_ends_even_if_the_disconnection_never_comes() {
    for fault in [None, Some(Action::Drop)] {
        let mut desk = Desk::open();
        desk.inject(0, &Broadcast::Session(SessionChange { session: 45, ..SessionChange::default() }));
        desk.acts(fault.as_slice());
        desk.pass(10_000);
        assert_eq!(desk.events, [Event::Session { session: Session::END }, Event::Ended {}]);
        assert_eq!((desk.dials.len(), desk.client.is_stopped()), (1, true));
    }
}

#[test]
fn a_day_that_ends_unheard_during_a_pause_is_not_waited_for() {
    let mut desk = Desk::open();
    desk.hears_broadcasts = false;
    desk.client.pause();
    desk.acts(&[Action::Next; 7]);
    desk.client.resume(Ledger::replay(desk.disk.clone()));
    desk.run();
    assert!(desk.client.is_stopped() && desk.events.last() == Some(&Event::Ended {}), "{:?}", desk.events);
}
