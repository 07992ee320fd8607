//! Unix sockets in a state folder, however long its path.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use socket2::{Domain, SockAddr, Socket, Type};

const BACKLOG: i32 = 128;

/// Listens at `folder/name`, for its owner alone. The caller has the folder's lock, so what is there already is stale.
pub(crate) fn listen(folder: &Path, name: &str) -> io::Result<Socket> {
    let (path, socket) = (folder.join(name), Socket::new(Domain::UNIX, Type::STREAM, None)?);
    // If this fails and matters, `bind` says so.
    fs::remove_file(&path).ok();
    with_address(folder, name, |address| socket.bind(address))?;
    // Nobody can connect before `listen`.
    fs::set_permissions(&path, Permissions::from_mode(0o600))?;
    socket.listen(BACKLOG)?;
    Ok(socket)
}

/// `None` if nothing listens there. Connecting, and each later read and write, waits for `patience` at most.
pub(crate) fn connect(folder: &Path, name: &str, patience: Duration) -> io::Result<Option<Socket>> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_read_timeout(Some(patience))?;
    socket.set_write_timeout(Some(patience))?;
    match with_address(folder, name, |address| socket.connect(address)) {
        Err(why) if matches!(why.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => Ok(None),
        outcome => outcome.map(|()| Some(socket)),
    }
}

/// An address has room for 107 bytes. A longer path is reached through a descriptor of its folder.
fn with_address(folder: &Path, name: &str, act: impl FnOnce(&SockAddr) -> io::Result<()>) -> io::Result<()> {
    if let Ok(address) = SockAddr::unix(folder.join(name)) {
        return act(&address);
    }
    let folder = File::open(folder)?;
    act(&SockAddr::unix(format!("/proc/self/fd/{}/{name}", folder.as_raw_fd()))?)
}

/// The user at the other end, as the kernel knows it.
pub(crate) fn peer_user(socket: &impl AsFd) -> io::Result<u32> {
    peer(socket).map(|peer| peer.uid)
}

/// The user and the process.
pub(crate) fn peer(socket: &impl AsFd) -> io::Result<libc::ucred> {
    let (mut peer, mut len) = (libc::ucred { pid: 0, uid: 0, gid: 0 }, size_of::<libc::ucred>() as libc::socklen_t);
    let fd = socket.as_fd().as_raw_fd();
    // SAFETY: the pointers are to a live `ucred` and to its size, and the call writes no more than that.
    let status =
        unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_PEERCRED, (&raw mut peer).cast(), &raw mut len) };
    if status == 0 { Ok(peer) } else { Err(io::Error::last_os_error()) }
}
