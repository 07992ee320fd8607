//! Network captures and hex dumps, down to the bytes of each TCP stream and UDP datagram. Only `dump` knows anything of ETI.

pub mod dump;
pub mod file;
pub mod packet;
pub mod tcp;
pub mod udp;
pub mod write;
