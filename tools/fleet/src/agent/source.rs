//! What events come from, and the message that carries them.

use std::path::PathBuf;

use boltline::Date;
use boltline_base::Error;
use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::nse::Trades;
use crate::records::{self, MAX_MESSAGE_BYTES, Record, VERSION, clip};

/// How many entries one file gets before the others have their turn.
pub(super) const ENTRIES_A_TURN: usize = 20_000;

pub(super) enum Origin {
    Journal(PathBuf),
    /// A state folder, and a day in it.
    DropCopy(PathBuf, Date),
}

pub(super) trait Source {
    /// Adds the next events, and says whether it came to the end. After an error, those that were added stand.
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error>;

    /// Makes what has been read outlive a power cut, so that nothing is published which the file could lose.
    fn sync(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether another file has taken the name.
    fn is_replaced(&self) -> bool {
        false
    }
}

impl Origin {
    /// To read what follows a place, or everything.
    pub fn open(&self, host: &str, after: Option<&str>) -> Result<Box<dyn Source>, Error> {
        Ok(match self {
            Self::Journal(path) => Box::new(Journal::open(path, host, after)?),
            Self::DropCopy(state_dir, day) => Box::new(Trades::open(state_dir, *day, host, after)?),
        })
    }
}

/// The JSON Lines of one message.
#[derive(Default)]
pub(super) struct Batch {
    pub lines: Vec<u8>,
    pub count: u64,
    /// That of the last line.
    pub place: String,
}

#[derive(Serialize)]
struct Line<'a, T> {
    version: u32,
    host: &'a str,
    place: &'a str,
    #[serde(flatten)]
    event: T,
}

impl Batch {
    pub fn push(&mut self, host: &str, place: String, event: impl Serialize) -> Result<(), Error> {
        let line =
            serde_json::to_vec(&Line { version: VERSION, host, place: &place, event }).map_err(Error::runtime)?;
        self.lines.extend(line);
        self.lines.push(b'\n');
        (self.count, self.place) = (self.count + 1, place);
        Ok(())
    }

    /// Half of a message is room for the longest line, a mass quote's.
    pub fn is_full(&self) -> bool {
        self.lines.len() >= MAX_MESSAGE_BYTES / 2
    }
}

#[derive(Serialize, Deserialize)]
struct LastLine {
    place: String,
}

impl Record for LastLine {
    fn check(&mut self) -> Result<(), String> {
        self.place = clip(&self.place);
        Ok(())
    }
}

pub(super) fn last_place(key: &str, message: &[u8]) -> Result<String, Error> {
    let line = message.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    records::decode::<LastLine>(key, line).map(|line| line.place)
}

/// Whether a file's name can be a session's, and so part of a subject.
pub(super) fn is_token(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(crate::config::is_in_names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_of_a_message_is_written_and_read_and_a_newer_one_is_refused() {
        let version_1 = r#"{"version":1,"host":"a","place":"1/64","event":"sent"}
{"version":1,"host":"a","place":"1/96","event":"accepted"}
"#;
        let mut batch = Batch::default();
        for (place, event) in [("1/64", "sent"), ("1/96", "accepted")] {
            batch.push("a", place.to_owned(), serde_json::json!({ "event": event })).unwrap();
        }
        assert_eq!(String::from_utf8(batch.lines).unwrap(), version_1);
        assert_eq!(last_place("it", version_1.as_bytes()).unwrap(), "1/96");
        let newer = last_place("it", version_1.replace(":1,", ":2,").as_bytes()).unwrap_err();
        assert!(newer.to_string().contains("format version 2"), "{newer}");
    }
}
