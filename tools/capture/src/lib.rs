//! Reads pcap and pcapng files down to their TCP segments and UDP datagrams, and writes a pcap of datagrams.
//!
//! **Internal to Boltline.** This crate's API may change in any release.

#![forbid(unsafe_code)]
#![expect(missing_docs, reason = "the crate is internal, and a name that says enough has no comment")]

pub mod file;
pub mod packet;
pub mod recording;
pub mod udp;
