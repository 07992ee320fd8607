//! The clients' limits. There may be far more clients than ever trade in a day, so an account is made at its first order.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::account::{Account, Context};
use super::client_limits::ClientLimits;
use super::rows::Plan;
use super::table::Table;
use super::{Owner, Rules};
use crate::client::{ByClient, Client};
use crate::refusal::Scope;

/// A table of limits, with its restricted instruments looked up.
pub(super) type Resolved = (Table, Arc<[u32]>);

pub(super) struct Clients {
    /// Those of the profiles. The first is that of `[account]`.
    pub configured: Box<[Client]>,
    /// `[risk.each_client]`.
    pub each: Option<Resolved>,
    /// `[risk.client.CODE]`, as written.
    pub named: HashMap<Client, Resolved>,
    pub from_file: Arc<ClientLimits>,
    pub strategies: usize,
    pub made: Box<ByClient<Made>>,
}

/// A client's account, if any limit is for it, and a plan for each strategy that has needed one.
pub(super) struct Made {
    account: Option<Arc<Account>>,
    plans: Box<[OnceLock<Box<Plan>>]>,
}

impl Clients {
    pub fn none() -> Self {
        let (configured, named, from_file) = Default::default();
        Self { configured, each: None, named, from_file, strategies: 0, made: Box::new(ByClient::new()) }
    }

    pub fn have_limits(&self) -> bool {
        self.each.is_some() || !self.named.is_empty() || !self.from_file.is_empty()
    }

    /// Whether any client could have a limit that `is_set` looks for.
    pub fn any(&self, is_set: impl Fn(&Table) -> bool) -> bool {
        self.each.iter().chain(self.named.values()).any(|(table, _)| is_set(table)) || is_set(&self.from_file.sample())
    }

    pub fn restricted(&self) -> impl Iterator<Item = &u32> {
        self.each.iter().chain(self.named.values()).flat_map(|(_, restricted)| &restricted[..])
    }

    pub fn account(&self, client: Client) -> Option<&Arc<Account>> {
        self.have_limits().then(|| self.make(client, None))??.account.as_ref()
    }

    /// Those that have been made so far.
    pub fn accounts(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.made.iter().filter_map(|made| made.account.as_ref())
    }

    /// Makes an account for each client that had one, so that its windows go on.
    pub fn follow(&self, earlier: &Self) {
        earlier.accounts().for_each(|account| _ = self.make(account.client, Some(account)));
    }

    #[inline]
    fn make(&self, client: Client, previous: Option<&Account>) -> Option<&Made> {
        self.made.get_or_make(client, || Made {
            account: self.new_account(client, previous),
            plans: (0..=self.strategies).map(|_| OnceLock::new()).collect(),
        })
    }

    /// A client's own table replaces its row in the file, and that `each_client`, key by key.
    #[cold]
    fn new_account(&self, client: Client, previous: Option<&Account>) -> Option<Arc<Account>> {
        let (named, each) = (self.named.get(&client), self.each.as_ref());
        let row = client.code().and_then(|code| self.from_file.table_of(code));
        let tables = [named.map(|it| &it.0), row.as_ref(), each.map(|it| &it.0)];
        let table = tables.into_iter().flatten().rev().cloned().reduce(|under, table| table.or(under))?;
        let restricted = named.filter(|it| it.0.restricted.is_some()).or(each).map(|it| it.1.clone());
        let context = Context {
            client,
            restricted: restricted.unwrap_or_default(),
            is_alone: *self.configured == [client],
            previous,
            ..Context::of(Scope::Client)
        };
        Some(Arc::new(Account::new(&table, context)))
    }
}

impl Rules {
    /// The plan of an owner whose client is not that of `[account]`.
    #[inline(never)]
    pub(super) fn plan_of_another(&self, Owner { strategy, client }: Owner) -> &Plan {
        let place = usize::from(strategy).min(self.clients.strategies);
        match self.clients.have_limits().then(|| self.clients.make(client, None)).flatten() {
            Some(Made { account: Some(account), plans }) => {
                plans[place].get_or_init(|| self.new_plan(place, Some(account)).into())
            }
            _ => &self.plans[place][1],
        }
    }
}
