//! Arbitrary, damaged and split input.

use std::io::Read;

use boltline_bids::Reconciler;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(10), failure_persistence: None, ..ProptestConfig::default() }
}

/// A sample with a few cells replaced.
fn damaged_row() -> impl Strategy<Value = String> {
    let odd =
        ["", "0", "-1", "999999999999999", "9999.99", "1E+127", "1e-128", "M", "D", "CDSL", "R", "a,b", "\x1b[2J"];
    let cell = prop_oneof![select(odd.to_vec()).prop_map(str::to_owned), "[0-9,.EIN ₹é'-]{0,18}", "\\PC{0,8}"];
    (select(SAMPLES.to_vec()), prop::collection::vec((any::<Index>(), cell), 0..4)).prop_map(|((_, row), cells)| {
        let width = row.split(',').count();
        with(row, &cells.iter().map(|(at, text)| (at.index(width) + 1, text.as_str())).collect::<Vec<_>>())
    })
}

/// Whatever is said of it is safe to print, and whatever is built from it passes the check.
fn use_in_every_way(file: &[u8], reconciler: &mut Reconciler) {
    let said = check_as("a", file, &Options::new()).map_or_else(|why| vec![why], |read| read.faults);
    assert!(!said.concat().contains(char::is_control), "{said:?}");
    for format in [Format::BulkEntry, Format::UniformEntry] {
        let options = Options::new().series("GS").first_application(1).sheet("Bids");
        let lines = build(file, format, &options).map(|read| read.lines).unwrap_or_default();
        if !lines.is_empty() {
            let again = check(lines.join("\r\n"));
            assert_eq!((again.format, again.lines), (format, lines));
        }
    }
    reconciler.add(file, "a").ok();
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn damaged_files_get_faults_and_never_a_panic(files in prop::collection::vec(damaged_row(), 1..6)) {
        let mut reconciler = Reconciler::new();
        files.iter().for_each(|file| use_in_every_way(file.as_bytes(), &mut reconciler));
        use_in_every_way(files.join("\n").as_bytes(), &mut reconciler);
        let outcome = reconciler.finish().unwrap();
        prop_assert!(outcome.mismatches().all(|it| !it.to_string().contains(char::is_control)));
    }

    #[test]
    fn arbitrary_bytes_are_refused(bytes in prop::collection::vec(any::<u8>(), 0..300)) {
        prop_assert!(check_as("a", bytes, &Options::new()).map_or(true, |read| !read.faults.is_empty()));
    }

    #[test]
    fn a_file_reads_the_same_however_it_arrives((format, row) in select(SAMPLES.to_vec()), at: Index) {
        let file = format!("\u{feff}{row}\r\n");
        let (head, tail) = file.as_bytes().split_at(at.index(file.len()));
        let read = Outcome::of(Reader::check(head.chain(tail), "a", &Options::new())).unwrap();
        prop_assert_eq!((read.format, read.lines), (format, vec![row.to_owned()]));
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn a_damaged_sheet_never_panics(at: Index, text in "[<>/\"A-Z0-9 ]{0,12}") {
        let book = workbooks::edited(workbooks::OPENPYXL, "xl/worksheets/sheet2.xml", |mut xml| {
            xml.insert_str(at.index(xml.len()), &text);
            xml
        });
        use_in_every_way(&book, &mut Reconciler::new());
    }
}
