//! `ctl flatten`: shows the orders that would close some positions, and sends just those.

use std::collections::HashSet;
use std::io::{self, BufRead, IsTerminal, Read};

use boltline::operator::Flattening;
use boltline::{ClientCode, Price};

use super::{Target, await_cancels};
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::table::{Table, counted, or_dash};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// Only this strategy's positions [default: the firm's]
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// Only this client's
    #[arg(long, value_name = "CODE")]
    client: Option<ClientCode>,
    /// How far from the reference price an order may trade, in per cent
    #[arg(long, value_name = "PERCENT", value_parser = basis_points)]
    within: u16,
    /// Send the orders without asking
    #[arg(long)]
    yes: bool,
}

fn basis_points(text: &str) -> std::result::Result<u16, &'static str> {
    let (raw, unit) = (text.trim_end_matches('%').parse().map_or(-1, Price::raw), Price::paise(1).raw());
    let bps = u16::try_from(raw / unit).ok().filter(|&bps| bps <= 10_000 && raw % unit == 0);
    bps.ok_or("it is a percentage from 0 to 100, with at most two decimals")
}

pub fn run(args: &Args, out: &mut Output) -> Result {
    let operator = args.target.open()?;
    let plan = || operator.flattening(args.strategy.as_deref(), args.client, args.within);
    let shown = plan()?;
    if is_flat(&shown) {
        return out.line("Every position is flat.");
    }
    show(&shown, out)?;
    if !shown.exits.is_empty() && !args.yes && !is_confirmed(out)? {
        return Err(Failure::runtime("nothing was sent; `--yes` sends these orders"));
    }
    let mut sent = HashSet::new();
    for exit in &shown.exits {
        match operator.close(exit) {
            Ok(id) => _ = sent.insert(id),
            Err(why) => log("warning", format_args!("{} {} of {}: {why}", exit.side, exit.qty, exit.symbol)),
        }
    }
    await_cancels(&operator, |order| sent.contains(&order.id))?;
    let (rest, sent) = (plan()?, counted(sent.len(), "order"));
    if is_flat(&rest) {
        return out.line(format_args!("{sent} sent. Every position is flat."));
    }
    out.line(format_args!("{sent} sent. This is still to be closed:"))?;
    show(&rest, out)?;
    Err(Failure::runtime("some positions are still open"))
}

fn is_flat(plan: &Flattening) -> bool {
    plan.exits.is_empty() && plan.left.is_empty()
}

fn show(plan: &Flattening, out: &mut Output) -> Result {
    let mut table = Table::new(&["strategy", "client", ">instrument", "symbol", "side", ">qty", ">price"]);
    for it in &plan.exits {
        let (strategy, instrument) = (or_dash(it.strategy.as_ref()), it.instrument.get());
        table.row(&[&strategy, &it.client, &instrument, &it.symbol, &it.side, &it.qty, &it.price]);
    }
    table.print(out)?;
    plan.left.iter().try_for_each(|left| out.line(printable(format_args!("! {left}"))))
}

fn is_confirmed(out: &mut Output) -> Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(false);
    }
    out.line("Send these orders? Type yes to do so.")?;
    out.flush()?;
    let mut answer = String::new();
    Ok(io::stdin().lock().take(16).read_line(&mut answer).is_ok() && answer.trim() == "yes")
}
