//! From a row's cells to its record and its faults.

use boltline_market::sheet::{Instructions, Totals};
use boltline_market::{Side, table};

use crate::detect::{self, Shape};
use crate::fault::{DOWNLOAD_AGAIN, Faults, REBUILD, quoted};
use crate::places::{self, Places};
use crate::repeats::Repeats;
use crate::sheet::{self, Sheet};
use crate::{Fault, Field, Format, Options, Record, Row, assumed, rules};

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
    pub member: Option<String>,
    options: Options,
    pub repeats: Repeats,
    totals: Totals,
    /// Of a spreadsheet with headings.
    pub instructions: Option<Instructions>,
}

impl Checker {
    pub fn new(
        shape: Shape,
        header: Option<&table::Row>,
        is_workbook: bool,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self, String> {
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
        let mut instructions = None;
        if let Some(header) = header.filter(|it| (is_sheet || !is_in_order) && places::is_header(it.cells())) {
            let columns = places::check_header(header, is_used).map_err(|why| why.cause)?;
            instructions = is_sheet.then(|| Instructions::new(header, &columns, Side::Buy));
        }
        let missing = if is_sheet { sheet::missing_columns(&places, format, options) } else { Vec::new() };
        if !missing.is_empty() && purpose == Purpose::Reconcile {
            return Err("these are not the headings of a file that goes to NSE or comes from it. Leave it out".into());
        }
        if !missing.is_empty() {
            let unknown = places.unknown().join(", ");
            let unknown = if unknown.is_empty() { unknown } else { format!(". These are not known: {unknown}") };
            let hint = ". To take the terms of each order from NSE's success file, name that with --from";
            let hint = if places.of(Field::OrderNumber).is_some() && options.accepted.is_none() { hint } else { "" };
            return Err(format!("add or rename a column for each of {}{unknown}{hint}", missing.join(", ")));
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
            member: None,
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
        let member = record.text(Field::MemberCode);
        if let Some(named) = self.member.as_deref().filter(|named| !assumed::is_same_member(named, member)) {
            faults.add(Field::MemberCode, format_args!("{} is not the {named} of the file's name", quoted(member)), "");
        }
        self.repeats.check(&record, &mut faults);
        let mut faults = faults.finish();
        if self.is_exact && width > most && !std::mem::replace(&mut self.has_spare_commas, true) {
            faults.push(Fault::new(number, "there are spare commas at the end of the row", REBUILD).warning());
        }
        Row { number, record: Some(record), faults }
    }
}
