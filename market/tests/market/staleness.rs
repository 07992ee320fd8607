//! 10 June 2030 is a Monday.

use std::{
    fs::{self, File},
    time::{Duration, SystemTime},
};

use boltline_market::{Date, Instruments};

use crate::{bands, contract_bands, headerless, read, read_on, scrips};

/// The days of June 2030 on which a file of this name is not stale.
fn fresh_days(name: &str, text: &str) -> Vec<i8> {
    let is_fresh = |&day: &i8| {
        let set =
            read_on(Date::constant(2030, 6, day), &[(name, text), ("master", scrips()), ("contracts", &headerless())])
                .unwrap();
        set.stale_files().iter().all(|file| file.name() != name)
    };
    (1..=30).filter(is_fresh).collect()
}

#[test]
fn a_master_lasts_over_a_weekend_and_one_holiday() {
    assert_eq!(fresh_days("BSE_EQ_SCRIP_10062030.csv", scrips()), [10, 11, 12]);
    assert_eq!(fresh_days("SCRIP_130630.TXT", scrips()), [13, 14, 15, 16, 17]);
    assert_eq!(fresh_days("01062030/scrips-20300614 (2).csv", scrips()), [14, 15, 16, 17, 18]);
}

#[test]
fn a_band_file_serves_only_its_own_day_and_the_weekend_beside_it() {
    assert_eq!(fresh_days("DP120630", bands()), [12]);
    assert_eq!(fresh_days("DP140630", bands()), [14, 15, 16]);
    assert_eq!(fresh_days("DP170630", bands()), [15, 16, 17]);
}

#[test]
fn the_bands_of_contracts_are_dated_the_evening_before_as_their_master_is() {
    assert_eq!(fresh_days("EQD_CO130630.csv", &headerless()), [13, 14, 15, 16, 17]);
    assert_eq!(fresh_days("EQD_DP130630", &contract_bands()), [13, 14, 15, 16, 17]);
}

#[test]
fn a_stale_file_shows_its_name_its_date_and_why() {
    let set = read(&[("SCRIP_030630.TXT", scrips()), ("DP110630", bands()), ("DP999999", bands())]).unwrap();
    let wanted = [
        "SCRIP_030630.TXT is dated 2030-06-03, too long before 2030-06-12: BSE makes a new one every trading day",
        "DP110630 is dated 2030-06-11: it holds that day's bands, not 2030-06-12's",
        "DP999999 has no date in its name, so its age is unknown",
    ];
    assert_eq!(set.stale_files().iter().map(ToString::to_string).collect::<Vec<_>>(), wanted);
    assert_eq!(set.following(&Instruments::default()).stale_files().len(), 3);
}

#[test]
fn the_modification_time_counts_only_when_the_name_has_no_date() {
    let folder = tempfile::tempdir().unwrap();
    let monday = SystemTime::UNIX_EPOCH + Duration::from_secs(1_907_323_200);
    let paths = [("SCRIP_120630.TXT", scrips()), ("bands.csv", bands())].map(|(name, text)| {
        let path = folder.path().join(name);
        fs::write(&path, text).unwrap();
        File::open(&path).unwrap().set_modified(monday).unwrap();
        path
    });
    let stale_dates = |day| {
        let set = Instruments::load(&paths, Date::constant(2030, 6, day)).unwrap();
        set.stale_files().iter().map(|file| file.date()).collect::<Vec<_>>()
    };
    assert_eq!(stale_dates(12), []);
    assert_eq!(stale_dates(13), [Some(Date::constant(2030, 6, 10))]);
}
