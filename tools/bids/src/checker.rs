//! From a row's cells to its record and its faults.

use boltline_market::sheet::{Instructions, Subject, Totals};
use boltline_market::table::{self, TableError};

use crate::detect::{self, Shape};
use crate::fault::{DOWNLOAD_AGAIN, Faults, REBUILD, quoted};
use crate::places::{self, Places};
use crate::repeats::Repeats;
use crate::securities::OtherNames;
use crate::sheet::{self, Sheet};
use crate::{Fault, Field, Format, Options, Record, ReportName, Row, assumed, rules};

/// Bidding, the auction and its settlement all fall within this many days of any of their reports.
const MOST_DAYS_FROM_REPORT: i64 = 14;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Check,
    Build(Format),
    /// The upload is over, so how it was spelt no longer matters.
    Reconcile,
}

/// What is known of a file, and of its rows so far.
pub struct Checker {
    /// The format of the records given out.
    pub format: Format,
    /// The file's own format, if its columns are in that format's order.
    layout: Option<Format>,
    pub places: Places,
    /// The fewest and the most cells in a row.
    widths: (usize, usize),
    /// It is about to be uploaded as it is.
    pub is_exact: bool,
    has_spare_commas: bool,
    pub sheet: Option<Sheet>,
    /// The file's name, if it is a report that is named as one.
    pub report: Option<ReportName>,
    options: Options,
    pub repeats: Repeats,
    totals: Totals,
    /// Of a spreadsheet with headings.
    pub instructions: Option<Instructions>,
    other_names: OtherNames,
}

impl Checker {
    pub fn new(
        shape: Shape,
        header: Option<&table::Row>,
        titles: &[(u64, String)],
        is_workbook: bool,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self, TableError> {
        let refuse = |cause: String| TableError { line: header.map(table::Row::line), cause };
        let Shape { format: own_format, places, is_in_order, .. } = shape;
        let (format, is_sheet) = match (purpose, own_format) {
            (Purpose::Build(format), _) => (format, true),
            (_, Some(format)) => (format, false),
            (_, None) if places.of(Field::Series).is_none() && places.of(Field::ApplicationNumber).is_some() => {
                (Format::UniformEntry, true)
            }
            (_, None) => (Format::BulkEntry, true),
        };
        let is_used = |field| if is_sheet { sheet::uses(format, field) } else { format.place(field).is_some() };
        let (mut instructions, mut other_names) = (None, OtherNames::default());
        if let Some(header) = header.filter(|it| (is_sheet || !is_in_order) && places::is_header(it.cells())) {
            let columns = places::check_header(header, is_used)?;
            if is_sheet {
                places::check_titles(&columns, titles)?;
                instructions = Some(Instructions::new(header, &columns, Subject::Bids));
                // A title may list only some of the securities that a Symbol column has.
                let titles = titles.iter().filter(|_| places.of(Field::Symbol).is_none());
                other_names = OtherNames::new(header, &columns, titles.map(|title| &*title.1));
            }
        }
        let missing = if is_sheet { sheet::missing_columns(&places, format, options) } else { Vec::new() };
        if !missing.is_empty() && purpose == Purpose::Reconcile {
            return Err(refuse(
                "these are not the headings of a file that goes to NSE or comes from it. Leave it out".into(),
            ));
        }
        if !missing.is_empty() {
            let unknown = places.unknown().join(", ");
            let unknown = if unknown.is_empty() { unknown } else { format!(". These are not known: {unknown}") };
            let hint = ". To take the terms of each order from NSE's success file, name that with --from";
            let hint = if places.of(Field::OrderNumber).is_some() && options.accepted.is_none() { hint } else { "" };
            return Err(refuse(format!("add or rename a column for each of {}{unknown}{hint}", missing.join(", "))));
        }
        let layout = own_format.filter(|_| is_in_order);
        let (fewest, most) = match (layout, header) {
            (None, Some(header)) => (header.filled_width(), header.width()),
            _ => (layout.unwrap_or(format).width(), layout.unwrap_or(format).width()),
        };
        Ok(Self {
            format,
            layout,
            // A workbook's cell cannot spill into the next, so a note beside the table shifts nothing.
            widths: if is_workbook && layout.is_none() { (0, usize::MAX) } else { (fewest, most) },
            totals: places.totals(is_used),
            instructions,
            places,
            is_exact: purpose == Purpose::Check && !is_sheet && format.is_entry(),
            sheet: is_sheet.then(|| Sheet::new(options)),
            has_spare_commas: false,
            report: None,
            other_names,
            options: options.clone(),
            repeats: Repeats::default(),
        })
    }

    pub fn fix<'a>(&self, own: &'a str) -> &'a str {
        if self.format.is_entry() { own } else { DOWNLOAD_AGAIN }
    }

    pub fn row(&mut self, row: &table::Row) -> Row {
        let number = Some(row.line());
        match self.totals.take(row) {
            Ok(false) => {}
            Ok(true) => {
                let fix = if self.is_exact { REBUILD } else { "It is left out" };
                return Row::of_fault(Fault::new(number, "this row is a total, not a bid", fix).warning());
            }
            Err(why) => {
                let fix = self.fix("Look for a bid that is missing or mistyped, or correct the total");
                return Row::of_fault(Fault::new(number, why.cause, fix));
            }
        }
        if let Some(Err(why)) = self.instructions.as_mut().map(|instructions| instructions.see(row)) {
            return Row::of_fault(Fault::of_instruction(why));
        }
        let commas = self.layout.map_or(0, |layout| detect::commas_in_message(layout, row));
        let ((fewest, most), width) = (self.widths, row.width());
        if width < fewest {
            let problem = format_args!("the row has only {width} of its {fewest} cells");
            let fix = self.fix("Complete it, keeping the comma of each empty cell");
            return Row::of_fault(Fault::new(number, problem, fix));
        }
        if row.filled_width() - commas > most {
            let fix = "Look for a comma inside a value, as in 1,00,000, and take it out";
            let problem = format_args!("the row has {width} cells, and should have {most}");
            return Row::of_fault(Fault::new(number, problem, self.fix(fix)));
        }

        let message = self.places.of(Field::ErrorMessage).or(self.places.of(Field::Remarks)).filter(|_| commas > 0);
        let rejoined = message.map(|at| row.rejoined(at..at + commas + 1)).unwrap_or_default();
        let cell = |field| match (self.places.of(field), message) {
            (None, _) => "",
            (Some(place), Some(at)) if place == at => &rejoined,
            (Some(place), Some(at)) if place > at => row.cell(place + commas),
            (Some(place), _) => row.cell(place),
        };
        let mut faults = Faults::new(number, &self.places, !self.format.is_entry());
        let record = match &mut self.sheet {
            Some(sheet) => sheet.record(self.format, cell, &self.options, &mut faults),
            None => {
                let record = Record::read(self.format, |field| cell(field).into(), self.is_exact, &mut faults);
                rules::check(&record, &mut faults);
                record
            }
        };
        if self.format.is_entry() {
            rules::terms(&record, &self.options, &mut faults);
        }
        if let Some(report) = &self.report {
            check_against_name(&record, report, &mut faults);
        }
        self.repeats.check(&record, &mut faults);
        let mut faults = faults.finish();
        faults.extend(self.other_names.check(row, record.text(Field::Symbol)));
        if self.is_exact && width > most && !std::mem::replace(&mut self.has_spare_commas, true) {
            faults.push(Fault::new(number, "there are spare commas at the end of the row", REBUILD).warning());
        }
        Row { number, record: Some(record), faults }
    }
}

fn check_against_name(record: &Record, report: &ReportName, faults: &mut Faults) {
    let (member, named, day) = (record.text(Field::MemberCode), report.member(), report.date());
    if !assumed::is_same_member(named, member) {
        faults.add(Field::MemberCode, format_args!("{} is not the {named} of the file's name", quoted(member)), "");
    }
    for field in [Field::OrderDate, Field::AuctionDate] {
        if let Some(date) = record.date(field)
            && date.civil().duration_since(day.civil()).as_hours().abs() > 24 * MOST_DAYS_FROM_REPORT
        {
            faults.add(field, format_args!("{date} is far from the {day} of the file's name"), "");
        }
    }
}
