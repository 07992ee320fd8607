//! A client's book against the simulated exchange's own record.

use std::collections::BTreeMap;

use boltline_market::Price;

use super::action::{Name, Party};
use super::tape::Tape;
use crate::book::{Book, Status};
use crate::trade::Capacity;
use crate::wire::padded;

const MAX_TRADES_LISTED: usize = 20;

pub fn differences(tape: &Tape, book: &Book) -> Vec<String> {
    let mut found: Vec<String> = wrong_trades(tape, book).take(MAX_TRADES_LISTED).collect();
    let (made, booked) = (tape.streams.iter().map(|stream| stream.deals.len()).sum::<usize>(), book.trades().len());
    if made != booked {
        found.push(format!("the exchange made {made} trades, and the book has {booked}"));
    }
    if net_of_book(book) != Some(net_of_tape(tape)) {
        found.push("the accounts' net positions differ".to_owned());
    }
    found
}

fn wrong_trades(tape: &Tape, book: &Book) -> impl Iterator<Item = String> {
    book.trades().filter_map(|(trade, status)| {
        let (symbol, number) = (padded(trade.symbol().as_bytes()), trade.trade_number());
        let deals = &tape.streams[tape.stream_of(symbol)].deals;
        let agrees = usize::try_from(number - 1).ok().and_then(|index| deals.get(index)).is_some_and(|deal| {
            let (fill, account) = (deal.fill, padded(trade.account().as_bytes()));
            (fill.symbol, fill.side, fill.account) == (symbol, trade.side(), account)
                && (i64::from(fill.qty), Price::paise(fill.paise)) == (trade.qty().get(), trade.price())
                && if deal.is_cancelled { status == Status::Cancelled } else { status.stands() }
        });
        (!agrees).then(|| format!("trade {number} in {} is not as the exchange has it", trade.symbol()))
    })
}

/// Units and paise, by party, account and symbol.
type Net = BTreeMap<(Party, Name, Name), (i128, i128)>;

fn net_of_tape(tape: &Tape) -> Net {
    let mut net = Net::new();
    for deal in tape.streams.iter().flat_map(|stream| &stream.deals).filter(|deal| !deal.is_cancelled) {
        let (units, paise) = net.entry((deal.party, deal.fill.account, deal.fill.symbol)).or_default();
        let signed = i128::from(deal.fill.side.sign()) * i128::from(deal.fill.qty);
        *units += signed;
        *paise += signed * i128::from(deal.fill.paise);
    }
    net
}

fn net_of_book(book: &Book) -> Option<Net> {
    let positions = book.positions_by_account().ok()?.into_iter().map(|position| {
        let (broker, pan) = (padded(position.broker_id()?.as_bytes()), padded(position.pan()?.as_bytes()));
        let party = Party { broker, pan, is_own: position.capacity()? == Capacity::Own };
        let key = (party, padded(position.account()?.as_bytes()), padded(position.symbol().as_bytes()));
        Some((key, (position.net_qty().get().into(), position.net_value().paise().into())))
    });
    positions.collect()
}
