//! Real state folders: modes, locks, and the sweep of rings that other runs left.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use boltline_journal::{Error, Options, Previous, Reader};

use crate::support::*;

fn flip_first_record(journal: &Path) {
    let mut bytes = fs::read(journal).unwrap();
    bytes[FIRST_RECORD_OFFSET] ^= 1;
    fs::write(journal, bytes).unwrap();
}

#[test]
fn files_and_folders_are_private_and_a_close_removes_the_ring() {
    let site = Site::new();
    let options = site.usual();
    let (mut run, _) = options.start();
    let paths = [&options.state_dir, options.path.parent().unwrap(), &options.path, &site.rings()[0]];
    assert_eq!(paths.map(|path| path.metadata().unwrap().permissions().mode() & 0o777), [0o700, 0o700, 0o600, 0o600]);

    append(&mut run.appender, 0..5);
    run.writer.close().unwrap();
    assert!(site.rings().is_empty());
    assert_eq!(read_on(&mut Reader::open(&options.path).unwrap()).unwrap(), up_to(5));
    assert_eq!(options.start().0.previous, Previous::Closed);
}

#[test]
fn a_crashed_ring_is_found_under_another_spelling_of_the_path_and_another_size() {
    let site = Site::new();
    site.usual().crash(2, 6);
    symlink("state", site.0.path().join("link")).unwrap();
    let (run, replayed) = Options { staging_bytes: 100_000, ..site.options("link", "today/./eq1.journal") }.start();
    assert_eq!((run.previous, run.delivered.unwrap()[63], replayed), (Previous::Crashed, 6, up_to(6)));
    assert_eq!(site.rings().len(), 1);
}

#[test]
fn a_journal_in_use_is_refused_even_with_another_staging_folder() {
    let site = Site::new();
    let _run = site.usual().start();
    let elsewhere = Options { staging_dir: site.0.path().join("elsewhere"), ..site.usual() };
    assert!(matches!(elsewhere.try_start(), Err(Error::InUse { .. })));
}

#[test]
fn a_ring_that_is_still_mapped_is_not_reused() {
    let site = Site::new();
    let _cursors = site.usual().start().0.cursors;
    assert!(matches!(site.usual().try_start(), Err(Error::InUse { .. })));
}

#[test]
fn a_folder_deleted_and_made_again_never_gets_the_old_ring() {
    let site = Site::new();
    site.usual().crash(0, 6);
    fs::remove_dir_all(site.usual().state_dir).unwrap();
    let (run, replayed) = site.usual().start();
    assert_eq!((run.previous, run.delivered, replayed), (Previous::Fresh, Some([0; 64]), vec![]));
}

#[test]
fn damage_leaves_the_file_and_the_ring_for_when_it_is_mended() {
    let site = Site::new();
    let options = site.usual();
    options.crash(3, 6);
    flip_first_record(&options.path);
    let contents = || [&options.path, &site.rings()[0]].map(|path| fs::read(path).unwrap());
    let before = contents();
    let message = options.try_start().unwrap_err().to_string();
    assert!(message.contains("eq1.journal\" is damaged at offset 56"), "{message}");
    assert!(contents() == before);

    flip_first_record(&options.path);
    assert_eq!(options.start().1, up_to(6));
}

#[test]
fn a_refused_open_leaves_no_ring() {
    let site = Site::new();
    site.usual().start().0.writer.close().unwrap();
    fs::write(site.usual().path, "not a journal").unwrap();
    assert!(matches!(site.usual().try_start(), Err(Error::NotAJournal { .. })));
    assert!(site.rings().is_empty());
}

#[test]
fn bad_paths_and_sizes_are_errors_that_name_them() {
    let site = Site::new();
    let message = Reader::open(site.0.path().join("missing\x1b")).unwrap_err().to_string();
    assert!(message.starts_with("cannot open") && message.contains("missing\\u{1b}"), "{message}");
    assert!(matches!(Reader::open(site.0.path()), Err(Error::NotAJournal { .. })));
    let huge = Options { staging_bytes: usize::MAX, ..site.usual() };
    assert!(matches!(huge.try_start(), Err(Error::StagingTooLarge { bytes: usize::MAX })));
}

#[test]
fn yesterdays_ring_is_drained_into_yesterdays_file_which_remembers_the_crash() {
    let _no_forks = no_forks();
    let site = Site::new();
    let yesterday = site.options("state", "yesterday/eq1.journal");
    yesterday.crash(2, 6);
    fs::write(&yesterday.path, [fs::read(&yesterday.path).unwrap(), vec![9; 5]].concat()).unwrap();

    let (today, replayed) = site.usual().start();
    assert_eq!((today.previous, replayed, today.undrained.len()), (Previous::Fresh, vec![], 0));
    assert_eq!(site.rings().len(), 1);
    assert_eq!(read_on(&mut Reader::open(&yesterday.path).unwrap()).unwrap(), up_to(6));
    let (run, _) = yesterday.start();
    assert_eq!((run.previous, run.torn_bytes, run.delivered.unwrap()[63]), (Previous::Crashed, 5, 6));
}

#[test]
fn a_damaged_neighbour_is_reported_and_left_alone() {
    let _no_forks = no_forks();
    let site = Site::new();
    let neighbour = site.options("state", "today/eq2.journal");
    neighbour.crash(3, 6);
    flip_first_record(&neighbour.path);
    let (run, _) = site.usual().start();
    assert!(matches!(run.undrained[..], [Error::Damaged { offset: 56, .. }]));
    assert_eq!(site.rings().len(), 2);
}

#[test]
fn the_sweep_removes_only_unlocked_rings_whose_folder_is_gone() {
    let _no_forks = no_forks();
    let site = Site::new();
    let [gone, kept, running] = ["gone", "kept", "running"].map(|state_dir| site.options(state_dir, "eq1.journal"));
    gone.crash(0, 3);
    let orphan = site.rings().remove(0);
    kept.crash(0, 3);
    let _live = (running.start(), site.options("state", "today/eq2.journal").start());
    fs::remove_dir_all(gone.state_dir).and_then(|()| fs::remove_dir_all(running.state_dir)).unwrap();
    fs::write(site.usual().staging_dir.join("boltline-notes.ring"), "someone else's").unwrap();

    let (run, _) = site.usual().start();
    assert!(run.undrained.is_empty() && !orphan.exists());
    assert_eq!(site.rings().len(), 5);
    assert_eq!(read_on(&mut Reader::open(&kept.path).unwrap()).unwrap(), []);
}

#[test]
fn sessions_that_crashed_together_can_restart_together() {
    let site = Site::new();
    let sessions = ["a", "b", "c", "d"].map(|name| site.options("state", name));
    let mut runs = sessions.each_ref().map(|options| options.start().0);
    runs.iter_mut().for_each(|run| append(&mut run.appender, 0..6));
    drop(runs);
    std::thread::scope(|scope| {
        for restart in sessions.each_ref().map(|options| scope.spawn(|| options.start())) {
            let (run, replayed) = restart.join().unwrap();
            assert_eq!((run.previous, replayed), (Previous::Crashed, up_to(6)));
        }
    });
}
