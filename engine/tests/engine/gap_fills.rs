//! Messages that the gateway cannot send, live or in any retransmission (manual 7.5.11).

use boltline_wire::codes::appl_id::{NEWS, RISK_CONTROL, SESSION_DATA, TRADE};

use crate::support::*;

/// The engine gives up on a silent order, and on a fill's trade, after this long.
const SOON: &str = "session.alarm_after_ms = 10";
const NEVER: &str = "session.alarm_after_ms = 600000";

fn lose(desk: &Desk, appl_id: u8, count: u32) {
    desk.act(&format!("lose-messages {SESSION} {appl_id} {count}"));
}

fn alarms(desk: &Desk) -> Vec<&Value> {
    desk.matching(&json!({"event": "alarm", "alarm": "gap_fill"}))
}

/// Waits for this many alarms, and then until partition 1 takes an order.
fn recovers(desk: &mut Desk, alarm_count: usize, id: u64) {
    desk.wait_until("the alarms", |desk| alarms(desk).len() >= alarm_count);
    desk.wait_until("the partition to open", |desk| desk.answer_to(0, buy(id, 1, 901))["event"] == "accepted");
}

/// The story of an order without its alarms, which depend on how fast the test runs.
fn fate(desk: &Desk, id: u64) -> Vec<String> {
    desk.story(id).into_iter().filter(|word| word != "alarm").collect()
}

#[test]
fn lost_fills_are_stepped_over_once_each_and_taken_from_the_trades() {
    // `x` is a fill whose report is lost.
    for pattern in ["x", "x..", "..x", ".xx.x"] {
        for page_size in [1, 2, 100] {
            let mut desk = Setup::new().exchange(|exchange| exchange.page_size(page_size)).toml(NEVER).start();
            let order_id = desk.rests(buy(1, 10, 990).persistent());
            for fill in pattern.chars() {
                lose(&desk, SESSION_DATA, (fill == 'x').into());
                desk.act(&format!("fill {order_id} 1"));
            }
            let lost = pattern.matches('x').count();
            desk.wait_for_nth("trade_confirmed", pattern.len());
            recovers(&mut desk, lost, 2);
            desk.start_again();
            desk.books(0, buy(3, 1, 990));
            desk.check();

            assert_eq!(desk.all("fill").len(), pattern.len(), "{pattern} in pages of {page_size}");
            assert_eq!(alarms(&desk).iter().map(|alarm| &alarm["number"]).collect::<Vec<_>>(), vec!["1"; lost]);
            assert!(desk.open_ids(0).contains(&1));
        }
    }
}

#[test]
fn a_fill_that_is_lost_in_an_outage_comes_before_its_orders_end() {
    let mut desk = Setup::new().toml(NEVER).start();
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("silence {SESSION}"));
    lose(&desk, SESSION_DATA, 1);
    desk.act(&format!("fill {order_id} 4"));
    desk.bounce();

    assert_eq!(desk.story(1), ["accepted", "fill", "cancelled:disconnected"]);
    assert_eq!(alarms(&desk).len(), 1);
    desk.check();
}

#[test]
fn a_filled_order_waits_for_the_trade_of_its_lost_fill() {
    let mut desk = Setup::new().toml(NEVER).start();
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("withhold-trades {SESSION} on"));
    lose(&desk, SESSION_DATA, 1);
    desk.act(&format!("fill {order_id} 4"));
    desk.act(&format!("fill {order_id} 6"));
    recovers(&mut desk, 1, 2);
    // Only a pass that begins after the order is known to be gone could end it.
    let gap_fills = desk.all("gap_fill").len();
    desk.act(&format!("gap-fill {SESSION} {SESSION_DATA}"));
    desk.wait_for_nth("gap_fill", gap_fills + 1);
    recovers(&mut desk, 1, 3);

    desk.act(&format!("withhold-trades {SESSION} off"));
    desk.expect(1, &["accepted", "fill", "fill"]);
    desk.check();
}

#[test]
fn orders_that_stay_silent_after_a_lost_cancellation_are_cancelled_to_find_out() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(interface)).toml(SOON).start();
        let [removed, _silent, heard] = [1, 2, 3].map(|id| desk.rests(buy(id, 10, 990).persistent()));
        desk.rests(Order::buy(4, DEODAR, qty(1), rupees(490)).persistent());
        desk.shut_out(SESSION);
        lose(&desk, SESSION_DATA, 1);
        desk.act(&format!("cancel {removed}"));
        desk.act(&format!("fill {heard} 1"));
        desk.let_in();

        [1, 2].into_iter().for_each(|id| _ = desk.wait_for(id, "cancelled"));
        assert_eq!(fate(&desk, 1), ["accepted", "unknown", "cancelled:not_found"]);
        assert_eq!(fate(&desk, 2), ["accepted", "unknown", "cancelled:requested"]);
        desk.check();
        assert_eq!(desk.open_ids(0), [3, 4]);
    }
}

#[test]
fn a_restart_does_not_forget_which_orders_a_gap_fill_has_left_in_doubt() {
    let mut desk = Setup::new().toml(NEVER).start();
    let order_id = desk.rests(buy(1, 10, 990).persistent());
    lose(&desk, SESSION_DATA, 1);
    desk.act(&format!("cancel {order_id}"));
    recovers(&mut desk, 1, 2);
    desk.edit_config("alarm_after_ms = 600000", "alarm_after_ms = 10");
    desk.start_again();

    assert_eq!(desk.wait_for(1, "cancelled")["reason"], "not_found");
    desk.check();
}

#[test]
fn a_quote_whose_cancellation_is_lost_is_pulled() {
    let mut desk = Setup::new().toml(SOON).start();
    desk.quote(MassQuote::new(1, &[Quote::new(ASTER).bid(qty(10), rupees(990))])).unwrap();
    desk.wait_for(1, "quote_accepted");
    lose(&desk, SESSION_DATA, 1);
    let order_id = desk.venue.inspect(|exchange| exchange.open_quotes(SESSION)[0].order_id);
    desk.act(&format!("cancel {order_id}"));

    desk.wait_for(1, "quote_cancelled");
    desk.check();
}

#[test]
fn a_partition_stays_closed_and_a_pulled_quote_keeps_its_risk_until_the_trades_are_fetched() {
    let mut desk = Setup::new().toml(NEVER).toml("risk.max_open_value = 12000").start();
    desk.quote(MassQuote::new(1, &[Quote::new(ASTER).bid(qty(10), rupees(999))])).unwrap();
    desk.wait_for(1, "quote_accepted");
    desk.act("service 1 trades down");
    desk.act(&format!("skip-trades {SESSION} 1"));
    lose(&desk, SESSION_DATA, 1);
    desk.act("outside 990001 sell 4 999");
    desk.sees(json!({"event": "alarm", "alarm": "fetch_failed", "number": "1"}));
    desk.cancel_all(Selection::all()).unwrap();
    desk.wait_for(1, "quote_cancelled");
    desk.is_refused(0, buy(2, 1, 990), "not_ready");
    let elsewhere = Order::buy(2, DEODAR, qty(10), rupees(490));
    desk.wait_until("the other partition", |desk| desk.answer_to(0, elsewhere)["reason"] != "not_ready");
    desk.is_refused(0, elsewhere, "max_open_value");

    desk.act("service 1 trades up");
    desk.sees(json!({"event": "partition", "partition": 1, "open": true}));
    assert_eq!(desk.position(ASTER), 4);
    desk.books(0, elsewhere);
    desk.check();
}

#[test]
fn a_persistent_order_whose_answer_is_lost_is_not_taken_never_to_have_arrived() {
    let mut desk = Setup::new().toml(SOON).start();
    lose(&desk, SESSION_DATA, 1);
    desk.place(buy(1, 10, 990).persistent()).unwrap();

    assert!(desk.wait_for_nth("down", 1)["text"].as_str().unwrap().contains("Gap Fill"));
    desk.wait_for(1, "cancelled");
    assert_eq!(fate(&desk, 1), ["unknown", "accepted", "cancelled:requested"]);
    desk.check();
}

#[test]
fn a_persistent_order_whose_restatement_is_lost_is_not_taken_to_be_gone() {
    let mut desk = Setup::new().scripted();
    let mut held = desk.has_booked(buy(1, 10, 990).persistent());
    let event = |event: u8, time| {
        let (id, product) = (msg_id(time), 101);
        bytes(&message!(TradingSessionEvent {
            partition_id: 1,
            appl_id: 4,
            appl_msg_id: id,
            appl_resend_flag: 1,
            market_segment_id: product,
            trad_ses_event: event
        }))
    };
    let (market_reset, end_of_restatement) = (102, 103);
    retransmits(&mut desk, 3, 30, &[event(market_reset, 10), gap_fill(), event(end_of_restatement, 30)]);
    desk.sees(json!({"event": "partition", "partition": 1, "open": true}));

    desk.cancel(1).unwrap();
    desk.hears(&mut held);
    assert_eq!(desk.story(1), ["accepted"]);
}

fn gap_fill() -> Vec<u8> {
    bytes(&message!(GapFill { ref_appl_id: SESSION_DATA }))
}

/// Sends a live Gap Fill, and answers partition 1's next request with a page that announces `count` messages up to
/// `end`. Every other page is empty.
fn retransmits(desk: &mut Desk<Gateway>, count: u16, end: u64, messages: &[Vec<u8>]) {
    desk.venue.script().manual.push(msg::RetransmitOrderEvent::ID);
    desk.venue.write(&gap_fill());
    loop {
        let request = desk.receives::<msg::RetransmitOrderEvent>();
        let empty = message!(RetransmitOrderEventResponse { msg_seq_num: request.msg_seq_num });
        if request.partition_id.raw() == 1 {
            desk.venue.script().manual.clear();
            let (appl_total_message_count, appl_end_msg_id) = (count.into(), msg_id(end));
            let response = msg::RetransmitOrderEventResponse { appl_total_message_count, appl_end_msg_id, ..empty };
            return desk.venue.write(&[bytes(&response), messages.concat()].concat());
        }
        desk.venue.send(&empty);
    }
}

#[test]
fn a_live_gap_fill_in_the_middle_of_a_page_hides_no_message_and_no_partition() {
    let mut desk = Setup::new().scripted();
    desk.venue.script().manual.push(msg::RetransmitOrderEvent::ID);
    desk.venue.write(&gap_fill());
    let first = desk.receives::<msg::RetransmitOrderEvent>();
    let page = message!(RetransmitOrderEventResponse {
        msg_seq_num: first.msg_seq_num,
        appl_total_message_count: 1,
        appl_end_msg_id: msg_id(10),
        ref_appl_last_msg_id: msg_id(10)
    });
    let last = message!(MassCancellationEvent {
        partition_id: first.partition_id,
        appl_id: 4,
        appl_msg_id: msg_id(10),
        appl_resend_flag: 1,
        market_segment_id: 101
    });
    desk.venue.write(&[bytes(&page), gap_fill(), bytes(&last)].concat());
    desk.wait_for_nth("mass_cancellation", 1);

    // The pass that the live Gap Fill overtook does not open its partition, which is fetched again.
    loop {
        let request = desk.receives::<msg::RetransmitOrderEvent>();
        if request.partition_id == first.partition_id {
            break;
        }
        desk.venue.send(&message!(RetransmitOrderEventResponse { msg_seq_num: request.msg_seq_num }));
    }
    desk.catch_up();
    let opened = json!({"event": "partition", "partition": first.partition_id.raw(), "open": true});
    assert!(desk.matching(&opened).is_empty());
}

#[test]
fn a_page_may_count_a_service_availability_among_its_messages() {
    let mut desk = Setup::new().toml("session.timeout_ms = 500").scripted();
    let available = message!(ServiceAvailability { appl_id: 3, partition_id: 1, matching_engine_status: 1 });
    let event = message!(MassCancellationEvent {
        partition_id: 1,
        appl_id: 4,
        appl_msg_id: msg_id(10),
        appl_resend_flag: 1,
        market_segment_id: 101
    });
    retransmits(&mut desk, 2, 10, &[bytes(&available), bytes(&event)]);

    // After a page that had failed, another partition would have its turn.
    desk.venue.script().manual.push(msg::RetransmitOrderEvent::ID);
    let next = desk.receives::<msg::RetransmitOrderEvent>();
    assert_eq!((next.partition_id.raw(), next.appl_beg_msg_id), (1, msg_id(10)));
}

#[test]
fn a_lost_trade_is_stepped_over_and_its_fill_counts() {
    for page_size in [1, 100] {
        let mut desk = Setup::new().exchange(|exchange| exchange.page_size(page_size)).toml(NEVER).start();
        let order_id = desk.rests(buy(1, 10, 990).persistent());
        for count in [2, 0, 0, 1] {
            if count > 0 {
                lose(&desk, TRADE, count);
            }
            desk.act(&format!("fill {order_id} 1"));
        }
        recovers(&mut desk, 3, 2);
        desk.start_again();
        desk.check();
        assert_eq!((alarms(&desk).len(), desk.all("trade_confirmed").len(), desk.position(ASTER)), (3, 1, 4));
    }
}

#[test]
fn lost_news_and_risk_notices_are_stepped_over() {
    for (appl_id, action, event) in
        [(NEWS, "news Again", "news"), (RISK_CONTROL, "collateral equity 70", "collateral_alert")]
    {
        let session = SessionSpec::new(SESSION).high_frequency();
        let setup = Setup::new().session(session).exchange(|exchange| exchange.page_size(1));
        let mut desk = setup.toml("session.broadcasts = ['news']").start();
        desk.act(action);
        desk.wait_for_nth(event, 1);
        desk.shut_out(SESSION);
        for count in [1, 0, 1] {
            lose(&desk, appl_id, count);
            desk.act(action);
        }
        desk.let_in();
        desk.start_again();

        assert_eq!((desk.all(event).len(), alarms(&desk).len()), (2, 2), "{event}");
        desk.check();
    }
}
