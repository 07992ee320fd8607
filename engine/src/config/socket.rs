//! The keys of a `[[session]]` that set up its sockets.

use std::net::Ipv4Addr;

use boltline_base::Error;
use boltline_base::document::Place;

/// The kernel keeps twice the size in an `int`.
const MAX_BUFFER_BYTES: u32 = 512 << 20;
/// Above the kernel's own minimum, to which it would round up without a word.
const MIN_BUFFER_BYTES: u32 = 4096;
const MAX_BUSY_POLL_US: u32 = 1_000_000;

/// `None` leaves the host's default.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SocketSettings {
    pub busy_poll_us: Option<u32>,
    pub io_uring: Option<bool>,
    pub send_buffer_bytes: Option<u32>,
    pub receive_buffer_bytes: Option<u32>,
    /// A connection gateway can name only IPv4 gateways.
    pub source_address: Option<Ipv4Addr>,
}

impl SocketSettings {
    /// Busy polling needs the empty reads that an io_uring saves, and so does a bypass stack, which is a preloaded library.
    pub fn tries_io_uring(&self, has_preloaded_library: bool) -> bool {
        self.io_uring.unwrap_or(self.busy_poll_us.unwrap_or(0) == 0 && !has_preloaded_library)
    }

    pub(super) fn resolve(self, at: &Place<'_>) -> Result<Self, Error> {
        let within = |key, value: Option<u32>, range| value.map(|value| at.within(key, value, range)).transpose();
        within("busy_poll_us", self.busy_poll_us, 0..=MAX_BUSY_POLL_US)?;
        within("send_buffer_bytes", self.send_buffer_bytes, MIN_BUFFER_BYTES..=MAX_BUFFER_BYTES)?;
        within("receive_buffer_bytes", self.receive_buffer_bytes, MIN_BUFFER_BYTES..=MAX_BUFFER_BYTES)?;
        // The kernel binds to each of these, and then sends from an address of its own choice.
        if let Some(address) =
            self.source_address.filter(|a| a.is_unspecified() || a.is_multicast() || a.is_broadcast())
        {
            return Err(at.error("source_address", format_args!("{address} is not the address of one interface")));
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use crate::config::tests::edited;

    #[test]
    fn io_uring_is_tried_unless_something_needs_the_empty_reads_or_the_key_says_otherwise() {
        for (keys, is_preloaded, tries) in [
            ("", false, true),
            ("", true, false),
            ("busy_poll_us = 50", false, false),
            ("io_uring = false", false, false),
            ("io_uring = true", true, true),
        ] {
            let config = edited(tempfile::tempdir().unwrap().path(), &[("#SESSION", keys)]).unwrap();
            assert_eq!(config.sessions[0].socket.tries_io_uring(is_preloaded), tries, "{keys}");
        }
    }
}
