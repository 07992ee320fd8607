//! The `[risk]` table as a whole: what makes it valid, and what its names refer to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use boltline_base::Error;
use boltline_base::document::Document;
use boltline_market::{Instrument, InstrumentId, Instruments, Segment};
use serde::Deserialize;

use super::client_limits::ClientLimits;
use super::collars::Collars;
use super::table::Table;
use super::{OpeningCopy, Rules, Setup};
use crate::client::ClientCode;
use crate::refusal::Scope;

/// The risk limits: the configuration's `[risk]` table and the tables under it.
///
/// A limit that is not set is off. `max_order_qty`, `max_order_value` and `max_open_value` are required for the firm.
///
/// ```
/// let limits: boltline::Limits = r#"
///     max_order_qty = 10000
///     max_order_value = 5000000
///     max_open_value = 100000000
///
///     [strategy.maker]
///     max_rejects = { count = 20, window_ms = 1000 }
/// "#
/// .parse()?;
/// assert_eq!(limits.rows()[3], ("strategy maker".into(), "max_rejects", "20 in 1000 ms".into()));
/// # Ok::<(), boltline::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Table")]
pub struct Limits(pub(super) Table, pub(super) Recalled);

/// What earlier runs have settled about the names and the file that the limits refer to.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Recalled {
    /// Ids that a master has listed as contracts, and so are no misspellings.
    contracts: Arc<BTreeSet<InstrumentId>>,
    /// Holds in place of the file of opening positions.
    pub openings: Option<Arc<OpeningCopy>>,
    /// What the file of clients' limits held when these limits were read.
    pub clients: Arc<ClientLimits>,
}

impl Limits {
    /// Every key that is set, as (scope, key, value), for a person to read. The firm's come first.
    pub fn rows(&self) -> Vec<(String, &'static str, String)> {
        let mut rows = Vec::new();
        for (scope, name, table) in self.tables() {
            let label = if scope == Scope::Firm {
                scope.to_string()
            } else if is_each_client(scope, &name) {
                "each client".into()
            } else {
                format!("{} {}", section(scope), name.escape_debug())
            };
            let text =
                |key, text: String| if key == "client_limits" { format!("{text}, {}", self.1.clients) } else { text };
            rows.extend(table.settings().map(|(key, _, value)| (label.clone(), key, text(key, value.text()))));
        }
        rows
    }

    /// Gives a test of whether an instrument has a collar from the firm's keys or from its underlying's.
    pub(crate) fn collar_test(&self) -> impl Fn(&Instrument) -> bool {
        let collars = Collars::new(&self.0);
        move |instrument| collars.common(instrument, None).is_some()
    }

    /// Makes the paths relative to `base`, the configuration's folder, and reads the clients' limits.
    pub(crate) fn resolve_paths(&mut self, base: &Path) -> Result<(), String> {
        for path in [&mut self.0.opening_positions, &mut self.0.client_limits].into_iter().flatten() {
            *path = base.join(&path);
        }
        if let Some(path) = &self.0.client_limits {
            self.1.clients =
                Arc::new(ClientLimits::read(path).map_err(|why| format!("client_limits {path:?}: {why}"))?);
        }
        Ok(())
    }

    pub(crate) fn opening_positions(&self) -> Option<&Path> {
        self.0.opening_positions.as_deref()
    }

    /// Has rules start from this copy, and leave the file unread.
    pub(crate) fn use_openings(&mut self, copy: OpeningCopy) {
        self.1.openings = Some(Arc::new(copy));
    }

    /// These ids, each with its segment, are passed over if no master lists them.
    pub(crate) fn know_contracts(&mut self, contracts: BTreeSet<InstrumentId>) {
        self.1.contracts = Arc::new(contracts);
    }

    pub(crate) fn names<'a>(&'a self, strategies: &'a [String], instruments: &'a Instruments) -> Names<'a> {
        Names { strategies, instruments, known_contracts: &self.1.contracts }
    }

    /// Checks that every strategy, instrument and group named here exists, and that the opening positions can be read.
    pub(crate) fn validate(
        &self,
        strategies: &[String],
        clients: &[String],
        instruments: &Instruments,
    ) -> Result<(), String> {
        let instruments = Arc::new(instruments.clone());
        let (sessions, reduce_only, firm_reduce_only, previous) = (1, 0, false, None);
        let setup =
            Setup { limits: self, instruments, strategies, clients, sessions, reduce_only, firm_reduce_only, previous };
        Rules::build(setup).map(drop)
    }

    /// A misspelt name would leave its limits off without a word, so it is an error.
    pub(super) fn check_names(&self, names: &Names<'_>) -> Result<(), String> {
        let mut seen = BTreeMap::new();
        for (scope, name, table) in self.tables() {
            let place = |why: String| format!("{}: {why}", heading(scope, &name));
            let named = match scope {
                _ if is_each_client(scope, &name) || names.is_gone(scope, &name) => None,
                Scope::Client => Some(client_code(&name).map_err(place)?.to_words()),
                Scope::Strategy | Scope::Instrument => Some((0, names.index(scope, &name).map_err(place)?)),
                _ => None,
            };
            if let Some(other) = named.and_then(|named| seen.insert((scope as u8, named), name.clone())) {
                return Err(place(format!("{} is the same {scope}", heading(scope, &other))));
            }
            for id in table.restricted.iter().flatten().filter(|id| !names.has_left(**id)) {
                names.instrument(*id).map_err(|why| place(format!("restricted: {why}")))?;
            }
        }
        Ok(())
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = (Scope, String, &Table)> {
        let firm = &self.0;
        let named =
            [(Scope::Strategy, &firm.strategy), (Scope::Client, &firm.client), (Scope::Instrument, &firm.instrument)]
                .into_iter()
                .flat_map(|(scope, tables)| tables.iter().map(move |(name, table)| (scope, name.clone(), table)));
        let groups = firm.underlying.iter().flat_map(|(name, whole)| {
            let each = whole.each_expiry.iter().map(move |table| (format!("{name}.each_expiry"), &**table));
            let dated = whole.expiry.iter().map(move |(date, table)| (format!("{name}.expiry.{date}"), table));
            let expiries = each.chain(dated).map(|(name, table)| (Scope::Expiry, name, table));
            std::iter::once((Scope::Underlying, name.clone(), whole)).chain(expiries)
        });
        let each_client = firm.each_client.iter().map(|table| (Scope::Client, EACH_CLIENT.to_owned(), &**table));
        std::iter::once((Scope::Firm, String::new(), firm)).chain(each_client).chain(named).chain(groups)
    }
}

impl TryFrom<Table> for Limits {
    type Error = String;

    fn try_from(firm: Table) -> Result<Self, String> {
        for key in ["max_order_qty", "max_order_value", "max_open_value"] {
            if firm.settings().all(|(set, ..)| set != key) {
                return Err(format!("[risk]: the required key {key} is missing"));
            }
        }
        let limits = Self(firm, Recalled::default());
        for (scope, name, table) in limits.tables() {
            check_table(scope, table).map_err(|why| format!("{}: {why}", heading(scope, &name)))?;
        }
        Ok(limits)
    }
}

/// Reads the contents of a `[risk]` table, in TOML, without the `risk` prefix.
impl FromStr for Limits {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut limits =
            Self::try_from(Document::parse("the limits", text)?.deserialize::<Table>()?).map_err(Error::config)?;
        limits.resolve_paths(Path::new("")).map_err(Error::config)?;
        Ok(limits)
    }
}

fn check_table(scope: Scope, table: &Table) -> Result<(), String> {
    let nested = table.strategy.len() + table.client.len() + table.instrument.len() + table.underlying.len();
    if scope != Scope::Firm && (nested > 0 || table.each_client.is_some()) {
        return Err("tables for a strategy, client, instrument or underlying belong directly under [risk]".into());
    }
    if scope != Scope::Underlying && (table.each_expiry.is_some() || !table.expiry.is_empty()) {
        return Err("tables for expiries belong directly under [risk.underlying.NAME]".into());
    }
    for (key, scopes, value) in table.settings() {
        if !scopes.contains(&scope) {
            let scopes: Vec<_> = scopes.iter().map(|scope| scope.as_str()).collect();
            return Err(format!("{key} can be set only for the {}", scopes.join(" or ")));
        }
        value.check().map_err(|why| format!("{key}: {why}"))?;
    }
    Ok(())
}

fn heading(scope: Scope, name: &str) -> String {
    match scope {
        Scope::Firm => "[risk]".into(),
        _ if is_each_client(scope, name) => format!("[risk.{name}]"),
        _ => format!("[risk.{}.{}]", section(scope), name.escape_debug()),
    }
}

/// It cannot be taken for a client's code, which has no underscore.
const EACH_CLIENT: &str = "each_client";

fn is_each_client(scope: Scope, name: &str) -> bool {
    scope == Scope::Client && name == EACH_CLIENT
}

/// A client's code as a person may write it in a file.
pub(super) fn client_code(name: &str) -> Result<ClientCode, String> {
    name.to_ascii_uppercase().parse().map_err(|why| format!("{why}"))
}

/// An expiry's table is found under its underlying.
fn section(scope: Scope) -> Scope {
    if scope == Scope::Expiry { Scope::Underlying } else { scope }
}

/// Everything that a limit or an opening position can name.
pub(crate) struct Names<'a> {
    pub strategies: &'a [String],
    pub instruments: &'a Instruments,
    pub(super) known_contracts: &'a BTreeSet<InstrumentId>,
}

impl Names<'_> {
    /// The index of the strategy or the instrument called `name`. Letter case counts only if it must.
    pub fn index(&self, scope: Scope, name: &str) -> Result<u32, String> {
        let known = match scope {
            Scope::Strategy => self.strategies,
            _ => return self.instrument(name.parse().map_err(|why| format!("{why}"))?),
        };
        let mut alike = (0..known.len()).filter(|index| known[*index].eq_ignore_ascii_case(name));
        let index = known.iter().position(|known| known == name).or(alike.next().filter(|_| alike.next().is_none()));
        index.map(|index| index as u32).ok_or_else(|| format!("no {scope} is called {name:?}; there are {known:?}"))
    }

    /// Whether a table is for a contract that has left the masters.
    pub(super) fn is_gone(&self, scope: Scope, name: &str) -> bool {
        scope == Scope::Instrument && name.parse().is_ok_and(|id| self.has_left(id))
    }

    pub fn instrument(&self, id: InstrumentId) -> Result<u32, String> {
        let mut found = Segment::ALL
            .into_iter()
            .filter(|segment| id.segment().is_none_or(|named| named == *segment))
            .filter_map(|segment| Some((segment, self.instruments.index_of(segment, id.get())?)));
        match (found.next(), found.next()) {
            (Some((_, index)), None) => Ok(index),
            (Some((segment, _)), Some(_)) => Err(format!(
                "instrument {} is in two segments; name one, as in \"{}\"",
                id.get(),
                id.in_segment(segment)
            )),
            (None, _) => {
                Err(format!("instrument {id} is in no master file: correct it, or remove it if it has expired"))
            }
        }
    }
}
