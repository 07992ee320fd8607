//! An xlsx workbook's sheet as CSV, so that one reader serves both.

mod concealed;
mod guard;

use std::fmt::Write;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

pub use self::concealed::Concealed;
use crate::fault::quoted;
use crate::value::{NOT_CALCULATED, is_pan};
use crate::{Date, places};

const MAX_FILE_BYTES: u64 = 128 << 20;
/// Many cells can share one long text, so what comes out has a limit of its own.
const MAX_TEXT_BYTES: usize = 512 << 20;
const MAX_SHEETS: usize = 100;
/// As in a CSV file.
const MAX_COLUMNS: u32 = 1024;
/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
/// A sheet has bids if they start within this many rows.
const TOP_ROWS: u32 = 52;
/// A spreadsheet keeps this many digits of a number.
const DIGITS: usize = 15;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

const ZIP: &[u8] = b"PK\x03\x04";
const OLD_OR_LOCKED: &[u8] = b"\xd0\xcf\x11\xe0";

pub fn is_workbook(head: &[u8]) -> bool {
    head == ZIP || head == OLD_OR_LOCKED
}

/// The sheet with this name, or else the one visible sheet that has bids. Each row keeps its number.
pub fn to_csv(source: impl Read, name: Option<&str>) -> Result<(String, Concealed), String> {
    let mut bytes = Vec::new();
    source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|why| why.to_string())?;
    if bytes.starts_with(OLD_OR_LOCKED) {
        return Err("this is an old .xls workbook, or one with a password. Save it as .xlsx without one".into());
    }
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("the workbook is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
    }
    guard::measure(&bytes)?;
    let mut book = Xlsx::new(Cursor::new(&bytes[..])).map_err(damaged)?;
    let sheet = choose_sheet(&mut book, name)?;

    let (mut rows, mut size, mut widest) = (Vec::new(), 0, 0);
    read_rows(&mut book, &sheet, MAX_ROWS, |number, cells| {
        let line = cells.iter().map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).collect::<Vec<_>>().join(",");
        (size, widest) = (size + line.len(), widest.max(cells.len()));
        rows.push((number, cells.len(), line));
        match size + rows.len() * widest {
            ..=MAX_TEXT_BYTES => Ok(()),
            _ => Err(format!("the sheet has more text than the limit of {} MiB", MAX_TEXT_BYTES >> 20)),
        }
    })?;
    let (mut text, mut next) = (String::new(), 0);
    for (number, width, line) in rows {
        let (gap, padding) = ("\n".repeat((number - next) as usize), ",".repeat(widest - width));
        writeln!(text, "{gap}{line}{padding}").map_err(damaged)?;
        next = number + 1;
    }
    Ok((text, concealed::rows(&mut book, &bytes, &sheet)?))
}

fn damaged(why: impl std::fmt::Display) -> String {
    format!("it cannot be read as an .xlsx workbook ({}). Save it again as .xlsx or CSV", quoted(&why.to_string()))
}

fn choose_sheet(book: &mut Book, wanted: Option<&str>) -> Result<String, String> {
    let sheets: Vec<_> = book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet).cloned().collect();
    if sheets.len() > MAX_SHEETS {
        return Err(format!("the workbook has more sheets than the limit of {MAX_SHEETS}"));
    }
    let list = |names: &[String]| names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let all: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = wanted {
        let found = all.iter().find(|name| name.trim().eq_ignore_ascii_case(wanted.trim())).cloned();
        return found.ok_or_else(|| format!("there is no sheet {}. The sheets are {}", quoted(wanted), list(&all)));
    }
    let visible: Vec<String> =
        sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| sheet.name).collect();
    let mut with_bids = Vec::new();
    for name in &visible {
        let mut has_bids = false;
        read_rows(book, name, TOP_ROWS, |_, cells| {
            has_bids |= places::is_header(cells.iter().map(String::as_str)) || cells.iter().any(|cell| is_pan(cell));
            Ok(())
        })?;
        with_bids.extend(has_bids.then(|| name.clone()));
    }
    match &with_bids[..] {
        [] => visible.into_iter().next().ok_or_else(|| "the workbook has no visible sheet".to_owned()),
        [only] => Ok(only.clone()),
        several => Err(format!("the sheets {} all seem to have bids. Name one with --sheet", list(several))),
    }
}

/// Gives each row before `end` that has anything in it, with its number from 0.
fn read_rows(
    book: &mut Book,
    sheet: &str,
    end: u32,
    mut each: impl FnMut(u32, &[String]) -> Result<(), String>,
) -> Result<(), String> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut number, mut cells) = (0, Vec::new());
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        let ((row, column), text) = (cell.pos, text_of(&cell.value, cell.formula.is_some()));
        if row >= end && end < MAX_ROWS {
            break;
        }
        if text.is_empty() {
            continue;
        }
        if row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(format!(
                "row {}: the limits are {MAX_ROWS} rows and {MAX_COLUMNS} columns",
                u64::from(row) + 1
            ));
        }
        if (row, column as usize) < (number, cells.len()) {
            return Err(damaged(XlsxError::Unexpected("its cells are out of order")));
        }
        if row > number && !cells.is_empty() {
            each(number, &cells)?;
            cells.clear();
        }
        number = row;
        cells.resize(column as usize, String::new());
        cells.push(text);
    }
    if cells.is_empty() { Ok(()) } else { each(number, &cells) }
}

fn text_of(value: &DataRef, has_formula: bool) -> String {
    // More than any column's width, so a longer text is still a fault.
    let one_line = |text: &str| crate::fault::cut(text, 1000).replace(['\r', '\n'], " ");
    match value {
        DataRef::Empty if has_formula => NOT_CALCULATED.to_owned(),
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => one_line(text),
        DataRef::String(text) | DataRef::DurationIso(text) => one_line(text),
        DataRef::DateTimeIso(text) => one_line(text.split('T').next().unwrap_or_default()),
        DataRef::DateTime(time) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            let date = Date::new(year.cast_signed(), month.cast_signed(), day.cast_signed());
            date.map_or_else(|_| "#NUM!".to_owned(), |date| date.civil().strftime("%d-%b-%Y").to_string())
        }
        DataRef::Float(number) => number_text(*number),
        DataRef::Int(number) => number_text(*number as f64),
        DataRef::Bool(truth) => truth.to_string().to_ascii_uppercase(),
        DataRef::Error(error) => error.to_string(),
    }
}

/// A number to the digits that a spreadsheet keeps, which drops a formula's binary dust. A longer one keeps its
/// exponent, so that a 16-digit id is seen to be damaged.
fn number_text(number: f64) -> String {
    let rounded = format!("{number:.*e}", DIGITS - 1).parse().unwrap_or(number);
    if rounded.abs() < 10_f64.powi(DIGITS as i32) {
        rounded.to_string()
    } else {
        format!("{rounded:E}").replace('E', "E+")
    }
}
