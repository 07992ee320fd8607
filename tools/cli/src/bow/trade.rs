//! `boltline bow order`, `modify` and `cancel`.

use std::time::{Duration, Instant};

use boltline_bow::{
    Book, Booked, Canceller, Change, Error, Event, Market, Message, Order, Outcome, Price, Product, Qty, Route, Side,
    TimeInForce, Trader,
};
use clap::ArgGroup;

use super::{Desk, find};
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::table::or_dash;

/// Fills follow their order's confirmation closely. This is how long they are waited for.
const SETTLING: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
struct Sending {
    /// Send it to the order gateway, and not by HTTP
    #[arg(long)]
    tcp: bool,
    /// Print each order as a line of JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("pricing").required(true), allow_negative_numbers = true, after_help = "Examples:
  boltline bow order bow.toml buy 10 ASTER --price 990
  boltline bow order bow.toml sell 5 401^1^4 --at-market --tcp
  boltline bow order bow.toml sell 10 ASTER --price 975 --trigger 980 --delivery --client CLIENT2-T9001
  boltline bow order bow.toml buy 25 ASTER --price 1010 --leg sell 25 ASTERFUT 995")]
pub struct Place {
    #[command(flatten)]
    desk: Desk,
    /// buy or sell
    #[arg(value_parser = side)]
    side: Side,
    /// Units, or contracts in currency and commodities
    qty: i64,
    /// A symbol, a contract's name, an exchange's code, or a key from `search`
    instrument: String,
    #[command(flatten)]
    scope: find::Scope,
    /// The limit, in rupees
    #[arg(long, group = "pricing")]
    price: Option<Price>,
    /// A market order
    #[arg(long, group = "pricing")]
    at_market: bool,
    /// A stop order, which waits until the market trades at this price
    #[arg(long, value_name = "PRICE")]
    trigger: Option<Price>,
    /// With --trigger, one-cancels-the-other: the limit order rests, and becomes a market order at the trigger
    #[arg(long, requires = "trigger")]
    oco: bool,
    /// Show only this much at a time: the disclosed quantity
    #[arg(long, value_name = "QTY", default_value_t = 0, hide_default_value = true)]
    max_show: i64,
    /// day, session, ioc, gtc, or the last day as YYYY-MM-DD
    #[arg(long, default_value = "day", value_parser = tif)]
    tif: TimeInForce,
    /// For delivery (CNC), and not intraday
    #[arg(long)]
    delivery: bool,
    /// For this client, and not the configured account. BROKER is the member's own
    #[arg(long, value_name = "CODE")]
    client: Option<String>,
    /// Another leg. The legs trade at once or are cancelled
    #[arg(long, num_args = 4, value_names = ["SIDE", "QTY", "INSTRUMENT", "PRICE"], conflicts_with_all = ["tcp",
        "tif"])]
    leg: Vec<String>,
    #[command(flatten)]
    sending: Sending,
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("change").required(true).multiple(true), allow_negative_numbers = true,
    after_help = "Examples:
  boltline bow modify bow.toml 1004 --price 991
  boltline bow modify bow.toml 1004 --qty 20 --tcp")]
pub struct Modify {
    #[command(flatten)]
    desk: Desk,
    /// The order's id or exchange number, from `orders`
    id: i64,
    /// The quantity that is to be pending, whatever has traded
    #[arg(long, group = "change")]
    qty: Option<i64>,
    /// The new limit, in rupees
    #[arg(long, group = "change")]
    price: Option<Price>,
    /// Make it a market order
    #[arg(long, group = "change", conflicts_with = "price")]
    at_market: bool,
    /// A stop's new trigger
    #[arg(long, group = "change", value_name = "PRICE")]
    trigger: Option<Price>,
    /// Make a stop a regular order
    #[arg(long, group = "change", conflicts_with = "trigger")]
    no_trigger: bool,
    /// The new disclosed quantity
    #[arg(long, group = "change", value_name = "QTY")]
    max_show: Option<i64>,
    #[command(flatten)]
    sending: Sending,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bow cancel bow.toml 1004 1007
  boltline bow cancel bow.toml --all --tcp
  boltline bow cancel bow.toml --all --client CLIENT2-T9001")]
pub struct Cancel {
    #[command(flatten)]
    desk: Desk,
    /// The orders' ids or exchange numbers, from `orders`
    #[arg(value_name = "ID", required_unless_present = "all")]
    ids: Vec<i64>,
    /// Every order that `orders` lists
    #[arg(long, conflicts_with = "ids")]
    all: bool,
    /// With --all, only this client's. BROKER is the member's own account
    #[arg(long, value_name = "CODE", requires = "all", conflicts_with = "ids")]
    client: Option<String>,
    #[command(flatten)]
    sending: Sending,
}

fn side(text: &str) -> Result<Side, String> {
    [Side::Buy, Side::Sell]
        .into_iter()
        .find(|side| side.to_string().eq_ignore_ascii_case(text))
        .ok_or("the side is buy or sell".to_owned())
}

fn tif(text: &str) -> Result<TimeInForce, &'static str> {
    Ok(match &*text.to_ascii_lowercase() {
        "day" => TimeInForce::Day,
        "session" => TimeInForce::Session,
        "ioc" => TimeInForce::Ioc,
        "gtc" => TimeInForce::Gtc,
        date => TimeInForce::Gtd(date.parse().map_err(|_| "give day, session, ioc, gtc or a date as YYYY-MM-DD")?),
    })
}

pub fn place(args: &Place) -> Result {
    let mut client = args.desk.client()?;
    let (key, qty) = (args.scope.resolve(&mut client, &args.instrument)?, Qty::new(args.qty));
    let order = args.price.map_or(Order::market(key, args.side, qty), |price| Order::limit(key, args.side, qty, price));
    let order = args.trigger.map_or(order, |trigger| if args.oco { order.oco(trigger) } else { order.stop(trigger) });
    let mut legs = vec![(order.max_show(Qty::new(args.max_show)).tif(args.tif), args.price)];
    for [leg_side, qty, instrument, price] in args.leg.as_chunks().0 {
        let wrong = |why: &dyn std::fmt::Display| Failure::input(format_args!("--leg: {why}"));
        let (qty, price) = (
            qty.parse().map_err(|_| wrong(&"the quantity is not a whole number"))?,
            price.parse().map_err(|why| wrong(&why))?,
        );
        let key = args.scope.resolve(&mut client, instrument)?;
        legs.push((Order::limit(key, side(leg_side).map_err(|why| wrong(&why))?, Qty::new(qty), price), Some(price)));
    }
    let product = if args.delivery { Product::Delivery } else { Product::Intraday };
    let orders: Vec<Order> = legs.iter().map(|(order, _)| order.product(product)).collect();
    let account = args.client.as_deref().map(|code| client.find_account(code)).transpose()?;
    let mut trader = Trader::connect(client)?;
    account.into_iter().for_each(|account| trader.act_for(account));
    let outcomes = match &orders[..] {
        [order] => vec![trader.place(order, args.sending.route())?],
        several => trader.place_legs(several)?,
    };
    let outcomes = outcomes.into_iter().zip(&legs).map(|(outcome, (_, price))| (Ok(outcome), *price)).collect();
    settle(&mut trader);
    args.sending.report(Some(trader.book()), outcomes)
}

pub fn modify(args: &Modify) -> Result {
    let mut change = Change::default();
    change = args.qty.map_or(change, |qty| change.qty(Qty::new(qty)));
    change = args.max_show.map_or(change, |qty| change.max_show(Qty::new(qty)));
    if args.price.is_some() || args.at_market {
        change = change.price(args.price);
    }
    if args.trigger.is_some() || args.no_trigger {
        change = change.trigger(args.trigger);
    }
    let mut trader = Trader::connect(args.desk.client()?)?;
    let outcome = trader.modify(args.id, change, args.sending.route())?;
    settle(&mut trader);
    args.sending.report(Some(trader.book()), vec![(Ok(outcome), args.price)])
}

pub fn cancel(args: &Cancel) -> Result {
    let mut canceller = Canceller::connect(args.desk.client()?, args.sending.route())?;
    let ids = if args.all { canceller.pending(args.client.as_deref())? } else { args.ids.clone() };
    if ids.is_empty() {
        log("warning", "there is no pending order to cancel");
    }
    let outcomes = canceller.cancel(&ids).into_iter().map(|outcome| (outcome, None)).collect();
    canceller.take_events().into_iter().for_each(warn_of);
    args.sending.report(None, outcomes)
}

fn settle(trader: &mut Trader) {
    let until = Instant::now() + SETTLING;
    while let Some(event) = until.checked_duration_since(Instant::now()).and_then(|left| trader.wait(left)) {
        warn_of(event);
    }
}

fn warn_of(event: Event) {
    match event {
        Event::Message(Message::Alert(alert)) => log("warning", format_args!("BOW says: {}", alert.text())),
        Event::Down { gateway, text, .. } => log("warning", format_args!("the {gateway} gateway is down: {text}")),
        Event::Warning { text, .. } => log("warning", text),
        _ => {}
    }
}

impl Sending {
    fn route(&self) -> Route {
        if self.tcp { Route::Tcp } else { Route::Http }
    }

    /// Each outcome comes with the price that was asked for. `book` may know an order's later fills.
    fn report(&self, book: Option<&Book>, outcomes: Vec<(Result<Outcome, Error>, Option<Price>)>) -> Result {
        let unit = if self.tcp { "tcp_price_unit" } else { "http_derivative_price_unit" };
        let (mut out, mut faults) = (Output::stdout(), Vec::new());
        for (outcome, asked) in outcomes {
            let order = match &outcome {
                Ok(Outcome::Confirmed(order) | Outcome::Ended(order)) => {
                    order.id().and_then(|id| book?.get(id)).or(Some(order))
                }
                _ => None,
            };
            if let Some(order) = order {
                if self.json { out.json(order) } else { out.line(printable(described(order))) }?;
            }
            faults.extend(match &outcome {
                Ok(Outcome::Confirmed(confirmed)) => {
                    asked.zip(confirmed.price()).filter(|(asked, price)| asked != price).map(|(asked, price)| {
                        format!(
                            "the order was confirmed at {price}, and not at {asked}: check it at once, and `{unit}`"
                        )
                    })
                }
                Ok(Outcome::Ended(order)) => Some(format!("the order was {} before any answer came", order.state())),
                Ok(Outcome::Rejected { text, .. }) => Some(format!("rejected: {text}")),
                Ok(Outcome::Unknown { text, .. }) => Some(format!(
                    "the outcome is unknown: {text}. It has not been sent again, and may yet take effect: \
                     check `orders`, `trades` and `call ListActivityLog` before repeating it"
                )),
                Ok(other) => Some(format!("{other:?}")),
                Err(error) => Some(error.to_string()),
            });
        }
        faults.dedup();
        if faults.is_empty() {
            return out.flush();
        }
        out.flush().ok();
        Err(Failure::runtime(faults.join("; ")))
    }
}

pub fn described(order: &Booked) -> String {
    let price = order.price().map_or(String::new(), |price| {
        if price == Price::ZERO { " at market".to_owned() } else { format!(" at {price}") }
    });
    // Contracts share their underlying's symbol.
    let contract = if order.key().market() == Market::Equity { String::new() } else { format!(" {}", order.key()) };
    format!(
        "order {} ({}): {} {}{contract}{price}, {}, {} filled, {} pending",
        or_dash(order.id()),
        or_dash(order.order_number()),
        or_dash(order.side()),
        order.symbol(),
        order.state(),
        order.filled(),
        order.leaves(),
    )
}
