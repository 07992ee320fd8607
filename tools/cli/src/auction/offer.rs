//! `boltline auction offer`, `update` and `delete`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_auction::{Client, Event, NewOffer, OfferId, Outcome, Price, Qty, Refusal, Request, Update, read_offers};
use serde_json::{Value, json};

use super::listing::{Format, joined};
use super::visit;
use crate::failure::{Failure, Result};
use crate::output::log;
use crate::table::counted;

#[derive(clap::Args)]
#[command(after_help = "A file has the columns scrip, qty, price and client_code, and may have reference and notice.

Examples:
  boltline auction offer auction.toml ASTER --qty 100 --price 1005.50 --client-code C0001
  boltline auction offer auction.toml --file offers.csv --csv > results.csv")]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    /// The scrip's code or symbol
    #[arg(required_unless_present = "file", requires_all = ["qty", "price", "client_code"])]
    scrip: Option<String>,
    /// Units, not lots
    #[arg(long)]
    qty: Option<i64>,
    /// In rupees
    #[arg(long)]
    price: Option<Price>,
    /// The client code
    #[arg(long)]
    client_code: Option<String>,
    /// A name of your own for the offer. Offers on equal terms need different ones
    #[arg(long, value_name = "NAME")]
    reference: Option<String>,
    /// Refuse the offer unless the auction has this notice number
    #[arg(long)]
    notice: Option<String>,
    /// A CSV file of offers, in place of one
    #[arg(long, conflicts_with_all = ["scrip", "qty", "price", "client_code", "reference", "notice"])]
    file: Option<PathBuf>,
    /// Also send offers that were sent before, if the exchange shows them to be lost or deleted
    #[arg(long)]
    again: bool,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("change").required(true).multiple(true),
    after_help = "Examples:\n  boltline auction update auction.toml 1000001 --price 1002"
)]
pub struct UpdateArgs {
    /// The configuration file
    config: PathBuf,
    /// The exchange's number for the offer
    offer_id: i64,
    /// The new quantity
    #[arg(long, group = "change")]
    qty: Option<i64>,
    /// The new price, in rupees
    #[arg(long, group = "change")]
    price: Option<Price>,
    /// The new client code
    #[arg(long, group = "change")]
    client_code: Option<String>,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline auction delete auction.toml 1000001 1000002")]
pub struct DeleteArgs {
    /// The configuration file
    config: PathBuf,
    /// The exchange's numbers for the offers
    #[arg(required = true)]
    offer_ids: Vec<i64>,
    #[command(flatten)]
    format: Format,
}

/// One row of the results: what was asked, and the request or why there is none.
struct Item {
    asked: Value,
    request: Result<Request, String>,
}

fn terms(offer: &NewOffer) -> Value {
    json!({
        "scrip": offer.scrip(), "qty": offer.qty(), "price": offer.price(), "client_code": offer.client_code(),
        "reference": offer.reference(),
    })
}

pub fn offer(args: Args) -> Result {
    let item = |line: Option<u64>, offer: Result<&NewOffer, &str>| {
        let request = offer.cloned().map(|offer| if args.again { offer.again() } else { offer });
        Item {
            asked: joined(&json!({"line": line}), offer.map(terms).unwrap_or_default()),
            request: request.map(Request::Offer).map_err(str::to_owned),
        }
    };
    if let Some(file) = &args.file {
        let items = read_offers(file)?.iter().map(|row| item(Some(row.line()), row.offer())).collect();
        let columns =
            [">line", "scrip", ">qty", ">price", "client_code", "reference", "result", "offer_id", "code", "text"];
        return carry_out(&args.config, items, args.format, columns);
    }
    let (Some(scrip), Some(qty), Some(price), Some(client)) = (args.scrip, args.qty, args.price, args.client_code)
    else {
        return Err(Failure::input("give a scrip with --qty, --price and --client-code, or --file"));
    };
    let offer = NewOffer::new(scrip, Qty::new(qty), price, client);
    let offer = args.reference.into_iter().fold(offer, NewOffer::with_reference);
    let offer = args.notice.into_iter().fold(offer, NewOffer::with_notice);
    let columns = ["scrip", ">qty", ">price", "client_code", "reference", "result", "offer_id", "code", "text"];
    carry_out(&args.config, vec![item(None, Ok(&offer))], args.format, columns)
}

const CHANGE_COLUMNS: [&str; 4] = ["offer_id", "result", "code", "text"];

fn change(offer_id: OfferId, request: Request) -> Item {
    Item { asked: json!({"offer_id": offer_id}), request: Ok(request) }
}

pub fn update(args: UpdateArgs) -> Result {
    let offer_id = OfferId::new(args.offer_id);
    let update = args.qty.map(Qty::new).into_iter().fold(Update::new(offer_id), Update::with_qty);
    let update = args.price.into_iter().fold(update, Update::with_price);
    let update = args.client_code.into_iter().fold(update, Update::with_client_code);
    carry_out(&args.config, vec![change(offer_id, update.into())], args.format, CHANGE_COLUMNS)
}

pub fn delete(args: &DeleteArgs) -> Result {
    let items = args.offer_ids.iter().map(|&id| OfferId::new(id)).map(|id| change(id, Request::Delete(id)));
    carry_out(&args.config, items.collect(), args.format, CHANGE_COLUMNS)
}

/// Prints a result for each item. If the client fails half way, those that it finished are still printed.
fn carry_out<const N: usize>(config: &Path, items: Vec<Item>, format: Format, columns: [&str; N]) -> Result {
    let mut outcomes = vec![None; items.len()];
    let visited = visit(config, |client| settle(client, &items, &mut outcomes));
    if visited.is_err() && outcomes.iter().all(Option::is_none) {
        return visited;
    }
    let rows = items.iter().zip(&outcomes).map(|(item, outcome)| {
        let result = match (&item.request, outcome) {
            (Err(text), _) => json!({"result": "invalid", "text": text}),
            (Ok(_), outcome) => json!(outcome.as_ref().unwrap_or(&Outcome::Unknown)),
        };
        joined(&item.asked, result)
    });
    let printed = format.print(columns, rows);
    visited.and_then(|()| verdict(&items, &outcomes)).and(printed)
}

fn settle(client: &mut Client, items: &[Item], outcomes: &mut [Option<Outcome>]) -> Result {
    let requests = items.iter().enumerate().filter_map(|(place, item)| Some((item.request.clone().ok()?, place)));
    let mut places: HashMap<_, _> = requests.map(|(request, place)| (client.submit(request), place)).collect();
    while !places.is_empty() {
        match client.wait(Duration::from_secs(1))? {
            Some(Event::Done { request, outcome, .. }) => {
                if let Some(place) = places.remove(&request) {
                    outcomes[place] = Some(outcome);
                }
            }
            Some(Event::Down { text, .. } | Event::Warning { text, .. }) => log("warning", text),
            _ => {}
        }
    }
    Ok(())
}

fn verdict(items: &[Item], outcomes: &[Option<Outcome>]) -> Result {
    let failed: Vec<_> = outcomes.iter().flatten().filter(|outcome| !outcome.is_success()).collect();
    let invalid = items.iter().filter(|item| item.request.is_err()).count();
    let is_gone =
        |outcome: &&Outcome| matches!(outcome, Outcome::Lost | Outcome::Refused { reason: Refusal::SentBefore, .. });
    let has_offers = items.iter().any(|item| matches!(item.request, Ok(Request::Offer(_))));
    let hint =
        if has_offers && failed.iter().any(is_gone) { "; --again sends an offer that is lost or deleted" } else { "" };
    let summary = format!("{} of {} did not succeed{hint}", failed.len() + invalid, counted(items.len(), "request"));
    match failed[..] {
        _ if invalid > 0 => Err(Failure::input(summary)),
        [] => Ok(()),
        [outcome] if items.len() == 1 => Err(Failure::runtime(format_args!("{outcome}{hint}"))),
        _ => Err(Failure::runtime(summary)),
    }
}
