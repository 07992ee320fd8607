//! Network captures and hex dumps, down to the bytes of each TCP stream and UDP datagram. Only `dump` knows anything of ETI.

pub mod dump;
pub mod tcp;
pub mod write;

pub use boltline_capture::{file, packet, udp};
