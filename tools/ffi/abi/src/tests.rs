//! What C cannot see from outside: the very request that a struct becomes, and a panic.

use std::ffi::CStr;
use std::fmt::Debug;
use std::mem::MaybeUninit;
use std::time::Duration;

use boltline::{
    ArmedOrder, Config, Declaration, InstrumentId, Lending, MassCancel, MassQuote, MultiLeg, Order, OrderLeg,
    OrderType, Price, Qty, Quote, QuoteSize, Replace, Router, Segment, Selection, SelfTrade, Side, TimeInForce,
    Trigger,
};
use boltline_sim::{SessionSpec, Simulator};
use tempfile::TempDir;

use crate::result::Outcome;
use crate::*;

const QTY: Qty = Qty::new(3);
const PRICE: Price = Price::from_raw(4);
const TRIGGER: Price = Price::from_raw(5);
const SHARE: InstrumentId = InstrumentId::new(2).in_segment(Segment::Equity);

struct Desk {
    it: BoltlineRouter,
    config: Config,
    _surroundings: (Simulator, TempDir),
}

/// It has the sessions `s1` and `s2`, and profile 1.
fn desk() -> Desk {
    let simulator = Simulator::builder().session(SessionSpec::new(11)).session(SessionSpec::new(21)).start().unwrap();
    let folder = TempDir::new().unwrap();
    let toml = "staging_dir = '.'\nprofile = [{ name = 'other', client_code = 'C2' }]";
    let config = Config::load(simulator.write_config_with(folder.path(), toml).unwrap()).unwrap();
    let mut it = BoltlineRouter::new(Router::inline(config.clone()).unwrap());
    // SAFETY: The name is a C string.
    let found = unsafe { boltline_profile(Some(&mut it), c"other".as_ptr(), Some(&mut MaybeUninit::uninit())) };
    assert_eq!(found, BoltlineResult::OK);
    Desk { it, config, _surroundings: (simulator, folder) }
}

fn last_error() -> String {
    // SAFETY: It is a C string, and no call comes before it is copied.
    unsafe { CStr::from_ptr(boltline_last_error()) }.to_str().unwrap().to_owned()
}

/// The library's requests have no `PartialEq`, but `Debug` shows every field.
#[track_caller]
fn assert_same<T: Debug>(built: Outcome<T>, expected: T) {
    assert_eq!(format!("{:?}", built.unwrap()), format!("{expected:?}"));
}

fn flags(flags: &[BoltlineFlag]) -> BoltlineFlag {
    BoltlineFlag(flags.iter().map(|flag| flag.0).sum())
}

const fn size<T>() -> u32 {
    size_of::<T>() as u32
}

fn limit_order() -> BoltlineOrder {
    BoltlineOrder { side: BoltlineSide::BUY, id: 1, instrument: 2, qty: 3, price: 4, ..Default::default() }
}

#[test]
fn each_field_of_an_order_is_the_librarys_option_of_that_name() {
    let Desk { it, config, .. } = &desk();
    let (c, rust) = (limit_order(), Order::buy(1, 2, QTY, PRICE));
    let typed = |order_type| Order::new(1, 2, Side::Buy, QTY, order_type);
    let (stop, market) = (BoltlineOrder { trigger: 5, ..c }, BoltlineOrder { price: 0, protection_bps: 6, ..c });
    for (c, rust) in [
        (c, rust),
        (BoltlineOrder { side: BoltlineSide::SELL, ..c }, Order::sell(1, 2, QTY, PRICE)),
        (BoltlineOrder { segment: BoltlineSegment::EQUITY, ..c }, Order::buy(1, SHARE, QTY, PRICE)),
        (BoltlineOrder { r#type: BoltlineOrderType::MARKET, ..market }, typed(OrderType::Market { protection_bps: 6 })),
        (
            BoltlineOrder { r#type: BoltlineOrderType::STOP_MARKET, trigger: 5, ..market },
            typed(OrderType::StopMarket { trigger: TRIGGER, protection_bps: 6 }),
        ),
        (
            BoltlineOrder { r#type: BoltlineOrderType::STOP_LIMIT, ..stop },
            typed(OrderType::StopLimit { trigger: TRIGGER, price: PRICE }),
        ),
        (
            BoltlineOrder { r#type: BoltlineOrderType::OCO, ..stop },
            typed(OrderType::Oco { price: PRICE, trigger: TRIGGER }),
        ),
        (BoltlineOrder { r#type: BoltlineOrderType::BLOCK_DEAL, ..c }, typed(OrderType::BlockDeal { price: PRICE })),
        (BoltlineOrder { tif: BoltlineTimeInForce::SESSION, ..c }, rust.tif(TimeInForce::Session)),
        (BoltlineOrder { tif: BoltlineTimeInForce::IOC, ..c }, rust.tif(TimeInForce::Ioc)),
        (BoltlineOrder { flags: BoltlineFlag::PERSISTENT, ..c }, rust.persistent()),
        (BoltlineOrder { flags: BoltlineFlag::STANDARD, ..c }, rust.standard()),
        (BoltlineOrder { flags: BoltlineFlag::BOOK_OR_CANCEL, ..c }, rust.book_or_cancel()),
        (BoltlineOrder { flags: BoltlineFlag::ROLLOVER, ..c }, rust.rollover()),
        (BoltlineOrder { flags: BoltlineFlag::CONVERTIBLE, ..c }, rust.convertible()),
        (BoltlineOrder { max_show: 1, ..c }, rust.max_show(Qty::new(1))),
        (
            BoltlineOrder { self_trade: BoltlineSelfTrade::CANCEL_RESTING, ..c },
            rust.self_trade(SelfTrade::CancelResting),
        ),
        (BoltlineOrder { lending: BoltlineLending::RECALL, ..c }, rust.lending(Lending::Recall)),
        (BoltlineOrder { lending: BoltlineLending::EARLY_RETURN, ..c }, rust.lending(Lending::EarlyReturn)),
        (BoltlineOrder { profile: 1, ..c }, rust.profile(config.profile("other").unwrap())),
        (BoltlineOrder { session: 2, ..c }, rust.session(it.router.session("s2").unwrap())),
    ] {
        assert_same(c.build(&it.names), rust);
    }
}

#[test]
fn the_short_cut_for_plain_orders_agrees_with_the_full_reading_whichever_byte_is_changed() {
    let (desk, mut plain) = (desk(), 0);
    for (offset, byte) in (4..size_of::<BoltlineOrder>()).flat_map(|offset| (0..=255).map(move |byte| (offset, byte))) {
        let mut order = limit_order();
        // SAFETY: The offset is within the struct, and any bytes are an order.
        unsafe { (&raw mut order).cast::<u8>().add(offset).write(byte) };
        if let Some(side) = order.plain() {
            let limit = OrderType::Limit { price: Price::from_raw(order.price) };
            let short = Order::new(order.id, order.instrument, side, Qty::new(order.qty), limit);
            assert_same(order.build(&desk.it.names), short);
            plain += 1;
        }
    }
    // Any id, instrument, quantity and price; two sides, types and lifetimes; and 0 in the other 25 bytes.
    assert_eq!(plain, 32 * 256 + 3 * 2 + 25);
}

#[test]
fn a_replace_changes_only_what_it_names() {
    let (c, rust) = (BoltlineReplace { id: 1, qty: 3, price: 4, ..Default::default() }, Replace::new(1, QTY, PRICE));
    let oco = OrderType::Oco { price: PRICE, trigger: TRIGGER };
    for (c, rust) in [
        (c, rust),
        (
            BoltlineReplace { r#type: BoltlineOrderType::LIMIT, ..c },
            Replace::to(1, QTY, OrderType::Limit { price: PRICE }),
        ),
        (BoltlineReplace { r#type: BoltlineOrderType::OCO, trigger: 5, ..c }, Replace::to(1, QTY, oco)),
        (BoltlineReplace { trigger: 5, ..c }, rust.trigger(TRIGGER)),
        (BoltlineReplace { price: 0, trigger: 5, ..c }, Replace::resize(1, QTY).trigger(TRIGGER)),
        (BoltlineReplace { price: 0, protection_bps: 7, ..c }, Replace::resize(1, QTY).protection_bps(7)),
        (BoltlineReplace { price: 0, ..c }, Replace::new(1, QTY, Price::ZERO)),
        (BoltlineReplace { tif: BoltlineTimeInForce::DAY, ..c }, rust.tif(TimeInForce::Day)),
        (BoltlineReplace { max_show: 3, ..c }, rust.max_show(QTY)),
        (BoltlineReplace { flags: BoltlineFlag::SET_MAX_SHOW, ..c }, rust.max_show(Qty::ZERO)),
        (BoltlineReplace { flags: BoltlineFlag::OR_CANCEL, ..c }, rust.or_cancel()),
    ] {
        assert_same(c.build(), rust);
    }
}

#[test]
fn legs_and_quotes_keep_their_terms_and_their_route() {
    let Desk { it: BoltlineRouter { router, names, parts, .. }, config, .. } = &mut desk();
    let (profile, s2) = (config.profile("other").unwrap(), router.session("s2").unwrap());
    let (side, segment) = (BoltlineSide::SELL, BoltlineSegment::EQUITY);

    let leg = BoltlineOrderLeg { size: size::<BoltlineOrderLeg>(), side, segment, instrument: 2, ..Default::default() };
    let legs = [
        BoltlineOrderLeg { qty: 3, price: 4, ..leg },
        BoltlineOrderLeg { qty: 3, r#type: BoltlineOrderType::MARKET, protection_bps: 6, ..leg },
    ];
    let (flags, legs) = (BoltlineFlag::ALL_OR_NONE, legs.as_ptr());
    let c = BoltlineMultiLeg { size: 0, flags, profile: 1, session: 2, id: 1, legs, leg_count: 2 };
    let legs = [OrderType::Limit { price: PRICE }, OrderType::Market { protection_bps: 6 }]
        .map(|order_type| OrderLeg::new(SHARE, Side::Sell, QTY, order_type));
    // SAFETY: It points to two legs.
    let built = unsafe { c.build(names, &mut parts.legs) };
    assert_same(built, MultiLeg::new(1, &legs).all_or_none().profile(profile).session(s2));

    let quote = BoltlineQuote { size: size::<BoltlineQuote>(), segment, instrument: 2, ..Default::default() };
    let quotes = [
        BoltlineQuote { bid_qty: 3, bid_price: 4, ..quote },
        BoltlineQuote { offer_qty: 3, offer_price: 5, flags: BoltlineFlag::KEEP_BID, ..quote },
        BoltlineQuote { flags: BoltlineFlag::KEEP_OFFER, ..quote },
    ];
    let (quote_size, self_trade, quotes) =
        (BoltlineQuoteSize::TOTAL, BoltlineSelfTrade::CANCEL_RESTING, quotes.as_ptr());
    let c =
        BoltlineMassQuote { size: 0, quote_size, self_trade, profile: 1, session: 2, id: 1, quotes, quote_count: 3 };
    let quote = Quote::new(SHARE);
    let quotes = [quote.bid(QTY, PRICE).pull_offer(), quote.offer(QTY, TRIGGER), quote.pull_bid()];
    let rust = MassQuote::new(1, &quotes).size(QuoteSize::Total).self_trade(SelfTrade::CancelResting);
    // SAFETY: It points to three quotes.
    assert_same(unsafe { c.build(names, &mut parts.quotes) }, rust.profile(profile).session(s2));

    let c = BoltlineDeclaration { segment, instrument: 2, offer_qty: 3, offer_price: 5, ..Default::default() };
    let rust = Declaration::new(quote.offer(QTY, TRIGGER));
    assert_same(BoltlineDeclaration { bid_price: 4, ..c }.build(names), rust);
    assert_same(
        BoltlineDeclaration { priority: 9, expires_in_ms: 7, profile: 1, session: 2, ..c }.build(names),
        rust.priority(9).expires_in(Duration::from_millis(7)).profile(profile).session(s2),
    );
}

#[test]
fn a_cancellation_of_many_reaches_only_what_it_names() {
    let Desk { it: BoltlineRouter { router, names, .. }, .. } = &desk();
    let (s2, segment) = (router.session("s2").unwrap(), BoltlineSegment::EQUITY);
    let (c, all) = (BoltlineSelection::default(), Selection::all());
    for (c, rust) in [
        (c, all),
        (BoltlineSelection { instrument: 2, segment, ..c }, all.instrument(SHARE)),
        (BoltlineSelection { product: 7, trader_id: 8, session: 2, ..c }, all.product(7).trader_id(8).session(s2)),
        (BoltlineSelection { flags: BoltlineFlag::ORDERS_ONLY, ..c }, all.orders_only()),
        (BoltlineSelection { flags: BoltlineFlag::QUOTES_ONLY, ..c }, all.quotes_only()),
    ] {
        assert_same(c.build(names), rust);
    }
    let c = BoltlineMassCancel { id: 1, session: 2, product: 7, ..Default::default() };
    let everyones_quotes = flags(&[BoltlineFlag::QUOTES, BoltlineFlag::ALL_SESSIONS]);
    for (c, rust) in [
        (BoltlineMassCancel { trader_id: 8, session_id: 9, ..c }, MassCancel::orders(1, 7).trader_id(8).session_id(9)),
        (BoltlineMassCancel { product: 0, instrument: 2, segment, ..c }, MassCancel::instrument(1, SHARE)),
        (BoltlineMassCancel { flags: everyones_quotes, ..c }, MassCancel::quotes(1, 7).all_sessions()),
    ] {
        assert_same(c.build(names), (s2, rust));
    }
}

#[test]
fn each_kind_of_trigger_is_the_librarys_trigger_of_that_name() {
    use BoltlineTriggerKind as Kind;
    let (order, none) = (Order::buy(1, 2, QTY, PRICE), BoltlineTrigger::default());
    let c = BoltlineTrigger { instrument: 2, segment: BoltlineSegment::EQUITY, level: 5, ..none };
    let fill = BoltlineTrigger { kind: Kind::FILL_OF, id: 7, ..none };
    let quote = BoltlineTrigger { kind: Kind::QUOTE_FILL, side: BoltlineSide::SELL, level: 0, ..c };
    for (c, rust) in [
        (fill, Trigger::fill_of(7)),
        (quote, Trigger::quote_fill(SHARE, Side::Sell)),
        (BoltlineTrigger { kind: Kind::BID_AT_OR_ABOVE, ..c }, Trigger::bid_at_or_above(SHARE, TRIGGER)),
        (BoltlineTrigger { kind: Kind::BID_AT_OR_BELOW, ..c }, Trigger::bid_at_or_below(SHARE, TRIGGER)),
        (BoltlineTrigger { kind: Kind::OFFER_AT_OR_ABOVE, ..c }, Trigger::offer_at_or_above(SHARE, TRIGGER)),
        (BoltlineTrigger { kind: Kind::OFFER_AT_OR_BELOW, ..c }, Trigger::offer_at_or_below(SHARE, TRIGGER)),
    ] {
        assert_same(c.build(order), ArmedOrder::new(order, rust));
    }
    assert_same(
        BoltlineTrigger { ratio_qty: 2, ratio_filled: 3, expires_in_ms: 9, ..fill }.build(order),
        ArmedOrder::new(order, Trigger::fill_of(7)).ratio(2, 3).expires_in(Duration::from_millis(9)),
    );
}

#[test]
fn a_panic_is_an_error_after_which_the_router_sends_nothing_but_the_firm_can_be_halted() {
    let Desk { it, .. } = &mut desk();
    assert_eq!(router::using(Some(it), |_| panic!("line\nbroke")), BoltlineResult::PANIC);
    assert_eq!(last_error(), "a fault in Boltline: line\\nbroke");
    assert_eq!(boltline_buy(Some(it), 1, 2, 3, 4), BoltlineResult::PANIC);

    let mut control = MaybeUninit::uninit();
    assert_eq!(boltline_router_control(Some(it), Some(&mut control)), BoltlineResult::OK);
    // SAFETY: The call has stored a handle, which is ours.
    let control = unsafe { Box::from_raw(control.assume_init()) };
    assert_eq!(boltline_kill(Some(&control)), BoltlineResult::OK);
    assert_eq!(it.router.control().mode(), boltline::Mode::Halted);
}

#[test]
fn a_panic_in_freeing_a_handle_stays_inside() {
    struct Fragile;
    impl Drop for Fragile {
        fn drop(&mut self) {
            panic!("broke");
        }
    }
    result::free(Some(Box::new(Fragile)));
    assert_eq!(last_error(), "a fault in Boltline: broke");
}

#[test]
fn a_long_error_is_cut_between_characters() {
    result::invalid("₹".repeat(1000)).within("legs", 1);
    assert_eq!(last_error(), "₹".repeat(682) + ",");
}
