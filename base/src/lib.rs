//! What the engine and the tools for other interfaces share: errors, passwords, times, configuration files and state
//! folders.
//!
//! **Internal to Boltline.** This crate's API may change in any release. [`Error`], [`ErrorKind`], [`Password`] and
//! [`Time`] are promised where another crate re-exports them.

#![forbid(unsafe_code)]

mod back_off;
mod credential;
pub mod document;
mod error;
mod lock;
pub mod marks;
pub mod record;
mod secret;
pub mod sim_files;
mod source;
pub mod text;
mod time;

pub use back_off::back_off_ns;
pub use credential::Credential;
pub use error::{Error, ErrorKind, printable};
pub use lock::FolderLock;
pub use secret::Password;
pub use source::Source;
pub use time::Time;
