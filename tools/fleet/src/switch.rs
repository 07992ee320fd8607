//! The kill switch, as the server stores it.

use serde::{Deserialize, Serialize};

use crate::records::{MAX_TEXT_CHARS, Record, clip, serial_after};

/// A number with none after it would shut out every later resume.
const MAX_SERIAL: u64 = 1 << 53;

/// The firm's kill switch, as the latest `kill` or `resume` left it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Switch {
    /// Whether that was a kill.
    pub halted: bool,
    /// Its number. A later one has a higher.
    pub serial: u64,
    /// The number of the latest kill, or 0. It shows a host that was away what it has missed.
    pub last_kill: u64,
    /// What the operator said.
    pub reason: String,
}

impl Switch {
    /// A kill that every agent will take, whatever came before it.
    pub(crate) fn kill(last: Option<&Switch>, reason: &str) -> Switch {
        let last = last.map(|last| last.serial).filter(|serial| serial + 1 < MAX_SERIAL);
        let serial = serial_after(last.unwrap_or(0));
        Switch { halted: true, serial, last_kill: serial, reason: cut(reason) }
    }

    pub(crate) fn resume(last: Option<&Switch>, reason: &str) -> Switch {
        let (serial, last_kill) = last.map_or((0, 0), |last| (last.serial, last.last_kill));
        Switch { halted: false, serial: serial_after(serial), last_kill, reason: cut(reason) }
    }
}

impl Record for Switch {
    fn check(&mut self) -> Result<(), String> {
        self.reason = clip(&self.reason);
        if self.serial < MAX_SERIAL && self.last_kill <= self.serial {
            Ok(())
        } else {
            Err("its numbers are impossible".into())
        }
    }
}

fn cut(reason: &str) -> String {
    reason.chars().take(MAX_TEXT_CHARS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kill_is_usable_even_after_the_highest_serial() {
        let mut last = Switch { halted: false, serial: MAX_SERIAL - 1, last_kill: 0, reason: String::new() };
        assert_eq!((last.check(), Switch::kill(Some(&last), "").check()), (Ok(()), Ok(())));
        last.serial -= 1;
        assert_eq!(Switch::kill(Some(&last), "").serial, MAX_SERIAL - 1);
    }
}
