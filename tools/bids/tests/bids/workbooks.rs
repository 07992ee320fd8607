//! Workbooks saved by two other programs, and ones made here to be too large.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::*;

/// The sheets are Notes, Bids (under a title, from column B, with a note beside it), a hidden one, and Damaged.
pub const OPENPYXL: &[u8] = include_bytes!("../workbooks/openpyxl.xlsx");
/// A pay-in report with a date and a calculated formula, and an empty sheet.
const XLSXWRITER: &[u8] = include_bytes!("../workbooks/xlsxwriter.xlsx");

/// A workbook with one of its parts changed.
pub fn edited(book: &[u8], name: &str, edit: impl Fn(String) -> String) -> Vec<u8> {
    let (mut old, mut new) = (ZipArchive::new(Cursor::new(book)).unwrap(), ZipWriter::new(Cursor::new(Vec::new())));
    let mut text = String::new();
    old.by_name(name).unwrap().read_to_string(&mut text).unwrap();
    let changed = old.index_for_name(name).unwrap();
    for index in (0..old.len()).filter(|&index| index != changed) {
        new.raw_copy_file(old.by_index_raw(index).unwrap()).unwrap();
    }
    new.start_file(name, SimpleFileOptions::default()).unwrap();
    new.write_all(edit(text).as_bytes()).unwrap();
    new.finish().unwrap().into_inner()
}

fn sheet(name: &str) -> Result<Outcome, String> {
    build(OPENPYXL, Format::BulkEntry, &Options::new().sheet(name))
}

fn refusal(book: &[u8]) -> String {
    check_as("book.xlsx", book, &Options::new()).unwrap_err()
}

#[test]
fn a_workbook_gives_the_same_upload_as_text_would() {
    assert_eq!(
        sheet("bids").unwrap().lines,
        [
            "710GS2036,GS,NSDL,IN300001,00000011,100000,105.25,AAAPA1111A,,0,N",
            "710GS2036,GS,CDSL,,1200000100000022,250000,105.25,AAAPB2222B,,0,N",
            "710GS2036,GS,CDSL,,1200000110000033,30000,105.25,AAAPC3333C,,0,N",
        ]
    );
    assert_eq!(sheet("bids").unwrap().rows.iter().map(Row::number).collect::<Vec<_>>(), [4, 5, 7].map(Some));
}

#[test]
fn an_id_held_as_a_number_and_a_formula_without_a_result_are_named() {
    assert_each(
        &sheet("Damaged").unwrap().faults,
        &[
            "row 2, column C (Client ID): \"11\" has 2 digits",
            "row 3, column C (Client ID): \"1.20000010000002E+15\" was taken for a number",
            "row 4, column D (Face value): the cell has a formula that was never calculated",
            "row 5, column D (Face value): \"#N/A\" is a spreadsheet's error",
        ],
    );
}

#[test]
fn dates_and_the_results_of_formulas_are_read() {
    assert_eq!(check(XLSXWRITER).lines, ["1,04-DEC-2026,M,90001,710GS2036,GS,2026121400000001,100000.00,105250.00"]);
}

#[test]
fn a_formula_that_gives_no_text_is_an_empty_cell() {
    let blank = r#"<c r="I3" t="str"><f>""</f><v></v></c>"#;
    let book = edited(XLSXWRITER, "xl/worksheets/sheet1.xml", |xml| {
        xml.replace("</sheetData>", &format!(r#"<row r="3">{blank}</row></sheetData>"#))
    });
    assert_eq!(check(book).rows.len(), 1);
}

#[test]
fn of_two_sheets_with_bids_neither_is_guessed() {
    assert!(refusal(OPENPYXL).contains("the sheets \"Bids\", \"Damaged\" all seem to have bids"));
    assert!(sheet("Week 2").unwrap_err().contains("there is no sheet \"Week 2\". The sheets are \"Notes\", \"Bids\""));
}

#[test]
fn a_workbook_that_cannot_be_read_says_what_to_do() {
    assert!(refusal(&XLSXWRITER[..2000]).contains("Save it again as .xlsx or CSV"));
    assert!(refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1").contains("old .xls workbook, or one with a password"));
}

#[test]
fn a_workbook_that_unpacks_too_far_is_refused_whatever_it_declares() {
    let book = edited(XLSXWRITER, "xl/sharedStrings.xml", |xml| xml + &" ".repeat(100_000));
    let declaring = |size: u32| {
        let mut book = book.clone();
        let entry = book.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
        book[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
        refusal(&book)
    };
    assert!(declaring(2 << 30).contains("unpacks to more than the limit of 1024 MiB"));
    assert!(declaring(1000).contains("cannot be read as an .xlsx workbook"));
}

#[test]
fn styles_that_would_multiply_in_memory_are_refused() {
    let book = edited(XLSXWRITER, "xl/styles.xml", |xml| {
        let many = format!("{}</cellXfs>", r#"<xf fontId="0"/>"#.repeat(3000));
        xml.replace("Calibri", &"x".repeat(100_000)).replace("</cellXfs>", &many)
    });
    assert!(refusal(&book).contains("too many styles"));
}

#[test]
fn a_cell_in_the_far_corner_takes_no_room() {
    let corner = |cell: &str| {
        let row = format!(r#"<row><c r="{cell}"><v>1</v></c></row></sheetData>"#);
        edited(XLSXWRITER, "xl/worksheets/sheet1.xml", |xml| xml.replace("</sheetData>", &row))
    };
    assert!(refusal(&corner("XFD1048576")).contains("row 1048576: the limits are 1048576 rows and 1024 columns"));
    assert!(refusal(&corner("A1")).contains("out of order"));
}

#[test]
fn a_bid_that_is_hidden_or_struck_through_is_named() {
    let book = edited(XLSXWRITER, "xl/styles.xml", |xml| {
        let (fonts, styles) = (xml.find("<fonts").unwrap(), xml.find("<cellStyles").unwrap());
        let ours = r#"<fonts><font/><font><strike/></font></fonts><cellXfs><xf fontId="0"/><xf fontId="1"/></cellXfs>"#;
        format!("{}{ours}{}", &xml[..fonts], &xml[styles..])
    });
    let row = |attributes: &str, style: u8, cells: [&str; 3]| {
        let cells = cells.map(|text| format!(r#"<c s="{style}" t="inlineStr"><is><t>{text}</t></is></c>"#));
        format!(r#"<row {attributes}>{}<c s="1"/></row>"#, cells.concat())
    };
    let rows = [
        row("", 0, ["PAN", "Demat account", "Face value"]),
        row(r#"hidden="1""#, 0, ["AAAPA1111A", "IN30000100000011", "10000"]),
        row(r#"hidden="0""#, 0, ["AAAPB2222B", "IN30000100000022", "10000"]),
        row("", 1, ["AAAPC3333C", "IN30000100000033", "10000"]),
        row(r#"r="7" ht="0""#, 0, ["AAAPD4444D", "IN30000100000044", "10000"]),
    ];
    let book = edited(&book, "xl/worksheets/sheet1.xml", |_| {
        format!(r#"<worksheet><sheetData>{}<row r="9" hidden="1"/></sheetData></worksheet>"#, rows.concat())
    });
    let options = Options::new().symbol("710GS2036").series("GS").rate(None, "105.25".parse().unwrap());
    let read = build(book, Format::BulkEntry, &options).unwrap();
    assert_each(
        &read.faults,
        &["row 2: the row is hidden", "row 4: the row is struck through", "row 7: the row is hidden"],
    );
    assert_each(&read.lines, &["AAAPB2222B"]);
}

#[test]
fn a_filter_on_a_report_is_no_fault() {
    let book = edited(XLSXWRITER, "xl/worksheets/sheet1.xml", |xml| xml.replace("<row ", r#"<row hidden="1" "#));
    assert_eq!(check(book).lines, check(XLSXWRITER).lines);
}
