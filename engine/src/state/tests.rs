use std::fs;
use std::os::unix::fs::PermissionsExt;

use boltline_base::marks::{MAX_MARKS, Mark, Marks};
use boltline_base::{ErrorKind, Password};
use tempfile::TempDir;

use super::*;
use crate::config::Config;
use crate::config::tests::edited;

const TRADER: Option<u32> = Some(600_100_002);

fn desk() -> (TempDir, Config, StateDir) {
    let folder = TempDir::new().unwrap();
    let config = edited(folder.path(), &[]).unwrap();
    let state = StateDir::lock(config.state_dir()).unwrap();
    (folder, config, state)
}

fn marks(config: &Config, user: Option<u32>) -> Marks {
    marks_of(config.state_dir(), &config.sessions[0], user)
}

fn password(text: &str) -> Password {
    Password::new(text).unwrap()
}

fn halted() -> BTreeMap<String, String> {
    [("firm", "halted"), ("strategy.maker", "reduce_only")].map(|(key, mode)| (key.into(), mode.into())).into()
}

#[test]
fn one_engine_has_the_folder_at_a_time() {
    let (_folder, config, first) = desk();
    let error = StateDir::lock(config.state_dir()).unwrap_err();
    assert!(error.kind() == ErrorKind::Runtime && error.to_string().contains("in use by another engine"));
    assert!(error.to_string().contains("Do not give this one another `state_dir`"), "{error}");
    drop(first);
    StateDir::lock(config.state_dir()).unwrap();
}

#[test]
fn only_the_owner_can_read_the_state() {
    let (_folder, config, state) = desk();
    state.next_run(1).unwrap();
    state.save_modes(&halted()).unwrap();
    marks(&config, None).add(&password("Wrong#123"), Mark::Refused).unwrap();
    let journal = state.journal_path(Date::constant(2026, 8, 3), "eq1").unwrap();
    assert_eq!(journal, state.path().join("2026-08-03/eq1.journal"));
    let mode = |name| fs::metadata(state.path().join(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["", "2026-08-03", "passwords"].map(mode), [0o700; 3]);
    assert_eq!(["lock", "run", "modes", "passwords/session-600100001"].map(mode), [0o600; 4]);
}

#[test]
fn a_run_number_never_repeats_when_the_clock_steps_back() {
    let (_folder, config, state) = desk();
    assert_eq!([1000, 1000, 5].map(|now| state.next_run(now).unwrap()), [1000, 1001, 1002]);
    drop(state);
    let state = StateDir::lock(config.state_dir()).unwrap();
    assert_eq!([5, 2000, u32::MAX].map(|now| state.next_run(now).unwrap()), [1003, 2000, u32::MAX]);
    assert!(state.next_run(5).is_err());
}

#[test]
fn a_halt_survives_a_restart() {
    let (_folder, config, state) = desk();
    assert!(state.load_modes().unwrap().is_empty());
    state.save_modes(&halted()).unwrap();
    assert!(state.save_modes(&[("two words".into(), "halted".into())].into()).is_err());
    drop(state);
    let state = StateDir::lock(config.state_dir()).unwrap();
    assert_eq!(state.load_modes().unwrap(), halted());
    state.save_modes(&BTreeMap::new()).unwrap();
    assert!(state.load_modes().unwrap().is_empty());
}

#[test]
fn no_cut_or_changed_byte_turns_a_halt_into_active() {
    let (_folder, _, state) = desk();
    state.save_modes(&halted()).unwrap();
    let path = state.path().join("modes");
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        for damaged in [&whole[..at], &changed] {
            fs::write(&path, damaged).unwrap();
            assert!(state.load_modes().unwrap_err().to_string().contains("modes is damaged"), "{at}");
        }
    }
    fs::write(&path, "boltline modes 2\n").unwrap();
    assert!(state.load_modes().unwrap_err().to_string().contains("format version 2"));
}

#[test]
fn files_of_version_1_stay_readable() {
    let (_folder, config, state) = desk();
    fs::create_dir(state.path().join("passwords")).unwrap();
    for (name, content) in [
        ("run", "boltline run 1\n41\nchecksum 9bcabfd65dc570a3\n"),
        ("modes", "boltline modes 1\nfirm halted\nchecksum c831c0537cc08997\n"),
        (
            "passwords/session-600100001",
            "boltline password-marks 1\nsalt 000102030405060708090a0b0c0d0e0f\n\
             refused a8e716f4\nchecksum a80ea440e2684c54\n",
        ),
    ] {
        fs::write(state.path().join(name), content).unwrap();
    }
    assert_eq!(state.next_run(0).unwrap(), 42);
    assert_eq!(state.load_modes().unwrap()["firm"], "halted");
    assert_eq!(marks(&config, None).find(&password("Wrong#123")).unwrap(), Some(Mark::Refused));
}

#[test]
fn a_mark_holds_for_one_password_of_one_account_until_it_is_unblocked() {
    let (_folder, config, _state) = desk();
    let (wrong, old) = (password("Wrong#123"), password("Older#123"));
    marks(&config, TRADER).add(&wrong, Mark::Refused).unwrap();
    marks(&config, TRADER).add(&old, Mark::Retired).unwrap();
    let mut trader = marks(&config, TRADER);
    let found = [&wrong, &old, &password("Right#123")].map(|password| trader.find(password).unwrap());
    assert_eq!(found, [Some(Mark::Refused), Some(Mark::Retired), None]);
    assert_eq!(marks(&config, None).find(&wrong).unwrap(), None);

    assert!(unblock(&config, "eq1").unwrap());
    assert_eq!(trader.find(&wrong).unwrap(), None);
    assert!(!unblock(&config, "eq1").unwrap());
    assert_eq!(unblock(&config, "eq9").unwrap_err().kind(), ErrorKind::Config);
}

#[test]
fn a_traders_mark_holds_on_the_other_sessions_of_its_segment() {
    let (_folder, config, _state) = desk();
    let wrong = password("Wrong#123");
    marks(&config, TRADER).add(&wrong, Mark::Refused).unwrap();
    let mut other = config.clone();
    other.sessions[0].session.id += 10;
    assert_eq!(marks(&other, TRADER).find(&wrong).unwrap(), Some(Mark::Refused));
    other.sessions[0].segment = boltline_market::Segment::Currency;
    assert_eq!(marks(&other, TRADER).find(&wrong).unwrap(), None);
}

#[test]
fn the_oldest_mark_gives_way() {
    let (_folder, config, _state) = desk();
    let mut marks = marks(&config, None);
    let passwords: Vec<Password> = (0..=MAX_MARKS).map(|n| password(&format!("Wrong#{n}"))).collect();
    passwords.iter().for_each(|password| marks.add(password, Mark::Refused).unwrap());
    assert_eq!([0, 1].map(|n| marks.find(&passwords[n]).unwrap()), [None, Some(Mark::Refused)]);
}

#[test]
fn a_mark_that_cannot_be_written_holds_and_is_written_later() {
    let (_folder, config, state) = desk();
    let (wrong, obstacle) = (password("Wrong#123"), state.path().join("passwords"));
    fs::write(&obstacle, "").unwrap();
    let mut running = marks(&config, None);
    assert!(running.add(&wrong, Mark::Refused).is_err());
    assert_eq!(running.find(&wrong).unwrap(), Some(Mark::Refused));
    fs::remove_file(&obstacle).unwrap();
    assert_eq!(running.find(&wrong).unwrap(), Some(Mark::Refused));
    assert_eq!(marks(&config, None).find(&wrong).unwrap(), Some(Mark::Refused));
}

#[test]
fn a_mode_from_an_earlier_release_or_from_a_departed_strategy_is_an_operators() {
    use crate::event::Mode;
    let read = |word: &str| super::Saved([("firm".to_owned(), word.to_owned())].into()).holds(None, &["a", "b"]);
    let imposed = super::Holds::imposed;
    assert_eq!(["halted", "reduce_only"].map(read), [Mode::Halted, Mode::ReduceOnly].map(imposed));
    assert_eq!(read("active,b=halted,gone=reduce_only"), imposed(Mode::ReduceOnly).with(1, Mode::Halted));
    assert_eq!(["", "active,", "active,gone=paused"].map(read), [imposed(Mode::Halted); 3]);
}
