//! `boltline auction scrips`, `offers` and `picture`.

use std::path::{Path, PathBuf};

use boltline_auction::{Auction, Client, Outcome, Picture, Request, Scrip};
use serde_json::{Value, json};

use super::listing::{Format, joined};
use super::visit;
use crate::failure::{Failure, Result};
use crate::table::or_dash;

#[derive(clap::Args)]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline auction picture auction.toml ASTER 990002
  boltline auction picture auction.toml --json")]
pub struct PictureArgs {
    /// The configuration file
    config: PathBuf,
    /// Codes or symbols. Without any, every scrip in the auction
    scrips: Vec<String>,
    #[command(flatten)]
    format: Format,
}

/// Fetches rows, logs off, and only then prints them, so that a slow reader holds no connection.
fn show<const N: usize>(
    config: &Path,
    format: Format,
    columns: [&str; N],
    rows: impl FnOnce(&mut Client) -> Result<Vec<Value>>,
) -> Result {
    let (rows, title) = visit(config, |client| {
        client.ready()?;
        Ok((rows(client)?, title(client)))
    })?;
    format.title(title)?;
    format.print(columns, rows)
}

pub fn title(client: &Client) -> String {
    let auction = |it: &Auction| format!("{}, settlement {}, notice {}", it.number(), it.settlement(), it.notice());
    format!("Auction {}, session {}", or_dash(client.auction().map(auction)), or_dash(client.session()))
}

pub fn symbol(client: &Client, code: u32) -> Option<&str> {
    client.auction()?.scrip(code).map(Scrip::symbol)
}

pub fn scrips(args: &Args) -> Result {
    let columns =
        ["code", "symbol", "name", "group", ">qty", ">lot", ">tick", ">floor", ">ceiling", ">close", ">hawala"];
    show(&args.config, args.format, columns, |client| {
        let Some(auction) = client.auction() else { return Ok(Vec::new()) };
        let more = json!({
            "auction": auction.number(),
            "settlement": auction.settlement(),
            "notice": auction.notice(),
            "session": client.session(),
        });
        Ok(auction.scrips().iter().map(|scrip| joined(scrip, more.clone())).collect())
    })
}

pub fn offers(args: &Args) -> Result {
    show(
        &args.config,
        args.format,
        ["offer_id", "scrip", "symbol", ">qty", ">price", "client_code", "time", "reference"],
        |client| {
            let more = |id, scrip| json!({"symbol": symbol(client, scrip), "reference": client.reference(id)});
            Ok(client.offers()?.map(|offer| joined(offer, more(offer.offer_id(), offer.scrip()))).collect())
        },
    )
}

pub fn picture(args: &PictureArgs) -> Result {
    let columns = ["scrip", "symbol", ">qty", ">offered", ">floor", ">ceiling", ">lowest", "levels"];
    show(&args.config, args.format, columns, |client| {
        let listed = client.auction().map_or(&[][..], Auction::scrips).iter().map(|scrip| scrip.code().to_string());
        let names = if args.scrips.is_empty() { listed.collect() } else { args.scrips.clone() };
        let row = |name: String| match client.call(Request::Picture(name.clone()))? {
            Outcome::Picture(picture) => {
                let mut row = joined(&picture, json!({"symbol": symbol(client, picture.scrip())}));
                if !args.format.is_json() {
                    row["levels"] = levels(&picture).into();
                }
                Ok(row)
            }
            other => Err(Failure::runtime(format_args!("the picture of {name} was {other}"))),
        };
        names.into_iter().map(row).collect()
    })
}

/// Such as "200 at 1020.00, 400 at 1100.00".
pub fn levels(picture: &Picture) -> String {
    picture.levels().iter().map(|level| format!("{} at {}", level.qty(), level.price())).collect::<Vec<_>>().join(", ")
}
