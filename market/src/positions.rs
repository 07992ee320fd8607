//! Reads a file of positions, for the engine that opens a day with it and for the tool that closes that day.

use std::{fs::File, io::Read, path::Path};

use crate::{
    Date, InstrumentId, Price, Side,
    table::{Column, Row, Table, TableError},
};

const MAX_ROWS: usize = 1_000_000;

/// One row of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    /// It may be bare.
    pub instrument: InstrumentId,
    /// Units, negative if short.
    pub qty: i64,
    /// Empty if it is no strategy's.
    pub strategy: &'a str,
    /// Empty if it is no client's.
    pub client: &'a str,
    /// What a unit cost.
    pub price: Option<Price>,
    /// The contract's last trading day, if the row gives one that can be read.
    pub expiry: Option<Date>,
    /// The row gives the trading day that it closes, as those of `boltline journal reconcile` do.
    pub is_stamped: bool,
}

/// Opens a regular file. Opening a named pipe would wait for ever.
pub fn open(path: &Path) -> Result<File, TableError> {
    if !path.metadata().map_err(TableError::of_file)?.is_file() {
        return Err(TableError::of_file("it is not a regular file"));
    }
    File::open(path).map_err(TableError::of_file)
}

/// Shows each position to `each`. Returns the trading day that the file closes, if it has a `date` column.
pub fn read(
    source: impl Read,
    mut each: impl FnMut(&Row, Position<'_>) -> Result<(), TableError>,
) -> Result<Option<Date>, TableError> {
    let mut table = Table::open(source, &["instrument", "qty"])?;
    let columns = Columns::of(&table)?;
    let mut unnamed = UnnamedSides::new(table.header(), &columns);
    let (mut stamp, mut rows) = (None, 0);
    while let Some(row) = table.next_row()? {
        rows += 1;
        if rows > MAX_ROWS {
            return Err(row.error(format_args!("the limit is {MAX_ROWS} rows")));
        }
        unnamed.see(row);
        if let Some(column) = filled(row, columns.date) {
            let date = row.date(column)?;
            if *stamp.get_or_insert(date) != date {
                let why = "differs from an earlier row's: it is the trading day that the whole file closes, \
                           so if it is something else, give the column another heading";
                return Err(row.cell_error(column, why));
            }
        }
        let qty = columns.qty(row)?;
        // A day that closes flat has only such a row to carry its date.
        if qty != 0 || !row.text(columns.instrument).is_empty() {
            each(row, columns.position(row, qty)?)?;
        }
    }
    unnamed.check(table.header()).map(|()| stamp)
}

struct Columns {
    instrument: Column,
    size: Size,
    side: Option<Column>,
    strategy: Option<Column>,
    client: Option<Column>,
    price: Option<Column>,
    date: Option<Column>,
    expiry: Option<Column>,
}

enum Size {
    Net(Column),
    /// A `qty` beside them must be their difference.
    Sides {
        long: Column,
        short: Column,
        net: Option<Column>,
    },
}

impl Columns {
    fn of(table: &Table<'_>) -> Result<Self, TableError> {
        let (instrument, header) = (table.column("instrument")?, table.header());
        let [side, long, short] = side_columns(header)?;
        let size = match (long, short) {
            (None, None) => Size::Net(table.column("qty")?),
            (Some(long), Some(short)) => Size::Sides { long, short, net: table.optional_column("qty")? },
            (Some(alone), None) | (None, Some(alone)) => return Err(not_understood(header, alone.place)),
        };
        Ok(Self {
            instrument,
            size,
            side,
            strategy: table.optional_column_of(&["strategy"])?,
            client: table.optional_column_of(&["client", "client_code"])?,
            price: table.optional_column_of(&["price"])?,
            date: table.optional_column("date")?,
            expiry: table.optional_column("expiry")?.or(table.optional_column("expiry_date")?),
        })
    }

    fn position<'a>(&self, row: &'a Row, qty: i64) -> Result<Position<'a>, TableError> {
        let has_segment = row.text(self.instrument).contains(':');
        let text = |column: Option<Column>| column.map_or("", |column| row.text(column));
        Ok(Position {
            instrument: if has_segment { row.parse(self.instrument)? } else { row.id(self.instrument)?.into() },
            qty,
            strategy: text(self.strategy),
            client: text(self.client),
            price: filled(row, self.price).map(|column| row.price(column)).transpose()?,
            expiry: self.expiry.and_then(|column| row.date(column).ok()),
            is_stamped: !text(self.date).is_empty(),
        })
    }

    fn qty(&self, row: &Row) -> Result<i64, TableError> {
        let (long, short, net) = match self.size {
            Size::Net(column) => return self.on_its_side(row, row.whole(column)?),
            Size::Sides { long, short, net } => (long, short, net),
        };
        let units = |column| filled(row, Some(column)).map_or(Ok(0), |column| row.whole::<i64>(column));
        if units(long)? < 0 {
            return Err(row.cell_error(long, "is negative"));
        }
        let qty = units(long)? - units(short)?.saturating_abs();
        if let Some(net) = net
            && self.on_its_side(row, row.whole(net)?)? != qty
        {
            return Err(row.cell_error(net, format_args!("is not the long quantity less the short, which is {qty}")));
        }
        match self.side {
            Some(side) if self.on_its_side(row, qty)? != qty => Err(row.cell_error(side, "contradicts the quantities")),
            _ => Ok(qty),
        }
    }

    /// A short position may be written with or without its sign.
    fn on_its_side(&self, row: &Row, qty: i64) -> Result<i64, TableError> {
        let Some(column) = self.side.filter(|_| qty != 0) else { return Ok(qty) };
        match side_of(row.text(column)) {
            Some(Side::Buy) if qty < 0 => Err(row.cell_error(column, format_args!("contradicts the quantity {qty}"))),
            Some(Side::Buy) => Ok(qty),
            Some(Side::Sell) => Ok(-qty.saturating_abs()),
            None => Err(row.cell_error(column, "is not buy, sell, long or short")),
        }
    }
}

fn filled(row: &Row, column: Option<Column>) -> Option<Column> {
    column.filter(|column| !row.text(*column).is_empty())
}

fn side_of(text: &str) -> Option<Side> {
    let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let buy = is_any(&["buy", "b", "bought", "long", "l"]).then_some(Side::Buy);
    buy.or(is_any(&["sell", "s", "sold", "short"]).then_some(Side::Sell))
}

/// The columns of the side, the long quantity and the short quantity. Any other heading about a side is an error.
fn side_columns(header: &Row) -> Result<[Option<Column>; 3], TableError> {
    let mut found = [None; 3];
    for (place, heading) in header.cells().enumerate() {
        let name = String::from_iter(heading.chars().filter(char::is_ascii_alphabetic)).to_ascii_lowercase();
        let has_any = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let stem = ["qty", "quantity"].iter().find_map(|unit| name.strip_suffix(unit)).unwrap_or(&name);
        let (kind, label) = match (&*name, stem) {
            ("side" | "direction" | "buysell" | "bs" | "longshort" | "ls", _) => (0, "side"),
            (_, "long" | "buy") => (1, "long_qty"),
            (_, "short" | "sell") => (2, "short_qty"),
            _ if has_any(&["name", "code", "price", "avg", "rate", "value", "amount", "desc"]) => continue,
            _ if has_any(&["long", "short", "buy", "sell", "bought", "sold", "direction"])
                || name.starts_with("side")
                || name.ends_with("side") =>
            {
                return Err(not_understood(header, place));
            }
            _ => continue,
        };
        if found[kind].replace(Column::at(place + 1, label)).is_some() {
            return Err(header.error(format_args!("the column {heading:?} is a second one for {label}")));
        }
    }
    Ok(found)
}

fn not_understood(header: &Row, place: usize) -> TableError {
    header.error(format_args!(
        "the column {:?} seems to say which positions are short, and is not understood: \
         call it side, or give both long_qty and short_qty, or remove it and make short quantities negative",
        header.cell(place)
    ))
}

/// Finds a side column under a heading that says nothing, such as `Type`: it holds only sides, and one of them is short.
///
/// By place, whether a short side has been seen. `None` once the column is known to hold something else.
struct UnnamedSides(Vec<Option<bool>>);

impl UnnamedSides {
    fn new(header: &Row, columns: &Columns) -> Self {
        let known = [columns.side, columns.strategy, columns.client];
        let is_known = |place| known.iter().flatten().any(|column| column.place == place);
        Self((0..header.width()).map(|place| (!is_known(place)).then_some(false)).collect())
    }

    fn see(&mut self, row: &Row) {
        for (seen, cell) in self.0.iter_mut().zip(row.cells()).filter(|(_, cell)| !cell.is_empty()) {
            *seen = seen.and_then(|has_short| Some((side_of(cell)? == Side::Sell) | has_short));
        }
    }

    fn check(&self, header: &Row) -> Result<(), TableError> {
        self.0.iter().position(|seen| *seen == Some(true)).map_or(Ok(()), |place| Err(not_understood(header, place)))
    }
}
