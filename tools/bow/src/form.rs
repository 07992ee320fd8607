//! A servlet's declaration, and a request to one.

use std::fmt::{self, Display};

use boltline_base::Error;
use zeroize::Zeroizing;

use crate::assumed::SEPARATORS;
use crate::field::Kind;
use crate::reply::{CallError, FromReply, PartLayout, Reply};

/// More than a market watch has columns.
const MAX_ROWS: usize = 500;
const MAX_VALUE_BYTES: usize = 4096;

pub(crate) struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) is_needed: bool,
    /// `None` leaves it out.
    pub(crate) default: Option<&'static str>,
}

/// The parameters of a servlet, or of one row of it.
pub(crate) struct Group {
    pub(crate) typed: &'static [Parameter],
    /// Those that have no method: `Name=default`, or `Name` for one that is left out, between spaces.
    pub(crate) plain: &'static str,
}

impl Group {
    fn parameters(&self) -> impl Iterator<Item = Parameter> {
        let plain = self.plain.split_whitespace().map(|word| {
            let (name, default) = word.split_once('=').map_or((word, None), |(name, default)| (name, Some(default)));
            Parameter { name, kind: Kind::Keys, is_needed: false, default }
        });
        self.typed.iter().map(|parameter| Parameter { ..*parameter }).chain(plain)
    }
}

/// Parameters that repeat, with the row's number after each name.
pub(crate) struct Rows {
    pub(crate) group: &'static Group,
    /// The parameter that counts them.
    pub(crate) count: &'static str,
    /// 0, or 1 where the first row has no number.
    pub(crate) first: usize,
}

impl Rows {
    fn suffix(&self, index: usize) -> String {
        if self.first == 1 && index == 0 { String::new() } else { (self.first + index).to_string() }
    }
}

/// One of BOW's servlets. [`servlets::all`](crate::servlets::all) gives them.
pub struct Servlet {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) group: &'static Group,
    pub(crate) rows: Option<Rows>,
    pub(crate) parts: &'static [PartLayout],
}

impl Servlet {
    /// The last part of its URL.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it does, in a sentence.
    pub fn summary(&self) -> &'static str {
        self.summary.trim()
    }

    /// Each parameter's name, and a few words on what it takes. `{n}` stands for the number of a row.
    pub fn parameters(&self) -> Vec<(String, String)> {
        let describe = |parameter: Parameter, suffix: &str| {
            let usage = match parameter.default {
                _ if parameter.is_needed => "required".to_owned(),
                None => "left out".to_owned(),
                Some("") => "blank".to_owned(),
                Some(default) => format!("default {default}"),
            };
            (format!("{}{suffix}", parameter.name), format!("{}; {usage}", parameter.kind.described()))
        };
        let repeated = self.rows.iter().flat_map(|rows| rows.group.parameters()).map(|each| describe(each, "{n}"));
        self.group.parameters().map(|each| describe(each, "")).chain(repeated).collect()
    }

    /// Whether a parameter is a password, which has no place on a command line.
    pub fn is_secret(&self, parameter: &str) -> bool {
        self.group.parameters().any(|each| each.kind == Kind::Secret && each.name.eq_ignore_ascii_case(parameter))
    }

    /// Reads the body of its reply.
    pub fn read_reply(&self, text: &str) -> Result<Reply, CallError> {
        Reply::parse(self.name, self.parts, text)
    }
}

impl fmt::Debug for Servlet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name)
    }
}

/// The values that have been given, by parameter.
#[derive(Clone, Default)]
pub(crate) struct Values(Vec<(&'static str, Zeroizing<String>)>);

impl Values {
    pub(crate) fn set(&mut self, name: &'static str, value: impl Display) {
        self.0.retain(|(known, _)| *known != name);
        self.0.push((name, value.to_string().into()));
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, value)| value.as_str())
    }
}

impl fmt::Debug for Values {
    /// Only the names, since a value may be a password.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.0.iter().map(|(name, _)| name)).finish()
    }
}

/// A request to any servlet, with its parameters by name.
#[derive(Clone, Debug)]
pub struct Form {
    pub(crate) servlet: &'static Servlet,
    pub(crate) values: Values,
    pub(crate) rows: Vec<Values>,
}

/// A typed request, from [`servlets`](crate::servlets). No other type can be one.
pub trait Request: Into<Form> + Sealed {
    /// What the servlet answers.
    type Reply: FromReply;
}

/// No other crate can name it.
pub trait Sealed {}

impl Form {
    /// With every parameter at its default.
    pub fn new(servlet: &'static Servlet) -> Form {
        Form { servlet, values: Values::default(), rows: Vec::new() }
    }

    /// Gives a parameter, named in any letter case, a value as the wire has it. An exchange, a market, a side and a
    /// product may also be named.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let servlet = self.servlet;
        let own = servlet.group.parameters().find(|each| each.name.eq_ignore_ascii_case(name)).map(|each| (each, None));
        let in_a_row = || {
            let rows = servlet.rows.as_ref()?;
            let placed = rows.group.parameters().filter_map(|each| {
                let (_, suffix) =
                    name.split_at_checked(each.name.len()).filter(|(stem, _)| stem.eq_ignore_ascii_case(each.name))?;
                Some((each, Some((0..MAX_ROWS).find(|&index| rows.suffix(index) == suffix)?)))
            });
            placed.max_by_key(|(each, _)| each.name.len())
        };
        let unknown = || Error::config(format_args!("{} has no parameter \"{name:.40}\"", servlet.name));
        let (parameter, index) = own.or_else(in_a_row).ok_or_else(unknown)?;
        let wire = Zeroizing::new(match parameter.kind.read(value) {
            Some(read) if parameter.kind != Kind::Secret => read.wire(),
            // A filter takes these for "all".
            _ if parameter.kind == Kind::Secret || !parameter.is_needed && ["", "0"].contains(&value) => {
                value.to_owned()
            }
            _ => return Err(Error::config(format_args!("{name} must be {}", parameter.kind.described()))),
        });
        let values = index.map_or(&mut self.values, |index| {
            self.rows.resize(self.rows.len().max(index + 1), Values::default());
            &mut self.rows[index]
        });
        values.set(parameter.name, &*wire);
        Ok(())
    }

    /// The body of the POST, with any password in it. `session_key` is empty during a login.
    pub fn encode(&self, session_key: &str) -> Result<String, Error> {
        self.body(session_key).map(|mut body| std::mem::take(&mut *body))
    }

    pub(crate) fn body(&self, session_key: &str) -> Result<Zeroizing<String>, Error> {
        let refuse = |why: &dyn Display| Error::config(format_args!("{}: {why}", self.servlet.name));
        // Roomy, so that growing leaves no copy of a password behind.
        let mut text = Zeroizing::new(String::with_capacity(4096));
        let mut body = form_urlencoded::Serializer::new(&mut *text);
        let mut groups = vec![(self.servlet.group, &self.values, String::new())];
        if let Some(rows) = &self.servlet.rows {
            if !(1..=MAX_ROWS).contains(&self.rows.len()) {
                return Err(refuse(&format_args!("it takes 1 to {MAX_ROWS} rows, not {}", self.rows.len())));
            }
            body.append_pair(rows.count, &self.rows.len().to_string());
            groups.extend(self.rows.iter().enumerate().map(|(index, values)| (rows.group, values, rows.suffix(index))));
        }
        for (group, values, suffix) in groups {
            for parameter in group.parameters() {
                let name = format!("{}{suffix}", parameter.name);
                let Some(value) = values.get(parameter.name).or(parameter.default) else {
                    if parameter.is_needed {
                        return Err(refuse(&format_args!("{name} is required")));
                    }
                    continue;
                };
                let may_hold_keys = matches!(parameter.kind, Kind::Keys | Kind::Key);
                check_text(value, may_hold_keys).map_err(|why| refuse(&format_args!("{name} {why}")))?;
                body.append_pair(&name, value);
            }
        }
        // 1.1.96 differs from 1.1.94 only by this.
        if self.servlet.name == "AddArbitrageMarketWatchTokens" && self.rows.len() > 1 {
            body.append_pair("MultiSelect", "Y");
        }
        body.append_pair("SessionKey", session_key).append_pair("Thick Client", "Y");
        Ok(text)
    }
}

/// Whether text can travel. The complaint never quotes it, since it may be a password.
pub(crate) fn check_text(text: &str, may_hold_keys: bool) -> Result<(), &'static str> {
    if text.contains(|character| SEPARATORS.contains(&character) && !(may_hold_keys && character == '^')) {
        Err("holds one of BOW's separators, which are |, ~ and ^")
    } else if !text.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ') {
        Err("holds a line break or another character that is not printable ASCII")
    } else if text.len() > MAX_VALUE_BYTES {
        Err("is longer than 4096 characters")
    } else {
        Ok(())
    }
}
