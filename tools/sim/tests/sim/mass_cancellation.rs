//! Mass cancellation: asked for, on disconnection, and by halts.

use boltline_market::sample::{ASTER, BANYAN, CEDAR};
use boltline_wire::msg::*;
use boltline_wire::{Data, Interface};

use crate::desk::*;
use crate::quotes_and_legs::send_quotes;
use crate::requests::*;

/// Orders 1 (lean) and 2 (persistent) in ASTER, 3 in BANYAN and 4 in another product, and a quote in ASTER.
fn stocked(interface: Interface) -> Desk {
    let mut desk = Desk::with(builder(), interface, LF);
    desk.rest(short(1, BUY, 1, 990));
    desk.rest_long(long(2, BUY, 1, 990));
    for (id, instrument, price) in [(3, BANYAN, 250), (4, CEDAR, 2400)] {
        desk.rest(NewOrderSingleShort { simple_security_id: simple_id(instrument), ..short(id, BUY, 1, price) });
    }
    send_quotes(&mut desk, OPEN_SIZE, &[quote(ASTER, 1, 980, 1020)]);
    desk
}

#[test]
fn a_request_is_narrowed_by_instrument_and_trader_and_leaves_quotes() {
    let mut desk = stocked(Interface::V2_4);
    let all = mass_cancel(Some(LF));
    desk.ask::<OrderMassCancellationResponseNoHits>(OrderMassCancellationRequestV24 {
        target_party_id_executing_trader: 21.into(),
        ..all
    });
    desk.ask::<OrderMassCancellationResponse>(OrderMassCancellationRequestV24 {
        security_id: security_id(ASTER),
        ..all
    });
    assert_eq!(desk.open(LF), [3, 4]);
    let response = desk.ask::<OrderMassCancellationResponse>(all);
    assert_eq!((desk.open(LF), desk.exchange.open_quotes(LF).len(), desk.templates()), (vec![4], 2, vec![]));
    desk.send(session_data(Data::NONE));
    let again = Got::<OrderMassCancellationNotificationV24>::new(desk.wire().inbox.pop_back().unwrap());
    assert_eq!((again.appl_msg_id, again.exec_inst.raw()), (response.appl_msg_id, 3));
}

#[test]
fn a_request_without_a_session_reaches_every_session_in_its_own_layout() {
    let mut desk = stocked(Interface::V2_3);
    desk.interface = Interface::V2_4;
    let owner = desk.switch_to_new(HF);
    desk.ask::<OrderMassCancellationResponse>(mass_cancel(None));
    desk.ask::<QuoteMassCancellationResponse>(cancel_quotes(LF));
    desk.current = owner;
    let orders = desk.next::<OrderMassCancellationNotification>();
    assert_eq!(
        (orders.target_party_id_session_id.raw(), orders.party_id_entering_trader.raw(), orders.exec_inst.raw()),
        (LF, 31, 3)
    );
    assert_eq!(desk.next::<QuoteMassCancellationNotification>().mass_action_reason.raw(), 0);
    assert_eq!((desk.open(LF), desk.exchange.open_quotes(LF).len()), (vec![4], 0));
}

#[test]
fn frozen_orders_and_quotes_are_listed_and_go_at_the_thaw() {
    let mut desk = stocked(Interface::V2_4);
    desk.act("freeze 990001 on");
    let orders = desk.ask::<OrderMassCancellationResponse>(mass_cancel(Some(LF)));
    let listed = orders.group::<NotAffectedOrdersGrp>().iter().map(|order| order.not_aff_orig_cl_ord_id.raw());
    assert_eq!(listed.collect::<Vec<_>>(), [1, 2]);
    let quotes = desk.ask::<QuoteMassCancellationResponse>(cancel_quotes(LF));
    assert_eq!(quotes.group::<NotAffectedSecuritiesGrp>()[0].not_affected_security_id.raw(), ASTER.get());
    desk.act("freeze 990001 off");
    assert_eq!((desk.templates(), desk.open(LF)), (vec![10112, 10112, 10407, 10407], vec![4]));
}

#[test]
fn a_long_exception_list_is_fragmented() {
    let mut desk = Desk::new();
    (1..=501).for_each(|id| _ = desk.rest(short(id, BUY, 1, 990)));
    desk.act("freeze 990001 on");
    desk.send(mass_cancel(Some(LF)));
    let parts = [(); 2].map(|()| desk.next::<OrderMassCancellationResponse>());
    assert_eq!(parts.map(|part| (part.no_not_affected_orders.raw(), part.last_fragment.raw())), [(500, 0), (1, 1)]);
}

#[test]
fn however_a_session_ends_only_its_persistent_orders_stay() {
    let endings: [fn(&mut Desk); 5] = [
        |desk| desk.act("drop 10"),
        |desk| desk.act("logout 10"),
        |desk| desk.act("gateway primary down"),
        |desk| desk.send(SessionLogout::EMPTY),
        |desk| desk.exchange.close(desk.current, desk.now_ns),
    ];
    for end in endings {
        let mut desk = stocked(Interface::V2_4);
        end(&mut desk);
        assert_eq!((desk.open(LF), desk.exchange.open_quotes(LF).len()), (vec![2], 0));
        desk.act("gateway primary up");
        desk.log_on(LF);
        desk.send(session_data(Data::NONE));
        let last = Got::<OrderMassCancellationNotificationV24>::new(desk.wire().inbox.pop_back().unwrap());
        assert_eq!((last.market_segment_id.raw(), last.mass_action_reason.raw(), last.exec_inst.raw()), (102, 6, 2));
        assert!(desk.templates().ends_with(&[10122, 10410]));
    }
}

#[test]
fn a_halt_cancels_what_it_says_and_then_takes_only_cancels() {
    let cases = [
        ("none", None, vec![1, 2, 3, 4]),
        ("persistent", Some(1), vec![1, 3, 4]),
        ("non-persistent", Some(2), vec![2, 4]),
        ("all", Some(3), vec![4]),
    ];
    for (word, exec_inst, left) in cases {
        let mut desk = stocked(Interface::V2_4);
        desk.act(&format!("halt 101 {word}"));
        assert_eq!(desk.next::<MassCancellationEvent>().exec_inst.get(), exec_inst);
        assert_eq!((desk.open(LF), desk.exchange.open_quotes(LF).len()), (left, 0));
        assert_eq!(desk.refused(short(9, BUY, 1, 990)), (102, false));
        desk.send(mass_cancel(Some(LF)));
        assert_eq!((desk.templates().len(), desk.open(LF)), (1, vec![4]));
        desk.act("resume 101");
        desk.rest(short(9, BUY, 1, 990));
    }
}

#[test]
fn a_suspension_is_for_one_instrument() {
    let mut desk = stocked(Interface::V2_4);
    desk.act("suspend 990001 on");
    let event = desk.next::<MassCancellationEvent>();
    assert_eq!(
        (event.security_id, event.mass_action_reason.raw(), desk.open(LF)),
        (security_id(ASTER), 107, vec![3, 4])
    );
    assert_eq!(desk.refused(short(9, BUY, 1, 990)), (102, false));
}
