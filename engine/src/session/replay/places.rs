//! Finds where the strategies and profiles of an earlier run are in today's configuration.

use boltline_journal::Record;
use zerocopy::FromBytes;

use crate::command::Cmd;
use crate::config::Config;
use crate::eti::{Account, Interface};
use crate::ledger::{Accounts, NONE};
use crate::record::{Entry, NOBODY, SYSTEM, Started};
use crate::risk::Owner;
use crate::saving::{Loader, Saver};

/// Odd, so that multiplying by it loses nothing.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

pub(super) struct Places {
    /// The configuration's names.
    strategy_names: Vec<String>,
    profile_names: Vec<String>,
    interface: Interface,
    run: Option<Started>,
    /// By place in that run.
    strategies: [u8; 256],
    profiles: [u8; 256],
    /// Whether a profile has been found by the account in one of its requests. Until then it goes by its name.
    is_matched: [bool; 256],
    pub goes_by_name: bool,
    entries: Vec<Entry>,
}

impl Places {
    pub fn new(config: &Config, interface: Interface) -> Self {
        Self {
            strategy_names: config.strategy_names().map(str::to_owned).collect(),
            profile_names: config.profiles.iter().map(|profile| profile.name.clone()).collect(),
            interface,
            run: None,
            strategies: [SYSTEM; 256],
            profiles: [NOBODY; 256],
            is_matched: [false; 256],
            goes_by_name: false,
            entries: Vec::new(),
        }
    }

    /// The records from here on are of this run.
    pub fn follow(&mut self, run: Started) {
        self.strategies = places(&run.strategies, &self.strategy_names, SYSTEM);
        self.profiles = places(&run.profiles, &self.profile_names, NOBODY);
        (self.is_matched, self.run) = ([self.goes_by_name; 256], Some(run));
    }

    pub fn run(&self) -> Option<&Started> {
        self.run.as_ref()
    }

    pub fn strategy(&self, place: u8) -> u8 {
        self.strategies[usize::from(place)]
    }

    pub fn name_of(&self, strategy: u8) -> Option<&str> {
        self.run.as_ref()?.strategies.get(usize::from(strategy)).map(String::as_str)
    }

    pub fn profile(&self, place: u8) -> u8 {
        self.profiles[usize::from(place)]
    }

    /// The entries of a `REQUEST`, with today's places in them, and whose it is if it opens something.
    pub fn entries(&mut self, accounts: &mut Accounts, record: Record<'_>) -> Option<(Owner, &mut [Entry])> {
        let (Entry { command: head, .. }, _) = Entry::read_from_prefix(record.payload).ok()?;
        let (stored, message) = record.payload.split_at_checked(size_of::<Entry>() * (1 + usize::from(head.parts)))?;
        let place = usize::from(head.profile);
        let named = (head.names_client == 1).then(|| Account::client_in(self.interface, message));
        if !self.is_matched[place]
            && named.is_none()
            && matches!(head.cmd(), Some(Cmd::New | Cmd::MultiLeg | Cmd::Quote))
            && let Some(account) = Account::in_request(self.interface, message)
        {
            (self.profiles[place], self.is_matched[place]) = (accounts.profile_with(account, head.subject), true);
        }
        // The orders of all strategies that have left the configuration become the system owner's, so their ids are mixed
        // with their strategy's name to keep them apart.
        let gone = self.name_of(record.strategy).filter(|_| self.strategy(record.strategy) == SYSTEM);
        let salt = gone.unwrap_or("").bytes().fold(0_u64, |salt, byte| (salt ^ u64::from(byte)).wrapping_mul(MIXER));
        self.entries.clear();
        for bytes in stored.chunks_exact(size_of::<Entry>()) {
            let mut entry = Entry::read_from_bytes(bytes).ok()?;
            // Nothing is counted against limits until the session adopts them, and that finds the instruments again.
            (entry.index, entry.command.profile) = (NONE, self.profile(entry.command.profile));
            entry.command.id ^= salt;
            self.entries.push(entry);
        }
        let client = named.unwrap_or_else(|| accounts.client_of(self.profile(head.profile)));
        Some((Owner { strategy: self.strategy(record.strategy), client }, &mut self.entries))
    }

    pub fn save(&self, out: &mut Saver) {
        out.put((&self.strategy_names, &self.profile_names));
        out.put(&self.run);
    }

    /// Each profile is then matched again at its next request.
    pub fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        from.expect((self.strategy_names.clone(), self.profile_names.clone()))?;
        from.take::<Option<Started>>()?.into_iter().for_each(|run| self.follow(run));
        Some(())
    }
}

fn places(then: &[String], now: &[String], missing: u8) -> [u8; 256] {
    let place = |name: &String| now.iter().position(|other| other == name);
    std::array::from_fn(|old| then.get(old).and_then(place).map_or(missing, |new| new as u8))
}
