//! The exchange's risk control (manual 4.11, 6.11).

use std::time::Duration;

use boltline_wire::Interface;
use boltline_wire::msg::*;

use crate::desk::*;
use crate::quotes_and_legs::send_quotes;
use crate::requests::*;

fn ioc(cl_ord_id: u64, qty: i32) -> NewOrderSingleShort {
    NewOrderSingleShort { time_in_force: IOC.into(), ..short(cl_ord_id, BUY, qty, 1000) }
}

fn reducing() -> Desk {
    let mut desk = Desk::new();
    desk.rest_long(long(1, BUY, 1, 990));
    desk.act("risk equity reduction");
    let notice = desk.next::<RiskNotification>();
    assert_eq!((notice.risk_mode_status.raw(), notice.scope_identifier.raw()), (1, 8));
    let cancelled = desk.next::<OrderMassCancellationNotificationV24>();
    assert_eq!((cancelled.mass_action_reason.raw(), cancelled.exec_inst.raw(), desk.open(LF)), (7, 3, vec![]));
    desk
}

#[test]
fn risk_reduction_takes_only_ioc_orders_until_it_ends() {
    let mut desk = reducing();
    assert_eq!(desk.refused(short(2, BUY, 1, 990)), (210, false));
    let acks = send_quotes(&mut desk, OPEN_SIZE, &[quote(boltline_market::sample::ASTER, 1, 999, 1001)]);
    assert_eq!(acks, [(5, Some(141), None, None)]);
    desk.act("risk equity normal");
    assert_eq!(desk.next::<RiskNotification>().risk_mode_status.raw(), 2);
    desk.rest(short(2, BUY, 1, 990));
}

#[test]
fn a_provisional_confirmation_is_followed_by_the_final_one() {
    let mut desk = reducing();
    desk.outside("sell 3 1000");
    for (id, expected) in [(2, ('2', 'F', 216)), (3, ('4', 'F', 105)), (4, ('4', '4', 105)), (5, ('9', 'N', 219))] {
        if id == 5 {
            desk.act("reject-provisional 10");
        }
        assert_eq!(row!(desk.ask::<NewOrderResponseLean>(ioc(id, 2))), ('9', '0', 215));
        desk.wait_ms(1);
        assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), expected);
    }
    assert_eq!((desk.position(), desk.open(LF)), (3, vec![]));
}

#[test]
fn a_provisional_order_can_be_cancelled_before_it_is_confirmed() {
    let mut desk = reducing();
    desk.rest(ioc(2, 1));
    assert_eq!(row!(desk.ask::<CancelOrderResponseLean>(cancel(2))), ('4', 'N', 103));
    desk.wait_ms(1);
    assert_eq!(desk.templates(), [0_u16; 0]);
}

#[test]
fn in_provisional_mode_an_order_reaches_the_book_only_once_accepted() {
    let mut desk = Desk::new();
    desk.act("risk equity provisional");
    assert_eq!(row!(desk.ask::<NewOrderResponseLean>(short(1, BUY, 1, 990))), ('9', '0', 221));
    desk.outside("sell 1 990 ioc");
    desk.wait_ms(1);
    assert_eq!((row!(desk.next::<ExtendedOrderInformation>()), desk.open(LF)), (('0', 'X', 222), vec![1]));
}

#[test]
fn the_final_confirmation_waits_for_the_delay_that_was_set() {
    let mut desk = Desk::with(builder().provisional_delay(Duration::from_millis(50)), Interface::V2_4, LF);
    desk.act("risk equity provisional");
    desk.rest(short(1, BUY, 1, 990));
    desk.wait_ms(49);
    assert_eq!(desk.templates(), [0_u16; 0]);
    desk.wait_ms(1);
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('0', 'X', 222));
}

#[test]
fn a_suspended_client_does_not_stop_the_others() {
    let mut desk = Desk::new();
    desk.rest(short(1, BUY, 1, 990));
    desk.rest(NewOrderSingleShort { client_code: OTHER_CLIENT, ..short(2, BUY, 1, 990) });
    desk.act("risk equity suspended C1");
    assert_eq!(desk.next::<RiskNotification>().client_code, CLIENT);
    assert_eq!((row!(desk.next::<ExtendedOrderInformation>()), desk.open(LF)), (('4', '4', 251), vec![2]));
    assert_eq!(desk.refused(ioc(3, 1)), (210, false));
    desk.rest(NewOrderSingleShort { client_code: OTHER_CLIENT, ..short(3, BUY, 1, 990) });
}

#[test]
fn collateral_alerts_need_no_subscription_and_are_recoverable() {
    let mut desk = Desk::new();
    desk.act("collateral equity 85");
    assert_eq!(desk.next::<RiskCollateralAlertTrader>().percentage_utilized.raw(), 8500);
    assert_eq!(desk.next::<RiskCollateralAlertAdmin>().appl_id.raw(), 8);
    desk.send(broadcasts(6, None, 1));
    assert_eq!(desk.templates(), [10009, 10049]);
}
