//! Reads the positions that the day begins with.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use boltline_market::table::{Column, Row, Table, TableError};
use boltline_market::{InstrumentId, Price};

use super::limits::Names;
use super::references::close;
use super::table::MOST_UNITS;
use super::{Opening, Owner};
use crate::refusal::Scope;

/// The opening positions, and the file that they came from.
#[derive(Default)]
pub(super) struct Openings {
    path: Option<PathBuf>,
    pub rows: Vec<Opening>,
}

impl Openings {
    pub fn read(path: Option<&Path>, names: &Names<'_>) -> Result<Self, String> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let in_file = |why: &dyn std::fmt::Display| format!("opening_positions {path:?}: {why}");
        let file = File::open(path).map_err(|why| in_file(&why))?;
        Ok(Self { path: Some(path.into()), rows: read_rows(file, names).map_err(|why| in_file(&why))? })
    }

    /// New limits may leave the key out, but one that names another file must not seem to have loaded it.
    pub fn check_unchanged(&self, path: Option<&Path>) -> Result<(), String> {
        match path {
            Some(path) if path.file_name() != self.path.as_deref().and_then(Path::file_name) => {
                Err(format!("opening_positions is read only at the start; restart to load {path:?}"))
            }
            _ => Ok(()),
        }
    }
}

fn read_rows(source: impl Read, names: &Names<'_>) -> Result<Vec<Opening>, TableError> {
    let mut table = Table::open(source, &["instrument", "qty"])?;
    let columns = Columns {
        instrument: table.column("instrument")?,
        qty: table.column("qty")?,
        strategy: table.optional_column_of(&["strategy"])?,
        client: table.optional_column_of(&["client", "client_code"])?,
        price: table.optional_column_of(&["price"])?,
    };
    let (mut openings, mut lines) = (Vec::new(), BTreeMap::new());
    while let Some(row) = table.next_row()? {
        let opening = columns.read(row, names)?;
        // A row pasted twice would double a position.
        if let Some(line) = lines.insert((opening.instrument, opening.owner.strategy, opening.owner.client), row.line())
        {
            return Err(row.error(format!("line {line} has the same instrument, strategy and client")));
        }
        openings.push(opening);
    }
    openings.retain(|opening| opening.qty != 0);
    Ok(openings)
}

struct Columns {
    instrument: Column,
    qty: Column,
    strategy: Option<Column>,
    client: Option<Column>,
    price: Option<Column>,
}

impl Columns {
    fn read(&self, row: &Row, names: &Names<'_>) -> Result<Opening, TableError> {
        let filled = |column: Option<Column>| column.filter(|column| !row.text(*column).is_empty());
        let index = |scope: Scope, column: Option<Column>, nobody: u8| match filled(column) {
            Some(column) => names.index(scope, row.text(column)).map(|index| index as u8).map_err(|why| row.error(why)),
            None => Ok(nobody),
        };
        let id: InstrumentId = if row.text(self.instrument).contains(':') {
            row.parse(self.instrument)?
        } else {
            row.id(self.instrument)?.into()
        };
        let instrument = names.instrument(id).map_err(|why| row.error(why))?;
        let qty: i64 = row.whole(self.qty)?;
        if !(-MOST_UNITS..=MOST_UNITS).contains(&qty) {
            return Err(row.cell_error(self.qty, format_args!("is beyond the limit of {MOST_UNITS}")));
        }
        let price_raw = match filled(self.price) {
            Some(column) if row.price(column)? < Price::ZERO => return Err(row.cell_error(column, "is negative")),
            Some(column) => Some(row.price(column)?.raw()),
            None => close(names.instruments.at(instrument)),
        };
        let owner = Owner {
            strategy: index(Scope::Strategy, self.strategy, Owner::NOBODY.strategy)?,
            client: index(Scope::Client, self.client, Owner::NOBODY.client)?,
        };
        Ok(Opening { instrument, owner, qty, price_raw })
    }
}
