//! Which format a file has, told from its first rows.
//!
//! Counting cells is not enough: a message may hold commas, two formats have 21 cells, and the rows may be faulty.

use boltline_market::table::{self, Row};

use crate::field::Field::{self, *};
use crate::name::file_name;
use crate::places::{self, Places};
use crate::value::is_pan;
use crate::{Format, Format::*, ReportName, assumed};

/// Fewer filled cells than any format's mandatory ones, and more than a title's.
const LEAST_CELLS: usize = 5;

/// Each family's shortest format, and the fields whose contents give the family away.
const FAMILIES: [(Format, [Field; 3]); 4] = [
    (BulkEntry, [Depository, Pan, Activity]),
    (UniformEntry, [Depository, Pan, Activity]),
    (PayIn, [OrderDate, MemberType, Serial]),
    (ProvisionalStatus, [MemberType, Depository, AuctionDate]),
];

/// Whether a row is where the table starts, rather than a title.
pub fn starts_table<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().filter(|cell| !cell.is_empty()).count() >= LEAST_CELLS || places::is_header(cells)
}

/// What a file turned out to be.
pub struct Shape {
    /// `None` for a clerk's spreadsheet.
    pub format: Option<Format>,
    pub places: Places,
    /// The columns are those of the format, in its order.
    pub is_in_order: bool,
    /// How many of the first rows are headings.
    pub headings: usize,
}

pub fn shape(rows: &[Row], path: &str) -> Option<Shape> {
    let has_figures = |row: &Row| row.cells().any(|cell| cell.bytes().any(|byte| byte.is_ascii_digit()));
    let is_bid = |row: &Row| row.cells().any(is_pan) || family(row).is_some_and(|(_, signs)| signs >= 3);
    let header = rows.iter().take_while(|row| !is_bid(row)).position(|row| places::is_header(row.cells()));
    let headings = header.map_or_else(|| rows.iter().take_while(|row| !has_figures(row)).count(), |at| at + 1);
    let body = &rows[headings..];
    let in_order =
        |format| Shape { format: Some(format), places: Places::of_layout(format), is_in_order: true, headings };
    let by_position = commonest(body.iter().filter_map(format_of)).map(|format| {
        let ambiguous = format == UniformSuccess
            || (format == BulkError && body.iter().all(|row| row.filled_width() < BulkError.width()));
        if ambiguous { outcome(format, &Places::of_layout(format), body, path) } else { format }
    });
    let Some(header) = header.map(|at| &rows[at]) else { return by_position.map(in_order) };

    let places = Places::of_header(header);
    let named = Format::ALL.iter().filter(|&&format| places.has_all_of(format)).max_by_key(|format| format.width());
    let named = named.map(|&format| if format == UniformError { outcome(format, &places, body, path) } else { format });
    let fits = |&format: &Format| header.filled_width() == format.width() && places.are_in_order_of(format);
    Some(match named.filter(fits).or(by_position.filter(fits)) {
        Some(format) => in_order(format),
        // An upload file with its columns moved is no longer one, but it is a fine spreadsheet.
        None => Shape { format: named.filter(|format| !format.is_entry()), places, is_in_order: false, headings },
    })
}

/// An answer or a report with no rows has only its name to show what it is.
pub fn shape_of_empty(path: &str) -> Option<Shape> {
    let answer = name_says_success(path).map(|is_success| if is_success { BulkSuccess } else { BulkError });
    let format = ReportName::parse(path).map(|name| name.format()).or(answer)?;
    Some(Shape { format: Some(format), places: Places::of_layout(format), is_in_order: true, headings: 0 })
}

/// `None` unless the file's name says just one of success and error.
fn name_says_success(path: &str) -> Option<bool> {
    let name = file_name(path).to_ascii_lowercase();
    let says_error = ["err", "rej", "fail"].iter().any(|word| name.contains(word));
    (name.contains("succ") != says_error).then_some(!says_error)
}

fn commonest(formats: impl Iterator<Item = Format>) -> Option<Format> {
    let formats: Vec<Format> = formats.collect();
    // Of equals `max_by_key` takes the last, and the first row should decide.
    formats.iter().rev().copied().max_by_key(|format| formats.iter().filter(|other| *other == format).count())
}

fn fits(field: Field, cell: &str) -> bool {
    let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match field {
        Depository => is(&["NSDL", "CDSL"]),
        Activity => is(&["N", "M", "D"]),
        MemberType => is(&["M"]),
        Payout => is(&["Client", "Member"]),
        Pan => is_pan(cell),
        Serial => cell.parse::<u32>().is_ok(),
        _ => table::date(cell).is_ok(),
    }
}

/// The row's family, and how many signs of it there are. Having just the right number of cells is one.
fn family(row: &Row) -> Option<(Format, usize)> {
    let signs = |(format, fields): (Format, [Field; 3])| {
        let strays = if format.is_entry() && ends_in_activity(row) { row.filled_width() } else { 0 };
        let shifts = [0, strays.saturating_sub(format.width())];
        let is_at = |field, place| shifts.iter().any(|shift| fits(field, row.cell(place + shift)));
        let is_sign = |&&field: &&Field| format.place(field).is_some_and(|place| is_at(field, place));
        let widths: &[Format] = match format {
            BulkEntry => &[BulkEntry, BulkSuccess, BulkError],
            UniformEntry => &[UniformEntry, UniformSuccess],
            ProvisionalStatus => &[ProvisionalStatus, FinalStatus],
            _ => &[PayIn],
        };
        let has_width = widths.iter().any(|format| format.width() == row.width());
        let signs = fields.iter().filter(is_sign).count();
        // Many a table starts with a number.
        let is_chance = format == PayIn && signs == 1 && !has_width;
        (format, if is_chance { 0 } else { signs + usize::from(has_width) })
    };
    FAMILIES.map(signs).into_iter().rev().filter(|&(_, signs)| signs > 0).max_by_key(|&(_, signs)| signs)
}

/// Either uniform answer comes out as `UniformSuccess`.
fn format_of(row: &Row) -> Option<Format> {
    let (family, _) = family(row)?;
    let is_entry = ends_in_activity(row) || row.filled_width() <= family.width();
    Some(match family {
        BulkEntry if is_entry || row.width() == BulkEntry.width() + 1 => BulkEntry,
        BulkEntry if row.width() < BulkError.width() => BulkSuccess,
        BulkEntry => BulkError,
        UniformEntry if !is_entry => UniformSuccess,
        ProvisionalStatus if has_payout(row) => FinalStatus,
        family => family,
    })
}

/// An entry row does, even if a stray comma has moved its later cells along.
fn ends_in_activity(row: &Row) -> bool {
    fits(Activity, row.cell(row.filled_width().saturating_sub(1)))
}

fn has_payout(row: &Row) -> bool {
    let mut after_remarks = row.cells().skip(ProvisionalStatus.width());
    let ends_empty = row.width() >= FinalStatus.width() && row.filled_width() + 3 <= row.width();
    ends_empty || after_remarks.any(|cell| fits(Payout, cell) || fits(PayoutDate, cell))
}

/// How many commas of a row's message or remark were taken for separators.
pub fn commas_in_message(format: Format, row: &Row) -> usize {
    let extra = row.filled_width().saturating_sub(format.width());
    match format {
        BulkError | UniformSuccess | UniformError | ProvisionalStatus => extra,
        // Three columns follow the remark, and they may be empty.
        FinalStatus => {
            let is_payout = |cell: &str| cell.is_empty() || cell.eq_ignore_ascii_case("null") || fits(Payout, cell);
            let mut choices = extra..=row.width().saturating_sub(format.width());
            choices.find(|commas| is_payout(row.cell(ProvisionalStatus.width() + commas))).unwrap_or(extra)
        }
        _ => 0,
    }
}

/// Whether rows with room for a message are a success file or an error file: by what they show, or else by the file's
/// name, or else by their messages.
fn outcome(format: Format, places: &Places, rows: &[Row], path: &str) -> Format {
    let cell = |row: &Row, field| places.of(field).map_or("", |place| row.cell(place)).to_owned();
    let is_new = |row: &Row| cell(row, Activity).eq_ignore_ascii_case("N");
    let has_order = |row: &Row| !cell(row, OrderNumber).trim_start_matches('0').is_empty();
    let is_refused = |row: &Row| assumed::is_refusal(&cell(row, ErrorMessage)) || (is_new(row) && !has_order(row));
    let named = name_says_success(path);
    // A new bid that came with an order number is refused for it, and keeps it.
    let telling = rows.iter().filter(|row| !(named == Some(false) && has_order(row) && is_refused(row)));
    let shown = telling.filter_map(|row| assumed::was_accepted(is_new(row), has_order(row), &cell(row, ErrorMessage)));
    let votes: i32 = shown.map(|accepted| if accepted { 1 } else { -1 }).sum();
    let is_success = match votes {
        // A bulk success file has a cell fewer, so it takes some sign to believe that this is one.
        0 => named.unwrap_or_else(|| format.is_uniform() && !rows.iter().any(is_refused)),
        votes => votes > 0,
    };
    match (format.is_uniform(), is_success) {
        (true, true) => UniformSuccess,
        (true, false) => UniformError,
        (false, true) => BulkSuccess,
        (false, false) => BulkError,
    }
}
