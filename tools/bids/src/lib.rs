//! NSE's files of non-competitive bids for government securities.
//!
//! A [`Reader`] tells which of the nine [`Format`]s a file has, and gives each row as a [`Record`] with its
//! [`Fault`]s. It also makes upload records from a clerk's spreadsheet. A [`Reconciler`] joins an auction's files.
//!
//! ```
//! use boltline_bids::{Format, Options, Reader};
//!
//! let sheet = "PAN,Demat account,Face value\nAAAPA1111A,IN30000100000011,\"1,00,000\"\n";
//! let options = Options::new().symbol("710GS2036").series("GS").rate(None, "105.25".parse()?);
//! let mut upload = Vec::new();
//! for row in Reader::build(sheet.as_bytes(), "bids.csv", Format::BulkEntry, &options)? {
//!     let row = row?;
//!     match row.valid_record() {
//!         Some(record) => record.write(&mut upload)?,
//!         None => row.faults().iter().for_each(|fault| eprintln!("{fault}")),
//!     }
//! }
//! assert_eq!(upload, b"710GS2036,GS,NSDL,IN300001,00000011,100000,105.25,AAAPA1111A,,0,N\r\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! NSE has not certified this crate, and it has never seen a file of NSE's.

#![forbid(unsafe_code)]

mod accepted;
mod assumed;
mod checker;
mod detect;
mod fault;
mod field;
mod format;
mod name;
mod options;
mod places;
mod reader;
mod reconcile;
mod record;
mod repeats;
mod rules;
mod securities;
mod sheet;
mod value;
mod workbook;

pub use boltline_base::{Error, ErrorKind};
pub use boltline_market::{Amount, Date, Price};
pub use fault::Fault;
pub use field::Field;
pub use format::Format;
pub use name::ReportName;
pub use options::Options;
pub use reader::{Reader, Row};
pub use reconcile::{Bid, Mismatch, Reconciler, Reconciliation, Status, Totals};
pub use record::Record;
pub use value::parse_rupees;
