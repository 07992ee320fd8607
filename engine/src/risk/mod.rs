//! Pre-trade risk controls.
//!
//! [`Limits`] is what the configuration says. `Rules` is one immutable reading of it, with counters that every session
//! thread shares. A change of limits builds new `Rules` with empty counters, to which each session adds its own open
//! orders and trades. So a counter exists only if some limit reads it, and none is ever migrated.
//!
//! Checking an order allocates nothing, as long as a cold thread calls `Rules::prepare_growth`, unless it is the first of a
//! client that no profile has. No input overflows.
//!
//! Memory, in bytes:
//!
//! - Always: 168 for each instrument, and with several strategies 16 more for each strategy and instrument.
//! - `max_position` or reduce-only, for the firm or a strategy: 16 an instrument, or 24 for a strategy's limit.
//! - `max_loss`, for the firm or a strategy: 48 an instrument.
//! - A client other than that of `[account]`: about 40 for each instrument dealt in, and about 1,000 if it has limits.
//! - Refusing self-crosses: in each session, 48 an instrument and about 80 an order slot.
//! - Groups: 4 an instrument, about 210 a member, and 32 more a member for each reduce-only strategy.
//! - `max_identical_orders`: 65,536 at first, and 64 an order. A piece four times the size of the last is added
//!   whenever the last is half full.

mod account;
mod bands;
mod blotter;
mod checks;
mod client_limits;
mod clients;
mod collars;
mod conduct;
mod counters;
mod crossing;
mod expired;
mod flattening;
mod groups;
mod history;
mod limits;
mod markets;
mod marks;
mod opening;
mod pace;
mod plausible;
mod positions;
mod profits;
mod realised;
mod references;
mod repeats;
mod rows;
mod rules;
mod share;
mod table;
mod tally;
#[cfg(test)]
mod tests;
mod valuation;
mod value;
mod windows;

pub(crate) use blotter::{Blotter, Deal, Trade};
pub(crate) use conduct::Message;
pub(crate) use counters::{Circumstances, Counters, Part};
pub(crate) use crossing::{Book, Resting};
pub(crate) use groups::GroupReport;
pub(crate) use history::{Activity, History};
pub use limits::Limits;
pub(crate) use limits::Names;
pub(crate) use markets::{Intent, Market};
pub(crate) use marks::Breach;
pub(crate) use opening::{OpeningCopy, OpeningFile};
pub(crate) use pace::Pace;
pub(crate) use profits::{Holding, Profits, Whose};
pub(crate) use references::share;
pub(crate) use rules::{Rules, Setup};
pub use share::Totals;
pub(crate) use valuation::Valuation;
pub(crate) use value::{Volume, value_paise};

use serde::{Deserialize, Serialize};

use crate::client::Client;
use crate::refusal::Refusal;

/// Whose order it is. A strategy past the end of the configuration's list has no limits of its own, but still counts for
/// the firm and the instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub strategy: u8,
    pub client: Client,
}

impl Owner {
    pub const NOBODY: Self = Self { strategy: 63, client: Client::NOBODY };
}

/// What an open order holds of the cumulative limits, or a signed change in that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Exposure {
    pub orders: i32,
    pub qty: i64,
    pub paise: i64,
}

impl Exposure {
    /// That of an order with so much open.
    #[inline(always)]
    pub fn order(qty: i32, paise: i64) -> Self {
        Self { orders: (qty > 0).into(), qty: qty.into(), paise }
    }

    fn units(qty: i64) -> Self {
        Self { qty, ..Self::default() }
    }
}

impl std::ops::Neg for Exposure {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { orders: self.orders.wrapping_neg(), qty: self.qty.wrapping_neg(), paise: self.paise.wrapping_neg() }
    }
}

/// Whose position an order must not add to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReduceOnly {
    No,
    Firm,
    Strategy,
    Both,
    /// As for a strategy, and no hedge passes.
    ExitOnly,
}

/// A limit that halts trading has been passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trip {
    /// `None` halts the firm.
    pub strategy: Option<u8>,
    pub cause: Refusal,
}

/// A request that the conduct limits let through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Admitted {
    /// It counts in an order-to-trade ratio.
    pub chargeable: bool,
    /// Given once, when a ratio passes its warning level.
    pub warning: Option<Refusal>,
}

/// A request that the conduct limits stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Denied {
    pub refusal: Refusal,
    pub trip: Option<Trip>,
}

/// A position held before the day began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Opening {
    pub instrument: u32,
    pub owner: Owner,
    pub qty: i64,
    /// What it cost: the file's price, else the previous close.
    price_raw: Option<i64>,
}

/// A table whose pages have all been written, so that a session thread takes no page fault in it.
fn touched<T>(len: usize, make: impl FnMut() -> T) -> Box<[T]> {
    let mut table = crate::table::touched(len);
    table.resize_with(len, make);
    table.into_boxed_slice()
}
