//! One instrument and the facts about it.

mod serial;

use serde::{Deserialize, Serialize};
pub use serial::WholeInstrument;

use crate::{Date, InstrumentId, Multiplier, Price, Qty, Segment, Side, Untradable, decimal::quoted};

const MAX_NAME_BYTES: usize = 100;
/// NoLegs is a one-byte counter, and 255 is its no-value.
const MAX_LEGS: usize = 254;
/// PartitionID's no-value.
const NO_PARTITION: u16 = u16::MAX;

/// Something that can be traded, and the terms that the exchange sets for orders in it.
///
/// Instruments usually come from master files. To build one by hand:
///
/// ```
/// # use boltline_market::*;
/// let share = Instrument::new(990_001, "ASTER", Segment::Equity, 1, 11, Price::paise(5), Qty::new(1))?
///     .with_band(Price::rupees(900), Price::rupees(1100));
/// let instruments = Instruments::from_list([share])?;
/// assert_eq!(instruments.get(990_001.into()).map(Instrument::symbol), Some("ASTER"));
/// # Ok::<(), InstrumentError>(())
/// ```
///
/// What the `with_` methods set is checked when the instrument joins an [`Instruments`](crate::Instruments).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instrument {
    // There may be millions of these, so the optional prices share `has` rather than take an `Option` each,
    // and the symbol and the underlying share one allocation.
    id: u64,
    names: Box<str>,
    symbol_len: u8,
    segment: Segment,
    partition: u16,
    product: i32,
    tick: Price,
    lot: i32,
    max_qty: Qty,
    band: (Price, Price),
    close: Price,
    strike: Price,
    multiplier: Multiplier,
    has: Has,
    option_type: Option<OptionType>,
    expiry: Option<Date>,
    untradable: Option<Untradable>,
    is_reserved_strike: bool,
    complex: Option<Box<(ComplexKind, Vec<Leg>)>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Has {
    max_qty: bool,
    band: bool,
    close: bool,
    multiplier: bool,
}

/// The right that an option gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OptionType {
    /// To buy.
    Call,
    /// To sell.
    Put,
}

impl OptionType {
    /// `call` or `put`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Put => "put",
        }
    }
}

/// What a complex instrument is made of. The discriminants are ETI's ProductComplex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[repr(u8)]
#[non_exhaustive]
pub enum ComplexKind {
    /// A standard strategy of options, such as a straddle.
    OptionStrategy = 2,
    /// A calendar spread of futures.
    FuturesSpread = 5,
}

/// One simple instrument's part in a complex one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Leg {
    instrument: InstrumentId,
    side: Side,
    ratio: u32,
}

impl Leg {
    /// A leg that trades `ratio` units on `side` for each unit of the complex instrument bought.
    /// A bare id is taken to be in the complex instrument's segment.
    pub const fn new(instrument: InstrumentId, side: Side, ratio: u32) -> Self {
        Self { instrument, side, ratio }
    }

    /// The simple instrument.
    pub const fn instrument(&self) -> InstrumentId {
        self.instrument
    }

    /// The leg's side when the complex instrument is bought.
    pub const fn side(&self) -> Side {
        self.side
    }

    /// Units of the leg for each unit of the complex instrument.
    pub const fn ratio(&self) -> u32 {
        self.ratio
    }
}

/// An instrument whose facts are impossible, or do not fit those of the others.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("instrument {id}: {cause}")]
pub struct InstrumentError {
    id: InstrumentId,
    cause: String,
}

impl InstrumentError {
    /// The instrument at fault.
    pub fn instrument(&self) -> InstrumentId {
        self.id
    }
}

impl Instrument {
    /// A tradable, simple instrument with a multiplier of 1, no band and no maximum quantity.
    ///
    /// # Errors
    /// The tick or the lot is not positive, or a value is one that ETI cannot carry.
    pub fn new(
        id: u64,
        symbol: impl AsRef<str>,
        segment: Segment,
        partition: u16,
        product: i32,
        tick: Price,
        lot: Qty,
    ) -> Result<Self, InstrumentError> {
        let symbol = symbol.as_ref();
        let instrument = Self {
            id,
            names: symbol.into(),
            symbol_len: symbol.len() as u8,
            segment,
            partition,
            product,
            tick,
            lot: lot.get() as i32,
            max_qty: Qty::ZERO,
            band: (Price::ZERO, Price::ZERO),
            close: Price::ZERO,
            strike: Price::ZERO,
            multiplier: Multiplier::ONE,
            has: Has { multiplier: true, ..Has::default() },
            option_type: None,
            expiry: None,
            untradable: None,
            is_reserved_strike: false,
            complex: None,
        };
        let cause = if symbol.is_empty() || !is_name(symbol) {
            format!("the symbol {} must be 1 to {MAX_NAME_BYTES} bytes with no control characters", quoted(symbol))
        } else if tick <= Price::ZERO {
            format!("the tick {tick} is not positive")
        } else if lot <= Qty::ZERO {
            format!("the lot {lot} is not positive")
        } else if lot.get() > i32::MAX.into() {
            format!("the lot {lot} is more than an order can carry")
        } else if partition == NO_PARTITION || product < 0 {
            format!("partition {partition} or product {product} is out of range")
        } else {
            return Ok(instrument);
        };
        Err(instrument.error(cause))
    }

    /// Stands in for an instrument of which only the id, and perhaps the multiplier, is known.
    pub(crate) fn placeholder(segment: Segment, id: u64, multiplier: Option<Multiplier>) -> Self {
        let plain = Self::new(id, id.to_string(), segment, 0, 0, Price::from_raw(1), Qty::new(1));
        let plain = plain.unwrap_or_else(|_| unreachable!("these terms are possible whatever the id"));
        let unlisted = Self { partition: NO_PARTITION, product: -1, ..plain }.untradable(Untradable::Unlisted);
        match multiplier {
            Some(multiplier) => unlisted.with_multiplier(multiplier),
            None => unlisted.without_multiplier(Untradable::Unlisted),
        }
    }

    /// Whether it came from [`Instruments::with_unlisted`](crate::Instruments::with_unlisted), and so is in no partition
    /// and no product.
    #[doc(hidden)]
    pub fn is_placeholder(&self) -> bool {
        self.partition == NO_PARTITION
    }

    /// Sets the lowest and the highest price that the exchange accepts today.
    #[must_use]
    pub fn with_band(self, low: Price, high: Price) -> Self {
        Self { band: (low, high), has: Has { band: true, ..self.has }, ..self }
    }

    /// Sets the previous close, or a contract's base price.
    #[must_use]
    pub fn with_close(self, close: Price) -> Self {
        Self { close, has: Has { close: true, ..self.has }, ..self }
    }

    /// Sets the largest quantity that the exchange accepts in one order.
    #[must_use]
    pub fn with_max_qty(self, max_qty: Qty) -> Self {
        Self { max_qty, has: Has { max_qty: true, ..self.has }, ..self }
    }

    /// Sets what one unit is worth for each rupee of its price. A complex instrument takes that of its legs instead.
    #[must_use]
    pub fn with_multiplier(self, multiplier: Multiplier) -> Self {
        Self { multiplier, ..self }
    }

    /// Sets the symbol of a contract's underlying.
    #[must_use]
    pub fn with_underlying(self, underlying: impl AsRef<str>) -> Self {
        Self { names: [self.symbol(), underlying.as_ref()].concat().into(), ..self }
    }

    /// Sets a contract's last trading day. This alone does not make it untradable: see [`suspended`](Self::suspended).
    #[must_use]
    pub fn with_expiry(self, expiry: Date) -> Self {
        Self { expiry: Some(expiry), ..self }
    }

    /// Makes it an option.
    #[must_use]
    pub fn with_option(self, option_type: OptionType, strike: Price) -> Self {
        Self { option_type: Some(option_type), strike, ..self }
    }

    /// Makes it a complex instrument.
    #[must_use]
    pub fn with_legs(self, kind: ComplexKind, legs: impl IntoIterator<Item = Leg>) -> Self {
        let placed = |leg: Leg| {
            let segment = leg.instrument.segment().unwrap_or(self.segment);
            Leg { instrument: leg.instrument.in_segment(segment), ..leg }
        };
        Self { complex: Some(Box::new((kind, legs.into_iter().map(placed).collect()))), ..self }
    }

    /// Makes it untradable.
    #[must_use]
    pub fn suspended(self) -> Self {
        self.untradable(Untradable::Suspended)
    }

    /// Makes it untradable. An earlier cause stays.
    pub(crate) fn untradable(self, cause: Untradable) -> Self {
        Self { untradable: self.untradable.or(Some(cause)), ..self }
    }

    /// Makes it untradable, because what it is worth cannot be worked out.
    pub(crate) fn without_multiplier(self, cause: Untradable) -> Self {
        Self { multiplier: Multiplier::ONE, has: Has { multiplier: false, ..self.has }, ..self.untradable(cause) }
    }

    pub(crate) fn reserved_strike(self) -> Self {
        Self { is_reserved_strike: true, ..self }
    }

    /// The exchange's number for it, with its segment.
    pub fn id(&self) -> InstrumentId {
        InstrumentId::new(self.id).in_segment(self.segment)
    }

    /// The ticker of a scrip, or the full name of a contract.
    pub fn symbol(&self) -> &str {
        &self.names[..self.symbol_len.into()]
    }

    /// The market that lists it.
    pub fn segment(&self) -> Segment {
        self.segment
    }

    /// The matching-engine partition that trades it (PartitionID).
    pub fn partition(&self) -> u16 {
        self.partition
    }

    /// The product that it belongs to (MarketSegmentID).
    pub fn product(&self) -> i32 {
        self.product
    }

    /// Every price is a multiple of this.
    pub fn tick(&self) -> Price {
        self.tick
    }

    /// Every quantity is a multiple of this.
    pub fn lot(&self) -> Qty {
        Qty::new(self.lot.into())
    }

    /// The largest quantity in one order, if the exchange sets one. It need not be whole lots.
    pub fn max_qty(&self) -> Option<Qty> {
        self.has.max_qty.then_some(self.max_qty)
    }

    /// The lowest and the highest price allowed, both inclusive, if known.
    pub fn band(&self) -> Option<(Price, Price)> {
        self.has.band.then_some(self.band)
    }

    /// The previous close of a scrip or the base price of a contract, if known. Only a complex instrument's can be 0 or
    /// less.
    pub fn close(&self) -> Option<Price> {
        (self.has.close && (self.close > Price::ZERO || self.complex.is_some())).then_some(self.close)
    }

    /// What one unit is worth for each rupee of its price. `None` if that is not known, and then it is not tradable.
    pub fn multiplier(&self) -> Option<Multiplier> {
        self.has.multiplier.then_some(self.multiplier)
    }

    /// False if it is suspended, had expired by the day for which it was loaded, or cannot be valued.
    pub fn is_tradable(&self) -> bool {
        self.untradable.is_none()
    }

    /// Why it is not tradable.
    pub fn why_not_tradable(&self) -> Option<Untradable> {
        self.untradable
    }

    /// Whether the master lists it as a reserved strike. The exchange rejects orders in such a strike until it
    /// activates the strike, which it can do during the day, so this does not make it untradable.
    pub fn is_reserved_strike(&self) -> bool {
        self.is_reserved_strike
    }

    /// The symbol of a contract's underlying.
    pub fn underlying(&self) -> Option<&str> {
        Some(&self.names[self.symbol_len.into()..]).filter(|name| !name.is_empty())
    }

    /// A contract's last trading day.
    pub fn expiry(&self) -> Option<Date> {
        self.expiry
    }

    /// An option's strike price.
    pub fn strike(&self) -> Option<Price> {
        self.option_type.map(|_| self.strike)
    }

    /// Call or put, for an option.
    pub fn option_type(&self) -> Option<OptionType> {
        self.option_type
    }

    /// A complex instrument's legs. A simple one has none.
    pub fn legs(&self) -> &[Leg] {
        self.complex.as_ref().map_or(&[], |complex| &complex.1)
    }

    /// What kind of complex instrument it is, unless it is simple.
    pub fn complex_kind(&self) -> Option<ComplexKind> {
        self.complex.as_ref().map(|complex| complex.0)
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> InstrumentError {
        InstrumentError { id: self.id(), cause: cause.into() }
    }

    /// Checks what `new` could not, because the `with_` methods come after it.
    pub(crate) fn check(&self) -> Result<(), InstrumentError> {
        let (simple, legs) = (self.complex.is_none(), self.legs());
        // SimpleSecurityID is four bytes, and its highest value means "none". SecurityID is eight, and signed.
        let cause = if simple && self.id >= u32::MAX.into() {
            "the id of a simple instrument must fit in 32 bits".into()
        } else if i64::try_from(self.id).is_err() {
            "the id must fit in 63 bits".into()
        } else if let Some((low, high)) = self.band().filter(|(low, high)| low > high) {
            format!("the band's low {low} is above its high {high}")
        } else if let Some(max_qty) = self.max_qty().filter(|&max_qty| max_qty <= Qty::ZERO) {
            format!("the maximum quantity {max_qty} is not positive")
        } else if !self.underlying().is_none_or(is_name) {
            format!("the underlying must be at most {MAX_NAME_BYTES} bytes with no control characters")
        } else if !simple && !(2..=MAX_LEGS).contains(&legs.len()) {
            format!("a complex instrument has 2 to {MAX_LEGS} legs, not {}", legs.len())
        } else if let Some(leg) = legs.iter().find(|leg| leg.ratio == 0) {
            format!("leg {} has a ratio of 0", leg.instrument)
        } else {
            return Ok(());
        };
        Err(self.error(cause))
    }

    /// Names the first fact on which two accounts of one instrument disagree.
    pub(crate) fn difference(&self, other: &Self) -> Option<&'static str> {
        let facts = [
            ("symbol", self.symbol() == other.symbol()),
            ("partition", self.partition == other.partition),
            ("product", self.product == other.product),
            ("tick", self.tick == other.tick),
            ("lot", self.lot == other.lot),
            ("expiry", self.expiry == other.expiry),
            ("multiplier", self.multiplier() == other.multiplier()),
            ("status", self.untradable == other.untradable),
            ("maximum quantity", self.max_qty() == other.max_qty()),
            ("band", self.band() == other.band()),
            ("close", self.close() == other.close()),
            ("definition", self == other),
        ];
        facts.into_iter().find(|(_, same)| !same).map(|(fact, _)| fact)
    }
}

/// Names are printed as they are, so they may not hold what a terminal would act on.
fn is_name(text: &str) -> bool {
    let reorders_text = |letter| matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.len() <= MAX_NAME_BYTES && !text.chars().any(|letter| letter.is_control() || reorders_text(letter))
}
