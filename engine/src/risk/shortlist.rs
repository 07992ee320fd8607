//! The instruments that a session trades, each with all that a plain limit order is checked against in one place.
//!
//! However many instruments are loaded, an order reads one row here, beside the rows of the others that trade. The quick
//! check never refuses: what it does not pass is checked in full.

use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use boltline_market::{Segment, Side, Steps};

use super::lockfree::Tally;
use super::references::{WHOLE, close};
use super::value::RAW_PER_PAISA;
use super::{Exposure, Owner, ReduceOnly, Rules};
use crate::table::{filled_array, touched};

/// With more instruments than this in use, they take each other's rows.
const MOST_ROWS: usize = 2048;
const HASHES: usize = 8 * MOST_ROWS;
const NO_ROW: u16 = u16::MAX;

pub(crate) struct Shortlist {
    /// What the rows were made from, and point into.
    rules: Arc<Rules>,
    row_by_hash: Box<[u16; HASHES]>,
    rows: Vec<Listed>,
}

/// Where an instrument is, in our list and at the exchange.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(crate) struct Address {
    pub product: i32,
    pub index: u32,
    pub partition: u8,
}

/// What a limit order counts as.
#[derive(Clone, Copy)]
pub(crate) struct Valued {
    /// See [`Rules::valued_at`].
    pub at: i64,
    pub paise: i64,
}

/// A simple instrument that can be traded, and whose multiplier is a small whole number.
#[repr(align(128))]
struct Listed {
    id: u32,
    address: Address,
    /// Some scope other than the firm has a say, or there is a restricted list.
    has_more_limits: bool,
    has_collar: bool,
    multiplier: u16,
    qtys: Steps,
    prices: Steps,
    max_value_raw: i64,
    reference: NonNull<AtomicI64>,
    /// 0 if there is none.
    close_raw: i64,
    /// The collar in parts of 2^64, rounded down.
    collar: u64,
    /// The firm's, if it counts them.
    positions: Option<NonNull<[Tally; 2]>>,
}

const _: () = assert!(size_of::<Listed>() == 128);

// SAFETY: The pointers are to atomics, which any thread may use.
unsafe impl Send for Listed {}

/// A row, with the rules that keep its pointers good.
#[derive(Clone, Copy)]
pub(crate) struct Listing<'a> {
    row: &'a Listed,
    rules: &'a Rules,
}

/// A simple instrument's id has 32 bits.
#[inline(always)]
fn hash(id: u64) -> usize {
    ((id as u32).wrapping_mul(0x9e37_79b1) >> (u32::BITS - HASHES.ilog2())) as usize
}

impl Shortlist {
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
    pub fn get(&self, id: u64) -> Option<Listing<'_>> {
        let row = self.rows.get(usize::from(self.row_by_hash[hash(id)])).filter(|row| u64::from(row.id) == id)?;
        Some(Listing { row, rules: &self.rules })
    }

    /// Gives the instrument a row, if it can have one. `segment` is always the same.
    #[cold]
    #[inline(never)]
    pub fn add(&mut self, segment: Segment, id: u64) -> bool {
        let Some(row) = Listed::new(&self.rules, segment, id) else { return false };
        let place = &mut self.row_by_hash[hash(id)];
        if *place == NO_ROW {
            *place = if self.rows.len() < MOST_ROWS { self.rows.len() } else { hash(id) % MOST_ROWS } as u16;
        }
        match self.rows.get_mut(usize::from(*place)) {
            Some(old) => *old = row,
            None => self.rows.push(row),
        }
        true
    }
}

impl Listed {
    fn new(rules: &Rules, segment: Segment, id: u64) -> Option<Self> {
        let (index, terms) = rules.instruments.listing(segment, id).filter(|(_, it)| it.tradable && it.complex == 0)?;
        let (instrument, firm) = (rules.instruments.at(index), &rules.firm);
        let reference = NonNull::from(rules.reference_cell(index)?);
        let collar = firm.collar.map_or(0, |percent| (u128::from(percent.raw().unsigned_abs()) << 64) / WHOLE);
        let multiplier = instrument.multiplier().filter(|it| it.denominator() == 1)?.numerator().try_into().ok()?;
        Some(Self {
            id: id.try_into().ok()?,
            address: Address { product: terms.product, index, partition: terms.partition.try_into().ok()? },
            has_more_limits: rules.checks_more || !rules.firm_counts_alone,
            has_collar: firm.collar.is_some(),
            multiplier,
            qtys: Steps::new(instrument.lot().get(), 1, firm.max_order_qty.min(terms.max_qty.into())),
            prices: Steps::new(instrument.tick().raw(), terms.band_low, terms.band_high),
            max_value_raw: firm.max_order_paise.saturating_mul(RAW_PER_PAISA as i64),
            reference,
            close_raw: close(instrument).unwrap_or(0),
            collar: collar.try_into().unwrap_or(u64::MAX),
            positions: firm.position(index).map(NonNull::from),
        })
    }
}

impl Listing<'_> {
    #[inline(always)]
    pub fn address(self) -> Address {
        self.row.address
    }

    /// What [`Rules::check_limit_order`] would give, if it is sure to pass the order.
    pub fn check(self, owner: Owner, side: Side, qty: i32, price_raw: i64) -> Option<i64> {
        let Valued { at, paise } = self.value_if_passes(side, qty, price_raw)?;
        (!self.rules.checks_more || self.rules.passes_more(owner, self.row.address.index, qty, price_raw, paise))
            .then_some(at)
    }

    /// The order's value, if it passes the exchange's terms, and the firm's sizes and collar.
    #[inline(always)]
    pub fn value_if_passes(self, side: Side, qty: i32, price_raw: i64) -> Option<Valued> {
        let row = self.row;
        if !row.qtys.contains(qty.into()) || !row.prices.contains(price_raw) {
            return None;
        }
        // SAFETY: It points to a cell that `self.rules` keeps alive and in place.
        let set_raw = unsafe { row.reference.as_ref() }.load(Relaxed);
        let reference_raw = if set_raw > 0 { set_raw } else { row.close_raw };
        if row.has_collar {
            let reference_raw = reference_raw.cast_unsigned();
            let width = ((u128::from(reference_raw) * u128::from(row.collar)) >> 64) as u64;
            // All three are below 2^63, so a price below the collar wraps round to above it.
            if (price_raw.cast_unsigned() + width).wrapping_sub(reference_raw) > 2 * width {
                return None;
            }
        }
        let at = if side == Side::Sell { price_raw.max(reference_raw) } else { price_raw };
        let value_raw = at.checked_mul(i64::from(qty) * i64::from(row.multiplier))?;
        if value_raw > row.max_value_raw {
            return None;
        }
        // Rounds a positive number up, in fewer instructions than `div_ceil`.
        Some(Valued { at, paise: ((value_raw as u64 - 1) / RAW_PER_PAISA + 1) as i64 })
    }

    /// Takes an order that [`value_if_passes`](Self::value_if_passes) has valued through the rest of the per-order limits,
    /// and reserves for it.
    #[inline(always)]
    pub fn reserve(self, owner: &Owner, side: Side, qty: i32, price_raw: i64, paise: i64) -> bool {
        if self.row.has_more_limits {
            return self.reserve_in_full(owner, side, qty, price_raw, paise);
        }
        // SAFETY: It points into a table that `self.rules` keeps alive and in place.
        let positions = self.row.positions.map(|sides| unsafe { sides.as_ref() });
        self.rules.firm.reserve_alone(positions, side, Exposure::order(qty, paise)).is_ok()
    }

    #[cold]
    #[inline(never)]
    fn reserve_in_full(self, owner: &Owner, side: Side, qty: i32, price_raw: i64, paise: i64) -> bool {
        let (rules, index) = (self.rules, self.row.address.index);
        (!rules.checks_more || rules.passes_more(*owner, index, qty, price_raw, paise))
            && rules.reserve(*owner, index, side, Exposure::order(qty, paise), ReduceOnly::No).is_ok()
    }
}
