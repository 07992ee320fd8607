//! A file that grows by synced lines.
//!
//! ```text
//! boltline auction-offers 1                     the kind and the version
//! 0a1b2c3d {"rejected":{"tag":7}}               the CRC-32 of an item, and the item
//! ```

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use boltline_base::Error;
use boltline_base::record::{failed, private_file, replace, too_new};
use serde::Serialize;
use serde::de::DeserializeOwned;

const VERSION: u32 = 1;
/// Several times what the limits on offers and trades can fill.
const MAX_BYTES: u64 = 256 << 20;

pub struct Lines {
    pub path: PathBuf,
    /// The word in its first line.
    pub kind: &'static str,
    /// What an operator does if the file is damaged.
    pub remedy: &'static str,
}

impl Lines {
    /// Passes over a last line that is not whole. `None` if there is no file.
    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<Vec<T>>, Error> {
        self.load()?.map(|(bytes, whole)| self.parse(&bytes[..whole])).transpose()
    }

    /// As [`read`](Self::read), for the one writer. A last line that a crash has cut short is removed.
    pub fn recover<T: DeserializeOwned>(&self) -> Result<Option<Vec<T>>, Error> {
        let Some((bytes, whole)) = self.load()? else { return Ok(None) };
        let items = self.parse(&bytes[..whole])?;
        if whole < bytes.len() {
            let cut = private_file().open(&self.path).and_then(|file| file.set_len(whole as u64));
            cut.map_err(|error| failed(&self.path, "repaired", error))?;
        }
        Ok(Some(items))
    }

    /// Starts the file afresh. When this or [`append`](Self::append) returns, the items survive a power cut.
    pub fn start<T: Serialize>(&self, items: &[T]) -> Result<(), Error> {
        let write = || replace(&self.path, format!("boltline {} {VERSION}\n{}", self.kind, lines(items)?).as_bytes());
        write().map_err(|error| failed(&self.path, "written", error))
    }

    pub fn append<T: Serialize>(&self, items: &[T]) -> Result<(), Error> {
        let write = || {
            let mut file = File::options().append(true).open(&self.path)?;
            file.write_all(lines(items)?.as_bytes())?;
            file.sync_data()
        };
        if items.is_empty() { Ok(()) } else { write().map_err(|error| failed(&self.path, "written", error)) }
    }

    /// The bytes, and how many of them are in whole lines.
    fn load(&self) -> Result<Option<(Vec<u8>, usize)>, Error> {
        let mut bytes = Vec::new();
        match File::open(&self.path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(failed(&self.path, "read", error)),
            Ok(len) if len as u64 > MAX_BYTES => {
                Err(failed(&self.path, "read", format_args!("it passes the limit of {MAX_BYTES} bytes")))
            }
            Ok(_) => {
                let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
                Ok(Some((bytes, whole)))
            }
        }
    }

    fn parse<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<Vec<T>, Error> {
        let damaged = |line: usize| failed(&self.path, "read", format_args!("line {line} is damaged; {}", self.remedy));
        let (text, heading) = (String::from_utf8_lossy(bytes), format!("boltline {} ", self.kind));
        let mut lines = text.lines();
        match lines.next().and_then(|line| line.strip_prefix(&heading)?.parse::<u32>().ok()) {
            Some(VERSION) => {}
            Some(version @ 2..) => return Err(failed(&self.path, "read", too_new(version, VERSION))),
            _ => return Err(damaged(1)),
        }
        let item = |line: &str| {
            let (_, json) = line.split_once(' ').filter(|(sum, json)| *sum == checksum(json))?;
            serde_json::from_str(json).ok()
        };
        (2..).zip(lines).map(|(number, line)| item(line).ok_or_else(|| damaged(number))).collect()
    }
}

fn lines<T: Serialize>(items: &[T]) -> serde_json::Result<String> {
    items.iter().map(|item| serde_json::to_string(item).map(|json| format!("{} {json}\n", checksum(&json)))).collect()
}

fn checksum(json: &str) -> String {
    format!("{:08x}", crc32fast::hash(json.as_bytes()))
}
