//! The ledger's file, which starts afresh with each auction.

use std::path::PathBuf;

use boltline_base::Error;

use super::lines::Lines;
use crate::participant::Fact;

pub struct Store(Lines);

impl Store {
    /// A last line that a crash has cut short was never synced, so its offer was never sent.
    pub fn open(path: PathBuf) -> Result<(Store, Vec<Fact>), Error> {
        let remedy = "move the file away, and list the exchange's offers before sending any more";
        let lines = Lines { path, kind: "auction-offers", remedy };
        let facts = lines.recover()?.unwrap_or_default();
        Ok((Store(lines), facts))
    }

    /// When this returns, the facts survive a power cut.
    pub fn append(&self, facts: &[Fact]) -> Result<(), Error> {
        match facts.iter().rposition(|fact| matches!(fact, Fact::Auction { .. })) {
            Some(start) => self.0.start(&facts[start..]),
            None => self.0.append(facts),
        }
    }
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
        assert_eq!(fs::read_to_string(&store.0.path).unwrap(), VERSION_1);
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
                assert_eq!(Store::open(store.0.path).unwrap().1, facts);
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
