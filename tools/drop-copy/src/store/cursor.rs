//! The file `reported`: how far the client's events have been taken.
//!
//! It is written over after each event, which outlives `kill -9` and is too often for a sync. Version 1 is `BOLTNSRP`,
//! the version (4 bytes), a bookmark's year (2), month (1), day (1), token (4) and count (8), and a CRC-32 of all that.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use boltline_base::Error;
use boltline_base::record::{failed, private_file};
use boltline_market::Date;
use zerocopy::big_endian::{I16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, Unaligned};

use super::Bookmark;
use super::sealed::Sealed;

const MAGIC: [u8; 8] = *b"BOLTNSRP";
const REMEDY: &str = "remove it, and the latest day's events are reported again";

#[derive(FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
struct Body {
    year: I16,
    month: i8,
    day: i8,
    token: U32,
    count: U64,
}

pub struct Cursor {
    path: PathBuf,
    file: File,
    bookmark: Bookmark,
    is_synced: bool,
}

impl Cursor {
    /// `end` is that of the store. When in doubt it goes back, since a repeat does less harm than a gap.
    pub fn open(folder: &Path, end: Bookmark) -> Result<Cursor, Error> {
        let path = folder.join("reported");
        let file = private_file().read(true).open(&path).map_err(|error| failed(&path, "opened", error))?;
        let saved = if file.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            Bookmark::start_of(end.day)
        } else {
            let Body { year, month, day, token, count } = Sealed::read(&file, &path, MAGIC, REMEDY)?;
            let day = Date::new(year.get(), month, day).unwrap_or(end.day);
            Bookmark { day, token: token.get(), count: count.get() }
        };
        let is_past_the_end = saved.day > end.day || (saved.token == end.token && saved.count > end.count);
        let mut cursor = Cursor { path, file, bookmark: if is_past_the_end { end } else { saved }, is_synced: false };
        cursor.write()?;
        cursor.sync().map(|()| cursor)
    }

    pub fn bookmark(&self) -> Bookmark {
        self.bookmark
    }

    pub fn move_to(&mut self, bookmark: Bookmark) -> Result<(), Error> {
        if bookmark == self.bookmark {
            return Ok(());
        }
        (self.bookmark, self.is_synced) = (bookmark, false);
        self.write()
    }

    pub fn sync(&mut self) -> Result<(), Error> {
        if !self.is_synced {
            self.file.sync_data().map_err(|error| failed(&self.path, "written", error))?;
            self.is_synced = true;
        }
        Ok(())
    }

    fn write(&self) -> Result<(), Error> {
        let Bookmark { day, token, count } = self.bookmark;
        let (year, month, day) = (day.year().into(), day.month(), day.day());
        let sealed = Sealed::new(MAGIC, Body { year, month, day, token: token.into(), count: count.into() });
        self.file.write_all_at(sealed.as_bytes(), 0).map_err(|error| failed(&self.path, "written", error))
    }
}
