//! Reading the store, with or without a client that writes it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use boltline_base::Error;
use boltline_market::Date;

use super::file::{DayFile, Record};
use super::{days_in, folder_in};
use crate::event::Event;

/// A place between two events of a store. Keep it as text, such as `2026-08-11/5f3a09c1/120`, and parse it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bookmark {
    pub(super) day: Date,
    /// That of the day's file, or 0 if it has not been opened.
    pub(super) token: u32,
    pub(super) count: u64,
}

impl Bookmark {
    /// Before everything.
    pub const START: Bookmark = Bookmark::start_of(Date::constant(1980, 1, 1));

    /// Before the first event of a day, whether or not it has any.
    pub const fn start_of(day: Date) -> Bookmark {
        Bookmark { day, token: 0, count: 0 }
    }

    /// The trading day that it is in.
    pub fn day(self) -> Date {
        self.day
    }

    /// How many of that day's events are before it.
    pub fn count(self) -> u64 {
        self.count
    }
}

impl fmt::Display for Bookmark {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{:08x}/{}", self.day, self.token, self.count)
    }
}

impl FromStr for Bookmark {
    type Err = Error;

    fn from_str(text: &str) -> Result<Bookmark, Error> {
        let parse = || {
            let (day, (token, count)) =
                text.split_once('/').and_then(|(day, rest)| Some((day, rest.split_once('/')?)))?;
            let token = u32::from_str_radix(token, 16).ok()?;
            Some(Bookmark { day: day.parse().ok()?, token, count: count.parse().ok()? })
        };
        parse()
            .ok_or_else(|| Error::config(format_args!("\"{text}\" is not a bookmark, as 2026-08-11/5f3a09c1/120 is")))
    }
}

/// Reads the stored events in the order in which they came. It changes nothing and takes no lock, so any number can
/// run beside a client, in any process.
///
/// ```no_run
/// use boltline_drop_copy::{Bookmark, Event, Follower};
///
/// let mut follower = Follower::new("state", Bookmark::START);
/// while let Some(event) = follower.poll()? {
///     if let Event::Trade(message) = event {
///         println!("{} {}", follower.bookmark(), message.trade().symbol());
///     }
/// }
/// # Ok::<(), boltline_drop_copy::Error>(())
/// ```
pub struct Follower {
    folder: PathBuf,
    bookmark: Bookmark,
    leaves_its_day: bool,
    records: std::vec::IntoIter<Record>,
    /// The token of a file, and how many of its records are known to survive a power cut.
    synced: (u32, u64),
}

impl Follower {
    /// Reads on from `bookmark`, and through each later day. The folder need not exist yet.
    ///
    /// If the bookmark's file has been replaced by another of that day, it reads that one from its start.
    pub fn new(state_dir: impl AsRef<Path>, bookmark: Bookmark) -> Follower {
        let (folder, records) = (folder_in(state_dir.as_ref()), Vec::new().into_iter());
        Follower { folder, bookmark, leaves_its_day: true, records, synced: (0, 0) }
    }

    /// Reads one day, from its start.
    pub fn of_day(state_dir: impl AsRef<Path>, day: Date) -> Follower {
        Follower { leaves_its_day: false, ..Follower::new(state_dir, Bookmark::start_of(day)) }
    }

    /// The next [`Event::Trade`] or [`Event::Unreadable`], or `None` if there is no more for now. It never waits for one.
    pub fn poll(&mut self) -> Result<Option<Event>, Error> {
        if self.records.len() == 0 {
            self.refill()?;
        }
        Ok(self.records.next().map(|record| {
            self.bookmark.count += 1;
            record.message.to_event()
        }))
    }

    /// The place after the last event given out. No other event of the store has the same.
    pub fn bookmark(&self) -> Bookmark {
        self.bookmark
    }

    fn refill(&mut self) -> Result<(), Error> {
        loop {
            // A day gets no more once a later one has begun. So look for that first, and nothing can slip between.
            let days = if self.leaves_its_day { days_in(&self.folder)? } else { Vec::new() };
            let next_day = days.into_iter().find(|&day| day > self.bookmark.day);
            if let Some(file) = DayFile::open_to_read(&self.folder, self.bookmark.day)? {
                self.read(&file)?;
            }
            match next_day {
                Some(day) if self.records.len() == 0 => self.bookmark = Bookmark::start_of(day),
                _ => return Ok(()),
            }
        }
    }

    fn read(&mut self, file: &DayFile) -> Result<(), Error> {
        if file.token != self.bookmark.token {
            self.bookmark = Bookmark { token: file.token, count: 0, ..self.bookmark };
        }
        let records = file.read(self.bookmark.count)?;
        // The client may not have synced them yet. After a power cut they would come again in another order, and a
        // bookmark would then pass over some.
        let (token, synced) = self.synced;
        if !records.is_empty() && (token != file.token || synced < self.bookmark.count + records.len() as u64) {
            let count = file.len()?;
            file.sync()?;
            self.synced = (file.token, count);
        }
        self.records = records.into_iter();
        Ok(())
    }
}

impl fmt::Debug for Follower {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Follower").field("bookmark", &self.bookmark).finish_non_exhaustive()
    }
}
