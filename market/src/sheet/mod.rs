//! The one reader of sheets that people write: bids, auction offers, positions and clients' limits.
//!
//! It never guesses where money is at stake. A heading that could change a row's meaning, and is not understood, is an
//! error that names it. A total row is checked against the rows above it.
//!
//! ```
//! use boltline_market::sheet::{Field, SHARES, Sheet};
//!
//! const SCRIP: Field = Field::key("scrip", &["symbol"]);
//! const QTY: Field = Field::amount("qty", &["quantity"], SHARES);
//!
//! let text = "Symbol;Quantity (shares)\nASTER;1,200\nTotal;1,200\n";
//! let mut sheet = Sheet::open(text.as_bytes(), &[SCRIP, QTY], &[QTY])?;
//! let (scrip, qty) = (sheet.required(SCRIP)?, sheet.required(QTY)?);
//! while let Some(row) = sheet.next_row()? {
//!     assert_eq!((row.text(scrip), row.count(qty)?), ("ASTER", 1200));
//! }
//! # Ok::<(), boltline_market::table::TableError>(())
//! ```

mod field;
mod instructions;
mod layout;
mod phrases;
mod scales;
mod totals;
mod vocabulary;

use std::io::Read;

pub use self::field::{Field, PRICE, RUPEES, SHARES, Unit};
pub use self::instructions::{Instructions, Subject};
pub use self::layout::{Layout, describe, letters, names_a_security};
pub use self::phrases::side_of;
pub use self::totals::Totals;
pub use self::vocabulary::Vocabulary;
use crate::table::{Column, Row, Table, TableError};

/// A delimited file with headings, read one row at a time. Act on no row until the last has been read.
pub struct Sheet<'a> {
    table: Table<'a>,
    vocabulary: Vocabulary,
    layout: Layout,
    totals: Totals,
    instructions: Instructions,
}

impl<'a> Sheet<'a> {
    /// Reads as far as the header, which is the first line to name one of `marks`. A title may name the other `fields`.
    pub fn open(source: impl Read + 'a, fields: &[Field], marks: &[Field]) -> Result<Self, TableError> {
        let vocabulary = Vocabulary::new(fields.iter().copied());
        let names = Vec::from_iter(marks.iter().map(|field| field.name));
        let is_mark = |cell: &str| vocabulary.field_named(cell).is_some_and(|at| names.contains(&fields[at].name));
        let expected = format!("a header with the columns {}", names.join(", "));
        let (table, ()) = Table::find(source, &expected, |row| row.cells().any(is_mark).then_some(()))?;
        let layout = Layout::of(table.header(), &vocabulary, |_| true)?;
        table.titles().try_for_each(|(line, title)| layout.check_title(line, title, &vocabulary))?;
        let totals = Totals::new(fields.iter().enumerate().filter_map(|(index, it)| Some((*it, layout.place(index)?))));
        let instructions = Instructions::new(table.header(), &layout, Subject::Holdings);
        Ok(Self { table, vocabulary, layout, totals, instructions })
    }

    /// For a sheet whose rows are sales. Otherwise they are taken to be holdings.
    #[must_use]
    pub fn of_sales(self) -> Self {
        Self { instructions: Instructions::new(self.table.header(), &self.layout, Subject::Offers), ..self }
    }

    /// The line that was taken for the header.
    pub fn header(&self) -> &Row {
        self.table.header()
    }

    /// The field's column, if it has one.
    pub fn find(&self, field: Field) -> Option<Column> {
        Some(Column::at(self.layout.place(self.vocabulary.index_of(field)?)? + 1, field.name))
    }

    /// As [`find`](Self::find), for a field without which a row would mean something else. If it is missing, a heading
    /// that starts as one of its own does is an error.
    pub fn optional(&self, field: Field) -> Result<Option<Column>, TableError> {
        if let Some(index) = self.vocabulary.index_of(field) {
            self.layout.check_not_misnamed(self.header(), &self.vocabulary, index)?;
        }
        Ok(self.find(field))
    }

    /// The column of a field that must be there.
    pub fn required(&self, field: Field) -> Result<Column, TableError> {
        self.optional(field)?.ok_or_else(|| {
            let unknown = self.unknown().join(", ");
            let unknown = if unknown.is_empty() { unknown } else { format!(". These are not known: {unknown}") };
            self.header().error(format_args!("there is no column {}{unknown}", field.name))
        })
    }

    /// The columns whose headings name no field.
    pub fn unknown(&self) -> Vec<String> {
        let headed = self.layout.unused().filter(|&place| !self.header().cell(place).is_empty());
        headed.map(|place| describe(self.header(), place)).collect()
    }

    /// The places of the unused columns that may name a row's security, such as `Scrip name`. They usually hold a long
    /// name, which says nothing. Another security's symbol there is a contradiction.
    pub fn security_names(&self) -> Vec<usize> {
        self.layout.unused().filter(|&place| names_a_security(self.header().cell(place))).collect()
    }

    /// The next row that is neither empty nor a total.
    pub fn next_row(&mut self) -> Result<Option<&Row>, TableError> {
        while let Some(row) = self.table.next_row()? {
            if !self.totals.take(row)? {
                self.instructions.see(row)?;
                return Ok(Some(self.table.row()));
            }
        }
        self.instructions.conclude().map(|()| None)
    }
}
