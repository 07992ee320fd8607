//! What a strategy can ask for.

mod armed;
mod cancel;
mod declaration;
mod multi_leg;
mod order;
mod quote;
mod service;
mod watch;

pub use armed::{ArmedOrder, Trigger};
pub use cancel::{MassCancel, Selection};
pub use declaration::Declaration;
pub use multi_leg::{MultiLeg, OrderLeg};
pub use order::{Lending, Order, OrderType, Replace, SelfTrade, TimeInForce};
pub use quote::{MassQuote, Quote, QuoteSize};
pub use service::Service;
pub(crate) use service::broadcast_appl_id;
pub use watch::Watch;

pub use crate::event::SessionHandle;
