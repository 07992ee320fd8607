//! The only system calls of a session that is up: `send` and `recv`. A kernel-bypass stack would replace this file.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::os::fd::{AsRawFd, RawFd};

/// A connected socket that never blocks.
pub(crate) struct Socket(TcpStream);

impl Socket {
    pub fn new(stream: TcpStream) -> Self {
        Self(stream)
    }

    pub fn fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// Ends the connection now, although an io_uring may hold the socket open a little longer.
    pub fn shut_down(&self) {
        self.0.shutdown(std::net::Shutdown::Both).ok();
    }

    /// Returns how many bytes the socket took, which may be none.
    #[inline(always)]
    pub fn send(&self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: The descriptor is open, and the pointer and the length are those of a live slice.
        let sent = unsafe { libc::send(self.fd(), bytes.as_ptr().cast(), bytes.len(), libc::MSG_NOSIGNAL) };
        sent.try_into().or_else(|_| nothing_yet())
    }

    /// Returns how many bytes there were, which may be none. The end of the stream is an error.
    #[inline(always)]
    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: The descriptor is open, and the pointer and the length are those of a slice that we hold mutably.
        match unsafe { libc::recv(self.fd(), buffer.as_mut_ptr().cast(), buffer.len(), 0) } {
            received @ 1.. => Ok(received.cast_unsigned()),
            0 => Err(ErrorKind::UnexpectedEof.into()),
            _ => nothing_yet(),
        }
    }
}

#[inline]
fn nothing_yet() -> io::Result<usize> {
    let error = io::Error::last_os_error();
    if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EINTR)) { Ok(0) } else { Err(error) }
}
