use tempfile::TempDir;

use super::*;
use crate::Event;
use crate::from_tables::{OPEN, changed, received, trade};

const TUESDAY: Date = Date::constant(2026, 8, 11);
const WEDNESDAY: Date = Date::constant(2026, 8, 12);

struct State(TempDir);

impl State {
    fn new() -> State {
        let state = State(tempfile::tempdir().unwrap());
        fs::create_dir(state.folder()).unwrap();
        state
    }

    fn folder(&self) -> PathBuf {
        folder_in(self.0.path())
    }

    fn open(&self, today: Date) -> Result<Store, Error> {
        Store::open(self.folder(), 10_001, today)
    }

    /// One run of a client. Says which messages were new.
    fn run(&self, today: Date, messages: &[Vec<u8>]) -> Vec<bool> {
        let mut store = self.open(today).unwrap();
        let added = messages.iter().map(|it| store.add(received(it), Some(it[37]), today).unwrap()).collect();
        store.flush().unwrap();
        added
    }

    fn resumes(&self, today: Date) -> [Option<u64>; 2] {
        let store = self.open(today).unwrap();
        [1, 2].map(|stream| store.resume_point(stream, today).map(u64::from_be_bytes))
    }

    fn follow(&self, bookmark: Bookmark) -> Follower {
        Follower::new(self.0.path(), bookmark)
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<u8>)) {
        let path = path_of(&self.folder(), TUESDAY);
        let mut bytes = fs::read(&path).unwrap();
        change(&mut bytes);
        fs::write(path, bytes).unwrap();
    }
}

fn made(number: i32) -> Vec<u8> {
    trade(2222, 1, number as u64, number)
}

fn a_day_later(message: Vec<u8>) -> Vec<u8> {
    changed(message, &[(114, &(OPEN + 86_400).to_be_bytes())])
}

fn numbers(follower: &mut Follower) -> Vec<i64> {
    let number = |event| if let Event::Trade(message) = event { message.trade().trade_number() } else { -1 };
    std::iter::from_fn(|| follower.poll().unwrap()).map(number).collect()
}

#[test]
fn a_repeat_has_the_same_key_code_and_stamp_also_after_a_restart() {
    let other_side = changed(made(1), &[(68, &[0, 2])]);
    let other_symbol = changed(made(1), &[(131, b"F")]);
    let day = [made(1), other_side, other_symbol, trade(2282, 1, 1, 1), trade(2287, 1, 1, 1), trade(2287, 1, 2, 1)];
    let state = State::new();
    assert_eq!(state.run(TUESDAY, &day), [true; 6]);
    assert_eq!(state.run(TUESDAY, &day.map(|message| changed(message, &[(5, &[0])]))), [false; 6]);
}

#[test]
fn each_stream_resumes_one_stamp_before_its_last_new_message_for_one_day() {
    let (state, unreadable) = (State::new(), changed(made(9), &[(68, &[9])]));
    state.run(TUESDAY, &[made(1), trade(2222, 2, 70, 1), made(2), trade(2222, 2, 71, 7), made(3), made(1), unreadable]);
    assert_eq!((state.resumes(TUESDAY), state.resumes(WEDNESDAY)), ([Some(2), Some(70)], [None, None]));
}

#[test]
fn an_outage_between_the_first_two_messages_that_share_a_stamp_loses_neither() {
    let (state, first, second) = (State::new(), made(2), trade(2222, 1, 2, 3));
    state.run(TUESDAY, &[made(1), first.clone()]);
    assert_eq!(state.resumes(TUESDAY), [Some(1), None]);
    assert_eq!(state.run(TUESDAY, &[first, second]), [false, true]);
    assert_eq!(state.resumes(TUESDAY), [Some(1), None]);
    state.run(TUESDAY, &[made(4)]);
    assert_eq!(state.resumes(TUESDAY), [Some(2), None]);
}

#[test]
fn yesterday_served_after_midnight_stays_yesterday_and_its_numbers_are_free_today() {
    let state = State::new();
    state.run(TUESDAY, &[made(1)]);
    assert_eq!(state.run(WEDNESDAY, &[made(1), made(2)]), [false, true]);
    assert_eq!(state.resumes(WEDNESDAY), [None, None]);
    assert_eq!(state.run(WEDNESDAY, &[a_day_later(made(1)), made(2)]), [true, false]);
    assert_eq!(state.run(WEDNESDAY, &[made(1)]), [false]);
    let of_day = |day| numbers(&mut Follower::of_day(state.0.path(), day));
    assert_eq!([TUESDAY, WEDNESDAY].map(of_day), [vec![1, 2], vec![1]]);
}

#[test]
fn a_date_that_no_host_could_be_serving_counts_as_today() {
    let state = State::new();
    state.run(TUESDAY, &[changed(made(1), &[(114, &[0; 4])]), a_day_later(made(2))]);
    assert_eq!((stored_days(state.0.path()).unwrap(), state.resumes(TUESDAY)), (vec![TUESDAY], [Some(1), None]));
}

#[test]
fn a_follower_sees_what_is_added_and_goes_on_from_its_bookmark_through_later_days() {
    let state = State::new();
    let mut follower = state.follow(Bookmark::START);
    assert!(numbers(&mut follower).is_empty());
    state.run(TUESDAY, &[made(1), made(2)]);
    assert_eq!(numbers(&mut follower), [1, 2]);
    let saved = follower.bookmark().to_string();
    state.run(WEDNESDAY, &[made(3), a_day_later(made(4))]);
    assert_eq!([follower, state.follow(saved.parse().unwrap())].map(|mut it| numbers(&mut it)), [[3, 4], [3, 4]]);
    assert!("2026-08-11/7".parse::<Bookmark>().is_err());
}

#[test]
fn a_bookmark_in_a_file_that_was_replaced_skips_nothing() {
    let state = State::new();
    state.run(TUESDAY, &[made(1)]);
    let bookmark = state.open(TUESDAY).unwrap().end();
    fs::remove_file(path_of(&state.folder(), TUESDAY)).unwrap();
    state.run(TUESDAY, &[made(2), made(1)]);
    assert_eq!(numbers(&mut state.follow(bookmark)), [2, 1]);
}

#[test]
fn a_torn_tail_is_cut_off_and_downloaded_again() {
    let tears: [fn(&mut Vec<u8>); 2] = [|bytes| bytes.truncate(300), |bytes| bytes[400..].fill(0)];
    for tear in tears {
        let state = State::new();
        state.run(TUESDAY, &[made(1), made(2), made(3)]);
        let old_end = state.open(TUESDAY).unwrap().end();
        Cursor::open(&state.folder(), old_end).unwrap().move_to(old_end).unwrap();
        state.edit(tear);
        assert_eq!(numbers(&mut state.follow(Bookmark::START)), [1]);
        assert_eq!(state.resumes(TUESDAY), [None, None]);
        let reported = Cursor::open(&state.folder(), state.open(TUESDAY).unwrap().end()).unwrap().bookmark();
        state.run(TUESDAY, &[made(1), made(4)]);
        assert_eq!(numbers(&mut state.follow(reported)), [4]);
    }
}

#[test]
fn damage_and_a_newer_format_are_named_and_left_as_they_are() {
    for (offset, cause) in [(300, "damaged at byte 259"), (17, "damaged at byte 0"), (11, "format version 3")] {
        let state = State::new();
        state.run(TUESDAY, &[made(1), made(2), made(3)]);
        state.edit(|bytes| bytes[offset] ^= 2);
        let mut follower = state.follow(Bookmark::START);
        for error in [state.open(TUESDAY).err(), (0..2).find_map(|_| follower.poll().err())] {
            assert!(error.as_ref().is_some_and(|error| error.to_string().contains(cause)), "{error:?}");
        }
        state.edit(|bytes| assert_eq!(bytes.len(), 24 + 3 * 235));
    }
}

#[test]
fn another_users_store_and_a_clock_set_back_are_refused() {
    let state = State::new();
    state.run(WEDNESDAY, &[a_day_later(made(1))]);
    assert!(state.open(TUESDAY).err().unwrap().to_string().contains("put the clock right"));
    assert!(Store::open(state.folder(), 7, WEDNESDAY).err().unwrap().to_string().contains("trades of user 10001"));
}

#[test]
fn version_1_files_are_read() {
    let state = State::new();
    fs::write(path_of(&state.folder(), TUESDAY), include_bytes!("v1.trades")).unwrap();
    fs::write(state.folder().join("reported"), include_bytes!("v1.reported")).unwrap();
    let reported = Cursor::open(&state.folder(), state.open(TUESDAY).unwrap().end()).unwrap().bookmark();
    assert_eq!(reported.to_string(), "2026-08-11/5f3a09c1/1");
    assert_eq!(
        ("2026-08-11/5f3a09c1/1".parse().ok(), numbers(&mut state.follow(reported))),
        (Some(reported), vec![42])
    );
    state.run(TUESDAY, &[trade(2222, 1, 51, 51), trade(2222, 2, 52, 52)]);
    assert_eq!(state.resumes(TUESDAY), [Some(41), Some(42)]);
}

#[test]
fn a_damaged_or_newer_record_of_what_was_reported_is_refused() {
    for (offset, cause) in [(20, "damaged at byte 0"), (11, "format version 3")] {
        let (state, mut bytes) = (State::new(), *include_bytes!("v1.reported"));
        bytes[offset] ^= 2;
        fs::write(state.folder().join("reported"), bytes).unwrap();
        assert!(Cursor::open(&state.folder(), Bookmark::START).err().unwrap().to_string().contains(cause));
    }
}
