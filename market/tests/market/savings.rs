//! Files as people really save them.

use std::io::{self, Read};

use boltline_market::{Date, Instruments};

use crate::{
    TODAY, bands, contract_bands, contracts, currency_headerless, edited, headerless, listed, read, scrip_text, scrips,
};

fn each_row(text: &str, change: impl Fn(Vec<&str>) -> String) -> Vec<u8> {
    text.lines().map(|line| change(line.split([',', '|']).collect()) + "\n").collect::<String>().into()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("Latin-1", [b"Soci\xe9t\xe9\n", text.as_bytes()].concat()),
        ("CRLF and Ctrl-Z", (text.replace('\n', "\r\n") + "\x1a").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no last line end", text.trim_end().into()),
        ("empty rows", text.replace('\n', "\n\n  \n").into()),
        ("rows of separators", [each_row(text, |cells| cells.join(",")), b",,,\n".into()].concat()),
        ("titles", format!("sep=,\n\"An export, of today\n# by desk 4\n\n{text}").into()),
        (
            "semicolons and decimal commas",
            each_row(text, |cells| cells.join(";").replace('.', ",").replace("1,0,0", "1.0.0")),
        ),
        ("tabs", each_row(text, |cells| cells.join("\t"))),
        ("quotes", each_row(text, |cells| format!("\"{}\"", cells.join("\",\"")))),
        ("spaces and quotes", each_row(text, |cells| format!(" \"{}\"", cells.join("\" , \"")))),
        ("an empty last column", each_row(text, |cells| cells.join(",") + ",")),
    ]
}

fn with_master(file: &[u8]) -> Vec<boltline_market::Instrument> {
    listed(&[("file", file), ("master", scrips().as_bytes()), ("contracts", headerless().as_bytes())])
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_instruments() {
    for text in [scrips(), bands(), contracts(), &scrip_text(), &currency_headerless(), &contract_bands()] {
        for (saving, bytes) in savings(text) {
            assert_eq!(with_master(&bytes), with_master(text.as_bytes()), "{saving}");
        }
    }
}

#[test]
fn columns_are_found_in_any_order_and_letter_case() {
    for text in [scrips(), bands(), contracts(), &contract_bands()] {
        let (header, rows) = text.split_once('\n').unwrap();
        let shouted = format!("{}\n{rows}", header.to_uppercase().replace(' ', "_"));
        let reversed = each_row(&shouted, |cells| cells.into_iter().rev().collect::<Vec<_>>().join(","));
        assert_eq!(with_master(&reversed), with_master(text.as_bytes()));
    }
}

#[test]
fn a_quoted_cell_may_hold_a_separator_or_a_line_break_and_lines_are_still_counted() {
    let text = edited(scrips(), "ASTER SAMPLE MOTORS", "\"ASTER,\r\n\r\n\"\"MOTORS\"\"\"");
    assert_eq!(listed(&[("s", &text)]), listed(&[("s", scrips())]));
    assert_eq!(read(&[("s", edited(&text, "990002", "x"))]).unwrap_err().line(), Some(5));
}

#[test]
fn a_source_may_give_one_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            (&mut self.0).take(1).read(out)
        }
    }
    let text = edited(scrips(), "990012", "x").replace('\n', "\r\n");
    for bytes in [utf16(&format!("\u{feff}{text}"), u16::to_be_bytes), text.into()] {
        assert_eq!(Instruments::read([("s", Trickle(&bytes))], TODAY).unwrap_err().line(), Some(13));
    }
}

fn expiry(spelling: &str) -> Result<Date, String> {
    let set = read(&[("c", edited(contracts(), "25-NOV-2060", spelling))]).map_err(|error| error.to_string())?;
    Ok(set.at(0).expiry().unwrap())
}

#[test]
fn a_date_is_read_in_any_spelling_that_has_one_meaning() {
    let usual = ["25-Nov-60", "25 November 2060", "\"Nov 25, 2060\"", "2060-11-25", "25.11.2060", "11/25/2060"];
    for spelling in usual.into_iter().chain(["2060-11-25 00:00:00", "25-11-2060 00:00", "25NOV2060", "20601125"]) {
        assert_eq!(expiry(spelling), Ok(Date::constant(2060, 11, 25)), "{spelling}");
    }
    assert_eq!(expiry("5-June-60"), Ok(Date::constant(2060, 6, 5)));
    assert_eq!(expiry("05-Sept-2060"), Ok(Date::constant(2060, 9, 5)));
    assert_eq!(expiry("05/05/2060"), Ok(Date::constant(2060, 5, 5)));
    for spelling in ["12/11/2060", "25/11/30"] {
        assert!(expiry(spelling).unwrap_err().contains("which is the day and which the month"), "{spelling}");
    }
    for spelling in
        ["31-NOV-2060", "58769", "25-NOV-1960", "25-N-2060", "25-NOV-2", "2060115", "20112060", "2060-11-25 18:30:00"]
    {
        assert!(expiry(spelling).unwrap_err().contains("is not a date"), "{spelling}");
    }
}

fn lot(spelling: &str) -> Result<i64, String> {
    let text = edited(scrips(), "MOTORS,1,", &format!("MOTORS,\"{spelling}\","));
    Ok(read(&[("s", text)]).map_err(|error| error.to_string())?.at(0).lot().get())
}

#[test]
fn a_number_is_read_in_any_spelling_that_has_one_meaning() {
    for spelling in ["3000", "+03000", "3000.0", "3000,00", "3000.000", "3E+03", "0.3e4", "30000e-1"] {
        assert_eq!(lot(spelling), Ok(3000), "{spelling}");
    }
    for spelling in ["3,000", "3.000", "3 000", "3,00,000", "3,000.00"] {
        assert!(lot(spelling).unwrap_err().contains("thousands separator"), "{spelling}");
    }
    for spelling in ["2.5", "1e-1", "5e-100"] {
        assert!(lot(spelling).unwrap_err().contains("not a whole number"), "{spelling}");
    }
}
