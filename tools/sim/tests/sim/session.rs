//! Logon, passwords, sequence numbers, heartbeats, the throttle and the session services.

use std::net::Ipv4Addr;

use boltline_market::sample;
use boltline_sim::{Account, Exchange, Gateway, SessionSpec};
use boltline_wire::msg::*;
use boltline_wire::{Interface, Secret, Text};
use zerocopy::IntoBytes;

use crate::desk::*;
use crate::requests::*;

fn idle() -> Desk {
    Desk::idle(builder(), Interface::V2_3)
}

fn beating_every_second() -> Desk {
    let mut desk = idle();
    desk.approach(LF);
    desk.ask::<SessionLogonResponse>(SessionLogon { heart_bt_int: 1_000.into(), ..session_logon(LF, Interface::V2_3) });
    desk
}

#[test]
fn the_connection_gateway_names_both_gateways_and_closes() {
    let mut desk = idle();
    let answer = desk.ask::<ConnectionGatewayResponse>(gateway_request(HF, Interface::V2_3));
    assert_eq!(Ipv4Addr::from_bits(answer.gateway_id.raw()), Ipv4Addr::LOCALHOST);
    assert_eq!((answer.gateway_sub_id.raw(), answer.secondary_gateway_sub_id.raw()), (19_003, 19_004));
    assert_eq!((answer.session_mode.raw(), answer.trad_ses_mode.raw()), (1, 2));
    assert!(desk.wire().closed);
}

#[test]
fn both_interfaces_log_on_and_are_told_the_terms() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        let mut desk = Desk::idle(builder(), interface);
        let terms = desk.log_on(LF);
        assert_eq!((terms.throttle_no_msgs.raw(), terms.throttle_time_interval.raw()), (1_000, 1_000));
        assert_eq!(
            (terms.no_of_partition.raw(), terms.default_cstm_appl_ver_id.as_bytes()),
            (4, interface.as_str().as_bytes())
        );
        assert!(desk.exchange.is_logged_on(LF) && desk.exchange.violations().is_empty());
    }
}

#[test]
fn each_logon_needs_a_fresh_gateway_assignment() {
    let mut desk = Desk::with(builder(), Interface::V2_3, LF);
    desk.act("drop 10");
    desk.connect(Gateway::Secondary);
    assert_eq!(desk.refused(session_logon(LF, Interface::V2_3)), (99, true));
    assert!(desk.wire().closed);

    desk.approach(LF);
    desk.wait_ms(120_001);
    assert!(desk.wire().closed, "a connection that does not log on is closed");
    desk.connect(Gateway::Primary);
    assert_eq!(desk.refused(session_logon(LF, Interface::V2_3)), (99, false));
}

#[test]
fn interface_2_4_cannot_skip_registration() {
    let mut desk = Desk::idle(builder(), Interface::V2_4);
    desk.ask::<ConnectionGatewayResponseV24>(gateway_request(LF, Interface::V2_4));
    desk.connect(Gateway::Primary);
    assert_eq!(desk.refused(session_logon(LF, Interface::V2_4)), (99, true));
}

#[test]
fn nothing_but_a_logon_may_come_first() {
    let mut desk = idle();
    desk.connect(Gateway::Primary);
    assert_eq!(desk.refused(short(1, BUY, 1, 1000)), (11, true));
    assert!(desk.wire().closed);
}

#[test]
fn a_session_is_logged_on_only_once() {
    let mut desk = Desk::new();
    desk.approach(LF);
    assert_eq!(desk.refused(session_logon(LF, Interface::V2_4)), (211, false));
    assert!(desk.exchange.is_logged_on(LF));
}

#[test]
fn the_fourth_wrong_password_locks_and_unlocking_expires_the_password() {
    let mut desk = idle();
    let right = gateway_request(LF, Interface::V2_3);
    let attempt = |desk: &mut Desk, request| {
        desk.connect(Gateway::SecondaryConnection);
        desk.send(request);
        desk.templates()[0]
    };
    let wrong = ConnectionGatewayRequest { password: Secret::new(b"guess"), ..right };
    let answers =
        [wrong, wrong, wrong, right, wrong, wrong, wrong, wrong, right].map(|request| attempt(&mut desk, request));
    assert_eq!(answers, [10010, 10010, 10010, 10021, 10010, 10010, 10010, 10010, 10010]);
    assert_eq!(desk.exchange.wrong_passwords(Account::Session(LF)), 4);
    desk.act("unlock session 10");
    assert_eq!(desk.log_on(LF).days_left_for_passwd_expiry.raw(), 0);
}

#[test]
fn an_expired_password_has_one_grace_logon_in_which_to_change_it() {
    for changes in [false, true] {
        let mut desk = idle();
        desk.act("expire-password session 10");
        assert_eq!(desk.log_on(LF).grace_logins_left.raw(), 0);
        let mut request = gateway_request(LF, Interface::V2_3);
        if changes {
            let change = |new: &[u8]| SessionPasswordChange {
                party_id_session_id: LF.into(),
                password: request.password,
                new_password: Secret::new(new),
                ..SessionPasswordChange::EMPTY
            };
            assert_eq!(desk.refused(change(b"short")), (210, true));
            assert_eq!(desk.refused(change(SessionSpec::PASSWORD.as_bytes())), (210, false));
            desk.ask::<SessionPasswordChangeResponse>(change(b"Fresh#123"));
            request.password = Secret::new(b"Fresh#123");
        }
        desk.connect(Gateway::PrimaryConnection);
        desk.send(request);
        assert_eq!(desk.templates(), [if changes { 10021 } else { 10010 }]);
    }
}

#[test]
fn a_trader_must_be_logged_on_and_only_once() {
    let mut desk = Desk::new();
    assert_eq!(desk.refused(user_logon(11, SessionSpec::TRADER_PASSWORD)), (211, true));
    desk.ask::<UserPasswordChangeResponse>(UserPasswordChange {
        username: 11.into(),
        password: Secret::new(SessionSpec::TRADER_PASSWORD.as_bytes()),
        new_password: Secret::new(b"Fresh#123"),
        ..UserPasswordChange::EMPTY
    });
    desk.ask::<UserLogoutResponse>(UserLogout { username: 11.into(), ..UserLogout::EMPTY });
    assert_eq!(desk.refused(short(1, BUY, 1, 1000)), (210, true));
    assert_eq!(desk.refused(user_logon(11, SessionSpec::TRADER_PASSWORD)), (210, false));
    desk.ask::<UserLogonResponse>(user_logon(11, "Fresh#123"));
    desk.rest(short(1, BUY, 1, 1000));
}

#[test]
fn a_gap_in_msg_seq_num_ends_the_session() {
    let mut desk = Desk::new();
    desk.wire().msg_seq_num += 1;
    assert_eq!(desk.refused(short(1, BUY, 1, 1000)), (5, true));
    assert!(desk.wire().closed && !desk.exchange.is_logged_on(LF));
}

#[test]
fn an_impossible_body_len_ends_the_session_and_an_unknown_template_does_not() {
    let mut desk = Desk::new();
    assert_eq!(desk.refused(SessionLogout { template_id: 12_345.into(), ..SessionLogout::EMPTY }), (11, true));
    assert!(!desk.wire().closed);
    assert_eq!(desk.refused(SessionLogout { body_len: 21.into(), ..SessionLogout::EMPTY }), (5, true));
    assert!(desk.wire().closed);
}

#[test]
fn a_message_may_be_cut_at_any_byte() {
    let mut desk = Desk::new();
    for byte in desk.wire().seal(short(1, BUY, 1, 1000).as_bytes()) {
        desk.exchange.receive(desk.current, &[byte], desk.now_ns);
    }
    desk.collect();
    assert_eq!(desk.templates(), [10102]);
}

#[test]
fn heartbeats_come_each_interval_and_three_missed_end_the_session() {
    let mut desk = beating_every_second();
    for _ in 0..5 {
        assert_eq!(desk.exchange.next_deadline_ns(), Some(desk.now_ns + 1_000 * MS));
        desk.wait_ms(1_000);
        desk.send(Heartbeat::EMPTY);
    }
    assert_eq!(desk.templates(), [10023; 5]);
    desk.wait_ms(3_000);
    assert_eq!(desk.templates(), [10023]);
    desk.wait_ms(1);
    assert_eq!((desk.templates(), desk.wire().closed), (vec![10012], true));
    assert_eq!(desk.exchange.counts(LF).heartbeat_timeouts, 1);
}

#[test]
fn a_fourth_heartbeat_in_an_interval_ends_the_session_and_is_excused_after_a_stall() {
    for (silence_ms, at_fault) in [(0, true), (2_500, false)] {
        let mut desk = beating_every_second();
        desk.wait_ms(silence_ms);
        desk.templates();
        (0..3).for_each(|_| desk.send(Heartbeat::EMPTY));
        assert_eq!(desk.refused(Heartbeat::EMPTY), (152, at_fault));
        assert!(desk.wire().closed);
    }
}

#[test]
fn the_throttle_slides_and_too_many_rejects_disconnect() {
    let mut desk = idle();
    desk.act("throttle 10 3 100 2");
    desk.log_on(LF);
    desk.wait_ms(50);
    desk.send(Heartbeat::EMPTY);
    desk.rest(short(1, BUY, 1, 1000));
    desk.rest(short(2, BUY, 1, 1000));
    desk.wait_ms(49);
    assert_eq!(desk.refused(short(3, BUY, 1, 1000)), (100, true), "the user logon is still in the window");
    desk.wait_ms(1);
    desk.rest(short(3, BUY, 1, 1000));
    for closed in [false, false, true] {
        assert_eq!((desk.refused(short(4, BUY, 1, 1000)).0, desk.wire().closed), (100, closed));
    }
    assert_eq!(desk.exchange.counts(LF).throttle_rejects, 4);
}

#[test]
fn a_new_throttle_is_announced_and_binds_at_once_without_blame() {
    let mut desk = Desk::new();
    desk.act("throttle 10 1 1000");
    assert_eq!(desk.next::<ThrottleUpdateNotification>().throttle_no_msgs.raw(), 1);
    assert_eq!(desk.refused(short(1, BUY, 1, 1000)), (100, false));
    desk.act("throttle 10 0 0");
    desk.templates();
    desk.rest(short(1, BUY, 1, 1000));
}

#[test]
fn fields_are_checked_against_the_layout() {
    let mut desk = Desk::new();
    let order = short(1, BUY, 1, 1000);
    assert_eq!(desk.refused(NewOrderSingleShort { client_code: Text::NONE, ..order }), (1, true));
    for wrong in [
        NewOrderSingleShort { exec_inst: 2.into(), ..order },
        NewOrderSingleShort { time_in_force: 1.into(), ..order },
        NewOrderSingleShort { sender_location_id: 400_001_100_010_110.into(), ..order },
        NewOrderSingleShort { algo_id: Text::new(b"lower"), ..order },
    ] {
        assert_eq!(desk.refused(wrong), (5, true));
    }
    assert_eq!(desk.refused(NewOrderSingleShort { account_type: 20.into(), ..order }), (210, true));
    let for_2_3 = OrderMassCancellationRequest { market_segment_id: 101.into(), ..OrderMassCancellationRequest::EMPTY };
    assert_eq!(desk.refused(for_2_3), (5, true));
    assert_eq!(desk.refused(MassQuoteRequest { no_quote_entries: 1.into(), ..mass_quote(1, OPEN_SIZE) }), (16, true));
    assert_eq!(desk.exchange.violations()[0].to_string(), "session 10, template 10125: ClientCode is required");
}

#[test]
fn violations_are_counted_past_those_that_are_kept() {
    let mut desk = Desk::new();
    desk.act("throttle 10 0 0");
    (0..1_100).for_each(|_| desk.send(NewOrderSingleShort::EMPTY));
    assert_eq!((desk.exchange.violations().len(), desk.exchange.violation_count()), (1_000, 1_100));
}

#[test]
fn an_hf_session_lacks_what_the_manual_denies_it() {
    let mut desk = Desk::with(builder(), Interface::V2_4, HF);
    assert_eq!(desk.refused(long(1, BUY, 1, 1000)), (210, true));
    assert_eq!(desk.refused(subscribe(5, None)), (210, true));
    assert_eq!(desk.refused(SessionListInquire::EMPTY), (210, true));
    assert_eq!(desk.refused(CancelOrderSingleV24 { target_party_id_session_id: LF.into(), ..cancel(1) }), (210, true));
}

#[test]
fn the_session_list_has_the_segments_sessions() {
    let list = Desk::new().ask::<SessionListInquireResponse>(SessionListInquire::EMPTY);
    let entries =
        list.group::<SessionsGrp>().iter().map(|entry| (entry.party_id_session_id.raw(), entry.session_mode.raw()));
    assert_eq!(entries.collect::<Vec<_>>(), [(LF, 2), (LF2, 2), (HF, 1)]);
}

#[test]
fn a_debt_inquiry_turns_a_yield_into_a_price() {
    let inquiry = DebtInquiryRequest {
        security_id: security_id(sample::BOND),
        r#yield: rupees(10),
        order_qty: 100.into(),
        ..DebtInquiryRequest::EMPTY
    };
    let answer = Desk::new().ask::<DebtInquiryResponse>(inquiry);
    assert_eq!((answer.underlying_px, answer.underlying_dirty_price), (rupees(80), rupees(82)));
    assert_eq!(answer.gross_trade_amt.raw(), 820_000);
}

#[test]
fn sessions_that_could_never_log_on_are_refused_at_the_start() {
    let error = |builder: boltline_sim::Builder| builder.build(START_NS).unwrap_err().to_string();
    assert_eq!(error(builder().session(SessionSpec::new(LF))), "session 10: it is given twice");
    assert_eq!(error(builder().session(SessionSpec::new(5).trader(11, "other"))), "trader 11 is given two passwords");
    assert!(error(Exchange::builder().session(SessionSpec::new(5).password(""))).contains("1 to 32 bytes"));
    assert!(!format!("{:?}", builder()).contains(SessionSpec::PASSWORD));
}
