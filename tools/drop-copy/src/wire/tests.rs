use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::frame::md5;
use crate::from_tables::{changed, received, seeded, trade};

fn json_of(message: &[u8]) -> Value {
    serde_json::to_value(received(message).to_event()).unwrap()
}

fn json_with(offset: usize, bytes: &[u8]) -> Value {
    json_of(&changed(trade(2222, 1, 1, 1), &[(offset, bytes)]))
}

#[test]
fn the_checksum_is_the_md5_of_rfc_1321() {
    assert_eq!(u128::from_be_bytes(md5(b"abc")), 0x9001_5098_3cd2_4fb0_d696_3f7d_28e1_7f72);
}

#[test]
fn each_field_of_all_four_messages_is_read_from_its_offset() {
    let mut wanted = json!({
        "event": "trade", "symbol": "ELM&OAK", "series": "EQ", "side": "buy", "qty": 10, "price": "1066.05",
        "trade_number": 55, "order_number": "1100000000000007", "account": "C0001", "trader_id": 4321,
        "time": "2026-08-11T09:15:00+05:30", "match_time": "2026-08-11T09:15:00.123456789+05:30",
        "log_time": "2026-08-11T09:15:01+05:30", "stream": 2, "error_code": null, "broker_id": "90001",
        "pan": "ABCDE1234F", "capacity": "own", "algo_id": 77, "nnf_field": "400001100010110",
        "book_type": "call_auction1", "order_flags": ["day", "traded"], "order_price": "1067.00", "order_qty": 500,
        "remaining_qty": 460, "disclosed_qty": 100, "disclosed_remaining_qty": 60, "filled_today_qty": 40,
        "new_qty": 25, "good_till_days": 3, "activity_type": "B", "last_activity_reference": "1470906900000000321",
        "counter_order_number": "1200000000000009", "counter_broker_id": "80002",
    });
    assert_eq!(json_of(&trade(2222, 2, 9, 55)), wanted);
    (wanted["match_time"], wanted["nnf_field"]) = (Value::Null, Value::Null);
    for (code, event) in [(2282, "trade_cancelled"), (2286, "trade_cancel_rejected"), (2287, "trade_modified")] {
        wanted["event"] = event.into();
        assert_eq!(json_of(&trade(code, 2, 9, 55)), wanted);
    }
}

#[test]
fn order_flags_are_in_the_order_of_table_2_5() {
    let names = "ato market on_stop day gtc ioc aon minimum_fill matched traded modified frozen preopen";
    for (bit, name) in names.split(' ').enumerate() {
        assert_eq!(json_with(90, &(0x8000_u16 >> bit).to_be_bytes())["order_flags"], json!([name]));
    }
    assert_eq!(json_with(90, &[0, 0b111])["order_flags"], json!([]));
}

#[test]
fn each_book_and_capacity_has_its_name_and_an_unknown_one_its_number() {
    let books = [1, 2, 3, 4, 5, 6, 7, 12, 13].map(|id| json_with(144, &[0, id])["book_type"].take());
    let normal = ["regular_lot", "special_terms", "stop_loss", "negotiated"].map(Value::from);
    let others = [json!("odd_lot"), json!("spot"), json!("auction"), json!("call_auction2"), json!(13)];
    assert_eq!(books[..], [&normal[..], &others].concat());
    let capacities = [1, 4, 3].map(|id| json_with(150, &[0, id])["capacity"].take());
    assert_eq!(json!(capacities), json!(["client", "warehouse", 3]));
}

#[test]
fn times_count_from_midnight_in_india_in_1980_and_outlast_2048() {
    assert_eq!(json_with(114, &[0; 4])["time"], "1980-01-01T00:00:00+05:30");
    assert_eq!(json_with(114, &[0x80, 0, 0, 0])["time"], "2048-01-19T03:14:08+05:30");
}

#[test]
fn a_wrong_side_or_amount_is_named_and_a_wrong_detail_costs_nothing() {
    let nan = f64::NAN.to_be_bytes();
    for (offset, bytes, cause) in [(68, &b"1 "[..], "BuySell is 12576"), (100, &[0xff], "negative"), (40, &nan, "NaN")]
    {
        let event = json_with(offset, bytes);
        assert!(event["event"] == "unreadable" && event["text"].as_str().unwrap().contains(cause), "{event}");
        assert!(event["message"].as_str().is_some_and(|hex| hex.starts_with("08ae") && hex.len() == 456));
    }
    assert_eq!(json_with(118, b"        ")["counter_order_number"], Value::Null);
    assert_eq!(json_with(58, b"A\xe9 B\0\0")["account"], "A? B");
    assert_eq!(json_of(&[trade(2222, 1, 1, 1), vec![7; 50]].concat()), json_of(&trade(2222, 1, 1, 1)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_fields_give_a_trade_with_an_exact_value(mut bytes in vec(any::<u8>(), 228), qty in 0..i32::MAX, paise in 0..i32::MAX) {
        bytes[..2].copy_from_slice(&2222_i16.to_be_bytes());
        prop_assert!(json_of(&bytes)["event"].is_string());
        let sound = changed(bytes, &[(40, &[0; 8]), (68, &[0, 2]), (100, &qty.to_be_bytes()), (104, &paise.to_be_bytes())]);
        prop_assert_eq!(&json_of(&sound)["qty"], qty);
        let crate::Event::Trade(message) = received(&sound).to_event() else { unreachable!() };
        prop_assert_eq!(message.trade().value().paise(), i64::from(qty) * i64::from(paise));
    }
}
