//! What an operator can make the simulator do.

use std::str::FromStr;

use boltline_base::Error;

/// A step of the day, or a fault. It is parsed from its name in lower case with hyphens, such as `lose-reply`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// Enters the next session. Matching is done on entering 43.
    Next,
    /// Closes every socket.
    Drop,
    /// Cuts IML off from the auction: message 10019 with code 999.
    Disconnect,
    /// Logs the trader off.
    Logoff,
    /// Closes the socket at the next addition, update or deletion, without carrying it out.
    LoseRequest,
    /// Carries out the next addition, update or deletion, and closes the socket without a reply.
    LoseReply,
    /// Carries out the next addition, update or deletion, and never replies.
    Stall,
}

const NAMES: [(&str, Action); 7] = [
    ("next", Action::Next),
    ("drop", Action::Drop),
    ("disconnect", Action::Disconnect),
    ("logoff", Action::Logoff),
    ("lose-request", Action::LoseRequest),
    ("lose-reply", Action::LoseReply),
    ("stall", Action::Stall),
];

impl FromStr for Action {
    type Err = Error;

    fn from_str(text: &str) -> Result<Action, Error> {
        let found = NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, action)| *action).ok_or_else(|| {
            Error::config(format_args!("\"{text:.40}\" is not one of {}", NAMES.map(|(name, _)| name).join(", ")))
        })
    }
}
