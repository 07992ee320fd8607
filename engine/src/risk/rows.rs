//! The instruments that a session trades, each with all that a limit order is checked against in one row.
//!
//! However many instruments are loaded, an order reads one row here, beside the rows of the others that trade. A row
//! only passes orders. [`Rules::check_limit_order`] has the last word on the rest, and says what is wrong.

use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use boltline_market::{Segment, Side, Steps};

use super::account::Account;
use super::references::{WHOLE, close};
use super::table::Percent;
use super::value::RAW_PER_PAISA;
use super::{Owner, Rules};
use crate::refusal::Scope;
use crate::table::{filled_array, touched};

/// With more instruments than this in use, they take each other's rows.
const MOST_ROWS: usize = 2048;
const HASHES: usize = 8 * MOST_ROWS;
const NO_ROW: u16 = u16::MAX;

pub(crate) struct Rows {
    /// What the rows were made from, and point into.
    rules: Arc<Rules>,
    row_by_hash: Box<[u16; HASHES]>,
    rows: Vec<Row>,
}

/// An order that has passed the per-order checks: where its instrument is, and what it counts as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Checked {
    pub index: u32,
    pub product: i32,
    pub partition: u16,
    /// See [`Rules::valued_at`].
    pub valued_at: i64,
    pub paise: i64,
}

/// A simple instrument that can be traded, and whose multiplier is a small whole number. The exchange's terms, the
/// firm's limits and the instrument's own are folded to the tightest.
#[repr(align(128))]
struct Row {
    id: u32,
    index: u32,
    product: i32,
    partition: u16,
    multiplier: u16,
    qtys: Steps,
    prices: Steps,
    bounds: Bounds,
    reference: NonNull<AtomicI64>,
    /// 0 if there is none.
    close_raw: i64,
}

const _: () = assert!(size_of::<Row>() == 128);

// SAFETY: The pointer is to an atomic, which any thread may use.
unsafe impl Send for Row {}

/// A scope's limits on the value and the price of one order.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    max_value_raw: i64,
    /// In parts of 2^64, rounded down.
    collar: Option<u64>,
}

impl Bounds {
    pub fn new(max_order_paise: i64, collar: Option<Percent>) -> Self {
        let parts = |percent: Percent| (u128::from(percent.raw().unsigned_abs()) << 64) / WHOLE;
        Self {
            max_value_raw: max_order_paise.saturating_mul(RAW_PER_PAISA as i64),
            collar: collar.map(|percent| parts(percent).try_into().unwrap_or(u64::MAX)),
        }
    }

    /// The price is positive, and the reference price is 0 if there is none.
    #[inline(always)]
    fn hold(self, value_raw: i64, price_raw: i64, reference_raw: i64) -> bool {
        let is_within = |collar: u64| {
            let width = ((u128::from(reference_raw.cast_unsigned()) * u128::from(collar)) >> 64) as u64;
            price_raw.abs_diff(reference_raw) <= width
        };
        value_raw <= self.max_value_raw && self.collar.is_none_or(is_within)
    }
}

/// A simple instrument's id has 32 bits.
#[inline(always)]
fn hash(id: u64) -> usize {
    ((id as u32).wrapping_mul(0x9e37_79b1) >> (u32::BITS - HASHES.ilog2())) as usize
}

impl Rows {
    pub fn new(rules: Arc<Rules>) -> Self {
        Self { rules, row_by_hash: filled_array(NO_ROW), rows: touched(MOST_ROWS) }
    }

    /// Starts afresh under other rules.
    pub fn adopt(&mut self, rules: Arc<Rules>) {
        self.rows.clear();
        self.row_by_hash.fill(NO_ROW);
        self.rules = rules;
    }

    #[inline(always)]
    fn get(&self, id: u64) -> Option<&Row> {
        self.rows.get(usize::from(self.row_by_hash[hash(id)])).filter(|row| u64::from(row.id) == id)
    }

    /// Gives the instrument a row, if it can have one. `segment` is always the same.
    pub fn add(&mut self, segment: Segment, id: u64) {
        let Some(row) = self.get(id).is_none().then(|| Row::new(&self.rules, segment, id)).flatten() else { return };
        let place = &mut self.row_by_hash[hash(id)];
        if *place == NO_ROW {
            *place = if self.rows.len() < MOST_ROWS { self.rows.len() } else { hash(id) % MOST_ROWS } as u16;
        }
        match self.rows.get_mut(usize::from(*place)) {
            Some(old) => *old = row,
            None => self.rows.push(row),
        }
    }

    /// `None` unless the instrument has a row, and the order is sure to pass [`Rules::check_limit_order`].
    #[inline(always)]
    pub fn check(&self, owner: Owner, id: u64, side: Side, qty: i32, price_raw: i64) -> Option<Checked> {
        let row = self.get(id).filter(|row| row.qtys.contains(qty.into()) && row.prices.contains(price_raw))?;
        // SAFETY: It points to a cell that `self.rules` keeps alive and in place.
        let set_raw = unsafe { row.reference.as_ref() }.load(Relaxed);
        let reference_raw = if set_raw > 0 { set_raw } else { row.close_raw };
        let valued_at = if side == Side::Sell { price_raw.max(reference_raw) } else { price_raw };
        let value_raw = valued_at.checked_mul(i64::from(qty) * i64::from(row.multiplier))?;
        let passes = |account: Option<&Account>| {
            account.is_none_or(|account| {
                i64::from(qty) <= account.max_order_qty
                    && account.bounds.hold(value_raw, price_raw, reference_raw)
                    && !account.restricts(row.index)
            })
        };
        let owner_passes = || {
            let [_, strategy, client] = self.rules.owners(owner);
            passes(strategy) && passes(client)
        };
        if !row.bounds.hold(value_raw, price_raw, reference_raw) || self.rules.limits_owners_orders && !owner_passes() {
            return None;
        }
        // Rounds a positive number up, in fewer instructions than `div_ceil`.
        let paise = ((value_raw as u64 - 1) / RAW_PER_PAISA + 1) as i64;
        Some(Checked { index: row.index, product: row.product, partition: row.partition, valued_at, paise })
    }
}

impl Row {
    fn new(rules: &Rules, segment: Segment, id: u64) -> Option<Self> {
        let (index, terms) = rules.instruments.listing(segment, id).filter(|(_, it)| it.tradable && it.complex == 0)?;
        let (instrument, firm) = (rules.instruments.at(index), &rules.firm);
        let own = rules.account(Scope::Instrument, index).unwrap_or(firm);
        let max_qty = if firm.restricts(index) { 0 } else { firm.max_order_qty.min(own.max_order_qty) };
        Some(Self {
            id: id.try_into().ok()?,
            index,
            product: terms.product,
            partition: terms.partition,
            multiplier: instrument.multiplier().filter(|it| it.denominator() == 1)?.numerator().try_into().ok()?,
            qtys: Steps::new(instrument.lot().get(), 1, max_qty.min(terms.max_qty.into())),
            prices: Steps::new(instrument.tick().raw(), terms.band_low, terms.band_high),
            bounds: Bounds::new(firm.max_order_paise.min(own.max_order_paise), own.collar.or(firm.collar)),
            reference: NonNull::from(rules.reference_cell(index)?),
            close_raw: close(instrument).unwrap_or(0),
        })
    }
}
