//! Subscriptions, and the other services that a strategy can ask of a session (manual 6.9).

use boltline_wire::Interface;
use boltline_wire::codes::{appl_id, market_id};

use super::Session;
use super::admin_requests::{Asker, Task};
use super::checks::require;
use super::traders::Presence;
use crate::command::{Cmd, Command};
use crate::config::SessionConfig;
use crate::event::slot::{Slot, tag};
use crate::refusal::{Reason, Refusal};
use crate::request::broadcast_appl_id;
use crate::rule::Rule;

const STREAMS: usize = appl_id::LISTENER_DATA as usize + 1;

/// The arrays are by ApplID.
pub(super) struct Subscriptions {
    pub wanted: [bool; STREAMS],
    /// The ApplSubID of each subscription that is in force.
    pub ids: [Option<u32>; STREAMS],
    /// Whether trades are the business unit's, rather than only the session's.
    all_trades: bool,
}

impl Subscriptions {
    pub fn new(settings: &SessionConfig) -> Self {
        let mut wanted = [false; STREAMS];
        settings.broadcasts.iter().for_each(|&broadcast| wanted[usize::from(broadcast_appl_id(broadcast))] = true);
        let all_trades = std::mem::replace(&mut wanted[usize::from(appl_id::TRADE)], true);
        wanted[usize::from(appl_id::SERVICE_AVAILABILITY)] = true;
        Self { wanted, ids: [None; STREAMS], all_trades }
    }

    pub fn has(&self, appl_id: u8) -> bool {
        self.ids[usize::from(appl_id)].is_some()
    }

    pub fn forget(&mut self) {
        self.ids = [None; STREAMS];
    }
}

impl Session {
    pub(super) fn subscribe_all(&mut self) {
        for id in 0..STREAMS as u8 {
            match self.check_subscription(id) {
                _ if !self.subscriptions.wanted[usize::from(id)] => {}
                Ok(()) => self.add_admin_request(Task::Subscribe(id)),
                Err(refusal) => {
                    self.ledger.out.announce(Slot::coded(tag::REFUSED, 0, Cmd::Subscribe as u8).with_refusal(refusal))
                }
            }
        }
    }

    fn check_subscription(&self, id: u8) -> Result<(), Refusal> {
        // HF sessions gained news after interface 2.3 (BSE notice 20251028-51).
        let needs_lf =
            id == appl_id::LISTENER_DATA || id == appl_id::NEWS && self.settings.interface == Interface::V2_3;
        require(self.link.lf || !needs_lf, Rule::LfOnly)
    }

    /// The SubscriptionScope of a broadcast (manual 7.7.20).
    pub(super) fn scope_of(&self, id: u8) -> Option<u32> {
        match id {
            appl_id::TRADE if self.subscriptions.all_trades => None,
            appl_id::TRADE | appl_id::TRADE_ENHANCEMENT => Some(self.settings.session.id),
            appl_id::NEWS => Some(market_id::BSE.into()),
            _ => None,
        }
    }

    /// Like an order, a service request is refused rather than queued when the throttle is full.
    pub(super) fn ask_service(&mut self, strategy: u8, cmd: Cmd, command: &Command) -> Result<(), Refusal> {
        require(self.ready, Reason::NotReady)?;
        require(self.admin_requests.has_room(), Reason::Capacity)?;
        require(self.link.lf || !matches!(cmd, Cmd::SessionList | Cmd::ListenerHistory), Rule::LfOnly)?;
        self.check_throttle(strategy)?;
        let task = match cmd {
            Cmd::SessionList => Some(Task::SessionList),
            Cmd::ListenerHistory => return self.ask_listener_history(strategy, command),
            Cmd::DebtInquiry => {
                self.locate(command)?;
                require(command.qty > 0, Reason::Qty)?;
                require(self.traders[0].presence == Presence::In, Rule::TraderLoggedOut)?;
                Some(Task::Debt(*command))
            }
            Cmd::LogOnTrader | Cmd::LogOutTrader => self.want_trader(command.subject, cmd == Cmd::LogOnTrader)?,
            Cmd::Subscribe | Cmd::Unsubscribe => self.want_broadcast(command.subject, cmd == Cmd::Subscribe)?,
            _ => return Err(Rule::Malformed.into()),
        };
        match task {
            Some(task) => self.add_admin_request_for(Asker { strategy, id: command.id, cmd }, task),
            None => self.ledger.out.tell(strategy, Slot::coded(tag::DONE, command.id, cmd as u8)),
        }
        Ok(())
    }

    /// The task, unless things are already as wanted.
    fn want_trader(&mut self, id: u32, wanted: bool) -> Result<Option<Task>, Refusal> {
        let trader = self.trader(id).ok_or(Rule::UnknownTrader)?;
        self.traders[trader].wanted = wanted;
        if (self.traders[trader].presence != Presence::Out) == wanted {
            return Ok(None);
        }
        self.set_presence(trader, if wanted { Presence::Coming } else { Presence::Out });
        Ok(Some(if wanted { Task::LogOn(trader) } else { Task::LogOut(trader) }))
    }

    fn want_broadcast(&mut self, id: u32, wanted: bool) -> Result<Option<Task>, Refusal> {
        let Ok(id @ (appl_id::TRADE_ENHANCEMENT | appl_id::NEWS | appl_id::LISTENER_DATA)) = u8::try_from(id) else {
            return Err(Rule::AlwaysSubscribed.into());
        };
        self.check_subscription(id)?;
        require(wanted || self.subscriptions.has(id), Rule::NotSubscribed)?;
        let was_wanted = std::mem::replace(&mut self.subscriptions.wanted[usize::from(id)], wanted);
        Ok((was_wanted != wanted).then_some(if wanted { Task::Subscribe(id) } else { Task::Unsubscribe(id) }))
    }
}
