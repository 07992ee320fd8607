//! Hedges go before quotes: in the throttle, in `max_messages` and in a group's delta. All on fake time.

use boltline::simulation::SAMPLE_CONFIG;
use boltline_sim::Throttle;

use crate::support::*;

const PRODUCTS: usize = 8;
const FUTURE_ROW: &str = "9900001,IF,GROVE,25-NOV-2060,0,,20,20,5,EDX,GROVE60NOVFUT,5000000,A,500,2,5,501\n";

/// The sample chain and its future, on sessions with this many messages a second. `risk` has more keys for `[risk]`.
fn start(throttles: &[u32], risk: &str, more: &str) -> Rig {
    let ids = || [SESSION, SESSION_2].into_iter().zip(throttles);
    let (head, session) = SAMPLE_CONFIG.split_once("[[session]]").unwrap();
    let head = head
        .replace("allow_market_orders = true", risk)
        .replace(", }", " }")
        .replace("open_orders = 64, orders_per_day = 512", "open_orders = 256, orders_per_day = 4096")
        .replace("commands = 16, events = 16", "commands = 256, events = 1024");
    let session = |(n, (id, _)): (usize, (u32, _))| {
        let text = session.replace("eq1", &format!("s{}", n + 1)).replace("\"equity\"", "\"equity_derivatives\"");
        let text = text.replace("600100002", &(id + 1).to_string()).replace("600100001", &id.to_string());
        format!("[[session]]{text}")
    };
    let text = format!("{head}{more}\n{}", ids().enumerate().map(session).collect::<String>());
    let specs: Vec<_> =
        ids().map(|(id, &limit)| on_options(SessionSpec::new(id).throttle(Throttle::new(limit, 1000)))).collect();
    let listed = Instruments::read([("chain", (chain() + FUTURE_ROW).as_bytes())], Date::ZERO).unwrap();
    let mut rig = Rig::with(&text, listed, &specs);
    rig.pass(1100);
    rig
}

/// Moves one strike of each product, for a strategy that has a strike of its own there.
fn declare_all(rig: &mut Rig, strategy: usize, via: impl Fn(usize) -> Option<SessionHandle>) {
    let paise = 10_000 + 5 * (rig.now_ns / 5_000_000 % 1000) as i32;
    for product in 0..PRODUCTS {
        let quote = Declaration::new(Quote::new(strike(50 * product + strategy)).bid(qty(20), Price::paise(paise)));
        rig.process.router(strategy).declare(via(product).map_or(quote, |it| quote.session(it))).unwrap();
    }
}

/// These many strategies reprice every 5 ms, which is more than any throttle here allows. `each` follows every reprice.
fn quote_for(rig: &mut Rig, strategies: usize, span_ms: u64, mut each: impl FnMut(&mut Rig)) {
    for _ in 0..span_ms / 5 {
        (0..strategies).for_each(|strategy| declare_all(rig, strategy, |_| None));
        rig.pass(5);
        (1..strategies).for_each(|strategy| while rig.process.router(strategy).poll().is_some() {});
        each(rig);
    }
}

fn future(id: u64, side: Side, units: i64) -> Order {
    Order::new(id, INDEX_FUTURE, side, qty(units), OrderType::Limit { price: rupees(50_000) })
}

fn requests(rig: &Rig) -> Vec<u64> {
    rig.exchange.session_ids().into_iter().map(|id| rig.exchange.counts(id).requests).collect()
}

/// Two bursts of hedges amid full-rate quoting. Returns how many messages a second the quotes had before them.
#[track_caller]
fn bursts_go_out(mut rig: Rig, strategies: usize, burst: u64) -> u64 {
    quote_for(&mut rig, strategies, 990, |_| {});
    let quoted = requests(&rig).iter().sum::<u64>();
    quote_for(&mut rig, strategies, 1000, |_| {});
    let quoted = requests(&rig).iter().sum::<u64>() - quoted;
    for round in 0..2 {
        (1..=burst).for_each(|n| rig.router().place(future(round * burst + n, Side::Buy, 20)).unwrap());
        quote_for(&mut rig, strategies, 500, |_| {});
    }
    assert_eq!(["refused", "quote_refused", "accepted"].map(|it| rig.count(it) as u64), [0, 0, 2 * burst]);
    quoted
}

#[test]
fn a_burst_of_25_hedges_goes_out_amid_full_rate_quoting() {
    let three = "strategy = [{ name = 'a' }, { name = 'b' }, { name = 'c' }]";
    for (throttle, strategies, more, least_quoted) in [(200, 1, "", 140), (100, 1, "", 58), (100, 3, three, 58)] {
        let quoted = bursts_go_out(start(&[throttle], "", more), strategies, 25);
        assert!(quoted >= least_quoted, "{quoted} of {throttle}");
    }
}

#[test]
fn quotes_leave_room_in_their_strategys_share() {
    let share = "strategy = [{ name = 'a', throttle_share_percent = 50 }]";
    assert!(bursts_go_out(start(&[200], "", share), 1, 25) >= 58);
}

#[test]
fn quotes_take_half_of_a_tiny_throttle() {
    let mut rig = start(&[20], "", "");
    quote_for(&mut rig, 1, 2500, |_| {});
    (1..=9).for_each(|id| rig.router().place(future(id, Side::Buy, 20)).unwrap());
    rig.pass(5);
    assert_eq!(rig.count("accepted"), 9);
    assert!(rig.count("quote_accepted") >= 20);
}

#[test]
fn quotes_keep_within_max_messages_and_leave_room_there() {
    for scope in ["", "strategy.a.", "client.C1."] {
        let limit = format!("{scope}max_messages = {{ count = 90, window_ms = 1000 }}");
        let quoted = bursts_go_out(start(&[1000], &limit, "strategy = [{ name = 'a' }]"), 1, 25);
        assert!((58..=65).contains(&quoted), "{quoted} under {limit}");
    }
}

#[test]
fn two_sessions_take_even_turns_in_one_window() {
    let mut rig = start(&[1000, 1000], "max_messages = { count = 90, window_ms = 1000 }", "");
    let (sessions, before) = (["s1", "s2"].map(|name| rig.router().session(name)), requests(&rig));
    let mut accepted = Vec::new();
    for _ in 0..400 {
        declare_all(&mut rig, 0, |product| sessions[product % 2]);
        rig.pass(5);
        accepted.push(rig.count("quote_accepted"));
    }
    let sent = [0, 1].map(|n| requests(&rig)[n] - before[n]);
    assert!(sent.iter().all(|it| (58..=65).contains(it)), "{sent:?}");
    assert!(accepted.windows(10).all(|it| it[9] > it[0]), "the pace is even");
    assert_eq!(rig.count("quote_refused"), 0);
}

#[test]
fn quotes_spread_over_a_session_that_has_recovered_and_are_never_doubled() {
    let mut rig = start(&[100, 100], "", "");
    let products = |rig: &Rig| [SESSION, SESSION_2].map(|id| rig.exchange.open_quotes(id).len());
    rig.lines[1].socket.peer_closed = true;
    rig.pass(1);
    rig.lines[1].is_paused = true;
    quote_for(&mut rig, 1, 500, |_| {});
    assert_eq!(products(&rig), [8, 0]);
    rig.lines[1].is_paused = false;
    let is_single = |rig: &mut Rig| {
        let [first, second] = [SESSION, SESSION_2].map(|id| rig.exchange.open_quotes(id));
        assert!(first.iter().all(|it| second.iter().all(|other| other.instrument != it.instrument)));
    };
    quote_for(&mut rig, 1, 3000, is_single);
    assert_eq!(products(&rig), [4, 4]);
    rig.events.clear();
    quote_for(&mut rig, 1, 1000, is_single);
    assert_eq!(rig.count("quote_accepted"), rig.events.len(), "nothing moves again");
}

#[test]
fn a_refusal_is_told_afresh_on_the_session_that_a_product_has_moved_to() {
    let mut rig = start(&[200, 100], "", "");
    let s2 = rig.router().session("s2").unwrap();
    let odd_lot = |product| Declaration::new(wish(50 * product + 1, [(7, 100), NO_SIDE]));
    (0..PRODUCTS).for_each(|product| rig.send(|router| router.declare(odd_lot(product).session(s2))));
    rig.pass(1100);
    quote_for(&mut rig, 1, 2000, |_| {});
    assert!(!rig.exchange.open_quotes(SESSION_2).is_empty());
    rig.events.clear();
    (0..PRODUCTS).for_each(|product| rig.send(|router| router.declare(odd_lot(product))));
    rig.pass(200);
    assert_eq!(rig.count("quote_refused"), PRODUCTS);
}

#[test]
fn a_brief_backlog_moves_nothing() {
    let mut rig = start(&[100, 100], "", "");
    rig.lines[1].socket.peer_closed = true;
    rig.pass(1);
    rig.lines[1].is_paused = true;
    quote_for(&mut rig, 1, 100, |_| {});
    rig.lines[1].is_paused = false;
    rig.pass(3000);
    quote_for(&mut rig, 1, 200, |_| {});
    assert_eq!((rig.count("ready"), rig.exchange.open_quotes(SESSION).len(), rig.count("quote_cancelled")), (3, 8, 0));
}

#[test]
fn quotes_that_are_not_busy_or_that_name_their_session_stay_there() {
    for (is_named, between_ms) in [(true, 5), (false, 500)] {
        let mut rig = start(&[100, 100], "", "");
        let s1 = rig.router().session("s1");
        declare_all(&mut rig, 0, |_| s1);
        for _ in 0..2000 / between_ms {
            rig.pass(between_ms);
            declare_all(&mut rig, 0, |_| s1.filter(|_| is_named));
        }
        assert_eq!((rig.exchange.open_quotes(SESSION).len(), rig.count("quote_cancelled")), (8, 0));
    }
}

/// Long 80 deltas from a bid that was hit, with these offers resting, each on a strike of its own. Every weight is 1.
fn long_with_offers(limits: &str, sessions: usize, offers: &[i64]) -> Rig {
    let limits = format!("underlying.GROVE = {{ delta_max_age_ms = 3600000, {limits} }}");
    let mut rig = start(&[200, 200][..sessions], &limits, "");
    (0..10).for_each(|n| assert!(rig.process.set_delta(strike(n), Delta::ONE, rig.now_ns)));
    let s1 = rig.router().session("s1").unwrap();
    rig.send(|router| router.declare(Declaration::new(wish(0, [(80, 100), NO_SIDE])).session(s1)));
    rig.act(&format!("outside {} sell 80 100 ioc", strike(0).get()));
    for (n, &units) in (1..).zip(offers) {
        rig.send(|router| router.declare(wish(n, [NO_SIDE, (units, 102)])));
    }
    assert_eq!((rig.count("quote_fill"), quotes_at(&rig.exchange).len()), (1, offers.len()));
    rig
}

fn offered(rig: &Rig) -> i64 {
    quotes_at(&rig.exchange).iter().map(|it| it.leaves_qty.get()).sum()
}

#[test]
fn a_hedge_passes_the_quotes_worst_case_and_the_quotes_then_make_way() {
    for (limits, sessions) in [("max_net_delta = 100", 1), ("each_expiry.max_net_delta = 100", 2)] {
        let mut rig = long_with_offers(limits, sessions, &[60, 60, 60]);
        let last = rig.router().session(&format!("s{sessions}")).unwrap();
        rig.trades(future(1, Side::Sell, 40).session(last));
        rig.pass(50);
        assert_eq!(offered(&rig), 120, "no more is pulled than the limit needs");
        rig.trades(future(2, Side::Sell, 40).session(last));
        rig.pass(50);
        assert_eq!(offered(&rig), 60);
        rig.send(|router| router.declare(wish(5, [NO_SIDE, (40, 102)])));
        rig.pass(50);
        assert_eq!(offered(&rig), 100);
    }
}

#[test]
fn what_could_carry_the_delta_past_zero_or_is_a_quote_is_no_hedge() {
    let mut rig = long_with_offers("max_net_delta = 100", 1, &[60, 60, 60]);
    assert_has(&rig.refusal(future(1, Side::Sell, 100)), json!({"reason": "max_net_delta"}));
    rig.send(|router| router.declare(wish(5, [NO_SIDE, (20, 102)])));
    rig.send(|router| router.quote(MassQuote::new(2, &[Quote::new(strike(6)).offer(qty(20), rupees(102))])));
    rig.pass(50);
    assert_eq!((rig.count("quote_refused"), rig.count("refused"), offered(&rig)), (1, 2, 180));
    // The first hedge rests, and counts against the second.
    rig.router().place(future(3, Side::Sell, 60)).unwrap();
    assert_has(&rig.refusal(future(4, Side::Sell, 40)), json!({"reason": "max_net_delta"}));
    assert_eq!(rig.count("accepted"), 1);
}

#[test]
fn a_hedge_must_fit_the_gross_delta_without_the_quotes() {
    let mut rig = long_with_offers("max_gross_delta = 140", 1, &[20, 20, 20]);
    assert_has(&rig.refusal(future(1, Side::Sell, 80)), json!({"reason": "max_gross_delta"}));
    rig.pass(50);
    assert_eq!(offered(&rig), 60);
    rig.trades(future(2, Side::Sell, 40));
    rig.pass(50);
    assert_eq!(offered(&rig), 20);
}
