//! Whether a row of opening positions fits what the masters say of its instrument.

use std::cell::OnceCell;
use std::collections::HashSet;

use boltline_market::positions::Position;
use boltline_market::table::{Row, TableError};
use boltline_market::{Instrument, Instruments, Price};

use super::references::close;

/// A cost of this many times the close is refused, since it is more likely paise or the whole position's cost.
const IMPOSSIBLE_RATIO: i64 = 50;
/// A cost that differs from the close by this factor gets a warning.
const UNUSUAL_RATIO: i64 = 5;

/// In capitals.
#[derive(Default)]
struct Symbols {
    shares: HashSet<String>,
    /// With their underlyings.
    contracts: HashSet<String>,
}

pub(super) struct Plausibility<'a> {
    instruments: &'a Instruments,
    symbols: OnceCell<Symbols>,
}

impl<'a> Plausibility<'a> {
    pub fn new(instruments: &'a Instruments) -> Self {
        Self { instruments, symbols: OnceCell::new() }
    }

    /// Refuses a row whose symbol or expiry is another instrument's.
    pub fn check_identity(&self, row: &Row, position: &Position<'_>) -> Result<(), TableError> {
        let Some(listed) = self.listed(position) else { return Ok(()) };
        let (id, own) = (listed.id(), listed.symbol());
        if let Some(given) = position.names.iter().map(|&place| row.cell(place)).find(|it| self.is_another(listed, it))
        {
            return Err(row.error(format_args!("instrument {id} is {own:?}, but the symbol is {given:?}")));
        }
        match listed.expiry().zip(position.expiry) {
            Some((expiry, given)) if expiry != given => {
                Err(row.error(format_args!("instrument {id} expires on {expiry}, but the expiry is {given}")))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a quantity or a price that seems to be in another unit. Returns a warning for each that is only unusual.
    pub fn check_figures(&self, row: &Row, position: &Position<'_>) -> Result<Vec<TableError>, TableError> {
        let Some(listed) = self.listed(position).filter(|_| position.qty != 0) else { return Ok(Vec::new()) };
        Ok(check_lot(row, position, listed)?.into_iter().chain(check_price(row, position, listed)?).collect())
    }

    fn listed(&self, position: &Position<'_>) -> Option<&'a Instrument> {
        self.instruments.get(position.instrument).filter(|it| !it.is_placeholder())
    }

    /// A back office has its own names for things, so only another instrument's symbol is a contradiction.
    fn is_another(&self, listed: &Instrument, name: &str) -> bool {
        let underlying = listed.underlying().unwrap_or_default();
        if ["", listed.symbol(), underlying].iter().any(|own| own.eq_ignore_ascii_case(name)) {
            return false;
        }
        let (Symbols { shares, contracts }, name) = (self.symbols(), name.to_ascii_uppercase());
        // The masters may know a company by two symbols, one for its share and one as an underlying.
        let has_one_symbol =
            |symbol: &str| [shares, contracts].iter().all(|it| it.contains(&symbol.to_ascii_uppercase()));
        match listed.expiry() {
            None => shares.contains(&name) || (contracts.contains(&name) && has_one_symbol(listed.symbol())),
            Some(_) => {
                contracts.contains(&name) && !underlying.is_empty()
                    || (shares.contains(&name) && has_one_symbol(underlying))
            }
        }
    }

    fn symbols(&self) -> &Symbols {
        self.symbols.get_or_init(|| {
            let mut all = Symbols::default();
            for it in self.instruments.iter() {
                let kind = if it.expiry().is_none() { &mut all.shares } else { &mut all.contracts };
                kind.extend([it.symbol()].into_iter().chain(it.underlying()).map(str::to_ascii_uppercase));
            }
            all
        })
    }
}

/// Shares can be held in odd lots. A contract can be only after the exchange has changed its lot.
fn check_lot(row: &Row, position: &Position<'_>, listed: &Instrument) -> Result<Option<TableError>, TableError> {
    let (qty, lot) = (position.qty, listed.lot().get().max(1));
    if listed.expiry().is_none() || qty % lot == 0 {
        return Ok(None);
    }
    let odd = format!("qty {qty} is not a multiple of the lot, {lot}");
    // `boltline journal reconcile` stamps its rows and gives their segments, and it counts units.
    if position.says_units || (position.is_stamped && position.instrument.segment().is_some()) {
        return Ok(Some(row.error(odd)));
    }
    Err(row.error(format_args!("{odd}: give units, not lots. If the lot has changed, call the column `qty (units)`")))
}

fn check_price(row: &Row, position: &Position<'_>, listed: &Instrument) -> Result<Option<TableError>, TableError> {
    let Some(price) = position.price.filter(|_| listed.legs().is_empty()) else { return Ok(None) };
    let remedy = "give the cost of one unit in rupees, or leave the cell empty to use the close";
    if price == Price::ZERO {
        return Err(row.error(format_args!("price is 0: {remedy}")));
    }
    let Some(close) = close(listed).filter(|&raw| raw > 0).map(Price::from_raw) else { return Ok(None) };
    let is_above = |ratio| price.raw() / ratio >= close.raw();
    let is_unusual = match listed.option_type() {
        // An option can lose nearly all its value, or gain many times its cost.
        Some(_) => is_above(IMPOSSIBLE_RATIO),
        None if is_above(IMPOSSIBLE_RATIO) => {
            return Err(row.error(format_args!("price {price} is far above the close, {close}: {remedy}")));
        }
        None => is_above(UNUSUAL_RATIO) || price.raw() <= close.raw() / UNUSUAL_RATIO,
    };
    Ok(is_unusual.then(|| row.error(format_args!("price {price} is far from the close, {close}"))))
}
