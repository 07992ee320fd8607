//! The Unix socket in the state folder, and the calls on it that the standard library lacks.

use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;

use socket2::{MaybeUninitSlice, MsgHdr, MsgHdrMut, SockRef};
use zerocopy::IntoBytes;

pub(super) const NAME: &str = "attach.sock";

/// Two for each session.
const MOST_FILES: usize = 128;
const HEADER_BYTES: usize = size_of::<libc::cmsghdr>();

/// A write that raises no `SIGPIPE`, which would end a program in C.
pub(super) fn send(stream: &UnixStream, bytes: &[u8]) -> io::Result<usize> {
    SockRef::from(stream).send_with_flags(bytes, libc::MSG_NOSIGNAL)
}

/// One control message that passes files.
#[repr(C)]
struct Rights {
    header: libc::cmsghdr,
    files: [RawFd; MOST_FILES],
}

const _: () = assert!(size_of::<Rights>() == HEADER_BYTES + MOST_FILES * size_of::<RawFd>());

impl Rights {
    fn empty() -> Self {
        // SAFETY: It is all integers, for which zero is valid.
        unsafe { std::mem::zeroed() }
    }
}

/// Sends one byte, and with it copies of `files`.
pub(super) fn send_files(stream: &UnixStream, byte: u8, files: &[OwnedFd]) -> io::Result<usize> {
    let (mut rights, len) = (Rights::empty(), HEADER_BYTES + size_of_val(files));
    (rights.header.cmsg_level, rights.header.cmsg_type) = (libc::SOL_SOCKET, libc::SCM_RIGHTS);
    rights.header.cmsg_len = len as _;
    rights.files[..files.len()].iter_mut().zip(files).for_each(|(place, file)| *place = file.as_raw_fd());
    // SAFETY: These are the first bytes of a live value that has no padding.
    let control = unsafe { std::slice::from_raw_parts((&raw const rights).cast(), len) };
    let buffers = [IoSlice::new(byte.as_bytes())];
    SockRef::from(stream).sendmsg(&MsgHdr::new().with_buffers(&buffers).with_control(control), libc::MSG_NOSIGNAL)
}

/// Undoes [`send_files`].
pub(super) fn receive_files(stream: &UnixStream) -> io::Result<(u8, Vec<OwnedFd>)> {
    let (mut rights, mut byte) = (Rights::empty(), [MaybeUninit::new(0)]);
    let received = loop {
        // SAFETY: These are the bytes of a live value that is all integers, and the kernel writes only whole bytes.
        let control = unsafe { std::slice::from_raw_parts_mut((&raw mut rights).cast(), size_of::<Rights>()) };
        let mut buffers = [MaybeUninitSlice::new(&mut byte)];
        let mut message = MsgHdrMut::new().with_buffers(&mut buffers).with_control(control);
        match SockRef::from(stream).recvmsg(&mut message, libc::MSG_CMSG_CLOEXEC) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => break outcome?,
        }
    };
    let has_files = (rights.header.cmsg_level, rights.header.cmsg_type) == (libc::SOL_SOCKET, libc::SCM_RIGHTS);
    let len: usize = if has_files { rights.header.cmsg_len as _ } else { 0 };
    let files = rights.files.iter().take(len.saturating_sub(HEADER_BYTES) / size_of::<RawFd>());
    // SAFETY: The kernel has just made these descriptors for this call, so nothing else owns them.
    let files = files.map(|&fd| unsafe { OwnedFd::from_raw_fd(fd) }).collect();
    // SAFETY: The byte was initialised above.
    if received == 1 { Ok((unsafe { byte[0].assume_init() }, files)) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
