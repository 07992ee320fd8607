//! `boltline bow search`, and what an instrument is called on the command line.

use boltline_bow::servlets::{self, SecuritiesSearch};
use boltline_bow::{Client, Exchange, Form, Instrument, Key, Market};

use super::Desk;
use super::lists::{Tagged, field};
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::{Table, or_dash};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bow search bow.toml AST
  boltline bow search bow.toml USD --market currency --server")]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// The start of a symbol or a name, or a token
    text: String,
    #[command(flatten)]
    scope: Scope,
    /// Ask the server, in one market, even if there is a master
    #[arg(long)]
    server: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Scope {
    /// bse, nse, ncdex or mcx
    #[arg(long)]
    exchange: Option<Exchange>,
    /// equity, derivative, commodity, currency, slb, repo or itp
    #[arg(long)]
    market: Option<Market>,
}

impl Scope {
    fn has(&self, key: Key) -> bool {
        self.exchange.is_none_or(|exchange| exchange == key.exchange())
            && self.market.is_none_or(|market| market == key.market())
    }

    /// The one instrument that a key, a symbol, a name or an exchange's code means. BSE's share comes before any other.
    pub fn resolve(&self, client: &mut Client, text: &str) -> Result<Key> {
        if text.contains('^') {
            return Ok(text.parse()?);
        }
        let master = client.master()?;
        let found = text.parse().map_or_else(|_| master.with_symbol(text), |code| master.with_exchange_token(code))?;
        let mut keys: Vec<Key> = found.iter().map(Instrument::key).filter(|key| self.has(*key)).collect();
        let is_share =
            |key: &Key| (key.exchange(), key.market()) == (self.exchange.unwrap_or(Exchange::Bse), Market::Equity);
        if keys.iter().any(is_share) {
            keys.retain(is_share);
        }
        match keys[..] {
            [key] => Ok(key),
            [] => Err(Failure::input(format_args!("the master has no \"{text}\": try `boltline bow search`"))),
            _ => Err(Failure::input(format_args!(
                "{} instruments are \"{text}\": give a key from `boltline bow search`",
                keys.len()
            ))),
        }
    }
}

pub fn run(args: &Args) -> Result {
    let (mut client, mut out) = (args.desk.client()?, Output::stdout());
    if args.server || client.config().master().is_none() {
        return ask_the_server(args, &mut client, out);
    }
    let master = client.master()?;
    let mut found = master.search(&args.text)?;
    if let Ok(token) = args.text.parse() {
        found.extend(master.with_token(token)?.into_iter().chain(master.with_exchange_token(token)?));
    }
    found.retain(|instrument| args.scope.has(instrument.key()));
    found.sort_by_key(Instrument::key);
    found.dedup_by_key(|instrument| instrument.key());
    let mut table =
        Table::new(&["KEY", "EXCHANGE", "MARKET", "SYMBOL", "NAME", "TYPE", "EXPIRY", ">STRIKE", ">LOT", ">TICK"]);
    for each in &found {
        if args.json {
            out.json(each)?;
        }
        let (key, kind) = (each.key(), format!("{} {}", each.instrument_type(), each.option_type()));
        let (expiry, strike, lot, tick) =
            (or_dash(each.expiry()), or_dash(each.strike()), or_dash(each.lot()), or_dash(each.tick()));
        table.row(&[
            &key,
            &key.exchange(),
            &key.market(),
            &each.symbol(),
            &each.name(),
            &kind.trim(),
            &expiry,
            &strike,
            &lot,
            &tick,
        ]);
    }
    if !args.json {
        table.print(&mut out)?;
    }
    out.flush()
}

fn ask_the_server(args: &Args, client: &mut Client, mut out: Output) -> Result {
    let exchange = args.scope.exchange.unwrap_or(Exchange::Bse);
    let has_shares = matches!(exchange, Exchange::Bse | Exchange::Nse);
    let market = args.scope.market.unwrap_or(if has_shares { Market::Equity } else { Market::Commodity });
    let mut form = match (exchange, market) {
        (_, Market::Equity) => SecuritiesSearch::new("", exchange).into(),
        (Exchange::Bse, Market::Derivative) => Form::new(servlets::BSEContractsSearch::SERVLET),
        (Exchange::Bse, Market::Commodity) => Form::new(servlets::BSECommodityContractSearch::SERVLET),
        (Exchange::Bse, Market::Currency) => Form::new(servlets::NTACurrencyContractsSearch::SERVLET),
        (Exchange::Bse, Market::Repo) => Form::new(servlets::BSERepoContractSearch::SERVLET),
        (Exchange::Nse, Market::Derivative) => Form::new(servlets::ContractsSearch::SERVLET),
        (Exchange::Nse, Market::Commodity) => Form::new(servlets::NSECommodityContractSearch::SERVLET),
        (Exchange::Ncdex, Market::Commodity) => Form::new(servlets::NCDEXContractsSearch::SERVLET),
        (Exchange::Mcx, Market::Commodity) => Form::new(servlets::MCXContractsSearch::SERVLET),
        _ => {
            return Err(Failure::input(format_args!(
                "BOW has no search of the {market} market of {exchange}: use the master"
            )));
        }
    };
    form.set("symbol", &args.text)?;
    let reply = client.send(&form)?;
    let mut table = Table::new(&["KEY", "SYMBOL", "NAME", "TYPE", "EXPIRY", ">STRIKE AS SENT", "OPTION"]);
    for row in reply.parts().flat_map(|(_, rows)| rows) {
        let [token, symbol, name, kind, expiry, strike, option_type] =
            ["token", "symbol", "name", "instrument_type", "expiry", "strike", "option_type"]
                .map(|name| or_dash(field(row, name)));
        let key = format!("{token}^{}^{}", exchange.id(), market.id());
        if args.json {
            out.json(&Tagged { tag: ("key", &key), row })?;
        }
        table.row(&[&key, &symbol, &name, &kind, &expiry, &strike, &option_type]);
    }
    if !args.json {
        table.print(&mut out)?;
    }
    out.flush()
}
