//! A file that cannot be understood is an error that names the file, the line and the cause.

use std::io::{self, Read};

use boltline_market::Instruments;
use proptest::prelude::*;

use crate::{
    TODAY, bands, contract_bands, contracts, currency_headerless, edited, headerless, read, scrip_text, scrips, seeded,
};

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, message: &str) {
    let error = read(&[("master", scrips().as_bytes()), ("file", file.as_ref())]).unwrap_err().to_string();
    assert!(error.starts_with("file") && error.contains(message), "{error}");
}

#[test]
fn a_bad_scrip_is_located() {
    for (from, to, message) in [
        ("1,0.05,BSE,1-102", "1,0,BSE,1-102", "line 4: instrument equity:990003: the tick 0.00 is not positive"),
        ("MOTORS,1,", "MOTORS,-1,", "line 2: instrument equity:990001: the lot -1 is not positive"),
        ("MOTORS,1,", "MOTORS,4294967297,", "the lot 4294967297 is more than an order can carry"),
        ("MOTORS,1,", "MOTORS,,", "line 2: NewBrdLotQty is empty"),
        ("MOTORS,1,0.05", "MOTORS,1,0.01", "line 2: instrument equity:990001: it was listed before with another tick"),
        ("1-102", "1-103", "line 4: instrument equity:990003: it was listed before with another product"),
        ("1-102", "21-Jan", r#"line 4: UnqPdctIdr "21-Jan" is not a partition and a product"#),
        ("1-102", "01-21", "a spreadsheet may have made it a date"),
        ("1-102", "65535-1", "partition 65535 or product 1 is out of range"),
        ("990002", "4294967296", "line 3: instrument equity:4294967296: the id of a simple instrument must fit in 32"),
        ("990002", "9.9E+05", "a spreadsheet may have rounded it"),
        ("990002", "-2", r#"line 3: FinInstrmId "-2" is out of range"#),
        ("ASTER,", "\x1b[2J,", r#"the symbol "\u{1b}[2J" must be"#),
        ("0.05,A", "0.05,Active", r#"line 2: Sts "Active" is not a status letter"#),
        ("ASTER SAMPLE", "ASTER, SAMPLE", "line 2: the row has 11 cells, and should have 10"),
        ("ASTER SAMPLE", "\"ASTER SAMPLE", "line 2: a quote is not closed"),
        ("BidIntrvl", "Tick", "line 1: there is no column BidIntrvl"),
        ("TickSz", "bidintrvl", "line 1: there are two columns BidIntrvl"),
    ] {
        assert_refused(edited(scrips(), from, to), message);
    }
}

#[test]
fn a_bad_contract_is_located() {
    for (from, to, message) in [
        ("20,5,EDX", "20,0.05,EDX", r#"line 2: BidIntrvl "0.05" is not a whole number"#),
        ("500,2,5", "500,9,5", r#"line 2: DcmlstnPric "9" is not a number of decimals"#),
        ("A,500,", "A,-500,", "the maximum quantity -500 is not positive"),
        ("5000000,CE", "9000000000000000,CE", r#"line 4: StrkPric "9000000000000000" is too large"#),
        ("5000000,CE", "5000000,C?", r#"line 4: OptnTp "C?" is not CE, PE or empty"#),
        ("9900002", "9900001", "line 3: instrument equity_derivatives:9900001: it was listed before"),
    ] {
        assert_refused(edited(contracts(), from, to), message);
    }
}

#[test]
fn a_bad_band_is_located() {
    for (from, to, message) in [
        ("90000,110000", "110000,90000", "line 2: the band's low 1100.00 is above its high 900.00"),
        ("90000,110000", "-1,110000", "line 2: a scrip's price cannot be negative"),
        ("990002", "990001", "line 3: instrument equity:990001: it was listed before with another band"),
        (",2,0,0,0", ",0,0,0,0", r#"line 2: Filler "0" is not a number of decimals"#),
        ("date,Filler", "date,Remark", "line 1: the prices' decimals must be in one column Filler"),
    ] {
        assert_refused(edited(bands(), from, to), message);
    }
}

#[test]
fn a_band_file_needs_an_equity_master() {
    let error = read(&[("DP", bands()), ("contracts", contracts())]).unwrap_err();
    assert_eq!((error.file(), error.line()), ("DP", None));
    assert!(error.to_string().contains("no equity master"), "{error}");
}

#[test]
fn a_file_cut_off_in_its_last_row_is_refused() {
    for text in [scrips(), bands(), contracts(), &scrip_text(), &headerless()] {
        assert_refused(&text[..text.len() - 12], &format!("line {}: the row is cut short", text.lines().count()));
    }
}

#[test]
fn a_file_with_no_header_never_loses_a_damaged_row() {
    assert_refused(edited(&scrip_text(), "990001|BSE|", ""), "line 1: this is neither a title nor a row");
    assert_refused(edited(&scrip_text(), "\n990003", "990003"), "line 2: the row has 59 cells");
    assert_refused(edited(&headerless(), "7001,0,", ""), "line 2: this is neither a title nor a row");
    assert_refused(edited(&headerless(), "7001", "n/a"), r#"line 2: the id (field 1) "n/a" is not a number"#);
    assert_refused(edited(&headerless(), "25-NOV", "25-NIV"), r#"line 2: the expiry (field 7) "25-NIV-2060" is not"#);
}

#[test]
fn what_is_not_a_master_is_named_for_what_it_is() {
    assert_refused("", "file: the file is empty");
    assert_refused("\u{feff}\r\n ,,\r\n", "file: the file is empty");
    assert_refused(scrips().lines().next().unwrap(), "line 1: there are no rows below the header");
    assert_refused("\nname,price\nASTER,1000\n", "line 2: expected one of BSE's files");
    assert_refused(b"PK\x03\x04\x14\0", "an archive or a workbook");
    assert_refused(b"\x7fELF\x02\x01\x01\0\0\0\xff\n\x90", "line 1: the file holds binary data");
    assert_refused(b"a\0,\0b\0\n\0", "line 1: the file holds binary data, or UTF-16 with no byte-order mark");
}

#[test]
fn a_directory_or_a_missing_file_is_named_safely() {
    let folder = tempfile::tempdir().unwrap();
    let error = Instruments::load(&[folder.path()], TODAY).unwrap_err();
    assert_eq!(error.to_string(), format!("{}: this is a directory: name the files in it", folder.path().display()));
    let error = Instruments::load(&[folder.path().join("\x1b[2J")], TODAY).unwrap_err();
    assert!(error.to_string().contains(r"/\u{1b}[2J: No such file"), "{error}");
}

#[test]
fn an_endless_source_meets_a_limit() {
    for (start, byte, message) in [
        ("", 0, "binary data"),
        ("", b'a', "line 1: the line is longer than the limit of 16384 bytes"),
        (scrips(), b'\n', "line 5000001: the limit is 5000000 lines"),
    ] {
        let error = Instruments::read([("file", start.as_bytes().chain(io::repeat(byte)))], TODAY).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    assert_refused("title\n".repeat(51) + scrips(), "line 1: expected one of BSE's files");
    assert_refused(scrips().to_owned() + &",".repeat(1024), "line 14: the row has more than 1024 cells");
    assert_refused(format!("{}\"{}\"", scrips(), "text\n".repeat(7000)), "line 14: a quote is not closed");
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_file_gives_instruments_or_a_printable_error(
        which in 0..6_usize,
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..9_usize, damage()), 1..4),
    ) {
        let mut bytes = [scrips(), bands(), contracts(), &scrip_text(), &currency_headerless(), &contract_bands()][which].as_bytes().to_vec();
        for (place, cut, put) in damage {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + cut), put);
        }
        match read(&[("file", &bytes[..]), ("master", scrips().as_bytes()), ("contracts", headerless().as_bytes())]) {
            Ok(set) => prop_assert!(set.iter().all(|one| set.get(one.id()) == Some(one))),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control), "{error:?}"),
        }
    }
}

fn damage() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![prop::collection::vec(any::<u8>(), 0..4), "[-0-9e.,|\"\r\n é]{0,22}".prop_map(String::into_bytes)]
}
