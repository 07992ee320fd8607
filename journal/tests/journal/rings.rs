//! Whatever is found in a staging ring's place is untrusted.

use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::PathBuf;

use boltline_journal::{Error, Health, Previous};
use proptest::prelude::*;

use crate::support::*;

const TOKENS: u64 = 8448;
const CURSOR_63: u64 = 8576 + 63 * 128;
const TAIL: u64 = 16_768;
const HEAD: u64 = TAIL + 128;
const DATA: u64 = HEAD + 128;
/// Records 0 and 1 take 16 and 23 bytes.
const THIRD_RECORD: u64 = DATA + 39;

/// A site whose ring holds records 0 to 5, of which the file has the first.
fn crashed() -> (Site, PathBuf) {
    let site = Site::new();
    site.usual().crash(1, 6);
    let ring = site.rings().remove(0);
    (site, ring)
}

fn overwrite(ring: &PathBuf, offset: u64, bytes: &[u8]) {
    File::options().write(true).open(ring).unwrap().write_all_at(bytes, offset).unwrap();
}

#[test]
fn a_spoilt_ring_gives_up_its_good_records_and_counts_as_a_loss() {
    let cases: [(&str, u64, &[u8], u64); 10] = [
        ("magic", 0, b"X", 1),
        ("capacity", 12, &[0xFF; 4], 1),
        ("journal path", 4113, b"?", 1),
        ("file token", TOKENS, &[0; 8], 1),
        ("run token", TOKENS + 8, &[0; 8], 1),
        ("tail", TAIL, &[0xFF; 8], 1),
        ("head", HEAD, &[0xFF; 8], 1),
        ("length", THIRD_RECORD, &[0xFF; 4], 2),
        ("marker", THIRD_RECORD + 4, &[0], 2),
        ("kind", THIRD_RECORD + 6, &[0xF1], 2),
    ];
    for (field, offset, bytes, kept) in cases {
        let (site, ring) = crashed();
        overwrite(&ring, offset, bytes);
        let (run, replayed) = site.usual().start();
        assert_eq!((run.previous, replayed), (Previous::TailLost, up_to(kept)), "{field}");
    }
}

#[test]
fn a_ring_that_is_short_or_missing_counts_as_a_loss() {
    for len in [None, Some(0), Some(10), Some(DATA)] {
        let (site, ring) = crashed();
        match len {
            Some(len) => File::options().write(true).open(ring).unwrap().set_len(len).unwrap(),
            None => fs::remove_file(ring).unwrap(),
        }
        let (run, replayed) = site.usual().start();
        assert_eq!((run.previous, run.delivered, replayed), (Previous::TailLost, None, up_to(1)));
    }
}

/// The ring is written out here, name and all, so that a change to the code cannot change it too.
#[test]
fn a_ring_of_version_1_is_found_and_drained() {
    let site = Site::new();
    let options = usual_in(site.0.path().canonicalize().unwrap());
    fs::create_dir_all(options.path.parent().unwrap()).and_then(|()| fs::create_dir(&options.staging_dir)).unwrap();
    // Up to the end of record 0. The file's token and the run's are 1.
    fs::write(&options.path, &include_bytes!("v1.journal")[..80]).unwrap();

    let [state_dir, journal] = [&options.state_dir, &options.path].map(|path| path.as_os_str().as_bytes());
    let fnv_1a = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let name = format!("boltline-{:016x}.ring", journal.iter().fold(0xcbf2_9ce4_8422_2325, fnv_1a));
    let ring = options.staging_dir.join(name);
    fs::write(&ring, [0; DATA as usize + 2 * 4096]).unwrap();
    fs::set_permissions(&ring, Permissions::from_mode(0o600)).unwrap();
    let parts: [(u64, &[u8]); 10] = [
        (0, b"BOLTRING\x01\0\0\0\0\x10\0\0"),
        (16, state_dir),
        (4112, journal),
        (TOKENS, &[1]),
        (TOKENS + 8, &[1]),
        (CURSOR_63, &[2]),
        (TAIL, &[39]),
        (HEAD, &[16]),
        (DATA, &[12, 0, 0, 0, 0xB0, 0x17, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
        (DATA + 16, &[19, 0, 0, 0, 0xB0, 0x17, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7]),
    ];
    parts.into_iter().for_each(|(offset, bytes)| overwrite(&ring, offset, bytes));

    let (run, replayed) = options.start();
    assert_eq!((run.previous, run.delivered.unwrap()[63], replayed), (Previous::Crashed, 2, up_to(2)));
}

#[test]
fn a_ring_in_a_newer_format_is_refused_and_kept() {
    let (site, ring) = crashed();
    overwrite(&ring, 8, &[2]);
    assert!(matches!(site.usual().try_start(), Err(Error::NewerFormat { version: 2, .. })));
    overwrite(&ring, 8, &[1]);
    assert_eq!(site.usual().start().1, up_to(6));
}

#[test]
fn a_ring_that_others_can_read_is_refused() {
    let (site, ring) = crashed();
    fs::set_permissions(ring, Permissions::from_mode(0o640)).unwrap();
    assert!(matches!(site.usual().try_start(), Err(Error::NotPrivate { .. })));
}

#[test]
fn a_link_in_the_rings_place_is_not_followed() {
    for link in [symlink::<PathBuf, PathBuf>, fs::hard_link] {
        let (site, ring) = crashed();
        let target = site.0.path().join("target");
        fs::rename(&ring, &target).and_then(|()| fs::write(&target, "precious")).unwrap();
        link(target.clone(), ring).unwrap();
        assert!(matches!(site.usual().try_start(), Err(Error::NotPrivate { .. })));
        assert_eq!(fs::read(target).unwrap(), b"precious");
    }
}

#[test]
fn a_ring_overwritten_during_the_run_breaks_the_journal_at_that_record() {
    let site = Site::new();
    let (mut run, _) = site.usual().start();
    append(&mut run.appender, 0..6);
    overwrite(&site.rings()[0], THIRD_RECORD + 4, &[0]);
    assert!(matches!(run.writer.step(), Err(Error::StagingDamaged { .. })));
    assert!(matches!(run.writer.step(), Err(Error::StagingDamaged { .. })));
    assert_eq!(run.appender.health(), Health::Broken);
    drop(run);
    let (run, replayed) = site.usual().start();
    assert_eq!((run.previous, replayed), (Previous::TailLost, up_to(2)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn arbitrary_bytes_in_a_ring_leave_a_readable_file(
        offset in prop_oneof![12..16u64, TOKENS..TOKENS + 40, TAIL..TAIL + 3, HEAD..HEAD + 3, DATA..DATA + 150],
        bytes in prop::collection::vec(prop_oneof![0..32u8, any::<u8>()], 1..6),
    ) {
        let (site, ring) = crashed();
        overwrite(&ring, offset, &bytes);
        let replay = || {
            let mut records = Vec::new();
            let run = site.usual().open_with(|record| records.push((record.offset, record.payload.to_vec()))).unwrap();
            (run.torn_bytes, records)
        };
        let (_, drained) = replay();
        prop_assert!(!drained.is_empty());
        prop_assert_eq!(replay(), (0, drained));
    }
}
