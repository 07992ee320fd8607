//! Replies of each shape, written out by the positions in their tables.

use boltline_bow::servlets::{self, find};
use boltline_bow::{CallError, Reply};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::{fails_with, has, record, seeded};

/// Headings, types, widths and positions. Only their shape matters.
const FRAME: &str = "Id|Name~SLN0|HRAO~22|40~1|2";

fn read(servlet: &str, text: &str) -> Result<Reply, CallError> {
    find(servlet).unwrap().read_reply(text)
}

/// `wanted` has an array of rows for each part that is checked.
#[track_caller]
fn reads(servlet: &str, text: &str, wanted: Value) {
    let reply = read(servlet, text).unwrap();
    for (name, wanted) in wanted.as_object().unwrap() {
        let (rows, wanted) = (reply.parts().find(|(part, _)| part == name).unwrap().1, wanted.as_array().unwrap());
        assert_eq!(rows.len(), wanted.len(), "{servlet} {name}: {rows:?}");
        rows.iter().zip(wanted).for_each(|(row, wanted)| has(row, wanted.clone()));
    }
}

const ORDER: &str = "5001|Equity|Equity|9||||OAK||||Normal|10|||50.1500|501.5|Buy|4|Intra|5000|1790000000000000007|\
    0.0000|0|BSE|C1|D1|10:00:00|EOTODY|CLIENT|5000|0|0|0.0000";

#[test]
fn a_list_is_read_with_or_without_its_summary_and_line_breaks() {
    let wanted = json!({"orders": [{
        "id": 5001, "market": "equity", "token": 9, "symbol": "OAK", "qty": 10, "price": "50.15", "side": "buy",
        "leaves": 4,
        "product": "intraday", "order_number": "1790000000000000007", "exchange": "bse", "client": "C1",
        "remarks": "5000",
    }]});
    for text in [format!("0||2|34|1~{FRAME}~{ORDER}~0||10~"), format!("0||1|34|~\r\n{FRAME}~\r\n{ORDER}|\r\n")] {
        reads("ListOrder", &text, wanted.clone());
    }
    for empty in ["0||0|34|0~".to_owned() + FRAME, format!("0||1|34|0~{FRAME}~Total|0~"), "0|".to_owned()] {
        reads("ListOrder", &empty, json!({"orders": []}));
    }
}

#[test]
fn a_strike_is_in_rupees_by_its_market_and_a_future_has_none() {
    for (market, wire, wanted) in [
        ("Derivative", "8100000", json!("81000.00")),
        ("Currency", "842500", json!("84.25")),
        ("Repo", "5", json!("5.00")),
        ("Derivative", "-1", Value::Null),
    ] {
        let list = |width, fields: &[_]| {
            let headings = vec!["H"; width].join("|");
            format!("0||1|{width}|1~{headings}~SLN0|HRAO~22|40~1|2~{}~", record(width, fields))
        };
        let order = [(1, "1"), (3, market), (4, "9"), (10, wire), (13, "1"), (18, "Buy"), (19, "1"), (25, "BSE")];
        reads("ListOrder", &list(34, &order), json!({"orders": [{"strike": wanted}]}));
        let trade =
            [(1, "1"), (3, "1"), (4, "1"), (6, "Buy"), (8, market), (12, "1"), (13, "BSE"), (18, "9"), (20, wire)];
        reads("ListTrade", &list(30, &trade), json!({"trades": [{"strike": wanted}]}));
        let key = format!("9^1^{market}");
        let position = record(49, &[(1, "9"), (4, &key), (11, "1"), (15, "0"), (19, "1"), (39, wire)]);
        let positions = list(49, &[]).replace(&record(49, &[]), &position);
        reads("ListNetPosition", &positions, json!({"detailed": [{"strike": wanted}]}));
    }
    let file = record(37, &[(1, "61"), (4, "OPTCUR"), (8, "842500")]).replace('|', ",");
    let reply = read("DownloadTradeFileNew", &format!("0|~{file}")).unwrap();
    has(&reply.parts().next().unwrap().1[0], json!({"strike": "84.25"}));
}

#[test]
fn a_row_that_is_damaged_or_missing_is_an_error_and_never_a_shorter_list() {
    let damaged = ORDER.replace("|Buy|", "|?|");
    fails_with(read("ListOrder", &format!("0||2|34|2~{FRAME}~{ORDER}~{damaged}")), "record 7: field 18 (side)");
    fails_with(read("ListOrder", &format!("0||2|34~{FRAME}~{damaged}~{ORDER}")), "record 6: field 18 (side)");
    fails_with(read("ListOrder", &format!("0||3|34|2~{FRAME}~{ORDER}~")), "1 rows of the 2");
}

#[test]
fn every_servlet_tells_a_refusal_from_a_page_that_is_not_bows() {
    for servlet in servlets::all() {
        assert!(
            matches!(servlet.read_reply("1|No\x1b[2J|0~"), Err(CallError::Rejected { text: words, .. }) if words == "No\\u{1b}[2J"),
            "{servlet:?}"
        );
        assert!(matches!(servlet.read_reply("<html>"), Err(CallError::Lost(_))), "{servlet:?}");
        assert!(matches!(servlet.read_reply(""), Err(CallError::Lost(_))), "{servlet:?}");
    }
}

#[test]
fn the_login_replys_sixth_record_is_optional_and_its_secrets_are_hidden() {
    let start = format!(
        "{}~77|K-1|Sett No : 1||D1|1~3|42|1|Mine|0.0|^0^0~42~Y|0",
        record(31, &[(1, "0"), (13, "ftp-secret"), (25, "10")])
    );
    let wanted = json!({
        "configuration": [{"ftp_password": "***", "tokens_per_watch": 10}], "user": [{"user_id": 77,
        "session_key": "***", "login_id": "D1"}],
        "watch": [{"id": 42, "name": "Mine"}], "default_watch": [{"id": 42}], "password_notice": [],
        "others": [{"field_4": "14"}],
    });
    reads("LoginServlet", &format!("{start}~4|5|10|14~"), wanted);
    reads(
        "LoginServlet",
        &format!("{start}~16|Expired|0~4|5|10|14"),
        json!({"password_notice": [{"code": 16, "text": "Expired"}]}),
    );
    let shown = format!(
        "{:?}",
        [read("LoginServlet", &start), read("AuthenticationLogin", "0|K-1"), read("ChangePassword", "0|0|0|K-1|A")]
    );
    assert!(!shown.contains("K-1") && !shown.contains("ftp-secret"), "{shown}");
}

#[test]
fn orders_and_trades_are_read() {
    let trade = "7001|OAK|6|50.1000|300.60|Sell|CNC|Commodities|5000|17|7001|61|MCX|C1|D1|10:00:01|-1|9|10:00:01||||\
        Equity|||1|1|61^1^1^1^1|0|0.0000";
    let wanted = json!({"qty": 6, "price": "50.10", "side": "sell", "product": "delivery", "market": "commodity",
        "order_number": "17", "trade_number": "61", "exchange": "mcx", "token": 9});
    reads("ListTrade", &format!("0||2|30|1~{FRAME}~{trade}~1|6|300.6000|0.00"), json!({"trades": [wanted]}));

    let fields = [
        (1, "5001"),
        (5, "5"),
        (6, "3"),
        (10, "9"),
        (28, "C1"),
        (30, "17"),
        (31, "3"),
        (32, "2"),
        (33, "10"),
        (34, "4"),
        (39, "50.15"),
        (40, "51"),
        (45, "5000"),
        (56, "1"),
        (58, "2"),
        (77, "Y"),
        (79, "6"),
        (81, "1"),
    ];
    let wanted = json!({
        "exchange": "mcx", "token": 9, "client": "C1", "order_number": "17", "book_type": 3, "side": "sell", "qty": 10,
        "leaves": 4, "price": "50.15",
        "trigger": "51.00", "remarks": "5000", "good_till": 1, "pro_client": 2, "product": "delivery", "row_state": 6,
        "gtc": 1,
    });
    reads("PreEditOrder", &format!("0|~1~OEID|OETableName~{}~", record(83, &fields)), json!({"order": [wanted]}));

    let activity = record(
        29,
        &[(1, "5001"), (5, "17"), (7, "50.15"), (11, "Ord Conf."), (19, "9"), (25, "Taken"), (29, "Currency")],
    );
    reads(
        "ListActivityLog",
        &format!("0||1|29~{FRAME}~{activity}"),
        json!({"activities": [{"activity": "Ord Conf.", "token": 9, "message": "Taken", "market": "currency"}]}),
    );
}

#[test]
fn the_files_have_commas_and_either_end_of_line() {
    let order = "5001,BSE,Commodities,Commodities-Futures,14,14,9,FUTCOM,TIN,,1790000000,-0, ,Order Confirmation, \
        C1,17,1,Buy,2,2400.00,0.00,1790000001,0,1,Client,D1";
    let wanted = json!({"symbol": "TIN", "client": "C1", "order_number": "17", "side": "buy", "qty": 2,
        "price": "2400.00", "admin": "D1"});
    reads(
        "DownloadOrderFile",
        &format!("0|~Id,Exchange\r\n{order}\r\n{order}~{order}"),
        json!({"orders": [wanted, wanted, wanted]}),
    );
    let trade = record(
        37,
        &[
            (1, "61"),
            (2, "11"),
            (6, "28 Oct 2026"),
            (16, "2"),
            (17, "3"),
            (18, "24.5"),
            (20, "C1"),
            (27, "17"),
            (37, "1"),
        ],
    )
    .replace('|', ",");
    let wanted = json!({"id": 61, "expiry": "2026-10-28", "side": "sell", "qty": 3, "price": "24.50", "client": "C1",
        "order_number": "17", "is_passive": 1});
    reads("DownloadTradeFileNew", &format!("0|~{trade}\n"), json!({"trades": [wanted]}));
}

#[test]
fn positions_are_read_in_the_view_that_came() {
    let frame = |width| format!("0||2|{width}|1~{}~SRNO|SRAO~15|100~0|1", vec!["H"; width].join("|"));
    let detailed = record(
        53,
        &[(1, "9"), (2, "C1"), (4, "9^1^3"), (11, "3"), (13, "24.5"), (15, "5"), (19, "-2"), (24, "-300"), (31, "N")],
    );
    let wanted = json!({"key": "9^1^3", "buy_qty": 3, "buy_price": "24.50", "sell_qty": 5, "net_qty": -2,
        "mtm": "-300.00", "product": "intraday"});
    reads(
        "ListNetPosition",
        &format!("{}~{detailed}~|Total||||0|0", frame(49)),
        json!({"detailed": [wanted], "consolidated": []}),
    );
    let consolidated = record(
        56,
        &[(1, "9"), (4, "9^1^1"), (7, "100009^2^1"), (12, "3"), (16, "5"), (20, "-2"), (34, "9"), (56, "ICCL")],
    );
    let wanted =
        json!({"nse_key": "100009^2^1", "buy_qty": 3, "sell_qty": 5, "net_qty": -2, "clearing_corporation": "ICCL"});
    reads(
        "ListNetPosition",
        &format!("{}~{consolidated}~Total", frame(56)),
        json!({"detailed": [], "consolidated": [wanted]}),
    );
    let wanted = json!({"today": [{"intraday_buy": 0, "intraday_sell": 4}], "brought_forward": [{"token": 9,
        "market": "currency"}]});
    reads("PreEditChangeMarginForDelivery", "0|~0|4|0|0~0|0|0|0|9|1|4", wanted);
    let holdings = format!("0||1|12|0~{FRAME}~OAK|C1|OAK|70|EQDP|5|65|50.0000|3250.000|9|19|0~3250.0000~01-10-2026");
    reads(
        "ListUserStocks",
        &holdings,
        json!({"holdings": [{"qty": 70, "sold_today": 5, "available": 65, "token": 9}]}),
    );
}

#[test]
fn deposits_are_scaled_only_as_they_are_stored() {
    let (margin, used) = (
        record(20, &[(1, "6"), (4, "C1"), (9, "1.5E9"), (19, "40"), (20, "60")]),
        record(13, &[(1, "19^1^1"), (4, "TIN"), (7, "-1"), (13, "40")]),
    );
    let wanted = json!({"deposits": [{"effective": "1500000000.00", "used": "40.00", "remaining": "60.00"}],
        "uses": [{"symbol": "TIN", "sell_order_qty": -1, "used": "40.00"}]});
    reads("ListMarginPositionNew", &format!("0||1|20~{FRAME}~{margin}~0||1|13~~{FRAME}~{used}"), wanted);
    let wanted = json!({"cash": "500.00", "effective": "1000.00", "multiplier": "2.00"});
    reads(
        "ListUserDeposit",
        &format!("0||1|12~{FRAME}~6|C1|||||500.00|1000.00|2.0000|0.00||"),
        json!({"deposits": [wanted]}),
    );
    let stored = record(36, &[(1, "6"), (3, "19"), (8, "10000000"), (15, "5000000"), (16, "20000")]);
    reads(
        "PreEditUserDeposit",
        &format!("0||C1|C1~1|~UDID|UDSequenceId~{stored}~{stored}~~"),
        json!({"deposits": [wanted, wanted]}),
    );
    reads(
        "UserSearchServlet",
        "0|0|2~1|A|B|C1|C1|1|1~19|D|E|C2|C2|1|2",
        json!({"users": [{"user_id": 1}, {"user_id": 19, "login_id": "C2", "user_type": 2}]}),
    );
}

#[test]
fn a_watchs_parts_are_found_by_their_status_records() {
    let head = "0||1|19~42|77|Mine|1|3|77|2026-10-01 10:00:00.1|null|null|0|null|null|^0^0,|6|1|N|1|1|0";
    let text = format!(
        "{head}~0||31|14~900|2300|0|3|Volume||80|1|0|2|7|||1~0||5|48~61||1|3|9|0|14|4|24.50~0||5|5~700|1|5|9|4~"
    );
    let wanted = json!({
        "watch": [{"id": 42, "name": "Mine", "updated_by": null, "row_state": 6}], "columns": [{"column_id": 2300,
        "name": "Volume", "data_type": 2}],
        "quotes": [{"token": 9, "last": "24.50"}], "tokens": [{"id": 700, "segment": 5, "token": 9, "row_state": 4}],
    });
    reads("ListArbitrageMarketWatch", &text, wanted);
    let text = format!("{head}~0||1|10~900|1|0|1|2300|Volume|1|0~0||1|5~2301|5|Last|1|0~0||1|4~7|Yield|1+1|1");
    reads(
        "PreEditArbitrageMarketWatch",
        &text,
        json!({"columns": [{"column_id": 2300}], "choices": [{"name": "Last"}], "formulas": [{"formula": "1+1"}]}),
    );
    reads(
        "PreAddArbitrageMarketWatch",
        "0||69|5~2301|5|Last|1|0~0||0|4",
        json!({"choices": [{"column_id": 2301}], "formulas": [{"legs": 4}]}),
    );
}

#[test]
fn market_data_is_read() {
    reads(
        "ListConciseIndices",
        "0||72|2~1|81234.56|7.5~90|2000.25|0.00",
        json!({"indices": [{"id": 1, "value": "81234.56"}, {"id": 90}]}),
    );
    let states = json!({"markets": [{"exchange": "bse", "market": "currency", "state": 3, "date": "2026-10-01"},
        {"exchange": "nse", "state": 0}]});
    reads("ExchangeStatus", "1|4|3|2026-10-01~2|2|0|2026-10-01~", states.clone());
    reads("ExchangeStatus", "BSE|Currency|3|2026-10-01~NSE|Derivative|0|2026-10-01~", states);
    let chart = "SBQCreatedAt|SBQLastTradePrice|SBQVolumeTradedToday~1~1|9^1^1|01/10/2026 10:00:00|17|50.20";
    reads("DataForFinChart", chart, json!({"points": [{"subject": "9^1^1", "volume": 17, "last": "50.20"}]}));

    let depth = record(
        75,
        &[
            (3, "1"),
            (4, "1"),
            (5, "9"),
            (15, "50.1"),
            (22, "30"),
            (23, "50"),
            (37, "7"),
            (38, "50.2"),
            (51, "2"),
            (68, "45-55"),
        ],
    );
    for frame in [FRAME, "MessageId|Time"] {
        let wanted = json!({"last": "50.10", "bid1_qty": 30, "bid1": "50.00", "ask1": "50.20", "ask5_orders": 2,
            "price_range": "45-55"});
        reads("GetMarketByPrice", &format!("0||1|70~{frame}~{depth}"), json!({"depth": [wanted]}));
    }
    let lists = [
        (
            "ListNEW_MarketStatistics",
            "statistics",
            "1|BSE|Commodities|9|TIN||FUTCOM|28-Oct-26|||24.5|-0.5%|-1|40|9|4|13",
        ),
        (
            "ListTopLoser",
            "movers",
            "BSE|Commodities|FUTURE|9|||FUTCOM|TIN||Oct 28 2026|||40|413820000000|24|24.5|25|26|27|23|-0.5|4|-1",
        ),
        (
            "ListNEW_52_WEEK_HighLow",
            "instruments",
            "1|BSE|Commodities|FUTURE|9|||FUTCOM|TIN||Oct 28 2026|||24.5|25|26|27|23|-0.5|-1",
        ),
    ];
    for (servlet, part, row) in lists {
        let wanted = json!({"token": 9, "symbol": "TIN", "expiry": "2026-10-28", "last": "24.50",
            "change_percent": "-0.50", "change": "-1.00"});
        reads(servlet, &format!("0||1|23~{FRAME}~{row}"), json!({part: [wanted]}));
    }
    let movement = format!("0||0|15~{FRAME}~TIN|10/1/2026 10:10|1|4|1|2|0|0|34|35|9|9|2|0|8");
    reads(
        "ListMarketMovement",
        &movement,
        json!({"movements": [{"high": "4.00", "close": "2.00", "volume": 34, "open_interest": 8}]}),
    );
}

#[test]
fn each_markets_search_and_details_are_read() {
    reads(
        "SecuritiesSearch",
        "0||2~9|OAK|OAK LTD|EQ||9",
        json!({"found": [{"token": 9, "name": "OAK LTD", "series": "EQ"}]}),
    );
    reads(
        "MCXContractsSearch",
        "0||1~9|14|FUTCOM|TIN|28 Oct 2026|-0.01|XX",
        json!({"found": [{"exchange_token": 14, "symbol": "TIN", "expiry": "2026-10-28"}]}),
    );
    let (nse, bse) =
        (record(60, &[(1, "9"), (3, "22"), (24, "1"), (25, "5")]), record(42, &[(1, "9"), (2, "990009"), (11, "A")]));
    let share = |nse: &str, bse: &str| {
        format!("0|~2~SCID|SCSymbol~9|OAK|EQ|OAK LTD~NSCID|NSCTimestamp1~{nse}~BSCID|BSCScripCode~{bse}~")
    };
    reads(
        "GetSecurityDetail",
        &share("", &bse),
        json!({"security": [{"symbol": "OAK"}], "nse": [], "bse": [{"exchange_token": 990_009, "group": "A"}]}),
    );
    reads("GetSecurityDetail", &share(&nse, ""), json!({"nse": [{"exchange_token": 22, "tick": "5.00"}], "bse": []}));
    // The positions of the exchange's token, the symbol, the lot and the tick.
    let tables = [
        ("ListBSEContract", [11, 8, 15, 30]),
        ("ListNTACurrencyContracts", [11, 8, 15, 30]),
        ("ListBSECommodityContracts", [5, 7, 20, 21]),
        ("ListMCXContracts", [5, 7, 20, 21]),
        ("ListBSERepoContracts", [2, 3, 9, 8]),
        ("ListNSEContract", [4, 6, 29, 30]),
        ("ListNCDEXContracts", [4, 6, 29, 30]),
        ("ListNSECommodityContracts", [4, 6, 14, 15]),
        ("ListNSECurrencyContract", [2, 5, 27, 28]),
    ];
    for (servlet, [code, symbol, lot, tick]) in tables {
        let row = record(94, &[(1, "9"), (code, "14"), (symbol, "TIN"), (lot, "25"), (tick, "5"), (94, "last")]);
        let wanted =
            json!({"token": 9, "exchange_token": 14, "symbol": "TIN", "lot": 25, "tick": "5.00", "field_94": "last"});
        reads(servlet, &format!("0|~1~ID|Other~{row}"), json!({"contract": [wanted]}));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_reply_panics_and_only_a_status_of_1_is_a_refusal(text in r"[01]?(\|{1,3}|~|,|\n|[0-9]{1,3}|SLN0|\PC){0,60}") {
        for servlet in servlets::all() {
            match servlet.read_reply(&text) {
                Ok(reply) => prop_assert!(reply.parts().all(|(_, rows)| serde_json::to_string(rows).is_ok())),
                Err(CallError::Rejected { .. }) => prop_assert!(text.trim_start().starts_with('1')),
                Err(_) => {}
            }
        }
    }
}
