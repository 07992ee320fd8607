//! The only system calls of a session that is up: `send` and `recv`. A kernel-bypass stack would replace this file.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsRawFd, RawFd};

/// A connected socket that never blocks.
pub(super) struct Socket(TcpStream);

impl Socket {
    pub fn new(stream: TcpStream) -> Self {
        Self(stream)
    }

    pub fn fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// Returns how many bytes the socket took, which may be none.
    #[inline(always)]
    pub fn send(&self, bytes: &[u8]) -> io::Result<usize> {
        (&self.0).write(bytes).or_else(nothing_yet)
    }

    /// Returns how many bytes there were, which may be none. The end of the stream is an error.
    #[inline(always)]
    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        match (&self.0).read(buffer) {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            outcome => outcome.or_else(nothing_yet),
        }
    }
}

#[inline]
fn nothing_yet(error: io::Error) -> io::Result<usize> {
    if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EINTR)) { Ok(0) } else { Err(error) }
}
