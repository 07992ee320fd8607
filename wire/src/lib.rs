//! The bytes of BSE's Enhanced Trading Interface (ETI): message layouts, framing and the channel cipher.
//!
//! This crate is internal to Boltline. Its API may change in any release, so depend on `boltline` instead.
//!
//! Each template is declared once, in [`msg`]. The declaration gives a struct that lies directly over the bytes, and a
//! [`Layout`] that describes them to code that handles any template, such as [`render`] and [`redact`].
//!
//! ```
//! use boltline_wire::msg::{FillsGrp, ImmediateExecutionResponse};
//! use boltline_wire::{frame, read, template_id, write};
//!
//! let mut stream = Vec::new();
//! let response = ImmediateExecutionResponse { cl_ord_id: 7.into(), ..ImmediateExecutionResponse::EMPTY };
//! write(&mut stream, &response).entry(&FillsGrp { fill_qty: 25.into(), ..FillsGrp::EMPTY }).finish();
//!
//! let message = frame(&stream)?.expect("the whole message has arrived");
//! assert_eq!(template_id(message), ImmediateExecutionResponse::ID);
//! let response = read::<ImmediateExecutionResponse>(message)?;
//! assert_eq!(response.cl_ord_id.get(), Some(7));
//! assert_eq!(response.orig_cl_ord_id.get(), None);
//! assert_eq!(response.group::<FillsGrp>()[0].fill_qty.get(), Some(25));
//! # Ok::<(), boltline_wire::Error>(())
//! ```

#![forbid(unsafe_code)]

pub mod cipher;
pub mod codes;
pub mod msg;
pub mod render;

mod catalogue;
mod error;
mod field;
mod frame;
mod interface;
mod layout;
mod read;
mod write;

pub use catalogue::{layout, layouts, redact};
pub use error::Error;
pub use field::{Char, Data, I8, I32, I64, Secret, Text, U8, U16, U32, U64};
pub use frame::{MAX_MESSAGE_LEN, body_len, frame, template_id};
pub use interface::{Interface, UnknownInterface};
pub use layout::{Counter, Entry, Field, Group, Has, Kind, Layout, Message, Presence, Sender, VarText};
pub use read::{View, read};
pub use write::{Writer, write};
