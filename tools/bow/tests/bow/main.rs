//! The crate from outside: against records written out from the specification's tables, and against the simulator.

mod book;
mod cancelling;
mod login;
mod master;
mod messages;
mod operations;
mod replies;
mod requests;
mod support;
mod trading;
mod transport;
mod values;
