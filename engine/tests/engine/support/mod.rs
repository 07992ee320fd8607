//! What the tests share: a [`Desk`], and a [`Gateway`] that follows a script.

mod chain;
mod desk;
mod drills;
mod feed;
mod gateway;
mod midnight;
#[cfg(feature = "internal")]
mod rig;
mod script;
mod setup;

pub use boltline::*;
pub use boltline_market::sample::*;
pub use boltline_sim::{Interface, SessionSpec};
pub use boltline_wire::msg;
pub use serde_json::{Value, json};

pub use self::chain::{NO_SIDE, Sides, USUAL, is_quoted, on_options, quotes_at, wish};
pub use self::desk::Desk;
pub use self::drills::{SESSION_2, session_with_slots};
pub use self::feed::ladder;
pub use self::gateway::{Gateway, bytes};
#[cfg(feature = "internal")]
pub use self::rig::{MS, Rig, exchange};
pub use self::script::{Held, Outcome, msg_id};
pub use self::setup::{Runtime, SPREAD, Setup};

/// A message or an entry of a group, with these fields and no value in the rest.
macro_rules! message {
    ($layout:ident { $($field:ident: $value:expr),* $(,)? }) => {
        $crate::support::msg::$layout { $($field: $value.into(),)* ..$crate::support::msg::$layout::EMPTY }
    };
}
pub(crate) use message;

/// The first session, which the configuration names `s1`.
pub const SESSION: u32 = 600_100_001;

pub fn qty(units: i64) -> Qty {
    Qty::new(units)
}

pub fn rupees(rupees: i32) -> Price {
    Price::rupees(rupees)
}

/// A limit order in `ASTER`, which trades from 900 to 1,100 rupees.
pub fn buy(id: u64, units: i64, price: i32) -> Order {
    Order::buy(id, ASTER, qty(units), rupees(price))
}

pub fn sell(id: u64, units: i64, price: i32) -> Order {
    Order::sell(id, ASTER, qty(units), rupees(price))
}

pub fn replace(id: u64, units: i64, price: i32) -> Replace {
    Replace::new(id, qty(units), rupees(price))
}

/// Checks that `event` has these keys with these values, whatever else it has.
#[track_caller]
pub fn assert_has(event: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(event.get(key), Some(value), "{key} in {event}");
    }
}

/// The event as `boltline run` prints it.
pub fn json_of(event: &Event) -> Value {
    serde_json::to_value(event).unwrap()
}
