//! What the simulated exchange can be told to do.

use std::str::FromStr;

use boltline_base::Error;
use boltline_market::{Price, Side};
use jiff::civil::Time;

use crate::wire::padded;

/// The words that an [`Action`] is parsed from, one to a line.
pub const ACTIONS: &str = "\
buy SYMBOL QTY PRICE [ACCOUNT]      a trade; each stream numbers its own from 1
sell SYMBOL QTY PRICE [ACCOUNT]
broker ID PAN client|own            whose the trades that follow are
cancel SYMBOL NUMBER                cancel that trade
reject-cancel SYMBOL NUMBER         refuse to cancel it
modify SYMBOL NUMBER ACCOUNT [QTY]  give it another account, and quantity
random COUNT                        so many trades, of which a few are then cancelled or modified
time HH:MM                          date what follows at this time of day
drop                                close the open connections
mute                                send nothing more on them
corrupt checksum|sequence|length    spoil the next trade's packet
refuse CODE                         answer the next sign-on with this error";

/// Something for a [`Simulator`](super::Simulator) to do. Parse it from words, such as `buy ASTER 10 1066.05`:
/// [`ACTIONS`] lists them.
#[derive(Clone, Copy, Debug)]
pub struct Action(pub(super) Step);

pub(super) type Name = [u8; 10];

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Trade(Fill),
    Amend { symbol: Name, number: i32, change: Change },
    Party(Party),
    Random(i32),
    Time(Time),
    Drop,
    Mute,
    Corrupt(Corruption),
    Refuse(i16),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fill {
    pub symbol: Name,
    pub side: Side,
    pub qty: i32,
    pub paise: i32,
    pub account: Name,
}

/// Whose a trade is, besides its account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Party {
    pub broker: [u8; 5],
    pub pan: Name,
    pub is_own: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    Cancel,
    RejectCancel,
    Modify { account: Name, qty: Option<i32> },
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Corruption {
    Checksum,
    Sequence,
    Length,
}

impl FromStr for Action {
    type Err = Error;

    fn from_str(text: &str) -> Result<Action, Error> {
        let upper = text.to_ascii_uppercase();
        let words: Vec<&str> = upper.split_whitespace().collect();
        parse(&words).map(Action).map_err(|why| Error::config(format_args!("\"{}\": {why}", text.trim())))
    }
}

fn parse(words: &[&str]) -> Result<Step, String> {
    let amend = |symbol, number, change| Ok(Step::Amend { symbol: name(symbol)?, number: positive(number)?, change });
    match *words {
        [verb @ ("BUY" | "SELL"), symbol, qty, price, ref account @ ..] if account.len() <= 1 => {
            Ok(Step::Trade(Fill {
                symbol: name(symbol)?,
                side: if verb == "BUY" { Side::Buy } else { Side::Sell },
                qty: positive(qty)?,
                paise: paise(price)?,
                account: name(account.first().unwrap_or(&"C0001"))?,
            }))
        }
        ["CANCEL", symbol, number] => amend(symbol, number, Change::Cancel),
        ["REJECT-CANCEL", symbol, number] => amend(symbol, number, Change::RejectCancel),
        ["MODIFY", symbol, number, account, ref qty @ ..] if qty.len() <= 1 => {
            let qty = qty.first().copied().map(positive).transpose()?;
            amend(symbol, number, Change::Modify { account: name(account)?, qty })
        }
        ["BROKER", id, pan, capacity @ ("CLIENT" | "OWN")] if id.len() <= 5 && id.is_ascii() => {
            Ok(Step::Party(Party { broker: padded(id.as_bytes()), pan: name(pan)?, is_own: capacity == "OWN" }))
        }
        ["RANDOM", count] => positive(count).map(Step::Random),
        ["TIME", time] => time.parse().map(Step::Time).map_err(|_| format!("{time} is not a time, as 09:15 is")),
        ["DROP"] => Ok(Step::Drop),
        ["MUTE"] => Ok(Step::Mute),
        ["CORRUPT", "CHECKSUM"] => Ok(Step::Corrupt(Corruption::Checksum)),
        ["CORRUPT", "SEQUENCE"] => Ok(Step::Corrupt(Corruption::Sequence)),
        ["CORRUPT", "LENGTH"] => Ok(Step::Corrupt(Corruption::Length)),
        ["REFUSE", code] => positive(code)?.try_into().map(Step::Refuse).map_err(|_| format!("{code} is too large")),
        _ => {
            let usages = ACTIONS.lines().filter_map(|line| line.split("  ").next());
            Err(format!("an action is one of: {}", usages.collect::<Vec<_>>().join(", ")))
        }
    }
}

fn name(word: &str) -> Result<Name, String> {
    let fits = word.len() <= size_of::<Name>() && word.is_ascii();
    fits.then(|| padded(word.as_bytes())).ok_or_else(|| format!("{word} is not a name of up to 10 ASCII characters"))
}

fn positive(word: &str) -> Result<i32, String> {
    let number = word.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| format!("{word} is not a whole number from 1 to {}", i32::MAX))
}

fn paise(word: &str) -> Result<i32, String> {
    let (price, paisa) = (word.parse::<Price>().map_err(|why| why.to_string())?.raw(), Price::paise(1).raw());
    let paise = i32::try_from(price / paisa).ok().filter(|&paise| paise > 0 && price % paisa == 0);
    paise.ok_or_else(|| format!("{word} is not a price in whole paise, from 0.01 to {}", Price::paise(i32::MAX)))
}
