//! One row of any format.

use std::borrow::Cow;
use std::io::{self, Write};

use boltline_market::table;

use crate::fault::{Faults, cut};
use crate::format::MAX_WIDTH;
use crate::places::Places;
use crate::value::{self, Flaw};
use crate::{Amount, Date, Fault, Field, Format, Price, assumed, rules};

/// More than any column's width. It bounds what is kept of a faulty cell.
const MAX_CELL_LETTERS: usize = 200;

/// One row of a file. A sound cell is held as NSE writes it, and a faulty one as it was found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    format: Format,
    /// The cells, with commas between them.
    line: Box<str>,
    ends: [u16; MAX_WIDTH],
    /// A bit for each cell that is not of its column's kind.
    flawed: u32,
}

impl Record {
    /// Makes a record of any format, and checks it as a row of a file would be. A field that is not given is empty.
    pub fn new(format: Format, cells: &[(Field, &str)]) -> Result<Self, Vec<Fault>> {
        let places = Places::of_layout(format);
        let mut faults = Faults::new(None, &places, false);
        for (at, &(field, text)) in cells.iter().enumerate() {
            if format.place(field).is_none() {
                faults.add(field, format_args!("a {format} has no such column"), "Leave it out");
            } else if cells[..at].iter().any(|earlier| earlier.0 == field) {
                faults.add(field, "it is given twice", "Leave one out");
            } else if text.contains(['\r', '\n']) || text.starts_with('"') {
                faults.add(field, "it has a line break, or begins with a quote", "Take that out");
            }
        }
        let cell = |field| cells.iter().find(|cell| cell.0 == field).map_or("", |cell| cell.1).into();
        let record = Self::read(format, cell, false, &mut faults);
        rules::check(&record, &mut faults);
        for (field, _) in format.fields().filter(|(field, _)| !matches!(field, Field::ErrorMessage | Field::Remarks)) {
            if record.text(field).contains(',') {
                faults.add(field, "it has a comma", "Take that out");
            }
        }
        let faults = faults.finish();
        if faults.is_empty() { Ok(record) } else { Err(faults) }
    }

    /// Reads each cell by itself. An error file repeats what was uploaded, faults and all, so there only NSE's own
    /// columns can be at fault.
    pub(crate) fn read<'a>(
        format: Format,
        cell: impl Fn(Field) -> Cow<'a, str>,
        is_exact: bool,
        faults: &mut Faults,
    ) -> Self {
        let is_repeated = |field| format.is_error() && !matches!(field, Field::User | Field::ErrorMessage);
        let (mut line, mut ends, mut flawed) = (String::with_capacity(256), [0; MAX_WIDTH], 0);
        for (place, column) in format.columns().enumerate() {
            let text = cell(column.field);
            if place > 0 {
                line.push(',');
            }
            match value::read(column, &text, is_exact) {
                Ok(value) => line.push_str(cut(&value, MAX_CELL_LETTERS)),
                Err(Flaw(problem, fix)) => {
                    line.push_str(cut(&text, MAX_CELL_LETTERS));
                    flawed |= 1 << place;
                    if !is_repeated(column.field) {
                        faults.add(column.field, problem, fix);
                    }
                }
            }
            ends[place] = line.len() as u16;
        }
        Self { format, line: line.as_str().into(), ends, flawed }
    }

    /// The format that it is a row of.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The cell, which is empty if the format has no such field. Escape it before printing it.
    pub fn text(&self, field: Field) -> &str {
        self.format.place(field).map_or("", |place| self.at(place))
    }

    fn at(&self, place: usize) -> &str {
        let start = place.checked_sub(1).map_or(0, |before| usize::from(self.ends[before]) + 1);
        &self.line[start..self.ends[place].into()]
    }

    /// The cell, if it is there and of its column's kind.
    fn sound(&self, field: Field) -> Option<&str> {
        let place = self.format.place(field).filter(|place| self.flawed & (1 << place) == 0)?;
        Some(self.at(place)).filter(|text| !text.is_empty())
    }

    /// A cell of rupees. `None`, here and below, if the cell is missing, empty or faulty.
    pub fn amount(&self, field: Field) -> Option<Amount> {
        self.sound(field)?.parse().ok()
    }

    /// A cell that holds a price.
    pub fn price(&self, field: Field) -> Option<Price> {
        self.sound(field)?.parse().ok()
    }

    /// A cell that holds a date.
    pub fn date(&self, field: Field) -> Option<Date> {
        table::date(self.sound(field)?).ok()
    }

    /// The face value bid for, in rupees, whether the format counts rupees or units.
    pub fn face_value(&self) -> Option<Amount> {
        let units = || self.number(Field::BidQty)?.checked_mul(assumed::UNIT.paise()).map(Amount::from_paise);
        self.amount(Field::FaceValue).or_else(units)
    }

    /// The amount payable: as stated, or else the face value at the rate.
    pub fn payable(&self) -> Option<Amount> {
        self.amount(Field::AmountPayable).or_else(|| assumed::cost(self.face_value()?, self.price(Field::Rate)?))
    }

    pub(crate) fn number(&self, field: Field) -> Option<i64> {
        self.sound(field)?.parse().ok()
    }

    /// The order number, unless it is empty or 0.
    pub(crate) fn order(&self) -> Option<i64> {
        self.number(Field::OrderNumber).filter(|&order| order != 0)
    }

    /// Whether it modifies or deletes a bid.
    pub(crate) fn is_change(&self) -> bool {
        matches!(self.text(Field::Activity), "M" | "D")
    }

    pub(crate) fn is_deletion(&self) -> bool {
        self.text(Field::Activity) == "D"
    }

    /// The demat account in one piece, which is the same in every format.
    pub(crate) fn account(&self) -> String {
        let dp_id = if self.text(Field::Depository) == "CDSL" { "" } else { self.text(Field::DpId) };
        format!("{dp_id}{}", self.text(Field::BeneficiaryId))
    }

    /// Writes it as one line of its file.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(self.line.as_bytes())?;
        out.write_all(assumed::LINE_END.as_bytes())
    }
}
