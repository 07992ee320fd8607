//! Requests to bytes, and bytes to reports. No module of a higher layer knows a layout or imports `boltline_wire`.
//!
//! A number or a letter that the manual enumerates keeps the manual's value, under its name in [`codes`].

mod account;
mod admin;
mod decode;
mod encode;
mod group;
mod notice;
mod report;
#[cfg(feature = "internal")]
pub(crate) mod stand_in;

pub(crate) use account::Account;
pub(crate) use admin::{AdminRequest, GatewayAnswer, HEARTBEAT, PageRequest, gateway_answer};
pub(crate) use boltline_wire::cipher::{CLEAR_IN_REQUEST, CLEAR_IN_RESPONSE, Keystream};
pub(crate) use boltline_wire::{Error, Interface, MAX_MESSAGE_LEN, body_len, codes, redact};
pub(crate) use decode::*;
pub(crate) use encode::{AtExchange, Sink, Template, cancel, mass_cancel};
pub(crate) use group::*;
pub(crate) use notice::*;
pub(crate) use report::*;
