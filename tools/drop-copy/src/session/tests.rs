use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::from_tables::{changed, download, error, header, packet, packets, seeded, sign_on, signed_on, trade};

const START: Duration = Duration::ZERO;

fn at(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn signing_on() -> Session {
    let terms = Terms { user_id: 10_001, broker_id: "90001".into(), heartbeat: at(30), timeout: at(5) };
    Session::new(terms, Password::new("aB#4567").unwrap(), START)
}

/// Each trade's number and the stream that it may resume, and the fault that ended them.
fn hear(session: &mut Session, bytes: &[u8], now: Duration) -> (Vec<(i32, Option<u8>)>, Option<Fault>) {
    session.receive(bytes);
    let mut trades = Vec::new();
    loop {
        match session.next(now) {
            Ok(Some(Heard::Trade(trade, stream))) => trades.push((trade.fields.fill_number.get(), stream)),
            Ok(Some(Heard::SignedOn { streams })) => (1..=streams).for_each(|n| session.download(n, None, now)),
            end => return (trades, end.err()),
        }
    }
}

fn fault_after(messages: &[Vec<u8>]) -> Fault {
    hear(&mut signing_on(), &packets(messages), START).1.unwrap()
}

#[test]
fn what_is_sent_is_as_the_tables_have_it() {
    let mut session = signing_on();
    hear(&mut session, &packet(1, &signed_on(2)), START);
    // As a double this is a signalling NaN, which a conversion would change.
    let stamp = 0x7ff0_0000_0000_0001_u64;
    session.download(2, Some(stamp.to_be_bytes()), START);
    session.handle_time(at(30)).unwrap();
    let wanted = [sign_on(b"aB#4567 "), download(1, 0), download(2, 0), download(2, stamp), header(23506, 40, b"  ")];
    assert_eq!(*session.take_output(), packets(&wanted));
}

#[test]
fn a_heartbeat_goes_after_30_idle_seconds_and_a_host_may_be_silent_for_90() {
    let mut session = signing_on();
    hear(&mut session, &packet(1, &signed_on(1)), START);
    session.take_output();
    let sent_at = |second| session.handle_time(at(second)).map(|()| session.take_output().len());
    assert_eq!([29, 30, 59, 60].map(sent_at), [Ok(0), Ok(62), Ok(0), Ok(62)]);
    hear(&mut session, &packet(2, &header(23506, 40, b"  ")), at(80));
    hear(&mut session, &[0, 62], at(160));
    assert_eq!((session.handle_time(at(169)), session.wake_at()), (Ok(()), at(170)));
    assert_eq!(session.handle_time(at(170)), Err(Fault::passing(DownReason::Silent, "the host was silent for 90s")));
}

#[test]
fn heartbeats_are_no_answer_to_a_sign_on() {
    let mut session = signing_on();
    hear(&mut session, &packet(1, &header(23506, 40, b"  ")), at(4));
    assert_eq!(
        session.handle_time(at(5)),
        Err(Fault::passing(DownReason::TimedOut, "the sign-on was not answered in 5s"))
    );
}

#[test]
fn a_bad_length_sequence_or_checksum_ends_the_connection_after_the_good_packets() {
    let good = packet(3, &trade(2222, 1, 2, 2));
    for (bad, reason) in [
        (vec![4, 1], "packet 3 has length 1025, and a packet has 62 to 1024 bytes"),
        (vec![0, 61], "packet 3 has length 61, and a packet has 62 to 1024 bytes"),
        (changed(good.clone(), &[(5, &[2])]), "a packet has sequence number 2 where 3 was due"),
        (changed(good.clone(), &[(5, &[4])]), "a packet has sequence number 4 where 3 was due"),
        (changed(good.clone(), &[(125, &[9])]), "packet 3 has a wrong MD5 checksum"),
    ] {
        let bytes = [packets(&[signed_on(1), trade(2222, 1, 1, 1)]), bad].concat();
        assert_eq!(hear(&mut signing_on(), &bytes, START), (vec![(1, Some(1))], Some(Fault::protocol(reason))));
    }
}

#[test]
fn each_error_code_has_its_own_words_and_only_a_passing_one_is_retried() {
    let retried = [16004, 16007, 16056, 16104, 16123].map(|code| (code, Remedy::Retry));
    let stopped = [16001, 16003, 16041, 16042, 16134, 16148, 16154, 16285, 16999].map(|code| (code, Remedy::Stop));
    let mut meanings = std::collections::HashSet::new();
    for (code, remedy) in retried.into_iter().chain(stopped).chain([(16006, Remedy::BlockPassword)]) {
        let fault = fault_after(&[error(2301, code, "")]);
        assert_eq!((fault.code, fault.remedy), (Some(code), remedy));
        assert_eq!(fault.reason, if code == 16006 { DownReason::PasswordRefused } else { DownReason::Rejected });
        assert!(meanings.insert(fault.text.replace(&code.to_string(), "")), "{}", fault.text);
        assert_eq!(fault_after(&[signed_on(1), error(8000, code, "")]).remedy, Remedy::Retry);
    }
}

#[test]
fn the_hosts_words_are_shown_without_the_password_or_an_escape() {
    let reason = fault_after(&[error(2301, 16006, "AB#4567 is wrong\x1b[2J")]).text;
    assert!(reason.ends_with("(the host says \"******* is wrong\\u{1b}[2J\")"), "{reason}");
}

#[test]
fn a_host_with_no_streams_or_a_trade_out_of_turn_is_dropped() {
    assert!(fault_after(&[signed_on(0)]).text.contains("no streams"));
    assert!(fault_after(&[trade(2222, 1, 1, 1)]).text.contains("before it answered"));
}

#[test]
fn an_unknown_message_is_skipped_and_an_unknown_stream_or_an_error_code_costs_no_trade() {
    let refused = changed(trade(2286, 2, 1, 3), &[(12, &16123_i16.to_be_bytes())]);
    let messages = [signed_on(2), header(7071, 1002, b"  "), trade(2222, 3, 1, 1), trade(2222, 0, 1, 2), refused];
    let trades = vec![(1, None), (2, None), (3, Some(2))];
    assert_eq!(hear(&mut signing_on(), &packets(&messages), START), (trades, None));
}

#[test]
fn an_error_in_a_trades_place_is_kept_without_the_password() {
    let mut session = signing_on();
    hear(&mut session, &packet(1, &signed_on(1)), START);
    session.receive(&packet(2, &error(2286, 16056, "aB#4567")));
    let Ok(Some(Heard::Trade(kept, _))) = session.next(START) else { panic!("it was not kept") };
    assert_eq!(&kept.fields.as_bytes()[52..60], b"******* ");
    assert!(format!("{:?}", kept.to_event()).contains("message 2286: it has no trade, but error 16056"));
}

fn day_of_three_trades() -> Vec<u8> {
    packets(&[signed_on(1), trade(2222, 1, 1, 1), trade(2222, 1, 2, 2), trade(2222, 1, 3, 3)])
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn bytes_split_anywhere_give_the_same_trades(sizes in vec(1..300_usize, 1..20)) {
        let (bytes, mut session, mut numbers) = (day_of_three_trades(), signing_on(), Vec::new());
        let (mut rest, mut sizes) = (&bytes[..], sizes.into_iter().cycle());
        while !rest.is_empty() {
            let piece = rest.split_off(..sizes.next().unwrap().min(rest.len())).unwrap();
            let (trades, fault) = hear(&mut session, piece, START);
            prop_assert_eq!(fault, None);
            numbers.extend(trades.into_iter().map(|(number, _)| number));
        }
        prop_assert_eq!(numbers, [1, 2, 3]);
    }

    #[test]
    fn a_changed_bit_lets_only_the_packets_before_it_through(at in 298..1048_usize, bit in 0..8_u8) {
        let mut bytes = day_of_three_trades();
        bytes[at] ^= 1_u8 << bit;
        prop_assert_eq!(hear(&mut signing_on(), &bytes, START).0.len(), (at - 298) / 250);
    }

    #[test]
    fn arbitrary_bytes_give_no_trade(bytes in vec(any::<u8>(), 1024..1100)) {
        let (trades, fault) = hear(&mut signing_on(), &[packet(1, &signed_on(1)), bytes].concat(), START);
        prop_assert!(trades.is_empty() && fault.is_some());
    }

    #[test]
    fn an_arbitrary_message_with_an_error_code_is_a_fault_unless_it_is_about_a_trade(
        code in prop::sample::select(vec![2301_i16, 2222, 2286, 8000, 23506, -1]),
        bytes in vec(any::<u8>(), 40..400),
    ) {
        let is_trade = (2222..=2286).contains(&code);
        let message = changed(bytes, &[(0, &code.to_be_bytes()), (12, &[1])]);
        let (trades, fault) = hear(&mut signing_on(), &packets(&[signed_on(1), message]), START);
        prop_assert_eq!((trades.len(), fault.is_none()), (usize::from(is_trade), is_trade));
    }
}
