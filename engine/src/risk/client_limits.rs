//! The file that gives each client limits of its own.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;

use boltline_market::sheet::{Field, RUPEES, SHARES, Sheet, Unit};
use boltline_market::table::TableError;
use boltline_market::{Amount, Price, positions};
use zerocopy::IntoBytes;

use super::table::{Percent, Table};
use crate::client::ClientCode;

const MOST_ROWS: usize = 250_000;

const CLIENT: Field = Field::key("client", &["client code", "client id", "UCC"]);
const NAME: Field = Field::note("name", &["client name", "name of client"]);
const PERCENT: Unit = Unit { name: "per cent", notes: &["%"] };
const COLLAR: Field = Field::rate("collar_percent", &[], PERCENT);
const ORDERS: Unit = Unit { name: "orders", notes: &["no", "nos"] };

/// A key's column, the decimals that its number has, and how it is set.
type Key = (Field, u32, fn(&mut Table, i64));

const KEYS: [Key; 9] = [
    (Field::amount("max_order_qty", &[], SHARES), 0, |table, qty| table.max_order_qty = Some(qty)),
    (Field::amount("max_order_value", &[], RUPEES), 2, |table, paise| {
        table.max_order_value = Some(Amount::from_paise(paise))
    }),
    (COLLAR, 8, |table, raw| table.collar_percent = Some(Percent(Price::from_raw(raw)))),
    (Field::amount("max_open_orders", &[], ORDERS), 0, |table, count| table.max_open_orders = Some(count)),
    (Field::amount("max_open_value", &[], RUPEES), 2, |table, paise| {
        table.max_open_value = Some(Amount::from_paise(paise))
    }),
    (Field::amount("max_position", &[], SHARES), 0, |table, qty| table.max_position = Some(qty)),
    (Field::amount("max_turnover", &[], RUPEES), 2, |table, paise| {
        table.max_turnover = Some(Amount::from_paise(paise))
    }),
    (Field::amount("max_loss", &[], RUPEES), 2, |table, paise| table.max_loss = Some(Amount::from_paise(paise))),
    (Field::amount("max_marked_loss", &[], RUPEES), 2, |table, paise| {
        table.max_marked_loss = Some(Amount::from_paise(paise))
    }),
];

/// A figure for each of [`KEYS`], negative if the cell is empty.
type Figures = [i64; KEYS.len()];

#[derive(Debug, Default, PartialEq)]
pub(super) struct ClientLimits {
    rows: HashMap<ClientCode, Figures>,
    /// Which keys any row has.
    has_key: [bool; KEYS.len()],
}

impl ClientLimits {
    pub fn read(path: &Path) -> Result<Self, TableError> {
        let fields = Vec::from_iter(KEYS.iter().map(|key| key.0).chain([CLIENT, NAME]));
        let mut file = Sheet::open(positions::open(path)?, &fields, &[CLIENT])?;
        let (client, columns) = (file.required(CLIENT)?, KEYS.map(|key| file.find(key.0)));
        check_headings(&file, columns.iter().flatten().count())?;
        let mut limits = Self::default();
        while let Some(row) = file.next_row()? {
            let code: ClientCode =
                row.text(client).to_ascii_uppercase().parse().map_err(|why| row.error(format_args!("{why}")))?;
            let mut figures = [-1; KEYS.len()];
            for (n, column) in columns.iter().enumerate() {
                let Some(column) = column.filter(|&column| !row.text(column).is_empty()) else { continue };
                let (field, decimals, set) = KEYS[n];
                let mut alone = Table::default();
                figures[n] = match decimals {
                    0 => row.count(column)?,
                    _ if field.name() == COLLAR.name() => row.percent(column, decimals)?,
                    _ => row.rupees(column, decimals)?,
                };
                set(&mut alone, figures[n]);
                let checked = alone.settings().try_for_each(|(key, _, it)| it.check().map_err(|why| (key, why)));
                checked.map_err(|(key, why)| row.error(format_args!("{key}: {why}")))?;
                limits.has_key[n] = true;
            }
            if limits.rows.insert(code, figures).is_some() {
                return Err(row.error(format_args!("an earlier row is for {code} too")));
            } else if limits.rows.len() > MOST_ROWS {
                return Err(row.error(format_args!("the limit is {MOST_ROWS} rows")));
            }
        }
        Ok(limits)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn table_of(&self, code: ClientCode) -> Option<Table> {
        self.rows.get(&code).map(|figures| table_with(*figures))
    }

    /// A table that has every key which some row has.
    pub fn sample(&self) -> Table {
        table_with(self.has_key.map(|has_it| if has_it { 0 } else { -1 }))
    }
}

/// Enough to tell one edition of the file from another.
impl fmt::Display for ClientLimits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of_row = |(code, figures): (&ClientCode, &Figures)| {
            crc32fast::hash(&[&code.to_bytes(), figures.as_bytes()].concat())
        };
        write!(
            f,
            "{} rows with checksum {:08x}",
            self.rows.len(),
            self.rows.iter().map(of_row).fold(0, u32::wrapping_add)
        )
    }
}

fn table_with(figures: Figures) -> Table {
    let mut table = Table::default();
    KEYS.iter().zip(figures).filter(|(_, figure)| *figure >= 0).for_each(|(key, figure)| key.2(&mut table, figure));
    table
}

/// A misspelt heading would leave a limit off, so the only other column that may be there is the client's name.
fn check_headings(file: &Sheet<'_>, known: usize) -> Result<(), TableError> {
    let (header, keys) = (file.header(), KEYS.map(|key| key.0.name()).join(", "));
    match file.unknown().first() {
        Some(column) => Err(header.error(format_args!("column {column} is none of client, name, {keys}"))),
        None if known == 0 => Err(header.error(format_args!("there is no column of limits: {keys}"))),
        None => Ok(()),
    }
}
