//! Every one of the 86 operations goes through the simulator, and changes or shows its state.

use std::collections::BTreeSet;

use boltline_bow::servlets::{self, *};
use boltline_bow::sim::PASSWORD;
use boltline_bow::{
    Change, Client, Decimal, Event, Exchange, Key, Market, Order, Outcome, Password, Price, Product, Qty, Route, Side,
    Subscription, Trader,
};

use crate::support::{ASTER, DOLLAR, Desk, buy, confirmed, fails_with, price, until, wait_until};

const DEALER: &str = "DEALER1-T9001";
const CLIENT: &str = "CLIENT1-T9001";

/// From the specification's headings, and not from the crate.
const SERVLET_NAMES: &str = "LoginServlet AuthenticationMode AuthenticationLogin Logout GetClientInfo ChangePassword \
    ForgotPassword AddOrder
    PreEditOrder EditOrder AddMultiLegOrder DeleteOrder ListOrder ListTrade PreAddArbitrageMarketWatch \
    AddArbitrageMarketWatch
    SetDefaultMarketWatchForUser ListArbitrageMarketWatch PreEditArbitrageMarketWatch EditArbitrageMarketWatch \
    DeleteMarketWatch
    AddArbitrageMarketWatchTokens DeleteArbitrageMarketWatchTokens ListConciseIndices GetMarketByPrice \
    ListNEW_MarketStatistics
    ListMostActiveByVolume ListMostActiveByValue ListTopGainer ListTopLoser ListMarketMovement \
    ListNEW_52_WEEK_HighLow ExchangeStatus
    DataForFinChart ListNetPosition ListActivityLog DownloadOrderFile DownloadTradeFileNew UserSearchServlet \
    SecuritiesSearch
    BSEContractsSearch BSECommodityContractSearch NTACurrencyContractsSearch BSERepoContractSearch ContractsSearch
    NSECommodityContractSearch NCDEXContractsSearch MCXContractsSearch GetSecurityDetail ListBSEContract \
    ListBSECommodityContracts
    ListNTACurrencyContracts ListBSERepoContracts ListNSEContract ListNSECommodityContracts ListNSECurrencyContract \
    ListNCDEXContracts
    ListMCXContracts PreEditChangeMarginForDelivery ChangeMarginForDelivery ListMarginPositionNew ListUserStocks \
    EditUserDeposit
    ListUserDeposit PreEditUserDeposit";
const TCP_REQUESTS: &str = "CONNECT RECEIVEORDERGATEWAY OPEN REMOVE OPENMBP CLOSEMBP OPENCONCISEINDEX 2000 2040 2070";
const MESSAGES: &str = "75 76 57 61 60 69 59 71 63 82 92";

#[test]
fn all_86_operations_go_through_the_simulator() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    orders(&mut trader);
    gateways(&desk, &mut trader);
    let client = trader.client();
    [positions, deposits, watches, market_data, instruments, accounts].iter().for_each(|part| part(client));

    let words = |text: &'static str| text.split_whitespace().collect::<BTreeSet<_>>();
    assert_eq!(servlets::all().map(|servlet| servlet.name()).collect::<BTreeSet<_>>(), words(SERVLET_NAMES));
    let all: BTreeSet<_> = [SERVLET_NAMES, TCP_REQUESTS, MESSAGES].into_iter().flat_map(words).collect();
    let missed: Vec<_> = all.iter().filter(|operation| desk.count(operation) == 0).collect();
    assert_eq!((all.len(), missed), (86, vec![]));
}

/// It ends 25 long of ASTER and 25 short of its future, with nothing pending.
fn orders(trader: &mut Trader) {
    for route in [Route::Http, Route::Tcp] {
        let id = confirmed(trader.place(&buy(10, 990), route)).id().unwrap();
        confirmed(trader.modify(id, Change::default().price(Some(price("991"))), route));
        let mut listed = |side| {
            trader
                .client()
                .call(ListOrder::new().side(side))
                .unwrap()
                .orders()
                .iter()
                .map(|row| row.price().unwrap())
                .collect::<Vec<_>>()
        };
        assert_eq!((listed(Side::Buy), listed(Side::Sell)), (vec![price("991")], vec![]));
        confirmed(trader.cancel(id, route));
    }
    let future =
        Order::limit(Key::new(201, Exchange::Bse, Market::Derivative), Side::Sell, Qty::new(25), price("1000"));
    assert!(matches!(
        trader.place_legs(&[buy(25, 1001), future]).unwrap()[..],
        [Outcome::Confirmed(_), Outcome::Confirmed(_)]
    ));

    let client = trader.client();
    assert_eq!(client.call(ListTrade::new().market(Market::Equity)).unwrap().trades()[0].price(), price("1000.05"));
    assert_eq!(client.call(ListActivityLog::new()).unwrap().activities().len(), 10);
    assert_eq!(client.call(DownloadOrderFile::new().market(Market::Derivative)).unwrap().orders().len(), 2);
    assert_eq!(client.call(DownloadTradeFileNew::new()).unwrap().trades()[1].price(), Some(price("1004.95")));
}

fn gateways(desk: &Desk, trader: &mut Trader) {
    let subscriptions = [Subscription::Touchlines(1, vec![ASTER]), Subscription::Depth(ASTER), Subscription::Index(1)];
    subscriptions.iter().for_each(|subscription| trader.feed().subscribe(subscription));
    until(|| desk.count("OPENCONCISEINDEX") == 1);
    desk.simulator.announce("Results at noon").unwrap();
    desk.simulator.set_open(true);
    desk.simulator.move_price(ASTER, Price::rupees(1100)).unwrap();
    desk.simulator.move_price(DOLLAR, Price::rupees(80)).unwrap();
    trader.feed().unsubscribe(&subscriptions[0]);
    trader.feed().unsubscribe(&subscriptions[1]);
    until(|| desk.count("CLOSEMBP") == 1);
    raise_an_alert(trader);

    let mut kinds = BTreeSet::new();
    wait_until(trader, |_, event| {
        match event {
            Some(Event::Message(message)) => drop(kinds.insert(message.name())),
            Some(Event::Warning { text, .. }) => panic!("{text}"),
            _ => {}
        }
        kinds.len() == 12
    });
    desk.simulator.set_down(boltline_bow::Gateway::Order, true);
    until(|| desk.count("RECEIVEORDERGATEWAY") > 0);
}

/// A TCP order beyond the client's deposit gets an alert.
fn raise_an_alert(trader: &mut Trader) {
    let set = |trader: &mut Trader, cash: i64| {
        let terms = DepositTerms::new(201, cash.into(), 1.into(), cash.into());
        trader.client().call(EditUserDeposit::new(CLIENT, CLIENT).row(terms)).unwrap();
    };
    set(trader, 1);
    for route in [Route::Http, Route::Tcp] {
        assert!(
            matches!(trader.place(&buy(1, 990), route), Ok(Outcome::Rejected { text: words, .. }) if words.contains("deposit"))
        );
    }
    set(trader, 1_000_000);
}

fn positions(client: &mut Client) {
    let convertible =
        client.call(PreEditChangeMarginForDelivery::new(101, Exchange::Bse, Market::Equity, 201, 101)).unwrap();
    assert_eq!(convertible.today().intraday_buy(), Some(Qty::new(25)));
    let convert =
        |qty| ChangeMarginForDelivery::new(101, Exchange::Bse, Market::Equity, 2, Side::Buy, Qty::new(qty), 201, 101);
    fails_with(client.call(convert(26)), "Only 25");
    client.call(convert(10)).unwrap();
    let listed = client.call(ListNetPosition::new()).unwrap();
    let nets: Vec<_> = listed
        .detailed()
        .iter()
        .map(|row| (row.product().unwrap(), row.net_qty().get(), row.net_price().unwrap()))
        .collect();
    let (bought, sold) = (price("1000.05"), price("1004.95"));
    assert_eq!(
        nets,
        [(Product::Intraday, 15, bought), (Product::Delivery, 10, bought), (Product::Intraday, -25, sold)]
    );
    assert_eq!(client.call(ListNetPosition::new().view(9000)).unwrap().consolidated().len(), 3);
    assert_eq!(
        client.call(ListUserStocks::new().client(CLIENT)).unwrap().holdings()[0].available(),
        Some(Qty::new(500))
    );
}

fn deposits(client: &mut Client) {
    let margins = client.call(ListMarginPositionNew::new().client(CLIENT)).unwrap();
    assert_eq!((margins.deposits()[0].used(), margins.uses().len()), (Some(50_125.into()), 2));
    let terms = || DepositTerms::new(201, 500.into(), 3.into(), 1500.into()).level(77).exchange(Exchange::Nse);
    client.call(EditUserDeposit::new(CLIENT, CLIENT).row(terms())).unwrap();
    let id = client.call(ListUserDeposit::new().exchange(Exchange::Nse)).unwrap().deposits()[0].id();
    let mut effective = |id| {
        client
            .call(PreEditUserDeposit::new(id))
            .unwrap()
            .deposits()
            .iter()
            .map(|row| row.effective().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(effective(id), [1_000_000, 1500].map(Decimal::from));
    client.call(EditUserDeposit::new(CLIENT, CLIENT).row(terms().row_state(0))).unwrap();
    assert_eq!(client.call(ListUserDeposit::new().client(CLIENT)).unwrap().deposits().len(), 1);
}

fn watches(client: &mut Client) {
    let choices = client.call(PreAddArbitrageMarketWatch::new(DEALER)).unwrap();
    let column = |at: usize| Column::new(choices.choices()[at].column_id());
    let id = client.call(AddArbitrageMarketWatch::new(101, "Mine").row(column(0))).unwrap().watch()[0].id();
    client.call(EditArbitrageMarketWatch::new(101, id, "Ours").row(column(1)).row(column(2))).unwrap();
    assert_eq!(client.call(PreEditArbitrageMarketWatch::new(DEALER, id)).unwrap().columns().len(), 2);
    let add = AddArbitrageMarketWatchTokens::new()
        .row(AddedToken::new(id, 101, Exchange::Bse, 1))
        .row(AddedToken::new(id, 401, Exchange::Bse, 2));
    let first = client.call(add).unwrap().tokens()[0].id();
    client.call(DeleteArbitrageMarketWatchTokens::new().row(DeletedToken::new(first))).unwrap();
    let opened = client.call(ListArbitrageMarketWatch::new(DEALER, id)).unwrap();
    assert_eq!((opened.watch()[0].name(), opened.quotes().len(), opened.quotes()[0].key()), ("Ours", 1, DOLLAR));
    client.call(SetDefaultMarketWatchForUser::new(id)).unwrap();
    client.call(DeleteMarketWatch::new(id)).unwrap();
    fails_with(client.call(ListArbitrageMarketWatch::new(DEALER, id)), "Invalid market watch");
}

fn market_data(client: &mut Client) {
    assert_eq!(client.call(ListConciseIndices::new("1^1^SIM2")).unwrap().indices()[0].value(), Some(1350.into()));
    let depth = client.call(GetMarketByPrice::new(101, Exchange::Bse, 1)).unwrap();
    assert_eq!(depth.depth()[0].levels(Side::Sell)[4], (price("1100.25"), Qty::new(100)));
    assert_eq!(
        client.call(ListNewMarketStatistics::new().symbol("USDINR")).unwrap().statistics()[0].change(),
        Some(price("-5"))
    );
    let leaders = [
        client.call(ListTopGainer::new()),
        client.call(ListTopLoser::new()),
        client.call(ListMostActiveByVolume::new().market(Market::Equity)),
        client.call(ListMostActiveByValue::new().market(Market::Currency)),
    ];
    assert_eq!(leaders.map(|reply| reply.unwrap().movers()[0].key()), [ASTER, DOLLAR, ASTER, DOLLAR]);
    assert_eq!(client.call(ListNew52WeekHighLow::new("HIGH")).unwrap().instruments()[0].key(), ASTER);
    let movements = client.call(ListMarketMovement::new(101, Exchange::Bse, Market::Equity)).unwrap();
    assert_eq!(movements.movements().last().unwrap().close(), Some(price("1100")));
    assert_eq!(
        client.call(DataForFinChart::new("101^1^1").after_id(1)).unwrap().points()[0].volume(),
        Some(Qty::new(25))
    );
    assert_eq!(
        client.call(ExchangeStatus::new()).unwrap().markets().iter().filter(|market| market.state() == 3).count(),
        13
    );
}

fn instruments(client: &mut Client) {
    macro_rules! finds {
        ($($search:ident $details:ident $symbol:literal,)*) => {$(
            let token = client.call($search::new(&$symbol[..2])).unwrap().found()[0].token();
            assert_eq!(client.call($details::new(token)).unwrap().contract()[0].symbol(), $symbol);
        )*};
    }
    finds! {
        BSEContractsSearch ListBSEContract "ASTER",
        BSECommodityContractSearch ListBSECommodityContracts "TIN",
        NTACurrencyContractsSearch ListNTACurrencyContracts "USDINR",
        BSERepoContractSearch ListBSERepoContracts "CBAAA1TO5",
        ContractsSearch ListNSEContract "BIRCH",
        NSECommodityContractSearch ListNSECommodityContracts "ZINC",
        NCDEXContractsSearch ListNCDEXContracts "MILLET",
        MCXContractsSearch ListMCXContracts "LEAD",
    }
    assert_eq!(client.call(ListNSECurrencyContract::new(401)).unwrap().contract()[0].symbol(), "EURINR");
    let token = client.call(SecuritiesSearch::new("ast", Exchange::Nse)).unwrap().found()[0].token();
    let share = client.call(GetSecurityDetail::new(token, Exchange::Nse)).unwrap();
    assert_eq!((share.security()[0].name(), share.nse().len(), share.bse().len()), ("ASTER MILLS LTD", 1, 0));
}

fn accounts(client: &mut Client) {
    assert!(client.call(GetClientInfo::new(DEALER)).unwrap().status().message().starts_with("Yes"));
    assert_eq!(client.call(UserSearchServlet::new().after_id(101)).unwrap().users()[0].login_id(), CLIENT);
    fails_with(client.change_password(&Password::new(PASSWORD).unwrap()), "last three");
    client.change_password(&Password::new("Other#135").unwrap()).unwrap();
    client.log_out().unwrap();
    assert_eq!(client.call(ForgotPassword::new(DEALER)).unwrap().email().len(), 1);
}
