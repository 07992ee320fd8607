//! Whatever arrives, the exchange does not panic, its answers are well formed and its books add up.

use std::collections::BTreeMap;
use std::time::Duration;

use boltline_market::sample::{ASTER, BANYAN, UNBANDED};
use boltline_market::{Qty, Side};
use boltline_sim::{Action, Gateway, Liquidity};
use boltline_wire::msg::*;
use boltline_wire::{Data, I64, Interface, Kind, Sender, layout, layouts, template_id};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use zerocopy::IntoBytes;

use crate::desk::*;
use crate::listener::Listener;
use crate::requests::*;

const WORDS: &[&str] = &[
    "10",
    "-1",
    "0",
    "990001",
    "4294967295",
    "on",
    "buy",
    "all",
    "equity",
    "session",
    "\u{7}é",
    "9223372036854775807",
];

const ACTIONS: &[&str] = &[
    "outside 990001 buy 7 1002",
    "outside 990001 sell 7 998",
    "outside 990001 sell 3 1001",
    "outside 990002 buy 9 250",
    "outside 990008 sell 5 92233720368.5",
    "outside 1099511627776 buy 20 92233720368.5",
    "freeze 990001 on",
    "freeze 990001 off",
    "persistence 1 off",
    "reset 1 lose-tail",
    "risk equity provisional",
    "risk equity normal",
    "unknown-result 10 processed",
    "withhold-trades 10 on",
];

/// With `ACTIONS`, everything that changes what the feed shows.
const MARKET_ACTIONS: &[&str] = &[
    "band 990001 999 1001",
    "band 990001 900 1100",
    "lpp 990001 999 1001",
    "lpp 990001 990 1010",
    "suspend 990002 on",
    "suspend 990002 off",
    "halt 101 non-persistent",
    "resume 101",
    "resume 101",
    "reset 1",
    "cancel-next 10 247",
    "feed-failover",
    "phase all opening-auction",
    "phase 990001 closing-auction",
    "phase 990001 freeze",
    "phase 990001 closed",
    "phase all continuous",
    "phase all continuous",
    "phase all continuous",
];

/// A valid request of some kind, for a small range of orders and prices so that they meet.
fn request(desk: &Desk, kind: u8, id: u64, side: u8, price: i32) -> Vec<u8> {
    let order = long(id, side, 5, price);
    let at_market = NewOrderSingle { ord_type: 5.into(), price: I64::NONE, max_price_percentage: rupees(1), ..order };
    let last = desk.wires[&desk.current].inbox.iter().rfind(|message| template_id(message) == 10101);
    let last = last.map_or(NewOrderResponseStandard::EMPTY, |message| *Got::new(message.clone()));
    match kind {
        0 => NewOrderSingleShort { max_show: 2.into(), client_code: OTHER_CLIENT, ..short(id, side, 9, price) }
            .as_bytes()
            .into(),
        1 => order.as_bytes().into(),
        2 => at_market.as_bytes().into(),
        3 => NewOrderSingle { ord_type: 3.into(), stop_px: rupees(price), ..at_market }.as_bytes().into(),
        4 => NewOrderSingle { stop_px: rupees(1000), stpc_flag: 1.into(), ..order }.as_bytes().into(),
        5 => NewOrderSingle { simple_security_id: simple_id(UNBANDED), ..at_market }.as_bytes().into(),
        6 => replace_long(last.cl_ord_id.raw(), last.activity_time, side, id as i32, price).as_bytes().into(),
        7 => cancel(id).as_bytes().into(),
        8 => with_group(mass_quote(id, side), [quote(ASTER, 4, price, price + 1)]),
        9 => with_group(multi_leg(b'N'), [leg(ASTER, side, 4, price), leg(BANYAN, SELL, 2, 250)]),
        10 => mass_cancel(None).as_bytes().into(),
        11 => session_data(Data::NONE).as_bytes().into(),
        12 => broadcasts(1, None, id).as_bytes().into(),
        13 => complex(id, side, 20, price - 1000).as_bytes().into(),
        _ => {
            let inquiry = DebtInquiryRequest {
                security_id: security_id(ASTER),
                underlying_px: rupees(price),
                order_qty: 1.into(),
                ..DebtInquiryRequest::EMPTY
            };
            inquiry.as_bytes().into()
        }
    }
}

fn spoiling() -> impl Strategy<Value = Option<(usize, usize)>> {
    prop::option::weighted(0.2, (0..64_usize, 0..6_usize))
}

/// Puts one of the values that break arithmetic into one number of the body.
fn spoil(message: &mut [u8], (which, value): (usize, usize)) {
    let fields = layout(Interface::V2_4, template_id(message)).unwrap().fields.iter();
    let numbers: Vec<_> = fields
        .filter(|f| f.offset >= 24 && matches!(f.kind, Kind::Price | Kind::Qty | Kind::Unsigned | Kind::Signed))
        .collect();
    let field = numbers[which % numbers.len()];
    let largest = i64::MAX >> (64 - 8 * field.len);
    let value = [0, -1, largest, -largest, largest - largest % 5_000_000, -largest - 1][value];
    message[field.range()].copy_from_slice(&value.to_le_bytes()[..field.len]);
}

fn check_books(desk: &Desk, session: u32) {
    let mut from_trades = BTreeMap::new();
    for trade in desk.exchange.trades().filter(|trade| trade.session == session) {
        *from_trades.entry(trade.instrument).or_insert(0) += trade.side.sign() * trade.qty.get();
    }
    let from_trades =
        from_trades.into_iter().filter(|(_, qty)| *qty != 0).map(|(id, qty)| (id, Qty::new(qty))).collect();
    assert_eq!(desk.exchange.positions(session), from_trades);
    if let [Some(bid), Some(offer)] = [Side::Buy, Side::Sell].map(|side| desk.exchange.best_price(ASTER, side)) {
        assert!(bid < offer, "the book is crossed");
    }
    for order in desk.exchange.open_orders(session) {
        assert!(order.leaves_qty.get() > 0 && order.qty.get() == order.cum_qty.get() + order.leaves_qty.get());
    }
}

fn config() -> Config {
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn noise_gets_nobody_logged_on(gateway in 0..4_usize, chunks in vec(vec(any::<u8>(), 0..64), 0..8)) {
        let mut desk = Desk::idle(builder(), Interface::V2_4);
        desk.connect(Gateway::ALL[gateway]);
        for chunk in chunks {
            desk.exchange.receive(desk.current, &chunk, desk.now_ns);
        }
        desk.wait_ms(10_000);
        prop_assert!(desk.wire().closed && !desk.exchange.is_logged_on(LF));
    }

    #[test]
    fn any_body_under_any_template_is_answered_once(
        which: prop::sample::Index,
        body in vec(any::<u8>(), 280),
        words in 3..35_usize,
        exact: bool,
    ) {
        let requests = layouts(Interface::V2_4).filter(|layout| layout.sender == Sender::Participant);
        let templates: Vec<_> = requests.filter(|layout| layout.id != Heartbeat::ID).collect();
        let layout = which.get(&templates);
        let mut message = body[..if exact { layout.size } else { words * 8 }].to_vec();
        let len = message.len() as u32;
        message[..4].copy_from_slice(&len.to_le_bytes());
        message[4..6].copy_from_slice(&layout.id.to_le_bytes());
        message[6] = 0;
        let mut desk = Desk::new();
        desk.send_bytes(&message);
        prop_assert_eq!(desk.templates().len(), 1);
    }

    #[test]
    fn any_mix_of_requests_and_faults_keeps_the_books_straight(
        derivatives in prop::bool::weighted(0.1),
        steps in vec((0..22_u8, 1..12_u64, 1..=2_u8, 998..1003, spoiling(), 0..ACTIONS.len()), 120),
    ) {
        let session = if derivatives { FUTURES } else { LF };
        let mut desk = Desk::with(builder().fills_per_message(2), Interface::V2_4, session);
        desk.send(subscribe(1, None));
        desk.send(subscribe(5, None));
        for (kind, id, side, price, spoiled, action) in steps {
            if kind < 15 {
                let mut message = request(&desk, kind, id, side, price);
                spoiled.into_iter().for_each(|how| spoil(&mut message, how));
                desk.send_bytes(&message);
            } else if let Err(error) = desk.try_act(ACTIONS[action]) {
                prop_assert_eq!(error.to_string(), "the instrument is frozen");
            }
            desk.wait_ms(1);
            check_books(&desk, session);
        }
    }

    #[test]
    fn a_book_built_from_the_feed_is_the_exchanges_from_the_start_and_from_a_snapshot(
        seed: u64,
        derivatives in prop::bool::weighted(0.1),
        joins_at in 1..100_usize,
        steps in vec((0..20_u8, 1..12_u64, 1..=2_u8, 998..1003, spoiling(), any::<prop::sample::Index>()), 120),
    ) {
        let liquidity = Liquidity::new([ASTER, BANYAN]).depth(3, 9).step(Duration::from_millis(7));
        let builder = builder().seed(seed).liquidity(liquidity).feed(true);
        let builder = builder.feed_snapshot_interval(Duration::from_millis(20));
        let mut desk = Desk::with(builder, Interface::V2_4, if derivatives { FUTURES } else { LF });
        let (actions, [mut early, mut late]) = ([ACTIONS, MARKET_ACTIONS].concat(), <[Listener; 2]>::default());
        let all = desk.exchange.instruments().len();
        for (step, (kind, id, side, price, spoiled, action)) in steps.into_iter().enumerate() {
            if kind < 14 {
                let mut message = request(&desk, kind, id, side, price);
                spoiled.into_iter().for_each(|how| spoil(&mut message, how));
                desk.send_bytes(&message);
            } else {
                // The state that the instrument is in may refuse it.
                drop(desk.exchange.act(action.get(&actions).parse().unwrap(), desk.now_ns));
            }
            desk.wait_ms(1);
            for datagram in desk.datagrams() {
                early.hear(&datagram);
                if step >= joins_at {
                    late.hear(&datagram);
                }
            }
            prop_assert_eq!(early.check(&desk.exchange), all);
            prop_assert!(late.check(&desk.exchange) == all || step < joins_at + 20);
            let book = desk.exchange.book(ASTER).unwrap();
            if let (200 | 203, [bid, ..], [offer, ..]) = (book.trading_status, &*book.bids, &*book.offers) {
                prop_assert!(bid.price < offer.price, "the book is crossed outside an auction");
            }
        }
        desk.act(if derivatives { "drop 40" } else { "drop 10" });
        desk.datagrams().iter().for_each(|datagram| early.hear(datagram));
        prop_assert_eq!(early.check(&desk.exchange), all);
    }

    #[test]
    fn any_words_are_an_action_or_a_printable_error(
        verb: prop::sample::Index,
        rest in vec(prop::sample::select(WORDS), 0..5),
    ) {
        let help = Action::help();
        let verbs: Vec<_> = help.lines().step_by(2).filter_map(|usage| usage.split_whitespace().next()).collect();
        let mut desk = Desk::new();
        if let Err(error) = desk.try_act(&format!("{} {}", verb.get(&verbs), rest.join(" "))) {
            prop_assert!(!error.to_string().chars().any(char::is_control));
        }
    }
}
