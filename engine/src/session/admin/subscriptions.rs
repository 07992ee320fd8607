//! The broadcasts that the session wants, and those that it has (manual 6.9). Each is named by its ApplID.

use super::queue::Task;
use crate::config::SessionConfig;
use crate::eti::Interface;
use crate::eti::codes::{appl_id, market_id};
use crate::refusal::Refusal;
use crate::request::broadcast_appl_id;
use crate::rule::Rule;
use crate::session::link::Link;
use crate::session::require;

const STREAMS: usize = appl_id::LISTENER_DATA as usize + 1;

pub(crate) struct Subscriptions {
    wanted: [bool; STREAMS],
    /// The ApplSubID of each subscription that is in force.
    in_force: [Option<u32>; STREAMS],
    /// Whether trades are the business unit's, rather than only the session's.
    all_trades: bool,
    session_id: u32,
}

impl Subscriptions {
    pub(super) fn new(settings: &SessionConfig) -> Self {
        let mut wanted = [false; STREAMS];
        settings.broadcasts.iter().for_each(|&broadcast| wanted[usize::from(broadcast_appl_id(broadcast))] = true);
        let all_trades = std::mem::replace(&mut wanted[usize::from(appl_id::TRADE)], true);
        wanted[usize::from(appl_id::SERVICE_AVAILABILITY)] = true;
        Self { wanted, in_force: [None; STREAMS], all_trades, session_id: settings.session.id }
    }

    pub fn has(&self, id: u8) -> bool {
        self.in_force[usize::from(id)].is_some()
    }

    pub fn wanted(&self) -> impl Iterator<Item = u8> {
        (0..).zip(&self.wanted).filter(|(_, is_wanted)| **is_wanted).map(|(id, _)| id)
    }

    /// The SubscriptionScope of a broadcast (manual 7.7.20).
    pub fn scope_of(&self, id: u8) -> Option<u32> {
        match id {
            appl_id::TRADE if self.all_trades => None,
            appl_id::TRADE | appl_id::TRADE_ENHANCEMENT => Some(self.session_id),
            appl_id::NEWS => Some(market_id::BSE.into()),
            _ => None,
        }
    }

    pub(super) fn check(link: &Link, id: u8) -> Result<(), Refusal> {
        // HF sessions gained news after interface 2.3 (BSE notice 20251028-51).
        let needs_lf = id == appl_id::LISTENER_DATA || id == appl_id::NEWS && link.interface() == Interface::V2_3;
        require(link.is_lf() || !needs_lf, Rule::LfOnly)
    }

    /// A strategy's request. Returns the task, unless things are already as wanted.
    pub(super) fn want(&mut self, link: &Link, id: u32, wanted: bool) -> Result<Option<Task>, Refusal> {
        let Ok(id @ (appl_id::TRADE_ENHANCEMENT | appl_id::NEWS | appl_id::LISTENER_DATA)) = u8::try_from(id) else {
            return Err(Rule::AlwaysSubscribed.into());
        };
        Self::check(link, id)?;
        require(wanted || self.has(id), Rule::NotSubscribed)?;
        let was_wanted = std::mem::replace(&mut self.wanted[usize::from(id)], wanted);
        Ok((was_wanted != wanted).then_some(if wanted { Task::Subscribe(id) } else { Task::Unsubscribe(id) }))
    }

    /// A subscription that the configuration asks for is tried again at the next logon, and a strategy's is not.
    pub(super) fn failed(&mut self, id: u8, is_configured: bool) {
        self.wanted[usize::from(id)] = is_configured;
    }

    pub(super) fn began(&mut self, id: u8, appl_sub_id: u32) {
        self.in_force[usize::from(id)] = Some(appl_sub_id);
    }

    /// Returns its ApplSubID.
    pub(super) fn end(&mut self, id: u8) -> Option<u32> {
        self.in_force[usize::from(id)].take()
    }

    pub(super) fn end_all(&mut self) {
        self.in_force = [None; STREAMS];
    }
}
