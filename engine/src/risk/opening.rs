//! The positions that the day begins with: from their file at the day's first start, and from the journal's copy after.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};

use boltline_market::positions::{self, Position, Summary};
use boltline_market::table::{Row, TableError};
use boltline_market::{Date, InstrumentId, Instruments, Multiplier, Price};

use super::limits::{Names, client_code};
use super::plausible::Plausibility;
use super::references::close;
use super::table::MOST_UNITS;
use super::{Limits, Opening, Owner, Rules};
use crate::client::Client;
use crate::refusal::Scope;

/// How a copy starts. The rest is a file of positions like any other, with the multiplier in its last two columns.
const COPY_HEAD: &str = "Boltline opening positions version 1\ninstrument,qty,price,strategy,client,times,per\n";

const MOST_DOUBTS: usize = 20;

/// One position, in terms that do not depend on the configuration or the masters.
#[derive(Clone, Debug, PartialEq)]
struct Held {
    instrument: InstrumentId,
    strategy: String,
    client: String,
    qty: i64,
    price: Option<Price>,
    multiplier: Option<Multiplier>,
}

/// The day's opening positions, in the form that the journal keeps.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OpeningCopy(Vec<Held>);

impl OpeningCopy {
    /// Undoes [`Rules::opening_record`].
    pub fn parse(record: &[u8]) -> Result<Self, String> {
        if !record.starts_with(COPY_HEAD.as_bytes()) {
            return Err("it is not in a form that this version can read".into());
        }
        let mut all = Vec::new();
        let each = |row: &Row, position: Position<'_>| {
            check_size(row, position.qty)?;
            if position.instrument.segment().is_none() {
                return Err(row.error("the instrument has no segment"));
            }
            let Position { instrument, qty, price, strategy, client, .. } = position;
            let [times, per] = [5, 6].map(|place| row.cell(place).parse().unwrap_or(0));
            let (strategy, client, multiplier) = (strategy.into(), client.into(), Multiplier::new(times, per));
            all.push(Held { instrument, strategy, client, qty, price, multiplier });
            Ok(())
        };
        positions::read(record, each).map_err(|why| why.to_string())?;
        Ok(Self(all))
    }

    fn text(&self) -> String {
        let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
        let mut text = COPY_HEAD.to_owned();
        for Held { instrument, strategy, client, qty, price, multiplier } in &self.0 {
            let (strategy, client) = (quoted(strategy), quoted(client));
            let price = price.map(|price| price.to_string()).unwrap_or_default();
            let (times, per) = multiplier.map_or((0, 0), |it| (it.numerator(), it.denominator()));
            let _ = writeln!(text, "{instrument},{qty},{price},{strategy},{client},{times},{per}");
        }
        text
    }

    /// Adds a placeholder for each instrument held that the masters no longer list.
    pub fn complete(&self, instruments: Instruments) -> Instruments {
        self.0.iter().fold(instruments, |all, held| match held.instrument.segment() {
            Some(segment) => all.with_unlisted(segment, held.instrument.get(), held.multiplier),
            None => all,
        })
    }

    /// A strategy that has left the configuration has no account for its position to count in.
    fn rows(&self, names: &Names<'_>) -> Result<Vec<Opening>, String> {
        let row = |held: &Held| {
            let index = |scope, name: &str| names.index(scope, name).ok().filter(|_| !name.is_empty());
            let instrument = names.instrument(held.instrument)?;
            let owner = Owner {
                strategy: index(Scope::Strategy, &held.strategy).map_or(Owner::NOBODY.strategy, |index| index as u8),
                client: Client::named(&held.client),
            };
            let price_raw = held.price.map(Price::raw).or(close(names.instruments.at(instrument)));
            Ok(Opening { instrument, owner, qty: held.qty, price_raw })
        };
        self.0.iter().map(row).collect()
    }
}

/// What a file of opening positions says.
#[derive(Default)]
pub(crate) struct OpeningFile {
    pub copy: OpeningCopy,
    /// The trading day that it closes.
    pub stamp: Option<Date>,
    /// The contracts whose positions were passed over.
    pub expired: BTreeSet<InstrumentId>,
    /// What deserves a warning: unused columns, and the first few unusual figures.
    pub doubts: Vec<String>,
}

impl OpeningFile {
    /// Empty if the limits name no file.
    pub fn read(limits: &Limits, names: &Names<'_>) -> Result<Self, String> {
        let Some(path) = limits.opening_positions() else { return Ok(Self::default()) };
        let (mut file, mut lines, segments) = (Self::default(), BTreeMap::new(), names.contract_segments());
        let plausibility = Plausibility::new(names.instruments);
        let each = |row: &Row, position: Position<'_>| {
            plausibility.check_identity(row, &position)?;
            if names.has_expired_position(&position, &segments) {
                file.expired.insert(position.instrument);
                return Ok(());
            }
            let held = resolve(row, position, names)?;
            let room = MOST_DOUBTS.saturating_sub(file.doubts.len());
            file.doubts.extend(plausibility.check_figures(row, &position)?.iter().take(room).map(ToString::to_string));
            // A row pasted twice would double a position.
            if let Some(line) = lines.insert((held.instrument, held.strategy.clone(), held.client.clone()), row.line())
            {
                return Err(row.error(format!("line {line} has the same instrument, strategy and client")));
            }
            file.copy.0.extend((held.qty != 0).then_some(held));
            Ok(())
        };
        let about = |what: &dyn Display| format!("opening_positions {path:?}: {what}");
        let read = positions::open(path).and_then(|source| positions::read(source, each));
        let Summary { stamp, unknown } = read.map_err(|why| about(&why))?;
        let unused = (!unknown.is_empty()).then(|| format!("these columns are not used: {}", unknown.join(", ")));
        let doubts = unused.iter().chain(&file.doubts).map(|doubt| about(doubt)).collect();
        Ok(Self { stamp, doubts, ..file })
    }

    /// Every instrument that it names.
    pub fn instruments(&self) -> impl Iterator<Item = InstrumentId> {
        self.copy.0.iter().map(|held| held.instrument).chain(self.expired.iter().copied())
    }
}

fn resolve(row: &Row, position: Position<'_>, names: &Names<'_>) -> Result<Held, TableError> {
    let strategy = match position.strategy {
        "" => Ok(String::new()),
        given => names.index(Scope::Strategy, given).map(|index| names.strategies[index as usize].clone()),
    };
    let client = if position.client.is_empty() {
        Ok(String::new())
    } else {
        client_code(position.client).map(|it| it.to_string())
    };
    let listed = names.instruments.at(names.instrument(position.instrument).map_err(|why| row.error(why))?);
    check_size(row, position.qty)?;
    if let Some(price) = position.price.filter(|price| *price < Price::ZERO) {
        return Err(row.error(format_args!("price {price} is negative")));
    }
    Ok(Held {
        instrument: listed.id(),
        strategy: strategy.map_err(|why| row.error(why))?,
        client: client.map_err(|why| row.error(why))?,
        qty: position.qty,
        price: position.price.or(close(listed).map(Price::from_raw)),
        multiplier: listed.multiplier(),
    })
}

fn check_size(row: &Row, qty: i64) -> Result<(), TableError> {
    if (-MOST_UNITS..=MOST_UNITS).contains(&qty) {
        Ok(())
    } else {
        Err(row.error(format_args!("qty {qty} is beyond the limit of {MOST_UNITS}")))
    }
}

/// The opening positions of one run, and the file that its limits named.
pub(super) struct Openings {
    path: Option<PathBuf>,
    copy: OpeningCopy,
    pub rows: Vec<Opening>,
}

impl Openings {
    pub fn new(limits: &Limits, names: &Names<'_>) -> Result<Self, String> {
        let copy = match &limits.1.openings {
            Some(recorded) => OpeningCopy::clone(recorded),
            None => OpeningFile::read(limits, names)?.copy,
        };
        Ok(Self { path: limits.opening_positions().map(Path::to_owned), rows: copy.rows(names)?, copy })
    }

    /// New limits may leave the key out, but one that names another file must not seem to have loaded it.
    pub fn check_unchanged(&self, path: Option<&Path>) -> Result<(), String> {
        match path {
            Some(path) if path.file_name() != self.path.as_deref().and_then(Path::file_name) => Err(format!(
                "opening_positions is read only at the start of the day, so {path:?} cannot be loaded: \
                 name it once the engine has stopped"
            )),
            _ => Ok(()),
        }
    }
}

impl Rules {
    /// The opening positions as text that stands alone, for the journal. `boltline_market::positions` can read it too.
    pub fn opening_record(&self) -> Vec<u8> {
        self.openings.as_ref().map_or_else(|| COPY_HEAD.to_owned(), |openings| openings.copy.text()).into_bytes()
    }
}
