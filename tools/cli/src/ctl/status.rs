//! `ctl status` and `ctl orders`.

use boltline::Stage;
use boltline::operator::{Client, Day, Feed, Group, Operator, Order, Overview, Position, Totals};

use super::words;
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};
use crate::table::{Table, grouped, or_dash};

/// Fails, after printing what is known, if no engine is running.
pub fn print(operator: &Operator, json: bool, out: &mut Output) -> Result {
    let overview = operator.status()?;
    if json {
        out.json(&overview)?
    } else {
        describe(&overview, out)?
    }
    if overview.running {
        return Ok(());
    }
    Err(Failure::runtime(format_args!("no engine is running on {}", operator.state_dir().display())))
}

fn describe(overview: &Overview, out: &mut Output) -> Result {
    out.line(format_args!("The firm is {}.", words::mode(overview.mode)))?;
    if overview.running {
        let (Overview { build, pid, environment, .. }, up) = (overview, words::uptime(overview));
        out.line(printable(format_args!("Boltline {build}, process {pid}, has run for {up} in {environment}.")))?;
    }
    if overview.share != Totals::default() {
        out.line(format_args!("Its share of the limits is {}.", overview.share))?;
    }
    words::concerns(overview).iter().try_for_each(|concern| out.line(printable(format_args!("! {concern}"))))?;
    if !overview.running {
        return Ok(());
    }
    out.section("Sessions", sessions(overview))?;
    if !overview.feeds.is_empty() {
        out.section("Feeds", feeds(&overview.feeds))?;
    }
    if overview.strategies.iter().any(|it| it.armed_orders > 0) {
        out.section("Armed orders", armed_orders(overview))?;
    }
    out.section("Limits", limits(words::gauges(overview), "firm"))?;
    let strategies = overview.strategies.iter().map(|it| (&*it.name, it.day));
    out.section("Today", days(std::iter::once(("firm", overview.day)).chain(strategies)))?;
    if !overview.groups.is_empty() {
        out.section("Groups, with open orders", groups(&overview.groups))?;
    }
    print_positions(&overview.positions, out)
}

pub fn print_client(client: &Client, json: bool, out: &mut Output) -> Result {
    if json {
        return out.json(client);
    }
    let code = client.client.as_str();
    out.line(format_args!("Client {code} is {}.", if client.halted { "halted" } else { "not halted" }))?;
    out.section("Limits", limits(words::gauges_of(None, client.limits, client.used).collect(), code))?;
    out.section("Today", days([(code, client.day)].into_iter()))?;
    print_positions(&client.positions, out)
}

fn print_positions(positions: &[Position], out: &mut Output) -> Result {
    if positions.is_empty() {
        return out.line("\nEvery position is flat.");
    }
    let mut table =
        Table::new(&["instrument", "symbol", ">qty", ">average cost", ">reference", ">realised", ">marked"]);
    for it in positions {
        let (cost, reference, marked) =
            (or_dash(it.average_cost), or_dash(it.reference_price), or_dash(it.marked_profit));
        table.row(&[&it.instrument, &it.symbol, &grouped(it.qty), &cost, &reference, &it.realised_profit, &marked]);
    }
    out.section("Positions", table)
}

fn days<'a>(days: impl Iterator<Item = (&'a str, Day)>) -> Table {
    let mut table = Table::new(&["whose", ">realised profit", ">marked profit", ">orders a trade"]);
    for (whose, day) in days {
        table.row(&[&whose, &day.realised_profit, &or_dash(day.marked_profit), &or_dash(day.order_to_trade)]);
    }
    table
}

fn groups(groups: &[Group]) -> Table {
    let mut table = Table::new(&["underlying", "expiry", ">net delta from", ">to", ">gross delta", ">short lots"]);
    for it in groups {
        let ([least, most], expiry) = (it.net_delta, or_dash(it.expiry));
        table.row(&[&it.underlying, &expiry, &least, &most, &it.gross_delta, &it.short_lots]);
    }
    table
}

fn sessions(overview: &Overview) -> Table {
    let headings =
        ["name", "state", ">throttle", ">open", ">fills", ">refused", ">rejected", ">round trip", ">password"];
    let mut table = Table::new(&headings);
    for it in &overview.sessions {
        let ([p50, ..], refused) = (words::percentiles(it, Stage::RoundTrip), it.counts.refusals.values().sum());
        let [open, fills, refused, rejected] =
            [it.open_orders.into(), it.counts.fills, refused, it.counts.rejects].map(grouped);
        let (state, throttle, password) = (words::state(it), words::throttle(it), words::password(it));
        table.row(&[&it.name, &state, &throttle, &open, &fills, &refused, &rejected, &p50, &password]);
    }
    table
}

fn armed_orders(overview: &Overview) -> Table {
    let mut table = Table::new(&["strategy", ">armed"]);
    for it in &overview.strategies {
        table.row(&[&it.name, &grouped(it.armed_orders)]);
    }
    table
}

fn feeds(feeds: &[Feed]) -> Table {
    let mut table =
        Table::new(&["name", "state", ">stale products", ">gaps", ">lost", ">lag A", ">lag B", ">messages"]);
    for it in feeds {
        let [state, stale, gaps, lost, a, b] = words::feed(it);
        table.row(&[&it.name, &state, &stale, &gaps, &lost, &a, &b, &grouped(it.counters.messages)]);
    }
    table
}

/// `whose` names those that are no strategy's.
fn limits(gauges: Vec<words::Gauge<'_>>, whose: &str) -> Table {
    let mut table = Table::new(&["whose", "key", ">used", ">limit", ">use"]);
    for it in gauges {
        table.row(&[&it.strategy.unwrap_or(whose), &it.key, &it.used, &it.limit, &format_args!("{}%", it.percent())]);
    }
    table
}

pub fn print_orders(orders: &[Order], json: bool, out: &mut Output) -> Result {
    if json {
        return orders.iter().try_for_each(|order| out.json(order));
    }
    if orders.is_empty() {
        return out.line("No order is open.");
    }
    let headings = [
        "session",
        "strategy",
        ">id",
        ">instrument",
        "symbol",
        "side",
        ">qty",
        ">leaves",
        ">price",
        ">order_id",
        "client",
        "",
    ];
    let mut table = Table::new(&headings);
    for it in orders {
        let waiting = if it.armed { "armed" } else { "unanswered" };
        let marks = [(it.quote, "quote"), (it.persistent, "persistent"), (!it.accepted, waiting)];
        let marks = marks.iter().filter(|(holds, _)| *holds).map(|(_, word)| *word).collect::<Vec<_>>().join(", ");
        let (strategy, price) = (or_dash(it.strategy.as_ref()), or_dash(it.price));
        let (instrument, order_id) = (it.instrument.get(), or_dash(it.order_id));
        table.row(&[
            &it.session,
            &strategy,
            &it.id,
            &instrument,
            &it.symbol,
            &it.side,
            &it.qty,
            &it.leaves,
            &price,
            &order_id,
            &or_dash(it.client),
            &marks,
        ]);
    }
    table.print(out)
}
