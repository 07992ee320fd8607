//! `boltline auction offer`, `update` and `delete`.

use std::path::{Path, PathBuf};

use boltline_auction::{Client, NewOffer, OfferFile, OfferId, Price, Qty, Request, Session, Update};
use serde_json::{Value, json};

use super::listing::{Format, joined};
use super::results::{Item, State, report, settle, warn_of};
use super::visit;
use crate::failure::{Failure, Result};
use crate::output::log;

#[derive(clap::Args)]
#[command(after_help = "A file has the columns scrip, qty, price and client_code, and may have reference and notice. \
                        Nothing is sent unless every row is valid.

Examples:
  boltline auction offer auction.toml ASTER --qty 100 --price 1005.50 --client-code C0001
  boltline auction offer auction.toml --file offers.csv --dry-run
  boltline auction offer auction.toml --file offers.csv --wait --csv > results.csv")]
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
    /// Check everything against the exchange's lists, and send nothing
    #[arg(long)]
    dry_run: bool,
    /// Wait for the auction to be scheduled and for offer entry to open, then send
    #[arg(long, conflicts_with = "dry_run")]
    wait: bool,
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

fn terms(offer: &NewOffer) -> Value {
    json!({
        "scrip": offer.scrip(), "qty": offer.qty(), "price": offer.price(), "client_code": offer.client_code(),
        "reference": offer.reference(),
    })
}

pub fn offer(args: Args) -> Result {
    let item = |line: Option<u64>, offer: Result<&NewOffer, &str>| Item {
        asked: joined(&json!({"line": line}), offer.map(terms).unwrap_or_default()),
        state: match offer.cloned() {
            Ok(offer) => State::NotSent(if args.again { offer.again() } else { offer }.into()),
            Err(why) => State::Invalid(why.to_owned()),
        },
    };
    if let Some(path) = &args.file {
        let file = OfferFile::read(path)?;
        if !file.unused_columns().is_empty() {
            let unused = file.unused_columns().join(", ");
            log("warning", format_args!("{}: these columns are not used: {unused}", path.display()));
        }
        let items = file.rows().iter().map(|row| item(Some(row.line()), row.offer())).collect();
        let columns =
            [">line", "scrip", ">qty", ">price", "client_code", "reference", "result", "offer_id", "code", "text"];
        return enter(&args, items, columns);
    }
    let (Some(scrip), Some(qty), Some(price), Some(client)) = (&args.scrip, args.qty, args.price, &args.client_code)
    else {
        return Err(Failure::input("give a scrip with --qty, --price and --client-code, or --file"));
    };
    let offer = NewOffer::new(scrip, Qty::new(qty), price, client);
    let offer = args.reference.iter().fold(offer, NewOffer::with_reference);
    let offer = args.notice.iter().fold(offer, NewOffer::with_notice);
    let columns = ["scrip", ">qty", ">price", "client_code", "reference", "result", "offer_id", "code", "text"];
    enter(&args, vec![item(None, Ok(&offer))], columns)
}

fn enter<const N: usize>(args: &Args, mut items: Vec<Item>, columns: [&str; N]) -> Result {
    let visited = match items.iter().any(Item::is_bad) {
        true => Ok(()),
        false => visit(&args.config, |client| send_all_or_none(client, args, &mut items)),
    };
    report(&items, visited, args.format, columns)
}

fn send_all_or_none(client: &mut Client, args: &Args, items: &mut [Item]) -> Result {
    if args.wait {
        client.wait_for(Session::SCHEDULED, warn_of)?;
    }
    let mut are_valid = check(client, items)?;
    if are_valid && args.wait && client.session() < Some(Session::OFFER_ENTRY) {
        let notice = |client: &Client| client.auction().map(|auction| auction.notice().to_owned());
        let meant = notice(client);
        log("note", "the offers are valid; waiting for offer entry to open");
        client.wait_for(Session::OFFER_ENTRY, warn_of)?;
        if notice(client) != meant {
            return Err(Failure::runtime("another auction began during the wait, so nothing was sent"));
        }
        are_valid = check(client, items)?;
    }
    if args.dry_run {
        let passed = items.iter_mut().filter(|item| are_valid && matches!(item.state, State::NotSent(_)));
        passed.for_each(|item| item.state = State::WouldSend);
    } else if are_valid {
        settle(client, items)?;
    }
    Ok(())
}

/// Ends each offer that would not be sent, and says whether the others may be.
fn check(client: &mut Client, items: &mut [Item]) -> Result<bool> {
    let unsent = items.iter().enumerate().filter_map(|(place, item)| match &item.state {
        State::NotSent(Request::Offer(offer)) => Some((place, offer.clone())),
        _ => None,
    });
    let (places, offers): (Vec<_>, Vec<_>) = unsent.unzip();
    for (place, outcome) in places.into_iter().zip(client.check(&offers)?) {
        if let Some(outcome) = outcome {
            items[place].state = State::Ended(outcome);
        }
    }
    Ok(!items.iter().any(Item::is_bad))
}

const CHANGE_COLUMNS: [&str; 4] = ["offer_id", "result", "code", "text"];

fn change(offer_id: OfferId, request: Request) -> Item {
    Item { asked: json!({"offer_id": offer_id}), state: State::NotSent(request) }
}

pub fn update(args: UpdateArgs) -> Result {
    let offer_id = OfferId::new(args.offer_id);
    let update = args.qty.map(Qty::new).into_iter().fold(Update::new(offer_id), Update::with_qty);
    let update = args.price.into_iter().fold(update, Update::with_price);
    let update = args.client_code.into_iter().fold(update, Update::with_client_code);
    carry_out(&args.config, vec![change(offer_id, update.into())], args.format)
}

pub fn delete(args: &DeleteArgs) -> Result {
    let items = args.offer_ids.iter().map(|&id| OfferId::new(id)).map(|id| change(id, Request::Delete(id)));
    carry_out(&args.config, items.collect(), args.format)
}

fn carry_out(config: &Path, mut items: Vec<Item>, format: Format) -> Result {
    let visited = visit(config, |client| {
        client.ready()?;
        settle(client, &mut items)
    });
    report(&items, visited, format, CHANGE_COLUMNS)
}
