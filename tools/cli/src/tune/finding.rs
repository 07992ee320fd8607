//! The result of one check.

use serde::Serialize;

use super::host::Known;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Ok,
    Fix,
    /// The host does not say.
    Unknown,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Fix => "fix",
            Self::Unknown => "unknown",
        }
    }
}

/// What a check saw, in words.
pub enum Seen {
    Good(String),
    Bad(String),
}

impl Seen {
    pub fn good_if(is_good: bool, text: String) -> Self {
        if is_good { Self::Good(text) } else { Self::Bad(text) }
    }
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub verdict: Verdict,
    pub found: String,
    /// Absent only if all is well.
    pub fix: Option<String>,
}

impl Finding {
    pub fn new(check: &'static str, seen: Known<Seen>, fix: impl Into<String>) -> Self {
        let (verdict, found) = match seen {
            Ok(Seen::Good(text)) => (Verdict::Ok, text),
            Ok(Seen::Bad(text)) => (Verdict::Fix, text),
            Err(why) => (Verdict::Unknown, why),
        };
        Self { check, verdict, found, fix: (verdict != Verdict::Ok).then(|| fix.into()) }
    }
}
