//! The Unix socket in the state folder, and the calls on it that the standard library lacks.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use rustix::io::retry_on_intr;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};

pub(super) const NAME: &str = "attach.sock";

/// Two for each session.
const MOST_FILES: usize = 128;
const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(MOST_FILES));

/// A write that raises no `SIGPIPE`, which would end a program in C.
pub(super) fn send(stream: &UnixStream, bytes: &[u8]) -> io::Result<usize> {
    Ok(rustix::net::send(stream, bytes, SendFlags::NOSIGNAL)?)
}

/// Sends one byte, and with it copies of `files`.
pub(super) fn send_files(stream: &UnixStream, byte: u8, files: &[OwnedFd]) -> io::Result<usize> {
    let (files, mut space) = (Vec::from_iter(files.iter().map(AsFd::as_fd)), [MaybeUninit::uninit(); CONTROL_BYTES]);
    let mut control = SendAncillaryBuffer::new(&mut space);
    if !control.push(SendAncillaryMessage::ScmRights(&files)) {
        return Err(io::Error::other(format!("{} files are too many for one message", files.len())));
    }
    Ok(sendmsg(stream, &[IoSlice::new(&[byte])], &mut control, SendFlags::NOSIGNAL)?)
}

/// Undoes [`send_files`].
pub(super) fn receive_files(stream: &UnixStream) -> io::Result<(u8, Vec<OwnedFd>)> {
    let (mut byte, mut space) = ([0], [MaybeUninit::uninit(); CONTROL_BYTES]);
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let received =
        retry_on_intr(|| recvmsg(stream, &mut [IoSliceMut::new(&mut byte)], &mut control, RecvFlags::CMSG_CLOEXEC))?;
    if received.bytes == 0 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    let rights = control.drain().filter_map(|message| match message {
        RecvAncillaryMessage::ScmRights(files) => Some(files),
        _ => None,
    });
    Ok((byte[0], rights.flatten().collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_files_of_the_most_sessions_pass_and_more_are_an_error() {
        let (near, far) = UnixStream::pair().unwrap();
        let copies = |count| Vec::from_iter((0..count).map(|_| OwnedFd::from(near.try_clone().unwrap())));
        send_files(&near, 7, &copies(MOST_FILES)).unwrap();
        assert_eq!(receive_files(&far).map(|(byte, files)| (byte, files.len())).unwrap(), (7, MOST_FILES));
        assert!(send_files(&near, 7, &copies(MOST_FILES + 16)).unwrap_err().to_string().contains("too many"));
        drop(near);
        assert_eq!(receive_files(&far).unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    }
}
