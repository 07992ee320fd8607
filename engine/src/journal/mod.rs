//! Reads the journals that engines write. Nothing here changes a file, so it is safe beside a running engine.
//!
//! ```no_run
//! use boltline::journal::{EntryKind, Folder, Reader};
//!
//! let folder = Folder::new("state");
//! let day = boltline::today();
//! for session in folder.sessions(day)? {
//!     let mut reader = Reader::open(folder.journal(day, &session))?;
//!     while let Some(entry) = reader.read()? {
//!         if let EntryKind::Request(request) = entry.kind() {
//!             println!("{session}: {:?} sent {} {}", entry.strategy(), request.cmd(), request.id());
//!         }
//!     }
//!     println!("{session}: {:?}", reader.tail()?.state());
//! }
//! # Ok::<(), boltline::Error>(())
//! ```

mod entry;
mod folder;
mod reader;
mod replay;
mod request;

pub use entry::{Entry, EntryKind, Mark, Run};
pub use folder::Folder;
pub use reader::{Reader, RunState, Tail};
pub use replay::{Difference, replay};
pub use request::{Request, Terms};

pub use crate::latency::Times;
