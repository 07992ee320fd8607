//! `master.db`, BOW's list of instruments.

pub(crate) mod tables;

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use boltline_base::Error;
use boltline_market::Qty;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use self::tables::{Role, TABLES, Table};
use crate::assumed;
use crate::decimal::Decimal;
use crate::ids::{Key, Market};
use crate::instrument::{Instrument, date_at};

const MAX_UNZIPPED_BYTES: u64 = 2 << 30;
/// For each table.
const MAX_FOUND: usize = 50_000;
const EQUALS: &str = "COLLATE NOCASE = ?1";

/// An open master, which is only ever read. A table that the file lacks has no instruments.
pub struct Master {
    connection: Connection,
    path: PathBuf,
    views: Vec<View>,
    _unzipped: Option<NamedTempFile>,
}

/// A table, and its columns as this file spells them.
struct View {
    table: &'static Table,
    names: Vec<String>,
    places: Vec<(Role, usize)>,
}

impl Master {
    /// Opens an SQLite file, or a zip archive that holds one.
    pub fn open(path: impl AsRef<Path>) -> Result<Master, Error> {
        let path = path.as_ref();
        let unzipped = unzip(path).map_err(|why| unreadable(path, why))?;
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        // SQLite would take a relative path that starts with `file:` for a URI.
        let plain = Path::new(".").join(unzipped.as_ref().map_or(path, NamedTempFile::path));
        let connection = Connection::open_with_flags(plain, flags).map_err(|why| unreadable(path, why))?;
        let mut views = Vec::new();
        for table in TABLES {
            views.extend(View::of(&connection, table).map_err(|why| unreadable(path, why))?);
        }
        if views.is_empty() {
            return Err(unreadable(path, "it has none of the tables of BOW's master, such as SQLiteSecurities"));
        }
        Ok(Master { connection, path: path.to_owned(), views, _unzipped: unzipped })
    }

    /// The instrument with this key.
    pub fn get(&self, key: Key) -> Result<Option<Instrument>, Error> {
        let is_its = |view: &&View| (view.table.exchange, view.table.market) == (key.exchange, key.market);
        Ok(self.select(self.views.iter().filter(is_its), &[Role::Token], EQUALS, &key.token.to_string())?.pop())
    }

    /// The instruments, in any market, that have this token of BOW's.
    pub fn with_token(&self, token: i64) -> Result<Vec<Instrument>, Error> {
        self.select(&self.views, &[Role::Token], EQUALS, &token.to_string())
    }

    /// The instruments, in any market, that have this code of their exchange's.
    pub fn with_exchange_token(&self, token: i64) -> Result<Vec<Instrument>, Error> {
        self.select(&self.views, &[Role::ExchangeToken], EQUALS, &token.to_string())
    }

    /// The instruments with this symbol or name, in any letter case.
    pub fn with_symbol(&self, symbol: &str) -> Result<Vec<Instrument>, Error> {
        self.select(&self.views, &[Role::Symbol, Role::Name], EQUALS, symbol)
    }

    /// The instruments whose symbol or name starts with `text`, in any letter case.
    pub fn search(&self, text: &str) -> Result<Vec<Instrument>, Error> {
        let pattern = text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_") + "%";
        self.select(&self.views, &[Role::Symbol, Role::Name], "LIKE ?1 ESCAPE '\\'", &pattern)
    }

    fn select<'a>(
        &self,
        views: impl IntoIterator<Item = &'a View>,
        roles: &[Role],
        test: &str,
        value: &str,
    ) -> Result<Vec<Instrument>, Error> {
        let mut found = Vec::new();
        for view in views {
            let name = view.table.name;
            let columns = roles.iter().filter_map(|&role| Some(view.names[view.place(role)?].replace('"', "\"\"")));
            let tests: Vec<_> = columns.map(|column| format!("trim(\"{column}\") {test}")).collect();
            let query = format!("SELECT * FROM {name} WHERE {} LIMIT {}", tests.join(" OR "), MAX_FOUND + 1);
            let rows = self.connection.prepare(&query).and_then(|mut statement| {
                let texts =
                    |row: &rusqlite::Row<'_>| (0..view.names.len()).map(|at| row.get_ref(at).map(text)).collect();
                statement.query_map([value], texts)?.collect::<Result<Vec<Vec<String>>, _>>()
            });
            let rows = rows.map_err(|why| unreadable(&self.path, format_args!("{name}: {why}")))?;
            if rows.len() > MAX_FOUND {
                return Err(Error::config(format_args!(
                    "more than {MAX_FOUND} rows of {name} match: give more letters"
                )));
            }
            found.extend(rows.into_iter().filter_map(|row| view.instrument(row)));
        }
        Ok(found)
    }
}

impl View {
    fn of(connection: &Connection, table: &'static Table) -> Result<Option<View>, Box<dyn std::error::Error>> {
        let is_there = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?1 COLLATE NOCASE";
        if !connection.prepare(is_there)?.exists([table.name])? {
            return Ok(None);
        }
        let statement = connection.prepare(&format!("SELECT * FROM {}", table.name))?;
        let names: Vec<String> = statement.column_names().map(str::to_owned).collect();
        let mut places = Vec::new();
        for &(role, column) in table.columns {
            match names.iter().position(|name| skeleton(name) == skeleton(column)) {
                Some(place) => places.push((role, place)),
                None if [Role::Token, Role::ExchangeToken, Role::Symbol].contains(&role) => {
                    return Err(format!("{} has no column {column}", table.name).into());
                }
                None => {}
            }
        }
        Ok(Some(View { table, names, places }))
    }

    fn place(&self, role: Role) -> Option<usize> {
        self.places.iter().find(|(known, _)| *known == role).map(|(_, place)| *place)
    }

    /// `None` for a row without a token, or for a share that is not on this view's exchange.
    fn instrument(&self, row: Vec<String>) -> Option<Instrument> {
        let Table { exchange, market, strike_scale, .. } = *self.table;
        let text = |role| self.place(role).map_or("", |place| &row[place]).to_owned();
        let positive = |role| Decimal::read(&text(role)).filter(|number| *number > Decimal::ZERO);
        let whole = |role| positive(role)?.to_int();
        let factor = |role| if self.table.column(role).is_some() { positive(role) } else { Some(1.into()) };
        let multiplier = || Some(factor(Role::Multiplier)?.over(factor(Role::Divisor)?.to_int()?));
        let option_type = Some(text(Role::OptionType)).filter(|word| word != "XX").unwrap_or_default();
        let key = Key::new(whole(Role::Token)?, exchange, market);
        // The master has no face values.
        let is_clean = assumed::has_clean_price(key, &text(Role::Group));
        Some(Instrument {
            key,
            exchange_token: whole(Role::ExchangeToken).or((market != Market::Equity).then_some(0))?,
            symbol: text(Role::Symbol),
            name: text(Role::Name),
            series: text(Role::Series),
            group: text(Role::Group),
            isin: text(Role::Isin),
            instrument_type: text(Role::InstrumentType),
            expiry: whole(Role::Expiry).and_then(|seconds| date_at(exchange, seconds)),
            expiry_seconds: whole(Role::Expiry),
            strike: positive(Role::Strike).and_then(|strike| strike.over(strike_scale).to_price()),
            option_type,
            lot: whole(Role::Lot).map(Qty::new),
            tick: positive(Role::Tick).and_then(|tick| tick.over(assumed::tick_scale(exchange, market)).to_price()),
            multiplier: multiplier().filter(|multiplier| *multiplier > Decimal::ZERO && !is_clean),
            columns: self.names.iter().cloned().zip(row).collect(),
        })
    }
}

/// A column's name without letter case, spaces or doubled letters, none of which the specification gives reliably.
fn skeleton(name: &str) -> Vec<u8> {
    let mut letters: Vec<u8> = name.to_ascii_lowercase().bytes().filter(u8::is_ascii_alphanumeric).collect();
    letters.dedup();
    letters
}

fn text(value: ValueRef<'_>) -> String {
    match value {
        ValueRef::Null => String::new(),
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => number.to_string(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => String::from_utf8_lossy(bytes).trim().to_owned(),
    }
}

/// The database in a zip archive, or `None` if `path` is no archive.
fn unzip(path: &Path) -> io::Result<Option<NamedTempFile>> {
    // Opening a named pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let (mut file, mut magic) = (File::open(path)?, [0; 2]);
    if file.read_exact(&mut magic).is_err() || magic != *b"PK" {
        return Ok(None);
    }
    let mut archive = zip::ZipArchive::new(file)?;
    for index in 0..archive.len() {
        let (mut entry, mut magic) = (archive.by_index(index)?, [0; 16]);
        if entry.read_exact(&mut magic).is_ok() && magic == *b"SQLite format 3\0" {
            let mut copy = NamedTempFile::new()?;
            if io::copy(&mut magic.chain(entry).take(MAX_UNZIPPED_BYTES + 1), &mut copy)? > MAX_UNZIPPED_BYTES {
                return Err(io::Error::other(format!("it unzips to more than {MAX_UNZIPPED_BYTES} bytes")));
            }
            return Ok(Some(copy));
        }
    }
    Err(io::Error::other("the archive holds no SQLite file"))
}

fn unreadable(path: &Path, why: impl Display) -> Error {
    Error::config(format_args!("the master {} cannot be read: {why}", path.display()))
}
