//! The write-ahead journal: records, their files, and the staging ring between the two. It knows nothing of trading.
//!
//! **Internal to Boltline.** This crate's API may change in any release; depend on `boltline` instead.
//!
//! ```text
//! session thread            shared memory          cold thread       disk
//!   Appender  --copies-->   staging ring   -->     Writer     -->    journal file   -->  Reader
//!                           outlives kill -9       compresses        outlives a power cut, once synced
//! ```
//!
//! The file is always a prefix of what was appended. [`open`] completes it from the ring of a run that was killed,
//! replays it, and says whether anything may be missing. `format.rs` draws the bytes, and [`memory`] runs the same
//! code on a fake disk.
//!
//! ```
//! use boltline_journal::{Options, Previous, open};
//!
//! let folder = tempfile::tempdir()?;
//! let options = Options {
//!     state_dir: folder.path().join("state"),
//!     path: folder.path().join("state/2026-12-25/eq1.journal"),
//!     staging_dir: folder.path().join("shm"),
//!     staging_bytes: 1 << 20,
//! };
//! let mut run = open(&options, |_| {})?;
//! run.appender.append(1, 0, 1_000, [b"buy ", b"100"]);
//! drop(run); // As if killed, before the writer ever ran.
//!
//! let mut payloads = Vec::new();
//! let run = open(&options, |record| payloads.push(record.payload.to_vec()))?;
//! assert_eq!(run.previous, Previous::Crashed);
//! assert_eq!(payloads, [b"buy 100"]);
//! run.writer.close()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod appender;
mod block;
mod carried;
mod disk;
mod error;
mod folder;
mod format;
pub mod memory;
mod output;
mod position;
mod presence;
mod reader;
mod recovery;
mod ring_file;
mod runs;
mod spill;
mod staging;
mod syncer;
mod thread;
mod writer;

pub use appender::{Appender, Health};
pub use error::Error;
pub use folder::{Options, open, open_from, open_repeatably, ring_file_bytes, staged_file_bytes};
pub use format::{FIRST_RESERVED_KIND, MAX_PAYLOAD_BYTES, Previous, Record};
pub use position::Position;
pub use reader::Reader;
pub use recovery::Opened;
pub use spill::MAX_SPILL_BYTES;
use staging::CURSORS;
pub use staging::{Cursor, Cursors};
pub use thread::WriterThread;
pub use writer::Writer;
