//! Every trade message, once, in a file for each trading day.
//!
//! The messages' own dates turn the day, and the clock does not. A host that still serves yesterday after midnight
//! thus adds what was missed to yesterday's file, and its repeats are known. The day never turns back.

mod contact;
mod cursor;
mod file;
mod follower;
mod sealed;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use boltline_base::Error;
use boltline_base::record::failed;
use boltline_market::Date;

pub use self::contact::Contact;
pub(crate) use self::cursor::Cursor;
use self::file::{DayFile, Record, path_of};
pub use self::follower::{Bookmark, Follower};
use crate::assumed;
use crate::resume::ResumePoints;
use crate::wire::{Received, Stamp};

/// In one day. It bounds the memory that a host can take up.
const MAX_MESSAGES: u64 = 50_000_000;

/// The days that have stored messages, earliest first.
pub fn stored_days(state_dir: impl AsRef<Path>) -> Result<Vec<Date>, Error> {
    days_in(&folder_in(state_dir.as_ref()))
}

/// The drop copy keeps to a folder of its own, so that it can share a `state_dir` with an engine.
pub(crate) fn folder_in(state_dir: &Path) -> PathBuf {
    state_dir.join("drop-copy")
}

fn days_in(folder: &Path) -> Result<Vec<Date>, Error> {
    let entries = match fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        entries => entries.map_err(|error| failed(folder, "read", error))?,
    };
    let day_of = |path: PathBuf| path.file_stem()?.to_str()?.parse().ok().filter(|&day| path == path_of(folder, day));
    let mut days: Vec<Date> = entries.iter().filter_map(|entry| day_of(entry.path())).collect();
    days.sort_unstable();
    Ok(days)
}

/// The writer. Whoever has one holds the folder's lock, and drops it after any error.
pub(crate) struct Store {
    folder: PathBuf,
    user_id: i32,
    latest: Option<Day>,
}

struct Day {
    date: Date,
    file: DayFile,
    written: u64,
    unwritten: Vec<Record>,
    points: ResumePoints,
    seen: HashSet<[u8; 16]>,
    /// The recent days whose messages are not in `seen`. They are read only if the host goes back to them.
    unread: Vec<Date>,
}

impl Store {
    pub fn open(folder: PathBuf, user_id: i32, today: Date) -> Result<Store, Error> {
        let latest = days_in(&folder)?.pop();
        if let Some(date) = latest.filter(|&date| date > today) {
            return Err(Error::runtime(format_args!(
                "{} is of a day after today, {today}: put the clock right, or move the file away",
                path_of(&folder, date).display()
            )));
        }
        let latest = latest.map(|date| Day::open(&folder, date, user_id)).transpose()?;
        Ok(Store { folder, user_id, latest })
    }

    /// Takes a message unless it is a repeat, and says whether it did. It is safe only after [`flush`](Self::flush).
    pub fn add(&mut self, message: Received, stream: Option<u8>, today: Date) -> Result<bool, Error> {
        let (date, fingerprint) = (assumed::trading_day(&message, today), assumed::fingerprint(&message));
        if let Some(latest) = &mut self.latest {
            latest.recall(&self.folder, message.activity_time().date())?;
            if latest.seen.contains(&fingerprint) {
                return Ok(false);
            }
        }
        let day = match &mut self.latest {
            Some(latest) if latest.date >= date => latest,
            latest => {
                latest.take().map(|mut ended| ended.flush()).transpose()?;
                latest.insert(Day::open(&self.folder, date, self.user_id)?)
            }
        };
        if day.written + day.unwritten.len() as u64 >= MAX_MESSAGES {
            let why = format!("it has reached the limit of {MAX_MESSAGES} messages");
            return Err(failed(&path_of(&self.folder, day.date), "written", why));
        }
        let record = Record::new(message, stream.filter(|_| date == today && message.is_readable()));
        note(&mut day.points, &record);
        day.seen.insert(fingerprint);
        day.unwritten.push(record);
        Ok(true)
    }

    /// Writes and syncs what has been added.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.latest.as_mut().map_or(Ok(()), Day::flush)
    }

    /// The stamp to download a stream after, or `None` for the whole day.
    pub fn resume_point(&self, stream: u8, today: Date) -> Option<Stamp> {
        self.latest.as_ref().filter(|day| day.date == today)?.points.after(stream)
    }

    /// The place after the last message written.
    pub fn end(&self) -> Bookmark {
        let end_of = |day: &Day| Bookmark { day: day.date, token: day.file.token, count: day.written };
        self.latest.as_ref().map_or(Bookmark::START, end_of)
    }
}

impl Day {
    fn open(folder: &Path, date: Date, user_id: i32) -> Result<Day, Error> {
        let file = DayFile::open_to_write(folder, date, user_id)?;
        let (mut points, mut seen) = (ResumePoints::default(), HashSet::new());
        let written = file.scan(|record| {
            note(&mut points, record);
            seen.insert(assumed::fingerprint(&record.message));
        })?;
        file.cut(written)?;
        let mut unread = days_in(folder)?;
        unread.retain(|&earlier| earlier < date);
        unread.drain(..unread.len().saturating_sub(assumed::MAX_DAYS_BEHIND.into()));
        Ok(Day { date, file, written, unwritten: Vec::new(), points, seen, unread })
    }

    /// Reads the earlier files that could have a message dated `since`.
    fn recall(&mut self, folder: &Path, since: Date) -> Result<(), Error> {
        while let Some(date) = self.unread.pop_if(|date| *date >= since) {
            if let Some(file) = DayFile::open_to_read(folder, date)? {
                file.scan(|record| _ = self.seen.insert(assumed::fingerprint(&record.message)))?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        if !self.unwritten.is_empty() {
            self.file.write(self.written, &self.unwritten)?;
            self.written += self.unwritten.len() as u64;
            self.unwritten.clear();
        }
        Ok(())
    }
}

fn note(points: &mut ResumePoints, record: &Record) {
    if let Some(stream) = record.stream() {
        points.advance(stream, record.message.fields.header.time_stamp1);
    }
}
