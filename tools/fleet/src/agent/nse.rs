//! Reads the store of NSE's drop copy: its trades for publishing, and today's positions for the report.

use std::path::{Path, PathBuf};

use boltline::{Date, Qty, today};
use boltline_base::Error;
pub(super) use boltline_drop_copy::stored_days as days;
use boltline_drop_copy::{Book, Bookmark, Event, Follower};

use super::source::{Batch, ENTRIES_A_TURN, Source};
use crate::report::HostPosition;

/// One day's trade messages.
pub(super) struct Trades {
    follower: Follower,
    day: Date,
    host: String,
}

impl Trades {
    pub fn open(state_dir: &Path, day: Date, host: &str, after: Option<&str>) -> Result<Self, Error> {
        let bookmark: Bookmark = after.map_or(Ok(Bookmark::start_of(day)), str::parse)?;
        if bookmark.day() != day {
            return Err(Error::runtime(format_args!("the server's last event is of another day: {bookmark}")));
        }
        Ok(Self { follower: Follower::new(state_dir, bookmark), day, host: host.to_owned() })
    }
}

impl Source for Trades {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        // The follower goes on to the next day, which has a subject of its own.
        while !batch.is_full() && self.follower.bookmark().day() == self.day {
            match (self.follower.poll()?, self.follower.bookmark()) {
                (Some(event), place) if place.day() == self.day => batch.push(&self.host, place.to_string(), event)?,
                _ => break,
            }
        }
        Ok(!batch.is_full())
    }
}

/// Today's net positions.
pub(super) struct Positions {
    state_dir: PathBuf,
    day: Date,
    follower: Follower,
    book: Book,
    is_changed: bool,
}

impl Positions {
    pub fn new(state_dir: &Path) -> Self {
        let (day, book) = (today(), Book::new());
        Self {
            state_dir: state_dir.to_owned(),
            day,
            follower: Follower::of_day(state_dir, day),
            book,
            is_changed: true,
        }
    }

    /// Reads on, and returns the positions if they may have changed.
    pub fn update(&mut self) -> Result<Option<Vec<HostPosition>>, Error> {
        if self.day != today() {
            *self = Self::new(&self.state_dir);
        }
        for _ in 0..ENTRIES_A_TURN {
            let Some(event) = self.follower.poll()? else { break };
            if let Event::Trade(message) = event {
                self.book.apply(&message);
                self.is_changed = true;
            }
        }
        let Some(positions) = self.is_changed.then(|| self.book.positions()).transpose()? else { return Ok(None) };
        self.is_changed = false;
        let held = positions.iter().filter(|it| it.net_qty() != Qty::ZERO).map(|it| {
            let instrument = format!("nse:{}:{}", it.symbol(), it.series());
            HostPosition { instrument, symbol: it.symbol().to_owned(), qty: it.net_qty() }
        });
        Ok(Some(held.collect()))
    }
}
