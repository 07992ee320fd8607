//! On whose behalf orders have been sent today.
//!
//! An order keeps the account that it was sent with, whatever the configuration has said since. So beside the configured
//! profiles there are retired ones, which only the orders of earlier runs have.

use crate::client::Client;
use crate::config::{Config, Profile};
use crate::eti::Account;
use crate::record::NOBODY;
use crate::saving::{Loader, Saver};

pub(crate) struct Accounts {
    /// Each has its trader.
    profiles: Vec<Profile>,
    /// How many of them are the configuration's.
    configured: u8,
    /// Each profile's client.
    clients: [Client; 256],
}

impl Accounts {
    pub(super) fn new(config: &Config, first_trader: u32) -> Self {
        let with_trader = |it: &Profile| Profile { trader_id: it.trader_id.or(Some(first_trader)), ..it.clone() };
        Self {
            profiles: config.profiles.iter().map(with_trader).collect(),
            configured: config.profiles.len() as u8,
            clients: std::array::from_fn(|profile| config.profiles.get(profile).map_or(Client::NOBODY, |it| it.client)),
        }
    }

    pub fn profiles(&self) -> &[Profile] {
        &self.profiles
    }

    #[inline(always)]
    pub fn is_configured(&self, profile: u8) -> bool {
        profile < self.configured
    }

    #[inline(always)]
    pub fn client_of(&self, profile: u8) -> Client {
        self.clients[usize::from(profile)]
    }

    /// The profile that sends this account, which is retired if no configured one does. Past 255 in all, it is nobody's.
    pub fn profile_with(&mut self, account: Account, trader: u32) -> u8 {
        let is_it = |it: &Profile| it.trader_id == Some(trader) && Account::of(it) == account;
        let place = self.profiles.iter().position(is_it).unwrap_or(self.profiles.len());
        if place == self.profiles.len() && place < usize::from(NOBODY) {
            let Account { account_type, client_code, custodian, algo_id, location_id } = account;
            let client = Client::named(&client_code);
            let (name, trader_id) = (String::new(), Some(trader));
            let retired =
                Profile { name, account_type, client_code, client, custodian, algo_id, location_id, trader_id };
            self.clients[place] = client;
            self.profiles.push(retired);
        }
        place as u8
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put_all(self.profiles.len(), self.profiles.iter().map(|it| (Account::of(it), it.trader_id.unwrap_or(0))));
    }

    /// Fails unless the configured profiles are those that were saved.
    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        let mut place = 0;
        from.each(|(account, trader): (Account, u32)| {
            if place >= usize::from(self.configured) && account.is_sendable() {
                self.profile_with(account.clone(), trader);
            }
            let profile = self.profiles.get(place)?;
            place += 1;
            (profile.trader_id == Some(trader) && Account::of(profile) == account).then_some(())
        })
    }
}
