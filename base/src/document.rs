//! The configuration as a TOML document, so that each complaint can name its file, line and key.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use zeroize::Zeroizing;

use crate::error::Error;
use crate::text;

const MAX_NAME_LEN: usize = 32;
const MAX_FILE_BYTES: usize = 64 << 10;
const MAX_HOSTS: usize = 16;

/// The text of a tool's configuration file.
pub fn read(path: &Path) -> Result<Zeroizing<String>, Error> {
    let unreadable = |why| Error::config(format_args!("{} cannot be read: {why}", path.display()));
    Ok(text::decode(&text::read(path, MAX_FILE_BYTES).map_err(unreadable)?))
}

/// A parsed file.
pub struct Document<'a> {
    name: &'a str,
    text: &'a str,
    root: DeTable<'a>,
}

impl<'a> Document<'a> {
    /// `name` is what complaints call the file.
    pub fn parse(name: &'a str, text: &'a str) -> Result<Document<'a>, Error> {
        let mut document = Document { name, text, root: DeTable::new() };
        match DeTable::parse(text) {
            Ok(root) => document.root = root.into_inner(),
            // The parser's own rendering quotes the line, which may hold a password. Its message does not.
            Err(error) => return Err(document.error(error.span().map(|span| span.start), "", error.message())),
        }
        Ok(document)
    }

    /// The whole file as a `T`. A complaint never quotes a password.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        toml::from_str(self.text).map_err(|error| {
            let span = error.span().filter(|span| !span.is_empty());
            let key = span.as_ref().and_then(|span| key_in_table(&self.root, span)).unwrap_or_default();
            let why = if is_about_a_password(&key) {
                "a password is never written here: give the name of a variable or a file, in quotes, to a key such \
                 as `password_env` or `password_file`"
                    .to_owned()
            } else {
                error.message().replace("unknown field", "unknown key").replace("missing field", "missing key")
            };
            self.error(span.map(|span| span.start), &key, why)
        })
    }

    /// The table that holds all the others.
    pub fn top(&self) -> Place<'_> {
        Place { document: self, path: String::new(), table: Some(&self.root), start: None }
    }

    fn error(&self, offset: Option<usize>, key: &str, why: impl Display) -> Error {
        let line_at = |offset| self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        let line = offset.map(|offset| format!(", line {}", line_at(offset))).unwrap_or_default();
        let key = if key.is_empty() { String::new() } else { format!("`{key}`: ") };
        Error::config(format_args!("{}{line}: {key}{why}", self.name))
    }
}

/// Judges the last part of a dotted path alone, since the others may be names that the user chose.
fn is_about_a_password(path: &str) -> bool {
    let key = path.rsplit('.').next().unwrap_or(path).to_ascii_lowercase();
    key.split(['_', '-']).any(|word| word.contains("passw") || ["pass", "pwd", "secret"].contains(&word))
}

/// The dotted path of the innermost key that `span` lies in.
fn key_in_table(table: &DeTable<'_>, span: &Range<usize>) -> Option<String> {
    table.iter().find_map(|(key, value)| {
        let inner = key_in_value(value, span).or_else(|| key.span().contains(&span.start).then(String::new))?;
        Some(join(key.get_ref(), &inner))
    })
}

fn key_in_value(value: &toml::Spanned<DeValue<'_>>, span: &Range<usize>) -> Option<String> {
    let inner = match value.get_ref() {
        DeValue::Table(table) => key_in_table(table, span),
        DeValue::Array(items) => items.iter().find_map(|item| key_in_value(item, span)),
        _ => None,
    };
    inner.or_else(|| value.span().contains(&span.start).then(String::new))
}

fn join(outer: &str, inner: &str) -> String {
    let dot = if outer.is_empty() || inner.is_empty() { "" } else { "." };
    format!("{outer}{dot}{inner}")
}

/// One table of the document, with the checks that many keys share.
pub struct Place<'a> {
    document: &'a Document<'a>,
    path: String,
    table: Option<&'a DeTable<'a>>,
    start: Option<usize>,
}

impl<'a> Place<'a> {
    /// The table `[key]`.
    pub fn table(&self, key: &str) -> Place<'a> {
        self.enter(key, self.value(key))
    }

    /// Pairs each of `items` with the table `[[key]]` that it came from.
    pub fn each<T>(&self, key: &'static str, items: Vec<T>) -> impl Iterator<Item = (T, Place<'a>)> {
        let tables = self.value(key).and_then(|value| value.get_ref().as_array());
        (0..)
            .zip(items)
            .map(move |(index, item): (usize, T)| (item, self.enter(key, tables.and_then(|t| t.get(index)))))
    }

    /// A complaint about `key`, at its line, or at the table's if the key is absent.
    pub fn error(&self, key: &str, why: impl Display) -> Error {
        let offset = self.value(key).map(|value| value.span().start).or(self.start);
        self.document.error(offset, &join(&self.path, key), why)
    }

    /// Checks that the `value` of `key` is in `range`.
    pub fn within<T: PartialOrd + Display>(&self, key: &str, value: T, range: RangeInclusive<T>) -> Result<T, Error> {
        if range.contains(&value) {
            return Ok(value);
        }
        Err(self.error(key, format_args!("must be from {} to {}, not {value}", range.start(), range.end())))
    }

    /// Checks how many of `key` there are.
    pub fn count(&self, key: &str, count: usize, range: RangeInclusive<usize>) -> Result<(), Error> {
        if range.contains(&count) {
            return Ok(());
        }
        Err(self.error(key, format_args!("give {} to {} of these, not {count}", range.start(), range.end())))
    }

    /// Checks text that goes into a field of `len` bytes, whose valid characters `described` lists.
    pub fn text(
        &self,
        key: &str,
        text: String,
        len: RangeInclusive<usize>,
        (valid, described): (fn(u8) -> bool, &str),
    ) -> Result<String, Error> {
        if len.contains(&text.len()) && text.bytes().all(valid) {
            return Ok(text);
        }
        Err(self.error(key, format_args!("must be {} to {} characters from {described}", len.start(), len.end())))
    }

    /// Checks the key `hosts`, a list of hosts with their ports.
    pub fn hosts(&self, hosts: Vec<String>) -> Result<Vec<String>, Error> {
        self.count("hosts", hosts.len(), 1..=MAX_HOSTS)?;
        let is_name = |name: &str| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'/');
        let is_valid = |(name, port): (&str, &str)| is_name(name) && matches!(port.parse::<u16>(), Ok(1..));
        match hosts.iter().find(|host| !host.rsplit_once(':').is_some_and(is_valid)) {
            Some(host) => Err(self.error("hosts", format_args!("\"{host}\" is not a host and a port, as HOST:PORT"))),
            None => Ok(hosts),
        }
    }

    /// Checks the key `name`. Names become file names, so they differ by more than letter case.
    pub fn name<'t>(&self, name: String, mut taken: impl Iterator<Item = &'t String>) -> Result<String, Error> {
        let valid = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
        let name = self.text("name", name, 1..=MAX_NAME_LEN, (valid, "A-Z, a-z, 0-9, _ and -"))?;
        match taken.find(|other| other.eq_ignore_ascii_case(&name)) {
            Some(other) => Err(self.error("name", format_args!("\"{other}\" is already taken"))),
            None => Ok(name),
        }
    }

    fn value(&self, key: &str) -> Option<&'a toml::Spanned<DeValue<'a>>> {
        self.table?.get(key)
    }

    fn enter(&self, key: &str, value: Option<&'a toml::Spanned<DeValue<'a>>>) -> Place<'a> {
        Place {
            document: self.document,
            path: join(&self.path, key),
            table: value.and_then(|value| value.get_ref().as_table()),
            start: value.map(|value| value.span().start).or(self.start),
        }
    }
}
