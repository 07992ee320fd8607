//! Keeps the engine's mode as strict as the fleet asks, and lifts only what it has set itself.

use std::path::Path;
use std::time::{Duration, Instant};

use boltline::Mode;
use boltline::operator::{Operator, Overview};
use boltline_base::Error;
use boltline_base::record::Record;
use serde::{Deserialize, Serialize};

use crate::switch::Switch;

/// How long a resume waits for the kill's cancels to be confirmed.
const CANCELS: Duration = Duration::from_secs(10);

/// What outlives the agent's process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Memory {
    identity: String,
    /// The serial of the latest kill that is known here. `None` before the first contact.
    last_kill: Option<u64>,
    is_killed: bool,
    claim: Option<Claim>,
}

/// A mode that the agent has set. It is the agent's for as long as nobody else gives the engine a command.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Claim {
    mode: Mode,
    /// What to go back to.
    before: Mode,
    /// The engine's count, with the agent's own command in it.
    mode_commands: u64,
}

/// Whether the fleet can be heard.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contact {
    Made,
    /// Not now, but it is too early to act on that. Nothing is lifted.
    Unsure,
    /// Lost, and the configuration says to go reduce-only.
    Lost,
}

pub(super) struct Guard {
    file: Record,
    memory: Memory,
    saved: Memory,
    /// Whether the engine has been seen halted since the latest kill was heard of.
    has_halted: bool,
    lifting_since: Option<Instant>,
}

impl Guard {
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let remedy =
            "remove it, run `boltline fleet forget` for this host, and lift any halt with `boltline ctl resume`";
        let file = Record { path: folder.join("agent"), kind: "fleet-agent", remedy };
        let memory = match file.read(|body| serde_json::from_str(body).ok())? {
            Some(memory) => memory,
            None => {
                let mut random = [0; 8];
                getrandom::getrandom(&mut random).map_err(Error::runtime)?;
                let identity = format!("{:016x}", u64::from_le_bytes(random));
                let memory = Memory { identity, last_kill: None, is_killed: false, claim: None };
                write(&file, &memory).map(|()| memory)?
            }
        };
        Ok(Self { file, saved: memory.clone(), memory, has_halted: false, lifting_since: None })
    }

    pub fn identity(&self) -> &str {
        &self.memory.identity
    }

    pub fn has_claim(&self) -> bool {
        self.memory.claim.is_some()
    }

    /// Takes in what the server has. Having nothing, or an older resume, as after a loss of its files, lifts no kill.
    pub fn hear(&mut self, switch: Option<&Switch>) {
        let memory = &mut self.memory;
        // A host that joins owes nothing to the kills before its time.
        let known = *memory.last_kill.get_or_insert(switch.map_or(0, |it| it.last_kill));
        let Some(switch) = switch else { return };
        if switch.halted || switch.last_kill > known {
            // One that has been missed is still carried out, since the operator counts on its cancels.
            self.has_halted &= memory.is_killed && switch.last_kill == known;
            (memory.is_killed, memory.last_kill) = (true, Some(switch.last_kill));
        } else if switch.serial > known && self.has_halted {
            memory.is_killed = false;
        }
    }

    /// Whether there is nothing left to do for `switch`, with the engine in this mode.
    pub fn obeys(&self, switch: &Switch, mode: Mode) -> bool {
        let holds_a_halt = self.memory.is_killed || self.memory.claim.is_some_and(|claim| claim.mode == Mode::Halted);
        if switch.halted { mode == Mode::Halted } else { !holds_a_halt }
    }

    /// Brings the engine into line, and returns it as it then is.
    pub fn enforce(&mut self, engine: &Operator, contact: Contact) -> Result<Overview, Error> {
        let overview = self.steer(engine, contact);
        self.has_halted |= overview.as_ref().is_ok_and(|it| it.imposed_mode() == Mode::Halted);
        // This comes after the act, so a full disk holds up no kill. A crash in between leaves the halt as a person's.
        if self.memory != self.saved {
            write(&self.file, &self.memory)?;
            self.saved = self.memory.clone();
        }
        overview
    }

    /// It goes by the imposed mode alone: a strategy could lift its own halt, and the fleet's resume must not.
    fn steer(&mut self, engine: &Operator, contact: Contact) -> Result<Overview, Error> {
        let found = match engine.status() {
            Err(why) if self.memory.is_killed && !self.has_halted => return engine.kill().and(Err(why)),
            found => found?,
        };
        self.memory.claim = self.memory.claim.filter(|claim| claim.holds(&found));
        let before = self.memory.claim.map_or(found.imposed_mode(), |claim| claim.before);
        let least = match contact {
            _ if self.memory.is_killed => Mode::Halted,
            Contact::Made => Mode::Active,
            Contact::Unsure => found.imposed_mode(),
            Contact::Lost => stricter(found.imposed_mode(), Mode::ReduceOnly),
        };
        let mode = stricter(before, least);
        if mode == found.imposed_mode() || mode != Mode::Halted && !found.running {
            self.lifting_since = None;
            return Ok(found);
        }
        if found.imposed_mode() == Mode::Halted
            && found.open_orders() > 0
            && self.lifting_since.get_or_insert_with(Instant::now).elapsed() < CANCELS
        {
            return Ok(found);
        }

        let mode_commands = found.mode_commands + 1;
        let claim = (mode != before).then_some(Claim { mode, before, mode_commands });
        if mode == Mode::Halted {
            self.memory.claim = claim;
            engine.kill()?;
        } else if engine.change_mode(found.imposed_mode(), mode)? {
            self.memory.claim = claim;
        }
        let now = engine.status()?;
        if found.imposed_mode() == Mode::Halted && now.mode_commands > mode_commands {
            // Somebody's command came between the look and the lift, and may have been a kill.
            self.memory.claim = None;
            return engine.kill().and_then(|_| engine.status());
        }
        Ok(now)
    }
}

impl Claim {
    fn holds(&self, engine: &Overview) -> bool {
        // A halted engine does not trip again, so a loss that passes its limit during the halt has no `cause`.
        let has_lost = engine.limits.max_loss.is_some() && engine.used.max_loss > engine.limits.max_loss;
        let by_a_limit = self.mode == Mode::Halted && (engine.cause.is_some() || has_lost);
        (self.mode, self.mode_commands) == (engine.imposed_mode(), engine.mode_commands) && !by_a_limit
    }
}

fn stricter(one: Mode, other: Mode) -> Mode {
    std::cmp::max_by_key(one, other, |mode| {
        [Mode::Active, Mode::ReduceOnly].iter().take_while(|it| *it != mode).count()
    })
}

fn write(file: &Record, memory: &Memory) -> Result<(), Error> {
    file.write(&(serde_json::to_string(memory).map_err(Error::runtime)? + "\n"))
}

#[cfg(test)]
mod tests;
