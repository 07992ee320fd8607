//! The feed joined to the engine: what a strategy sees of the books, and what the limits make of them.

use std::time::Duration;

use boltline::operator::Operator;

use crate::support::*;

/// Both runtimes, with plain calls and, where the host allows it, with io_uring.
fn every_way() -> impl Iterator<Item = Setup> {
    let idles = ["idle = 'park'", "idle = 'spin'"];
    Runtime::BOTH.into_iter().flat_map(move |runtime| idles.map(|idle| Setup::new().runtime(runtime).toml(idle)))
}

fn places(book: &Book) -> Vec<(u64, i64)> {
    book.own_orders().iter().map(|order| (order.id(), order.qty_ahead().get())).collect()
}

#[test]
fn a_watched_book_follows_the_market_and_a_trade_is_heard_before_it() {
    for setup in every_way() {
        let mut desk = setup.start_with_feed("");
        desk.watch(Watch::new(ASTER.get()).depth(2).trades()).unwrap();
        [999, 998].into_iter().for_each(|price| desk.outside_rests(Side::Buy, 10, price));
        desk.act("outside 990001 buy 10 997");
        desk.outside_rests(Side::Sell, 5, 1001);
        assert_eq!(ladder(desk.book(ASTER.get()).unwrap().bids()), [(999, 10), (998, 10)]);
        assert_eq!(ladder(desk.fetch_book(ASTER, 1000).unwrap().bids()), [(999, 10), (998, 10), (997, 10)]);

        desk.act("outside 990001 sell 14 998 ioc");
        let trade = desk.wait_for_nth("market_trade", 1);
        assert_has(
            &trade,
            json!({"instrument": "990001", "aggressor": "sell", "qty": 14, "price": "998.00", "session": "s1"}),
        );
        desk.book_shows(0, ASTER, "the trade", |book| ladder(book.bids()) == [(998, 6), (997, 10)]);
        desk.wait_until("the book's event", |desk| desk.events.last().is_some_and(|event| event["event"] == "book"));

        desk.unwatch(ASTER).unwrap();
        assert!(desk.book(ASTER).is_none() && desk.book(ASTER.get()).is_none());
    }
}

#[test]
fn a_parked_strategy_is_woken_by_a_book() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start_with_feed("");
        let (router, venue) = (&mut desk.routers[0], &desk.venue);
        std::thread::scope(|scope| {
            scope.spawn(|| venue.act("outside 990001 buy 10 999".parse().unwrap()).unwrap());
            while router.book(ASTER).unwrap().bids().is_empty() {
                assert!(router.wait(Duration::from_secs(60)).is_some());
            }
        });
    }
}

#[test]
fn a_strategy_that_does_not_read_gets_only_the_latest_book_and_holds_up_no_other() {
    let mut desk = Setup::new().two_strategies().start_with_feed("");
    desk.follows(1, [ASTER]);
    let mut slow = desk.routers.pop().unwrap();
    (1..=50).for_each(|units| desk.outside_rests(Side::Buy, units, 999));
    desk.fetch_book(ASTER, 1).unwrap();
    let events = Vec::from_iter(std::iter::from_fn(|| slow.poll()).map(|event| json_of(&event)));
    assert_eq!(events.iter().filter(|event| event["event"] == "book").count(), 1);
    assert_eq!(ladder(slow.book(ASTER).unwrap().bids()), [(999, 50 * 51 / 2)]);
}

#[test]
fn a_watch_that_cannot_be_kept_says_why() {
    let fault = |desk: &mut Desk, watch: Watch| desk.watch(watch).unwrap_err().to_string();
    assert!(fault(&mut Setup::new().start(), ASTER.into()).contains("no `[[feed]]`"));
    let mut desk = Setup::new().toml("capacity.books = 2").start_with_feed("");
    assert!(fault(&mut desk, 7.into()).contains("instrument 7 is not in the masters"));
    assert!(
        fault(&mut desk, INDEX_FUTURE.into()).contains("partition 5 of equity_derivatives, which no `[[feed]]` has")
    );
    assert!(fault(&mut desk, Watch::new(ASTER).depth(21)).contains("a depth of 21 is not from 1 to 20"));
    assert!(fault(&mut desk, BANYAN.into()).contains("raise `books`"));
    desk.unwatch(CEDAR).unwrap();
    desk.follows(0, [BANYAN]);
    desk.stop();
}

#[test]
fn only_watched_books_have_their_orders_kept_if_the_feed_says_so() {
    let mut desk = Setup::new().start_with_feed("books = 'watched'");
    desk.act("outside 990002 buy 10 249");
    desk.rests(Order::buy(1, BANYAN, qty(5), rupees(249)));
    desk.outside_rests(Side::Buy, 10, 999);
    let unwatched = desk.fetch_book(BANYAN, 5).unwrap();
    assert_eq!(
        (unwatched.is_stale(), unwatched.bids().len(), unwatched.band()),
        (true, 0, Some((rupees(225), rupees(275))))
    );
    desk.follows(0, [BANYAN]);
    desk.book_shows(0, BANYAN, "the order from before the watch", |book| places(book) == [(1, 10)]);
}

#[test]
fn a_strategy_sees_its_own_place_in_the_queue_and_the_best_prices_without_its_own() {
    for kind in [|order: Order| order, Order::standard] {
        let mut desk = Setup::new().two_strategies().start_with_feed("");
        desk.follows(1, [ASTER]);
        desk.outside_rests(Side::Buy, 10, 998);
        desk.rests(kind(buy(1, 5, 998)));
        desk.rests(kind(buy(2, 5, 999)));
        desk.book_shows(0, ASTER, "both orders", |book| places(book) == [(2, 0), (1, 10)]);
        assert_eq!(desk.book(ASTER).unwrap().best_without_own(Side::Buy), Some((rupees(998), qty(10))));
        desk.book_shows(1, ASTER, "another strategy's orders", |book| {
            book.best_without_own(Side::Buy) == Some((rupees(999), qty(5)))
        });

        desk.outside_rests(Side::Buy, 7, 998);
        desk.replace(replace(1, 3, 998)).unwrap();
        desk.replace(replace(2, 5, 998)).unwrap();
        desk.book_shows(0, ASTER, "one place kept and one lost", |book| places(book) == [(1, 10), (2, 20)]);
        desk.act("outside 990001 sell 4 998 ioc");
        desk.book_shows(0, ASTER, "the queue to move up", |book| places(book) == [(1, 6), (2, 16)]);
    }
}

#[test]
fn a_quote_is_recognised_and_so_is_a_persistent_order_after_a_restart() {
    let mut desk = Setup::new().start_with_feed("");
    desk.outside_rests(Side::Buy, 10, 998);
    desk.rests(buy(1, 5, 997).persistent());
    desk.replace(replace(1, 5, 998)).unwrap();
    desk.declare(Quote::new(ASTER).offer(qty(3), rupees(1002))).unwrap();
    desk.book_shows(0, ASTER, "the order and the quote", |book| places(book) == [(1, 10), (0, 0)]);
    desk.start_again();
    desk.follows(0, [ASTER]);
    desk.book_shows(0, ASTER, "the order again", |book| places(book) == [(1, 10)]);
}

#[test]
fn the_collar_follows_the_market_and_not_our_own_orders() {
    let mut desk = Setup::new().toml("risk.collar_percent = 1").start_with_feed("");
    desk.outside_rests(Side::Buy, 10, 949);
    desk.outside_rests(Side::Sell, 10, 1099);
    desk.is_refused(0, buy(1, 1, 1000), "collar");
    desk.rests(buy(1, 1, 1034));
    desk.book_shows(0, ASTER, "our bid", |book| places(book) == [(1, 0)]);
    assert_has(&desk.is_refused(0, buy(2, 1, 1044), "collar"), json!({"limit": "1034.24"}));
}

#[test]
fn the_band_and_the_protection_range_come_from_the_feed_and_outlive_a_change_of_limits() {
    let mut desk = Setup::new().start_with_feed("");
    desk.act("band 990001 950 1200");
    desk.act("lpp 990001 990 1150");
    desk.book_shows(0, ASTER, "the range", |book| book.protection_range().is_some());
    desk.engine.as_ref().unwrap().control().set_limits(desk.loaded_config().limits().clone()).unwrap();
    for (order, limit) in [(buy(1, 1, 949), "950.00"), (buy(1, 1, 1151), "1150.00"), (sell(1, 1, 989), "990.00")] {
        assert_has(&desk.is_refused(0, order, "price_band"), json!({"limit": limit}));
    }
    // Only the side that would trade is held to the range.
    desk.rests(buy(1, 1, 950));
    desk.rests(sell(2, 1, 1200));
    desk.check();
}

#[test]
fn while_the_feed_is_silent_only_exits_go_out_and_declared_quotes_are_pulled() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start_with_feed("silence_ms = 1500");
        desk.trades(0, buy(1, 5, 1000));
        desk.declare(Quote::new(CEDAR).bid(qty(3), rupees(2390))).unwrap();
        desk.book_shows(0, CEDAR, "the quote", |book| places(book) == [(0, 0)]);
        desk.act("feed-silence on");
        desk.wait_for_nth("quote_cancelled", 1);
        assert!(desk.book(ASTER).unwrap().is_stale());
        desk.is_refused(0, buy(2, 1, 1000), "stale_price");
        desk.rests(sell(2, 5, 1001));
        let operator = Operator::of_config(desk.config_path()).unwrap();
        if runtime == Runtime::Rings {
            desk.wait_until("an operator to see it", |_| operator.status().unwrap().feeds[0].counters.is_silent);
        }

        desk.act("feed-silence off");
        desk.book_shows(0, CEDAR, "the quote to be gone", |book| book.bids().is_empty());
        desk.rests(Order::buy(3, CEDAR, qty(1), rupees(2390)));
        desk.check();
    }
}

#[test]
fn a_loss_on_both_lines_is_mended_by_a_snapshot_and_counted() {
    let mut desk = Setup::new().start_with_feed("gap_wait_ms = 1");
    desk.act("feed-silence on");
    desk.act("outside 990001 buy 10 999");
    desk.act("feed-silence off");
    desk.book_shows(0, ASTER, "the lost order", |book| ladder(book.bids()) == [(999, 10)]);
    let operator = Operator::of_config(desk.config_path()).unwrap();
    desk.wait_until("the counters", |_| operator.status().unwrap().feeds[0].counters.lost > 0);
}

#[test]
fn the_phase_decides_what_may_be_sent() {
    let mut desk = Setup::new().start_with_feed("");
    let market = |id| Order::new(id, ASTER, Side::Buy, qty(1), OrderType::Market { protection_bps: 100 });
    let enter = |desk: &mut Desk, word: &str, phase: Phase| {
        desk.act(&format!("phase 990001 {word}"));
        desk.book_shows(0, ASTER, word, |book| book.phase() == Some(phase));
    };
    desk.is_refused(0, market(1), "market_order");
    enter(&mut desk, "opening-auction", Phase::OPENING_AUCTION);
    desk.is_refused(0, market(1), "market_order");
    for order in
        [buy(1, 10, 999).tif(TimeInForce::Ioc), buy(1, 10, 999).max_show(qty(5)), buy(1, 10, 999).book_or_cancel()]
    {
        desk.is_refused(0, order, "market_phase");
    }
    desk.rests(buy(1, 10, 999));
    enter(&mut desk, "freeze", Phase::OPENING_AUCTION_FREEZE);
    desk.is_refused(0, buy(2, 10, 999), "market_phase");
    assert_has(&desk.refusal(|router| router.replace(replace(1, 10, 998))), json!({"reason": "market_phase"}));
    enter(&mut desk, "continuous", Phase::CONTINUOUS);
    enter(&mut desk, "closing-auction", Phase::CLOSING_AUCTION);
    desk.rests(market(2));
    enter(&mut desk, "closed", Phase::CLOSED);
    desk.is_refused(0, buy(3, 10, 999), "market_phase");
    assert_eq!(desk.all("rejected"), Vec::<&Value>::new());
    desk.check();
}

#[test]
fn orders_in_the_closing_auction_do_not_count_in_the_order_to_trade_ratio() {
    let mut desk = Setup::new().toml("risk.max_order_to_trade = { ratio = 2, after_orders = 2 }").start_with_feed("");
    (1..=2).for_each(|id| _ = desk.rests(buy(id, 1, 950)));
    desk.is_refused(0, buy(3, 1, 950), "max_order_to_trade");
    desk.act("phase 990001 closing-auction");
    desk.book_shows(0, ASTER, "the auction", |book| book.phase() == Some(Phase::CLOSING_AUCTION));
    (3..=6).for_each(|id| _ = desk.rests(buy(id, 1, 950)));
}

#[test]
fn once_the_engine_has_stopped_every_book_is_stale() {
    let mut desk = Setup::new().start_with_feed("");
    desk.engine = None;
    assert!(desk.book(ASTER).unwrap().is_stale());
    assert_eq!(desk.fetch_book(ASTER, 1).unwrap_err().to_string(), "the engine has stopped");
}

#[test]
fn a_feed_that_nobody_has_read_for_a_while_is_as_old_as_a_silent_one() {
    let silence = Duration::from_millis(1500);
    let mut desk = Setup::new().runtime(Runtime::Inline).start_with_feed("silence_ms = 1500");
    desk.outside_rests(Side::Buy, 10, 999);
    // The strategy is busy, and the market moves on.
    std::thread::sleep(silence + silence / 2);
    assert!(desk.book(ASTER).unwrap().is_stale());
    desk.is_refused(0, buy(1, 1, 1000), "stale_price");
    desk.book_shows(0, ASTER, "the book again", |book| !book.is_stale());
    desk.rests(buy(2, 1, 1000));
}

#[test]
fn a_replay_under_the_same_limits_does_not_pass_what_a_stale_feed_held_back() {
    let mut desk = Setup::new().start_with_feed("silence_ms = 1500");
    desk.rests(buy(1, 1, 1000));
    desk.act("feed-silence on");
    desk.wait_until("the book to go stale", |desk| desk.book(ASTER).unwrap().is_stale());
    desk.is_refused(0, buy(2, 1, 1000), "stale_price");
    desk.stop();
    let mut journals = [journal::Reader::open(desk.journal_file()).unwrap()];
    let differs = |it: journal::Difference| Err(boltline::Error::runtime(it.refusal()));
    assert_eq!(journal::replay(desk.config_path(), &mut journals, differs).unwrap(), 1);
}

#[test]
fn a_price_or_a_band_that_is_set_does_not_replace_a_good_feeds() {
    let mut desk = Setup::new().toml("risk.collar_percent = 1").start_with_feed("");
    desk.outside_rests(Side::Buy, 10, 999);
    desk.outside_rests(Side::Sell, 10, 1001);
    assert!(!desk.set_price_band(ASTER, rupees(500), rupees(1500)));
    assert!(!desk.set_reference_price(ASTER, rupees(950)));
    desk.is_refused(0, buy(1, 1, 600), "price_band");
    desk.is_refused(0, buy(1, 1, 950), "collar");
    let refused = Operator::of_config(desk.config_path()).unwrap().set_price_band(ASTER, rupees(500), rupees(1500));
    assert!(refused.unwrap_err().to_string().contains("comes from the feed"));
}
