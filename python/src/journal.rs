//! A day's journals, read into columns.

use std::path::PathBuf;

use boltline::journal::{Entry, EntryKind, Folder, Reader, Request, Terms};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::arguments::{Day, invalid};
use crate::errors::{ConfigError, OrRaise};
use crate::events::{KINDS, field, kind_name};
use crate::results::{Object, ToPython, repr};

/// How many entries are read between two looks at signals.
const ENTRIES_A_TURN: usize = 4096;

const ENTRY_COLUMNS: [&str; 4] = ["time_ns", "session", "segment", "strategy"];
const REQUEST_COLUMNS: [&str; 10] =
    ["cmd", "id", "instrument", "side", "qty", "price", "trigger", "tif", "client", "by_engine"];
const EVENT_COLUMNS: [&str; 4] = ["seq", "kind", "id", "instrument"];
/// These are the event's fields of the same names.
const EVENT_FIELDS: [&str; 7] = ["side", "qty", "price", "leaves", "client", "reason", "text"];

/// The journals of one trading day. Reading changes no file, so it is safe beside a running engine.
#[pyclass(frozen, module = "boltline")]
pub struct Journal {
    folder: Folder,
    day: boltline::Date,
    #[pyo3(get)]
    sessions: Vec<String>,
}

#[pymethods]
impl Journal {
    #[new]
    #[pyo3(signature = (path, day = None))]
    fn new(path: PathBuf, day: Option<Day>) -> PyResult<Self> {
        let folder = if path.is_dir() { Folder::new(path) } else { Folder::of_config(path).or_raise()? };
        let days = folder.days().or_raise()?;
        let Some(day) = day.map(|it| it.0).or(days.last().copied()).filter(|day| days.contains(day)) else {
            let of_day = day.map(|Day(day)| format!(" of {day}")).unwrap_or_default();
            return Err(ConfigError::new_err(format!("{} has no journal{of_day}", folder.path().display())));
        };
        Ok(Self { sessions: folder.sessions(day).or_raise()?, folder, day })
    }

    #[getter]
    fn day<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.day.to_python(py)
    }

    fn days<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.folder.days().or_raise()?.to_python(py)
    }

    fn requests<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let table = Table::new(py, &[&ENTRY_COLUMNS, &REQUEST_COLUMNS]);
        self.for_each(py, |entry| match entry.kind() {
            EntryKind::Request(request) if request.terms().is_empty() => table.add_request(entry, request, None),
            EntryKind::Request(request) => {
                request.terms().iter().try_for_each(|terms| table.add_request(entry, request, Some(terms)))
            }
            _ => Ok(()),
        })?;
        table.into_dict()
    }

    #[pyo3(signature = (*kinds))]
    fn events<'py>(&self, py: Python<'py>, kinds: Vec<String>) -> PyResult<Bound<'py, PyDict>> {
        if let Some(unknown) = kinds.iter().find(|kind| !KINDS.contains(&kind.as_str())) {
            return Err(invalid(format_args!("{unknown:?} is not a kind of event: they are {}", KINDS.join(", "))));
        }
        let table = Table::new(py, &[&ENTRY_COLUMNS, &EVENT_COLUMNS, &EVENT_FIELDS, &["json"]]);
        self.for_each(py, |entry| match entry.kind() {
            EntryKind::Event { seq, event, .. }
                if kinds.is_empty() || kinds.iter().any(|it| it == kind_name(event)) =>
            {
                table.add_event(entry, *seq, event)
            }
            _ => Ok(()),
        })?;
        table.into_dict()
    }

    fn __repr__(slf: &Bound<'_, Self>) -> PyResult<String> {
        repr(slf, &["day", "sessions"])
    }
}

impl Journal {
    /// Visits every session's entries, merged by time.
    fn for_each(&self, py: Python<'_>, mut visit: impl FnMut(&Entry) -> PyResult<()>) -> PyResult<()> {
        let open = |session: &String| {
            let mut reader = Reader::open(self.folder.journal(self.day, session))?;
            Ok((reader.read()?, reader))
        };
        let mut readers = self.sessions.iter().map(open).collect::<Result<Vec<_>, boltline::Error>>().or_raise()?;
        loop {
            let entries = py.detach(|| read_some(&mut readers)).or_raise()?;
            if entries.is_empty() {
                return Ok(());
            }
            entries.iter().try_for_each(&mut visit)?;
            py.check_signals()?;
        }
    }
}

/// Each reader comes with its next entry.
fn read_some(readers: &mut [(Option<Entry>, Reader)]) -> Result<Vec<Entry>, boltline::Error> {
    let mut entries = Vec::new();
    while entries.len() < ENTRIES_A_TURN {
        let unfinished = readers.iter_mut().filter(|(next, _)| next.is_some());
        let Some((next, reader)) = unfinished.min_by_key(|(next, _)| next.as_ref().map(Entry::time_ns)) else { break };
        entries.extend(std::mem::replace(next, reader.read()?));
    }
    Ok(entries)
}

/// `id` and `instrument` are 0 where there is none. With a gap pandas would make them floats, and round them.
struct Table<'py> {
    py: Python<'py>,
    columns: Vec<(&'static str, Bound<'py, PyList>)>,
}

impl<'py> Table<'py> {
    fn new(py: Python<'py>, names: &[&[&'static str]]) -> Self {
        Self { py, columns: names.concat().into_iter().map(|name| (name, PyList::empty(py))).collect() }
    }

    fn add_request(&self, entry: &Entry, request: &Request, terms: Option<&Terms>) -> PyResult<()> {
        let cells: [&dyn ToPython; REQUEST_COLUMNS.len()] = [
            &request.cmd(),
            &request.id(),
            &terms.map_or(0, |it| it.instrument().get()),
            &terms.map(Terms::side),
            &terms.map(Terms::qty),
            &terms.and_then(Terms::price),
            &terms.and_then(Terms::trigger),
            &terms.and_then(Terms::tif),
            &request.client_code(),
            &request.is_by_engine(),
        ];
        self.add(entry, cells.into_iter().map(|cell| cell.to_python(self.py)))
    }

    fn add_event(&self, entry: &Entry, seq: u64, event: &boltline::EventKind) -> PyResult<()> {
        let py = self.py;
        let number = |name| field(py, event, name)?.extract::<Option<u64>>().map(Option::unwrap_or_default);
        let cells: [&dyn ToPython; EVENT_COLUMNS.len()] =
            [&seq, &kind_name(event), &number("id")?, &number("instrument")?];
        let fields = EVENT_FIELDS.into_iter().map(|name| field(py, event, name));
        let json = serde_json::to_string(event).map_err(invalid)?.to_python(py);
        self.add(entry, cells.into_iter().map(|cell| cell.to_python(py)).chain(fields).chain([json]))
    }

    fn add(&self, entry: &Entry, rest: impl Iterator<Item = Object<'py>>) -> PyResult<()> {
        let cells: [&dyn ToPython; ENTRY_COLUMNS.len()] =
            [&entry.time_ns(), &entry.run().session(), &entry.run().segment(), &entry.strategy()];
        let cells = cells.into_iter().map(|cell| cell.to_python(self.py)).chain(rest);
        self.columns.iter().zip(cells).try_for_each(|((_, column), cell)| column.append(cell?))
    }

    fn into_dict(self) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(self.py);
        self.columns.into_iter().try_for_each(|(name, column)| dict.set_item(name, column)).map(|()| dict)
    }
}
