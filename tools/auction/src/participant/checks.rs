//! What is checked before a request is sent.

use boltline_base::printable;
use boltline_market::{Price, Qty};

use super::ledger::Terms;
use crate::event::{Outcome, Refusal};
use crate::records::{Auction, Scrip, Session};
use crate::request::NewOffer;

const MAX_CLIENT_LEN: usize = 11;
const MAX_REFERENCE_LEN: usize = 64;

/// The error is the request's outcome.
pub(super) type Checked<T = ()> = Result<T, Box<Outcome>>;

pub(super) fn refusal(reason: Refusal, text: impl std::fmt::Display) -> Box<Outcome> {
    Box::new(Outcome::Refused { reason, text: printable(text) })
}

fn require(holds: bool, reason: Refusal, otherwise: std::fmt::Arguments<'_>) -> Checked {
    if holds { Ok(()) } else { Err(refusal(reason, otherwise)) }
}

pub(super) fn session(session: Option<Session>) -> Checked {
    let (now, entry) = (session.unwrap_or(Session::SCHEDULED), Session::OFFER_ENTRY);
    require(now == entry, Refusal::Session, format_args!("the session is {now}, and offers need {entry}"))
}

pub(super) fn notice(auction: &Auction, meant: Option<&str>) -> Checked {
    let (notice, meant) = (&auction.notice, meant.unwrap_or(&auction.notice));
    let is_same = meant.eq_ignore_ascii_case(notice);
    require(is_same, Refusal::Notice, format_args!("it is for notice {meant:.40}, and this auction's is {notice}"))
}

/// All that the scrip master can say of an offer.
pub(super) fn offer(auction: &Auction, offer: &NewOffer) -> Checked<Terms> {
    notice(auction, offer.notice.as_deref())?;
    reference(offer.reference())?;
    let named = scrip(auction, &offer.scrip)?;
    let symbols = offer.descriptions.iter().filter(|name| auction.find(name).is_some());
    for other in offer.other_names.iter().chain(symbols) {
        let (code, symbol, is_same) = (named.code, &named.symbol, auction.find(other) == Some(named));
        let why = format_args!("scrip {code} is {symbol}, but the row also calls it \"{other:.40}\"");
        require(is_same, Refusal::UnknownScrip, why)?;
    }
    terms(named, offer.qty, offer.price, &offer.client_code)
}

fn reference(reference: Option<&str>) -> Checked {
    let fits = reference.is_none_or(|text| (1..=MAX_REFERENCE_LEN).contains(&text.len()));
    require(fits, Refusal::Reference, format_args!("a reference has 1 to {MAX_REFERENCE_LEN} bytes"))
}

pub(super) fn scrip<'a>(auction: &'a Auction, name: &str) -> Checked<&'a Scrip> {
    let why = || format!("\"{name:.40}\" is not the code or the symbol of one scrip in auction {}", auction.number);
    auction.find(name).ok_or_else(|| refusal(Refusal::UnknownScrip, why()))
}

/// §4.8 wants less than the auction's quantity, but code 531 is for more than it, so an equal one passes.
/// The floor and the ceiling are the master's, and are never computed.
pub(super) fn terms(scrip: &Scrip, qty: Qty, price: Price, client: &str) -> Checked<Terms> {
    let Scrip { qty: wanted, lot, floor, ceiling, .. } = *scrip;
    let (paisa, in_range) = (Price::paise(1), Qty::ZERO < qty && qty <= wanted);
    let tick = scrip.tick.max(paisa);
    require(in_range, Refusal::Qty, format_args!("the quantity {qty} is not from 1 to the auction's {wanted}"))?;
    let in_lots = qty.get() % lot.get().max(1) == 0;
    require(in_lots, Refusal::Lot, format_args!("the quantity {qty} is not a multiple of the lot, {lot}"))?;
    let floor = floor.max(paisa);
    require(price >= floor, Refusal::Floor, format_args!("the price {price} is below the floor, {floor}"))?;
    require(price <= ceiling, Refusal::Ceiling, format_args!("the price {price} is above the ceiling, {ceiling}"))?;
    let in_ticks = price.raw() % tick.raw() == 0;
    require(in_ticks, Refusal::Tick, format_args!("the price {price} is not a multiple of the tick, {tick}"))?;
    let is_code = (1..=MAX_CLIENT_LEN).contains(&client.len())
        && client.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    let rule = format_args!("the client code \"{client:.40}\" is not 1 to {MAX_CLIENT_LEN} letters, digits, - and _");
    require(is_code, Refusal::ClientCode, rule)?;
    // Both lie within limits that came as 32 bits.
    let (qty, rate) = (qty.get() as i32, (price.raw() / paisa.raw()) as i32);
    Ok(Terms { scrip: scrip.code, qty, rate, client: client.to_owned() })
}
