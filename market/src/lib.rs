//! Prices, quantities and BSE instrument masters.
//!
//! What `boltline` re-exports from here is promised, but for the hidden items. The rest may change in any release.
//!
//! Money is integer throughout: a [`Price`] counts 10⁻⁸ rupees, as ETI does, and an [`Amount`] counts paise.
//! [`Instruments`] holds what may be traded, and on what terms.
//!
//! ```no_run
//! use boltline_market::{Instruments, today};
//!
//! let instruments = Instruments::load(&["BSE_EQ_SCRIP_11082026.csv", "DP120826"], today())?;
//! for file in instruments.stale_files() {
//!     eprintln!("warning: {file}");
//! }
//! if let Some(scrip) = instruments.get(500112.into()) {
//!     println!("{} moves in steps of {}", scrip.symbol(), scrip.tick());
//! }
//! # Ok::<(), boltline_market::MasterError>(())
//! ```

#![forbid(unsafe_code)]

mod day;
mod decimal;
mod id;
mod index;
mod instrument;
mod instruments;
mod master;
mod multiplier;
#[doc(hidden)]
pub mod positions;
#[doc(hidden)]
pub mod sample;
#[doc(hidden)]
pub mod sheet;
mod stale;
#[doc(hidden)]
pub mod table;
mod terms;
#[doc(hidden)]
pub mod text;
mod units;
mod untradable;

pub use day::{Date, today, trading_day};
#[doc(hidden)]
pub use day::{day_of, in_india, india};
pub use decimal::ParseError;
pub use id::{InstrumentId, Segment};
pub use instrument::{ComplexKind, Instrument, InstrumentError, Leg, OptionType};
pub use instruments::Instruments;
pub use master::MasterError;
pub use multiplier::Multiplier;
pub use stale::StaleFile;
#[doc(hidden)]
pub use stale::is_long_before;
#[doc(hidden)]
pub use terms::{Steps, Terms};
pub use units::{Amount, Delta, Price, Qty, Side};
pub use untradable::Untradable;
