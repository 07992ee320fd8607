//! The ledger's file. It grows by synced lines, and starts afresh with each auction.
//!
//! ```text
//! boltline auction-offers 1                     the kind and the version
//! 0a1b2c3d {"rejected":{"tag":7}}               the CRC-32 of a fact, and the fact
//! ```

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use boltline_base::Error;
use boltline_base::record::{failed, private_file, replace, too_new};

use crate::participant::Fact;

const KIND: &str = "boltline auction-offers ";
const VERSION: u32 = 1;
/// Several times what the limit on offers can fill.
const MAX_BYTES: u64 = 256 << 20;

pub struct Store {
    path: PathBuf,
}

impl Store {
    /// A last line that a crash has cut short is removed. It was never synced, so its offer was never sent.
    pub fn open(path: PathBuf) -> Result<(Store, Vec<Fact>), Error> {
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok((Store { path }, Vec::new())),
            Err(error) => return Err(failed(&path, "read", error)),
            Ok(len) if len as u64 > MAX_BYTES => {
                return Err(failed(&path, "read", format_args!("it passes the limit of {MAX_BYTES} bytes")));
            }
            Ok(_) => {}
        }
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let facts = parse(&String::from_utf8_lossy(&bytes[..whole])).map_err(|why| failed(&path, "read", why))?;
        if whole < bytes.len() {
            let cut = private_file().open(&path).and_then(|file| file.set_len(whole as u64));
            cut.map_err(|error| failed(&path, "repaired", error))?;
        }
        Ok((Store { path }, facts))
    }

    /// When this returns, the facts survive a power cut.
    pub fn append(&self, facts: &[Fact]) -> Result<(), Error> {
        self.write(facts).map_err(|error| failed(&self.path, "written", error))
    }

    fn write(&self, facts: &[Fact]) -> io::Result<()> {
        match facts.iter().rposition(|fact| matches!(fact, Fact::Auction { .. })) {
            _ if facts.is_empty() => Ok(()),
            Some(start) => replace(&self.path, format!("{KIND}{VERSION}\n{}", lines(&facts[start..])?).as_bytes()),
            None => {
                let mut file = File::options().append(true).open(&self.path)?;
                file.write_all(lines(facts)?.as_bytes())?;
                file.sync_data()
            }
        }
    }
}

fn lines(facts: &[Fact]) -> serde_json::Result<String> {
    facts.iter().map(|fact| serde_json::to_string(fact).map(|json| format!("{} {json}\n", checksum(&json)))).collect()
}

fn checksum(json: &str) -> String {
    format!("{:08x}", crc32fast::hash(json.as_bytes()))
}

fn parse(text: &str) -> Result<Vec<Fact>, String> {
    let damaged = |line: usize| {
        format!("line {line} is damaged; move the file away, and list the exchange's offers before sending any more")
    };
    let mut lines = text.lines();
    match lines.next().and_then(|line| line.strip_prefix(KIND)?.parse::<u32>().ok()) {
        Some(VERSION) => {}
        Some(version @ 2..) => return Err(too_new(version, VERSION)),
        _ => return Err(damaged(1)),
    }
    let fact = |line: &str| {
        let (_, json) = line.split_once(' ').filter(|(sum, json)| *sum == checksum(json))?;
        serde_json::from_str(json).ok()
    };
    (2..).zip(lines).map(|(number, line)| fact(line).ok_or_else(|| damaged(number))).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::participant::Ledger;
    use crate::records::OfferId;

    const VERSION_1: &str = include_str!("../../tests/fixtures/offers-v1");

    fn open(text: &str) -> (tempfile::TempDir, Result<(Store, Vec<Fact>), Error>) {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("offers"), text).unwrap();
        let opened = Store::open(folder.path().join("offers"));
        (folder, opened)
    }

    #[test]
    fn a_version_1_file_is_read_and_written_alike() {
        let (_folder, opened) = open(VERSION_1);
        let (store, facts) = opened.unwrap();
        store.append(&facts).unwrap();
        assert_eq!(fs::read_to_string(&store.path).unwrap(), VERSION_1);
        let ledger = Ledger::replay(facts);
        assert_eq!((ledger.offer_id(5), ledger.reference(OfferId::new(1001))), (Some(OfferId::new(1001)), Some("a")));
        assert_eq!([6, 7].map(|tag| ledger.has_tag(tag)), [false, true]);
    }

    #[test]
    fn a_crash_at_any_byte_keeps_every_whole_line_and_the_file_goes_on() {
        for len in VERSION_1.find('\n').unwrap() + 1..VERSION_1.len() {
            let (_folder, opened) = open(&VERSION_1[..len]);
            let (store, mut facts) = opened.unwrap();
            assert_eq!(facts.len(), VERSION_1[..len].matches('\n').count() - 1);
            if len % 50 == 0 {
                facts.push(Fact::Rejected { tag: 9 });
                store.append(&facts[facts.len() - 1..]).unwrap();
                assert_eq!(Store::open(store.path).unwrap().1, facts);
            }
        }
    }

    #[test]
    fn a_damaged_or_newer_file_is_refused_by_name() {
        let error = |text: &str| open(text).1.err().unwrap().to_string();
        assert!(error(&VERSION_1.replace("1001", "1002")).contains("offers cannot be read: line 4 is damaged"));
        assert!(error("").contains("line 1 is damaged"));
        assert!(error("boltline auction-offers 2\n").contains("format version 2, and this build knows only 1"));
    }
}
