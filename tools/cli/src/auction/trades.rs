//! `boltline auction trades`: from the exchange while it has them, and from the state folder after that.

use std::collections::HashSet;
use std::path::PathBuf;

use boltline_auction::{Auction, Client, Date, KeptTrade, Trade, kept_trades};
use boltline_market::today;
use serde_json::{Value, json};

use super::listing::{Format, joined};
use super::lists::{symbol, title};
use super::{load, visit};
use crate::failure::{Failure, Result};
use crate::output::log;

const COLUMNS: [&str; 10] =
    ["auction", "trader_id", "offer_id", "scrip", "symbol", ">qty", ">price", "client_code", "time", "reference"];

#[derive(clap::Args)]
#[command(
    after_help = "Every command keeps the trades that it learns of. If the exchange does not answer, as after the \
                        auction, today's kept trades are listed with a warning.

Examples:
  boltline auction trades auction.toml --csv > trades.csv
  boltline auction trades auction.toml --day 2026-08-11"
)]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    /// List the trades that were kept on this day, without connecting
    #[arg(long, value_name = "YYYY-MM-DD")]
    day: Option<Date>,
    #[command(flatten)]
    format: Format,
}

pub fn run(args: &Args) -> Result {
    let (config, day) = (load(&args.config)?, args.day.unwrap_or_else(today));
    let kept = kept_trades(&config, day);
    let all_kept = |kept: &[KeptTrade]| (format!("The trades kept on {day}"), kept.iter().map(kept_row).collect());
    let (title, rows) = match args.day {
        Some(_) => all_kept(&kept?),
        None => {
            let kept = kept.inspect_err(|why| log("warning", why)).unwrap_or_default();
            match visit(&args.config, |client| download(client, &kept)) {
                Err(Failure::Runtime(why)) if !kept.is_empty() => {
                    log(
                        "warning",
                        format_args!("{why}; these are the trades kept earlier, and there may be later ones"),
                    );
                    all_kept(&kept)
                }
                downloaded => downloaded?,
            }
        }
    };
    args.format.title(title)?;
    args.format.print(COLUMNS, rows)
}

/// The exchange's trades, after those kept from an auction that it no longer answers for.
fn download(client: &mut Client, kept: &[KeptTrade]) -> Result<(String, Vec<Value>)> {
    client.ready()?;
    let (trades, notice) = (client.trades()?, client.auction().map(Auction::notice));
    let downloaded: HashSet<&str> = trades.iter().map(Trade::notice).collect();
    let is_earlier = |kept: &&KeptTrade| !downloaded.contains(kept.trade().notice());
    let row = |trade: &Trade| {
        let reference = client.reference(trade.sold().offer_id()).filter(|_| Some(trade.notice()) == notice);
        joined(trade, json!({"symbol": symbol(client, trade.sold().scrip()), "reference": reference}))
    };
    Ok((title(client), kept.iter().filter(is_earlier).map(kept_row).chain(trades.iter().map(row)).collect()))
}

fn kept_row(kept: &KeptTrade) -> Value {
    joined(kept.trade(), json!({"symbol": kept.symbol(), "reference": kept.reference()}))
}
