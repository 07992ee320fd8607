//! Logging on, and every way of being cut off.

use super::*;

const AFRESH: &str = "Register Logon Connect Master Offers Trades";

#[test]
fn it_logs_on_in_three_steps_downloads_and_logs_off() {
    let mut desk = Desk::new();
    desk.run();
    assert_eq!(desk.take_sent(), AFRESH);
    assert!(matches!(desk.events[..], [Event::Session { .. }, Event::Auction { scrips: 16, .. }, Event::Ready {}]));
    desk.client.close();
    desk.run();
    assert_eq!((desk.take_sent().as_str(), desk.client.is_stopped(), desk.link), ("Logoff", true, None));
    assert_eq!(desk.refusal(aster(1, 1000)), Refusal::NotReady);
}

#[test]
fn each_kind_of_disconnection_starts_again_at_its_own_step() {
    for (action, reason, steps) in [
        (Action::Drop, DownReason::Closed, AFRESH),
        (Action::Logoff, DownReason::ForcedLogout, AFRESH),
        (Action::Disconnect, DownReason::Disconnected, "Connect Master Offers Trades"),
    ] {
        let mut desk = Desk::open();
        desk.acts(&[action]);
        assert!(desk.client.offers().is_err());
        desk.pass(200);
        assert!(matches!(desk.downs()[..], [(seen, _, true)] if seen == reason), "{:?}", desk.downs());
        assert_eq!((desk.take_sent().as_str(), desk.events.last()), (steps, Some(&Event::Ready {})));
    }
}

#[test]
fn attempts_back_off() {
    let mut desk = Desk { is_reachable: false, ..Desk::new() };
    desk.run();
    desk.pass(15_000);
    assert_eq!(desk.dials, [0, 200, 600, 1400, 3000, 6200, 10_200, 14_200]);
}

#[test]
fn a_refused_password_is_not_tried_again() {
    let mut desk = Desk { password: "wrong", ..Desk::new() };
    desk.pass(60_000);
    assert_eq!((desk.exchange.logons_refused, &desk.effects[..]), (1, &[Effect::PasswordRefused][..]));
    assert!(matches!(desk.downs()[..], [(DownReason::PasswordRefused, text, false)] if text.contains("code 361")));
}

#[test]
fn a_logon_reply_that_cannot_be_read_counts_as_a_refusal() {
    let mut desk = Desk::new();
    desk.tamper = Box::new(|message| (!matches!(message, Inbound::Reply(Reply::Logon(_)))).then_some(message));
    desk.run();
    desk.client.handle_bytes(&[1, 0, 0, 0, 6, 0, 0, 0, 0x6B, 4, 0, 0, 9, 0]);
    desk.pass(60_000);
    assert_eq!((desk.dials.len(), &desk.effects[..]), (1, &[Effect::PasswordRefused][..]));
}

#[test]
fn a_refused_registration_sends_no_password() {
    let mut desk = Desk::new();
    desk.client.settings.member = 7;
    desk.pass(300);
    assert_eq!(desk.take_sent(), "Register Register");
    assert_eq!(desk.downs()[0].1, "the registration was refused with code 800: Member 7 doesn't exist");
}

#[test]
fn a_change_of_password_is_never_repeated() {
    let changing = || Desk {
        client: Participant::new(SETTINGS, Ledger::default(), Password::new("New@2").ok().as_ref()),
        ..Desk::new()
    };
    let mut desk = changing();
    desk.run();
    assert!(matches!(desk.sent.last(), Some(Query::Logoff(logoff)) if logoff.password == Secret::new("New@2")));
    assert_eq!(desk.take_sent(), "Register Logon Password Logoff");
    assert_eq!(desk.effects, [Effect::PasswordChanged]);

    let mut desk = changing();
    desk.tamper = Box::new(|message| (!matches!(message, Inbound::Reply(Reply::Password(_)))).then_some(message));
    desk.pass(60_000);
    assert_eq!((desk.take_sent().as_str(), desk.effects.len()), ("Register Logon Password", 0));
    assert!(matches!(desk.downs()[..], [(DownReason::TimedOut, _, false)]));
}

#[test]
fn a_closed_auction_and_a_missing_master_are_asked_for_again_on_the_same_socket() {
    let mut desk = Desk::new();
    desk.alter(|message| {
        if let Inbound::Reply(Reply::Connect(reply)) = message {
            (reply.code, reply.text) = (997, Text::default());
        }
    });
    desk.run();
    desk.alter(|message| {
        if let Inbound::Reply(Reply::Master(reply)) = message {
            (reply.code, reply.text) = (521, Text::default());
        }
    });
    desk.pass(200);
    desk.alter(|_| {});
    desk.pass(400);
    assert_eq!(desk.take_sent(), "Register Logon Connect Connect Master Master Offers Trades");
    assert!(desk.downs()[0].1.ends_with("code 997: Auction connection failed"));
    assert!(desk.downs()[1].1.ends_with("code 521: Scrip master has not been created"));
}

#[test]
fn a_protocol_error_rejects_its_request_and_redoes_the_missing_step() {
    for (code, steps) in
        [(100, String::new()), (101, format!(" {AFRESH}")), (102, " Connect Master Offers Trades".to_owned())]
    {
        let mut desk = Desk::open();
        desk.acts(&[Action::Stall]);
        let id = desk.client.submit(aster(1, 1000).into());
        desk.run();
        let (slot, tag) = (desk.client.last_slot as i32, desk.open_tag());
        let (outer, slot) = if code == 100 { (slot, 0) } else { (0, slot) };
        desk.inject(outer, &Reply::ProtocolError(ProtocolError { slot, tag, code, text: Text::default() }));
        desk.pass(200);
        let text = format!("{} (a protocol error)", codes::protocol_error_text(code).unwrap());
        assert_eq!(desk.outcomes(id), [Outcome::Rejected { code, text }]);
        assert_eq!(desk.take_sent(), format!("Add{steps}"));
    }
}

#[test]
fn the_simulator_answers_a_request_that_comes_too_early_with_a_protocol_error() {
    let mut exchange = Desk::new().exchange;
    exchange.links.insert(1, Default::default());
    let mut ask = |query: Query| {
        let (mut bytes, mut framer) = (Vec::new(), Framer::default());
        write_frame(&mut bytes, 2, &query);
        exchange.receive(1, &bytes);
        framer.push(&std::mem::take(&mut exchange.links.get_mut(&1).unwrap().unsent));
        match framer.next_frame().unwrap().unwrap().read() {
            Ok(Some(Reply::ProtocolError(error))) => Some((error.slot, error.tag, error.code)),
            _ => None,
        }
    };
    assert_eq!(ask(Query::Connect(Tagged { tag: 8 })), Some((2, 8, 101)));
    assert_eq!(ask(Query::Register(Register { slot: -1, member: MEMBER, trader: TRADER })), None);
    assert_eq!(ask(Query::Logon(Credentials { password: Secret::new(PASSWORD), tag: 601 })), None);
    assert_eq!(ask(Query::Master(Tagged { tag: 9 })), Some((2, 9, 102)));
}

#[test]
fn bad_bytes_are_placed_and_nothing_is_lost() {
    let mut desk = Desk::open();
    desk.accepted(aster(1, 1000));
    let offset = desk.client.framer.offset();
    desk.client.handle_bytes(&[0, 0, 0, 0, 0, 0, 0, 1]);
    desk.pass(200);
    let text = format!("at byte {offset}: a frame claims 16777216 bytes, and a message has from 4 to 65536");
    assert_eq!(desk.downs(), [(DownReason::Protocol, text.as_str(), true)]);
    desk.assert_reconciled();
}

#[test]
fn a_download_that_lacks_a_page_is_not_believed() {
    let mut desk = Desk::new();
    desk.tamper = Box::new(|message| match message {
        Inbound::Unsolicited(Unsolicited::Master(page)) if page.records.len() == 2 => None,
        other => Some(other),
    });
    desk.run();
    assert_eq!(desk.downs()[0].1, "the download of the scrip master had 14 records, and its end says 16");
    assert!(desk.client.auction().is_none());
}

#[test]
fn a_download_without_end_meets_a_limit() {
    let mut desk = Desk::new();
    desk.tamper = Box::new(|it| (!matches!(it, Inbound::Unsolicited(Unsolicited::TradesEnd(_)))).then_some(it));
    desk.run();
    desk.client.page(List::Trades, |download| download.trades.resize(MAX_RECORDS + 1, TradeRecord::default()));
    desk.run();
    assert_eq!(desk.downs()[0].1, "the download of the trades passed the limit of 100000 records");
}

#[test]
fn polling_finds_a_peer_that_has_gone_silent() {
    let mut desk = Desk::open();
    desk.client.settings.poll_ms = Some(5000);
    desk.tamper = Box::new(|_| None);
    desk.pass(15_100);
    assert!(matches!(desk.downs()[..], [(DownReason::TimedOut, _, true)]));
}
