//! Messages as text and as JSON.

use boltline_wire::msg::{NotAffectedOrdersGrp, OrderMassCancellationResponse, RiskCollateralAlertAdmin};
use boltline_wire::render::{self, Value};
use boltline_wire::{Data, Interface, write};

use crate::hex;

fn text(bytes: &[u8]) -> String {
    render::message(Interface::V2_4, bytes).unwrap().to_string()
}

fn alert() -> Vec<u8> {
    let alert = RiskCollateralAlertAdmin {
        appl_seq_num: (u64::MAX - 1).into(),
        total_collateral: (-5).into(),
        increment_decrement_status: (-1).into(),
        rrm_state: 254.into(),
        ..RiskCollateralAlertAdmin::EMPTY
    };
    let mut bytes = Vec::new();
    write(&mut bytes, &alert).text(b"\x1b[2J\"caf\xe9\"\n").finish();
    bytes
}

fn cancellation() -> Vec<u8> {
    let response = OrderMassCancellationResponse {
        appl_msg_id: Data::new(0xab01_u128.to_be_bytes()),
        ..OrderMassCancellationResponse::EMPTY
    };
    let entry = |id: u64| NotAffectedOrdersGrp { not_affected_order_id: id.into(), ..NotAffectedOrdersGrp::EMPTY };
    let mut bytes = Vec::new();
    write(&mut bytes, &response).entries([entry(1), entry(2)]).finish();
    bytes
}

#[test]
fn a_price_is_exact_rupees_with_at_least_the_paise() {
    let prices = [
        (0, "0.00"),
        (106_605_000_000, "1066.05"),
        (10_000_000_000, "100.00"),
        (8_312_250_000, "83.1225"),
        (-1, "-0.00000001"),
        (i64::MAX, "92233720368.54775807"),
    ];
    for (price, rupees) in prices {
        assert_eq!(Value::Price(price).to_string(), rupees);
    }
}

#[test]
fn numbers_keep_their_sign_and_a_peers_text_is_escaped() {
    let expected = "RiskCollateralAlertAdmin BodyLen=128 TemplateID=10048 ApplSeqNum=18446744073709551614 \
        TotalCollateral=-5 VarTextLen=11 RRMState=254 IncrementDecrementStatus=-1 ";
    assert_eq!(text(&alert()), expected.to_owned() + r#"VarText="\x1b[2J\"caf\xe9\"\n""#);
}

#[test]
fn data_is_hexadecimal_and_a_group_is_a_list() {
    let expected = "ApplMsgID=0000000000000000000000000000ab01 NoNotAffectedOrders=2 \
        NotAffectedOrdersGrp=[{NotAffectedOrderID=1} {NotAffectedOrderID=2}]";
    assert_eq!(text(&cancellation()).split_once("TemplateID=10121 ").unwrap().1, expected);
}

#[test]
fn an_unknown_template_shows_its_id_and_length_alone() {
    assert_eq!(text(&hex("10000000 3930 0102 0304050607080910")), "Unknown BodyLen=16 TemplateID=12345");
}

#[cfg(feature = "serde")]
#[test]
fn json_has_nulls_no_pads_long_numbers_as_strings_and_latin_1_text() {
    use serde_json::json;

    let to_json = |bytes: &[u8]| serde_json::to_value(render::message(Interface::V2_4, bytes).unwrap()).unwrap();
    let alert = to_json(&alert());
    assert_eq!((alert.get("SendingTime"), alert.get("Pad2")), (Some(&json!(null)), None));
    assert_eq!([&alert["TotalCollateral"], &alert["IncrementDecrementStatus"]], [&json!("-5"), &json!(-1)]);
    assert_eq!(alert["VarText"], "\x1b[2J\"café\"\n");

    let second = &to_json(&cancellation())["NotAffectedOrdersGrp"][1];
    assert_eq!(*second, json!({ "NotAffectedOrderID": "2", "NotAffOrigClOrdID": null }));
    assert_eq!(serde_json::to_value([Value::Price(5_000_000), Value::Secret]).unwrap(), json!(["0.05", "***"]));
}
