//! The file `YYYY-MM-DD.heard`: when the client last heard from the host on that day.
//!
//! It is written over each second while the client is signed on, and is not synced: an older content only makes a
//! report seem less fresh. Version 1 is `BOLTNSHD`, the version (4 bytes), that time (8), the time until which the
//! client counts as connected (8), and a CRC-32 of all that. Times are nanoseconds since 1970.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use boltline_base::record::{failed, private_file};
use boltline_base::{Error, Time};
use boltline_market::Date;
use zerocopy::big_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, Unaligned};

use super::folder_in;
use super::sealed::Sealed;
use crate::wire::SECOND_NS;

const MAGIC: [u8; 8] = *b"BOLTNSHD";
/// A client that is killed or stalls cannot say so, and counts as connected for this long.
const TRUSTED_NS: u64 = 10 * SECOND_NS;

#[derive(FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
struct Body {
    heard_ns: U64,
    connected_until_ns: U64,
}

/// How fresh a day's stored trades are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contact {
    heard: Time,
    is_connected: bool,
}

impl Contact {
    /// `None` if no client has left a record of that day. Read it before the trades, and they are at least as fresh.
    pub fn of_day(state_dir: impl AsRef<Path>, day: Date) -> Result<Option<Contact>, Error> {
        Contact::read(&folder_in(state_dir.as_ref()), day, Time::now())
    }

    /// When a client that was signed on last had a trade or a heartbeat on that day. It may have been downloading
    /// earlier trades then, since the protocol marks no end of a download.
    pub fn heard(self) -> Time {
        self.heard
    }

    /// Whether that client is still signed on.
    pub fn is_connected(self) -> bool {
        self.is_connected
    }

    fn read(folder: &Path, day: Date, now: Time) -> Result<Option<Contact>, Error> {
        let path = path_of(folder, day);
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            file => file.map_err(|error| failed(&path, "opened", error))?,
        };
        if file.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            return Ok(None);
        }
        // A read can overlap the client's write.
        let read = || Sealed::<Body>::read(&file, &path, MAGIC, "remove it, which loses no trade");
        let Body { heard_ns, connected_until_ns } = read().or_else(|_| read())?;
        Ok(Some(Contact {
            heard: Time::from_unix_ns(heard_ns.get()),
            is_connected: connected_until_ns > now.unix_ns(),
        }))
    }

    /// All that came by `heard` must be in the store. `connected_at` is the present time, if the client is signed on.
    pub(crate) fn write(folder: &Path, heard: Time, connected_at: Option<Time>) -> Result<(), Error> {
        let until_ns = connected_at.map_or(0, |now| now.unix_ns().saturating_add(TRUSTED_NS));
        let sealed = Sealed::new(MAGIC, Body { heard_ns: heard.unix_ns().into(), connected_until_ns: until_ns.into() });
        let path = path_of(folder, heard.date());
        let written = private_file().open(&path).and_then(|file| file.write_all_at(sealed.as_bytes(), 0));
        written.map_err(|error| failed(&path, "written", error))
    }
}

fn path_of(folder: &Path, day: Date) -> PathBuf {
    folder.join(format!("{day}.heard"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_that_stops_writing_stops_counting_as_connected_and_each_day_keeps_its_time() {
        let (folder, at) = (tempfile::tempdir().unwrap(), |seconds: u64| Time::from_unix_ns(seconds * SECOND_NS));
        let read = |day: Time, now| Contact::read(folder.path(), day.date(), at(now)).unwrap();
        Contact::write(folder.path(), at(100), Some(at(120))).unwrap();
        assert_eq!(read(at(0), 129), Some(Contact { heard: at(100), is_connected: true }));
        assert_eq!(read(at(0), 130), Some(Contact { heard: at(100), is_connected: false }));
        assert_eq!(read(at(86_400), 130), None);
        Contact::write(folder.path(), at(86_400), None).unwrap();
        assert_eq!(read(at(86_400), 86_400), Some(Contact { heard: at(86_400), is_connected: false }));
        assert_eq!(read(at(0), 86_400).map(Contact::heard), Some(at(100)));
    }
}
