//! The eleven messages, each written out by the positions in its table.

use boltline_bow::{Message, Qty, Side};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::{fails_with, has, price, record, seeded};

fn parse(line: &str) -> Message {
    Message::parse(line).unwrap().unwrap()
}

#[track_caller]
fn reads(line: &str, kind: &str, wanted: Value) {
    let message = parse(line);
    assert_eq!(message.name(), kind);
    has(message.row(), wanted);
}

#[test]
fn an_order_event_has_its_fields_where_the_table_puts_them() {
    let line = "75|2073|5001|1|4|33|1790000000|0|1790000000000000007|3|12|11|4|3|1|84.2525|84.2500|0|4321|432100001|0|\
        5000|-19800|\
        1790000001|||0||1|8|D1-T4321|Taken|0|||||||||8|D1-T4321|01-10-2026 10:00:00:100||||30||Y|4000011000101100||19|\
        C1-T4321|\
        FUTCUR|USDINR||28-Oct-26|||2|5000|0|4321|1011030|GFD|GFD|10:00:00|10:00:00|10:00:01|Y|4|0|CLIENT|||||||||||\
        SELL";
    assert_eq!(line.split('|').count(), 85);
    let wanted = json!({
        "code": 2073, "id": 5001, "exchange": "bse", "market": "currency", "token": 33,
        "order_number": "1790000000000000007",
        "book_type": 3, "qty": 12, "leaves": 11, "max_show": 4, "max_show_leaves": 3, "filled_today": 1,
        "price": "84.2525",
        "trigger": "84.25", "remarks": "5000", "admin": "D1-T4321", "reason": "Taken", "product": "delivery",
        "client_id": 19,
        "location_id": "4000011000101100", "client": "C1-T4321", "instrument_type": "FUTCUR", "symbol": "USDINR",
        "expiry": "2026-10-28", "side": "sell", "value": "1011030.00", "retention": "GFD", "ca_level": "CLIENT",
        "side_name": "SELL",
    });
    reads(line, "order", wanted);
}

#[test]
fn a_trades_price_is_scaled_by_its_market_unless_it_has_a_point() {
    for (market, sent, rupees) in
        [("1", "145005", "1450.05"), ("4", "842525", "84.2525"), ("4", "84.2525", "84.2525"), ("3", "100.0", "100")]
    {
        let fields = [
            (1, "76"),
            (2, "2222"),
            (4, "1"),
            (5, market),
            (6, "33"),
            (9, "61"),
            (10, "5"),
            (11, sent),
            (12, "17"),
            (13, "7"),
        ];
        let line = record(
            61,
            &[&fields[..], &[(20, "C1"), (28, "N^5001"), (37, "TIN"), (42, "2"), (43, "N"), (60, "5000")]].concat(),
        );
        let Message::Trade(trade) = parse(&line) else { panic!("{line}") };
        assert_eq!((trade.price(), trade.order_id()), (Some(price(rupees)), Some(5001)));
        let wanted = json!({"trade_number": "61", "qty": 5, "order_number": "17", "leaves": 7, "client": "C1",
            "symbol": "TIN", "side": "sell", "remarks": "5000"});
        has(&trade, wanted);
    }
}

#[test]
fn the_two_texts_are_told_apart_and_keep_their_tilde() {
    reads(
        "57|1|1|Bid taken ~O|o|o|1|8|33|1|1||17||2073",
        "order_text",
        json!({"text": "Bid taken ~O", "side": "buy", "token": 33, "order_number": "17", "code": 2073}),
    );
    reads(
        "57|1|4|Sold~T|T|2|C1|33|1|4|17|61|",
        "trade_text",
        json!({"side": "sell", "client": "C1", "token": 33, "order_number": "17", "trade_number": "61"}),
    );
}

#[test]
fn a_blank_field_of_a_touchline_keeps_its_last_value() {
    let head = [(1, "61"), (3, "2"), (4, "1"), (5, "9")];
    let full = [
        (8, "10"),
        (9, "80.05"),
        (16, "800"),
        (17, "80.00"),
        (19, "400"),
        (20, "80.10"),
        (22, "81"),
        (28, "7.5 lacs"),
        (30, "88"),
        (38, "OAK"),
        (48, "12.00"),
        (58, "9^2^1"),
        (77, "6"),
    ];
    let (Message::Touchline(first), Message::Touchline(second)) = (
        parse(&record(111, &[&head[..], &full].concat())),
        parse(&record(20, &[&head[..], &[(20, "80.15")]].concat())),
    ) else {
        panic!()
    };
    let wanted = json!({
        "volume": 10, "last": "80.05", "bid_qty": 800, "bid": "80.00", "ask_qty": 400, "ask": "80.15", "close": "81.00",
        "value_lakhs": "7.50", "upper_circuit": "88.00", "symbol": "OAK", "days_to_expiry": 12, "security_key": "9^2^1",
        "last_amount": "6.00",
    });
    has(&second.over(&first), wanted);
    assert_eq!((second.last(), second.key().to_string()), (None, "9^2^1".to_owned()));
}

#[test]
fn the_best_five_leave_out_empty_levels() {
    let line = "60|10:00:00 AM|1|1|9|-1|990009|40|||||1|9:59:59 AM||30|50.15|1|20|50.1|2|0|0|0|0|0|0|0|0|0|\
        7|50.2|3|0|0|0|0|0|0|0|0|0|9|51|4|50|16|50.5|||||||18|||||||45-55|0|NA|1|1|1|0.0@0";
    let Message::Depth(depth) = parse(line) else { panic!() };
    assert_eq!(depth.levels(Side::Buy), [(price("50.15"), Qty::new(30)), (price("50.1"), Qty::new(20))]);
    assert_eq!(depth.levels(Side::Sell), [(price("50.2"), Qty::new(7)), (price("51"), Qty::new(9))]);
    has(
        &depth,
        json!({"ask5_orders": 4, "total_ask_qty": 16, "close": "50.50", "trades": 18, "price_range": "45-55",
            "indicative": "0.0@0"}),
    );
}

#[test]
fn the_short_messages_are_read() {
    reads("69|14|81234.56|-7.5|10:00:00 AM", "index", json!({"id": 14, "value": "81234.56", "change": "-7.50"}));
    reads("59|10:00:00 AM|1|2|A notice", "news", json!({"exchange": "bse", "segment": 2, "text": "A notice"}));
    reads("71|03:30:00 PM|2|4|Shut", "market", json!({"exchange": "nse", "market": "currency", "text": "Shut"}));
    reads(
        "63|1|C1|10:00:00 AM|Too large|AM",
        "alert",
        json!({"user": "C1", "time": "10:00:00 AM", "text": "Too large"}),
    );
}

#[test]
fn both_position_messages_are_read() {
    let shared = [
        (4, "1"),
        (6, "C1"),
        (7, "1"),
        (8, "9"),
        (18, "2"),
        (19, "10005000"),
        (24, "3"),
        (57, "OAK"),
        (67, "Some One"),
    ];
    let wanted = json!({"client": "C1", "token": 9, "buy_qty": 2, "buy_value": "1000.50", "delivery_sell_qty": 3,
        "symbol": "OAK", "client_name": "Some One"});
    reads(&record(68, &[&shared[..], &[(1, "82"), (68, "~N")]].concat()), "position", wanted);
    let line = record(71, &[&shared[..], &[(1, "92"), (68, "1"), (69, "9"), (70, "100009"), (71, "~N")]].concat());
    reads(&line, "consolidated_position", json!({"clearing_corporation": 1, "bse_token": 9, "nse_token": 100_009}));
}

#[test]
fn an_unknown_type_is_skipped_and_a_bad_field_is_named_or_kept_as_text() {
    assert!(Message::parse("74|anything").unwrap().is_none());
    fails_with(Message::parse("76|2222||1|1|nine"), "message 76: field 6 (token) is \"nine\"");
    reads("69|14|n/a", "index", json!({"value": "n/a"}));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_line_panics(
        kind in "75|76|57|61|60|69|59|71|63|82|92",
        rest in r"(\|(1|4|2222|2073|-?[0-9]{1,40}(\.[0-9]{0,12})?(e-?[0-9]{1,3})?|[0-9 -]{0,12}|\PC{0,3})){0,90}",
    ) {
        let mut book = boltline_bow::Book::default();
        if let Ok(Some(message)) = Message::parse(&format!("{kind}{rest}")) {
            prop_assert!(serde_json::to_string(message.row()).unwrap().contains(&kind));
            book.apply(&message).ok();
        }
    }
}
