//! The bytes of requests, as a server that shares no code with the client sees them.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use boltline_bow::servlets::*;
use boltline_bow::{
    Change, Exchange, Form, Key, Market, Order, Outcome, Password, Product, Qty, Route, Side, TimeInForce, Trader,
};

use crate::support::{ASTER, DOLLAR, Desk, PATIENCE, buy, confirmed, depth_reply, fails_with, price, record, reply};

/// The parameters in the order of their names, without the two that end every request.
fn sorted(body: &str) -> String {
    let (body, key) = body.rsplit_once("SessionKey=").unwrap();
    assert_eq!(key, "K-1&Thick+Client=Y");
    let mut pairs: Vec<_> = body.split_terminator('&').collect();
    pairs.sort_unstable();
    pairs.join(" ").replace("%5E", "^")
}

fn encoded(request: impl Into<Form>) -> String {
    sorted(&request.into().encode("K-1").unwrap())
}

/// A trader whose HTTP orders are all refused, and whose TCP orders are confirmed. Both are reported as they came.
fn overheard(key: &str, value: &str) -> (Desk, Trader, Receiver<String>) {
    let (desk, gateway, (sender, requests)) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    desk.set("order_gateway", format!("\"{}\"", gateway.local_addr().unwrap()));
    desk.set("broadcast_gateway", "");
    desk.set(key, format!("{value:?}"));
    let forms = sender.clone();
    desk.script(move |request, stream| {
        let stored = [
            (1, "5002"),
            (5, "1"),
            (6, "1"),
            (10, "101"),
            (28, "CLIENT1-T9001"),
            (30, "17"),
            (31, "1"),
            (32, "1"),
            (33, "10"),
            (34, "7"),
            (39, "990.00"),
            (45, "5000"),
            (56, "1"),
            (58, "1"),
            (77, "N"),
            (79, "1"),
        ];
        if request.contains("/PreEditOrder") {
            return reply(request, stream, &format!("0|~1~OEID|OETableName~{}", record(83, &stored)));
        } else if request.contains("/GetMarketByPrice") {
            return reply(request, stream, &depth_reply(request, ["1", "1", ""]));
        } else if request.contains("OEDestination") {
            forms.send(sorted(request.split_once("\r\n\r\n").unwrap().1)).unwrap();
        }
        reply(request, stream, "1|Not today");
    });
    thread::spawn(move || {
        let mut stream = gateway.accept().unwrap().0;
        for line in
            BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok).filter(|line| line.len() > 201)
        {
            let body: Vec<_> = line[201..].split('|').collect();
            let code = [("2000", "2073"), ("2040", "2074"), ("2070", "2075")]
                .iter()
                .find(|(asked, _)| *asked == body[4])
                .unwrap()
                .1;
            let instrument =
                if code == "2073" { [(5, &line[164..165]), (6, line[51..61].trim())] } else { [(5, "1"), (6, "101")] };
            let order =
                [(1, "75"), (2, code), (3, "5002"), (4, "1"), (9, "17"), (11, body[14]), (12, body[14]), (22, "5000")];
            writeln!(stream, "{}", record(85, &[&order[..], &instrument].concat())).unwrap();
            sender.send(line).unwrap();
        }
    });
    let trader = Trader::connect(desk.logged_in()).unwrap();
    (desk, trader, requests)
}

/// The 21 columns at their widths, and then the body.
fn line(columns: [&str; 21], body: &str) -> String {
    let widths = [10, 30, 10, 1, 10, 30, 10, 20, 2, 10, 20, 10, 1, 1, 3, 1, 1, 10, 10, 10, 1];
    let header: String = columns.iter().zip(widths).map(|(text, width)| format!("{text:width$}")).collect();
    assert_eq!((header.len(), body.split('|').count()), (201, 69));
    header + body
}

#[test]
fn the_three_tcp_orders_are_as_their_tables_have_them() {
    let (_desk, mut trader, requests) = overheard("tcp_price_unit", "rupees");
    let header = |code| {
        [
            "",
            "Orders",
            code,
            "1",
            "101",
            "INE101Z01010",
            "ASTER MILL",
            "ASTER",
            "EQ",
            "",
            "",
            "",
            "",
            "1",
            "1",
            "1",
            "1",
            "-1",
            "990101",
            "0",
            "P",
        ]
    };
    confirmed(trader.place(&buy(10, 990).max_show(Qty::new(5)), Route::Tcp));
    let body = "|0|0||2000|0|0|0|201||1|0|1|1|10||5|0|0|0|990.00|0|0|0|0|0|0|0|0|CLIENT1-T9001|0||T|0|0|||2|0|1|0|30||\
        ||0|77|^|0|0|||0|0|77||||1||N|||0||N|0|990.00|K-1";
    assert_eq!(requests.recv_timeout(PATIENCE).unwrap(), line(header("2000"), body));

    confirmed(trader.modify(5002, Change::default().qty(Qty::new(4)), Route::Tcp));
    let body = "5002|0|0||2040|0|0|0|201||1|17|1|1|4|7|0|0|0|0|990.00|0|0|0|0|0|5000|0|0|CLIENT1-T9001|0||T|0|0|||1|0|\
        1|0|30||||0|77||0|0|||0|0|77||||1||N||1|0||N|0|990.00|K-1";
    assert_eq!(requests.recv_timeout(PATIENCE).unwrap(), line(header("2040"), body));

    confirmed(trader.cancel(5002, Route::Tcp));
    let header =
        ["", "Orders", "2070", "1", "0", "", "", "", "", "", "", "", "", "0", "0", "0", "0", "0", "0", "0", ""];
    let body = "5002|0|0||2070|0|0|0|0||1|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|5000|0|0||0|0|T|0|0||||0|1|0|30||||0|77||0|0||\
        0|0|0|0||||1|||5002|0||||||K-1";
    assert_eq!(requests.recv_timeout(PATIENCE).unwrap(), line(header, body));
}

#[test]
fn paise_are_hundredths_except_in_currency() {
    let (_desk, mut trader, requests) = overheard("tcp_price_unit", "paise");
    let stop =
        Order::limit(DOLLAR, Side::Sell, Qty::new(2), price("84.2525")).stop(price("84.5")).tif(TimeInForce::Ioc);
    for (order, wanted) in
        [(buy(1, 990), ["", "1", "99000", "0", "0", "0"]), (stop, ["S", "3", "842525", "845000", "1", "IOC"])]
    {
        confirmed(trader.place(&order, Route::Tcp));
        let line = requests.recv_timeout(PATIENCE).unwrap();
        assert_eq!([10, 13, 21, 22, 64, 67].map(|position| line[201..].split('|').nth(position - 1).unwrap()), wanted);
    }
}

#[test]
fn an_http_order_has_only_the_parameters_of_its_market() {
    let (_desk, mut trader, requests) = overheard("tcp_price_unit", "paise");
    let mut sent = |order: Order| {
        assert!(
            matches!(trader.place(&order, Route::Http), Ok(Outcome::Rejected { text: words, .. }) if words == "Not today")
        );
        requests.recv_timeout(PATIENCE).unwrap()
    };
    let share = "BlockDeal=N IOC=0 OEAdminUSID=77 OEApproverRemarks= OEBSEToken=990101 OEBookType=1 \
        OEBuySellIndicator=1 OEDestination=1 \
        OEDisclosedVolume=0 OEFIELD3=N OEGoodTillDate=2 OEGroup=A OEIntuitionalClient=CLIENT OEMarket=1 OENSEToken=-1 \
        OEOrderNumber= \
        OEParticipantType= OEPrice=990.00 OEProClientIndicator=1 OEReason=^ OESegment=1 OESeries=EQ OESettlor= \
        OESolicitorPeriod= OEStatus= \
        OESymbol=ASTER OEToken=101 OETriggerPrice=0 OEVolume=10 OEVolumeRemaining= USBackOfficeId=CLIENT1-T9001";
    assert_eq!(sent(buy(10, 990)), share);

    let contract = |token, exchange, market| {
        Order::limit(Key::new(token, exchange, market), Side::Sell, Qty::new(10), price("20.05"))
    };
    let until = TimeInForce::Gtd("1980-01-02".parse().unwrap());
    let cases = [
        (
            contract(202, Exchange::Bse, Market::Derivative).product(Product::Delivery),
            "GTC=0 OEFIELD3=Y OEField1=1 OEInstrumentType=OPTSTK OENSEToken=990202 OEOptionType=CE \
                OEStrikePrice=100000",
            "OEBSEToken OEBookType OESeries",
        ),
        (
            contract(201, Exchange::Nse, Market::Derivative).stop(price("21")),
            "OEField1=3 OEGoodTillDate= OEOptionType=XX OEStrikePrice=-1 OETriggerPrice=21.00",
            "GTC BlockDeal",
        ),
        (
            contract(401, Exchange::Bse, Market::Currency).tif(TimeInForce::Ioc),
            "GTC=IOC IOC=1 OEGoodTillDate=0 OEOptionType=",
            "OESegment",
        ),
        (contract(301, Exchange::Ncdex, Market::Commodity).tif(until), "GTC=0 OEGoodTillDate=86400", "OEGroup"),
        (contract(301, Exchange::Mcx, Market::Commodity).tif(TimeInForce::Gtc), "GTC=1 OEGoodTillDate=1", "OEStatus"),
        (
            contract(901, Exchange::Bse, Market::Repo),
            "OEBSEToken=990901 OEInstrumentType=NT OEOptionType=T0 OESeries=CB OEStrikePrice=5",
            "OENSEToken OEGoodTillDate",
        ),
    ];
    for (order, present, absent) in cases {
        let form = sent(order);
        assert!(
            present.split(' ').all(|pair| form.split(' ').any(|each| each == pair)),
            "{form} lacks some of {present}"
        );
        assert!(absent.split(' ').all(|name| !form.contains(name)), "{form} has some of {absent}");
    }

    let future = Order::limit(Key::new(201, Exchange::Bse, Market::Derivative), Side::Sell, Qty::new(25), price("995"));
    assert_eq!(
        trader.place_legs(&[Order::limit(ASTER, Side::Buy, Qty::new(25), price("1001")), future]).unwrap().len(),
        2
    );
    let form = requests.recv_timeout(PATIENCE).unwrap();
    for pair in "TotalMultiLegOrders=2 IOC=1 USID=201 USLOGINID=77 OEToken=101 OEPrice=1001.00 OEToken2=201 \
        OEMarket2=2 OEBuySellIndicator2=2 OEStrikePrice2=-1"
        .split(' ')
    {
        assert!(form.split(' ').any(|each| each == pair), "{form} lacks {pair}");
    }
}

#[track_caller]
fn next_has(requests: &Receiver<String>, pairs: &str) {
    let form = requests.recv_timeout(PATIENCE).unwrap();
    assert!(pairs.split(' ').all(|pair| form.split(' ').any(|each| each == pair)), "{form} lacks some of {pairs}");
}

fn future(limit: &str) -> Order {
    Order::limit(Key::new(201, Exchange::Bse, Market::Derivative), Side::Buy, Qty::new(25), price(limit))
}

#[test]
fn an_order_for_the_members_own_account_names_the_broker() {
    let (_desk, mut trader, requests) = overheard("type", "own");
    let _rejected = trader.place(&buy(10, 990), Route::Http).unwrap();
    next_has(&requests, "USBackOfficeId=BROKER OEProClientIndicator=2 OEIntuitionalClient=PRO");
    trader.place_legs(&[buy(25, 990), future("995")]).unwrap();
    next_has(&requests, "USBackOfficeId=BROKER USID=0 USLOGINID=77 OEProClientIndicator=2 OEIntuitionalClient=PRO");
    confirmed(trader.place(&buy(10, 990), Route::Tcp));
    let line = requests.recv_timeout(PATIENCE).unwrap();
    assert_eq!([9, 30, 40, 42].map(|at| line[201..].split('|').nth(at - 1).unwrap()), ["0", "BROKER", "2", "20"]);
}

#[test]
fn http_prices_outside_equity_are_in_the_configured_unit_and_the_limits_see_rupees() {
    let (_desk, mut trader, requests) = overheard("http_derivative_price_unit", "paise");
    let dollar = Order::limit(DOLLAR, Side::Buy, Qty::new(50), price("84.2525")).stop(price("84.2"));
    for (order, pairs) in [
        (buy(10, 990), "OEPrice=990.00"),
        (future("995.05"), "OEPrice=99505 OETriggerPrice=0"),
        (dollar, "OEPrice=842525 OETriggerPrice=842000"),
    ] {
        let _rejected = trader.place(&order, Route::Http).unwrap();
        next_has(&requests, pairs);
    }
    trader.place_legs(&[buy(25, 990), future("995")]).unwrap();
    next_has(&requests, "OEPrice=990.00 OEPrice2=99500 OEProClientIndicator=");
    let edit =
        |limit| EditOrder::new(5002, 201, Exchange::Bse, Market::Derivative, Side::Buy, Qty::new(25), price(limit));
    fails_with(trader.client().call(edit("995")), "Not today");
    next_has(&requests, "OEPrice=99500");
    fails_with(trader.client().call(edit("995.005")), "at most 2 decimals");
}

#[test]
fn rows_are_numbered_and_counted_and_deposits_are_scaled() {
    let terms =
        DepositTerms::new(19, 500.into(), "2.5".parse().unwrap(), 1250.into()).level(77).exchange(Exchange::Nse);
    let wanted = "UDADHOCMARGIN0=0 UDAmount10=5000000 UDAmount20=25000 UDCategory0= UDDeposit0=12500000 \
        UDDepositLevel0=77 UDExchange0=2 \
        UDFIELD50=-1 UDFIELD60=1 UDFIELD70=0 UDID0= UDMarkToMarketFactor0=-1 UDMarket0= UDOrderType0=1%2C2 \
        UDROWSTATE0=1 UDSEGMENT0= \
        UDUSID0=19 UDValidTill0= USBackOfficeId=C1 USLOGINID=C1 rowcount=1";
    assert_eq!(encoded(EditUserDeposit::new("C1", "C1").row(terms)), wanted);

    let mut form = Form::new(find("edituserdeposit").unwrap());
    let pairs = "USLOGINID=C1 usbackofficeid=C1 UDUSID0=19 UDAmount10=5000000 UDAMOUNT20=25000 UDDeposit0=12500000 \
        UDDepositLevel0=77 UDExchange0=nse";
    pairs.split(' ').map(|pair| pair.split_once('=').unwrap()).for_each(|(name, value)| form.set(name, value).unwrap());
    assert_eq!(encoded(form.clone()), wanted);
    fails_with(form.set("UDUSID", "1"), "no parameter \"UDUSID\"");
    fails_with(form.set("UDUSID1", "one"), "UDUSID1 must be a whole number");
    form.set("UDUSID1", "19").unwrap();
    fails_with(form.encode("K-1"), "UDAmount11 is required");

    let two = AddArbitrageMarketWatchTokens::new().row(AddedToken::new(42, 9, Exchange::Bse, 1)).row(AddedToken::new(
        42,
        8,
        Exchange::Mcx,
        5,
    ));
    assert!(encoded(two).contains("MWTSegmentId0=1 MWTSegmentId1=5 MWTToken0=9 MWTToken1=8 MultiSelect=Y"));
}

#[test]
fn text_is_escaped_and_a_separator_is_refused() {
    assert_eq!(encoded(ListConciseIndices::new("1^1^A&B C")), "Keys=1^1^A%26B+C");
    for bad in ["a|b", "a~b", "a^b", "a\nb", "a\rb", "é"] {
        fails_with(Form::from(ListOrder::new().symbol(bad)).encode("K-1"), "ListOrder: symbol holds");
    }
    let login = Form::from(LoginServlet::new("D1", &Password::new("se|cret").unwrap()));
    let shown = format!("{login:?} {}", login.encode("").unwrap_err());
    assert!(shown.contains("USPassword holds") && !shown.contains("cret"), "{shown}");
}
