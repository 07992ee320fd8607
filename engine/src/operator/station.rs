//! The engine's end of the control socket: carries out each request.

use std::net::SocketAddr;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use boltline_base::Error;
use serde::Serialize;
use socket2::Socket;

use super::books::Books;
use super::protocol::{Filter, Party, Request, encode_reply};
use super::reload::reload;
use super::server::{MAX_REQUEST_BYTES, Protocol};
use crate::client::{Client, ClientCode};
use crate::config::Config;
use crate::control::{Actor, Control};
use crate::event::Mode;
use crate::os::Clock;
use crate::overview::{self, Order};
use crate::risk::{Owner, Whose};
use crate::shared::OperatorCancel;
use crate::state::{socket, unblock};

/// How long the sessions get to take in new limits.
const ADOPTION: Duration = Duration::from_secs(5);

/// What the threads that serve operators share.
pub(super) struct Station {
    pub control: Control,
    pub clock: Clock,
    pub started_ns: u64,
    pub metrics: Option<SocketAddr>,
    /// Each session has one snapshot, so those who ask take turns.
    pub snapshot_turn: Mutex<()>,
    pub books: Books,
}

impl Protocol for Station {
    fn is_whole(request: &[u8]) -> bool {
        request.contains(&b'\n')
    }

    fn answer(&self, client: &Socket, request: Option<&[u8]>) -> String {
        let outcome = || {
            let too_long = || Error::config(format_args!("a request is at most {MAX_REQUEST_BYTES} bytes"));
            let (request, party) = Request::decode(request.ok_or_else(too_long)?)?;
            let user = socket::peer_user(client).map_err(Error::runtime)?;
            let actor = match party {
                None => Actor::Operator(user),
                Some(Party::Fleet) => Actor::Fleet(user),
                Some(Party::Strategy(name)) => Actor::Strategy(self.control.config().strategy_index(&name)? as u8),
            };
            self.carry_out(request, &self.control.acting_for(actor))
        };
        encode_reply(outcome())
    }
}

impl Station {
    fn carry_out(&self, request: Request, control: &Control) -> Result<String, Error> {
        match request {
            Request::Status {} => json(&self.overview()),
            Request::Orders { most } => json(&self.orders(most)?),
            Request::Cancel { filter } => json(&self.cancel(&filter, control)?),
            Request::SetMode { mode, strategy, only_from } => {
                // A kill that was left earlier must not come to light after this, and undo it.
                if mode != Mode::Halted {
                    control.obey_kill_file()?;
                }
                let is_changed = control.switch(strategy.as_deref(), mode, only_from)?;
                if mode == Mode::Halted {
                    control.obey_kill_file().ok();
                }
                json(&is_changed)
            }
            Request::SetShare { .. } if control.config().is_logon_only => {
                Err(Error::runtime("this engine is only changing a password; ask the next one"))
            }
            Request::SetShare { share } => {
                control.set_share(share)?;
                self.await_adoption()?;
                json(&control.in_force().rules.usage(Whose::Firm).1)
            }
            Request::Reload {} => {
                let reloaded = reload(control)?;
                self.await_adoption()?;
                json(&reloaded)
            }
            Request::Rearm { strategy, underlying } => {
                json(&control.rearm(strategy.as_deref(), underlying.as_deref())?)
            }
            Request::Unblock { session } => {
                let unblocked = unblock_sessions(control.config(), session.as_deref())?;
                let whose = session.map_or_else(|| "every session".to_owned(), |name| format!("session {name}"));
                control.note(format_args!("passwords of {whose} unblocked"));
                json(&unblocked)
            }
            Request::Client { client } => json(&self.client(client)?),
            Request::HaltClient { client, halted } => json(&control.halt_client(client, halted)?),
            Request::SetBand { instrument, low, high } => {
                json(&control.set_band(instrument, low, high, self.clock.now_ns())?)
            }
            Request::Flattening { strategy, client, within_bps } => {
                let strategy = strategy.map(|name| control.config().strategy_index(&name)).transpose()?;
                let is_meant = |owner: Owner| {
                    strategy.is_none_or(|it| it == usize::from(owner.strategy))
                        && (client.is_none() || client == owner.client.code())
                };
                json(&self.books.flattening(&control.in_force().rules, control.config(), is_meant, within_bps))
            }
            Request::Close { exit } => json(&control.close(&exit)?),
            Request::Logout {} => {
                control.log_out();
                json(&())
            }
        }
    }

    fn client(&self, code: ClientCode) -> Result<overview::Client, Error> {
        let (rules, whose) = (self.control.in_force().rules, Whose::Client(Client::require(code)?));
        let (limits, used) = rules.usage(whose);
        Ok(overview::Client {
            client: code,
            halted: self.control.halted_clients().contains(&code),
            limits,
            used,
            day: self.books.day(&rules, whose),
            positions: self.books.positions(&rules, whose),
        })
    }

    fn cancel(&self, filter: &Filter, control: &Control) -> Result<Vec<Order>, Error> {
        let (config, id, instrument) = (control.config(), filter.id, filter.instrument);
        let strategy = filter.strategy.as_deref().map(|name| config.strategy_index(name)).transpose()?;
        let session = filter.session.as_deref().map(|name| config.session_index(name)).transpose()?;
        let mut orders = self.orders(usize::MAX)?;
        orders.retain(|order| {
            id.is_none_or(|id| id == order.id)
                && (filter.client.is_none() || order.client == filter.client)
                && (strategy.is_none() || order.strategy == filter.strategy)
                && filter.session.as_ref().is_none_or(|name| *name == order.session)
                && instrument.is_none_or(|it| {
                    it == order.instrument || it.segment().is_none() && it.get() == order.instrument.get()
                })
        });
        if let Some(instrument) = instrument.filter(|_| orders.is_empty())
            && control.latest().rules.instruments().iter().all(|listed| listed.id().get() != instrument.get())
        {
            return Err(Error::config(format_args!("instrument {instrument} is in no master file")));
        }
        if let (Some(id), Some(first)) = (id, orders.first())
            && orders.iter().any(|order| order.strategy != first.strategy)
        {
            return Err(Error::config(format_args!("several strategies have an order {id}: name one")));
        }
        let named = [
            id.map(|id| format!(" with id {id}")),
            filter.strategy.as_ref().map(|name| format!(" of strategy {name}")),
            filter.client.map(|code| format!(" of client {code}")),
            instrument.map(|instrument| format!(" in {instrument}")),
            filter.session.as_ref().map(|name| format!(" on session {name}")),
        ];
        let armed = orders.iter().filter(|order| order.armed).count();
        let what = format!(
            "cancel of the orders{} ({} open{}) asked",
            named.into_iter().flatten().collect::<String>(),
            orders.len() - armed,
            if armed == 0 { String::new() } else { format!(", {armed} armed") }
        );
        control.cancel_orders(
            session,
            OperatorCancel {
                strategy: strategy.map(|index| index as u8),
                client: filter.client.map(Client::require).transpose()?,
                id,
                instrument,
            },
            &what,
        )?;
        Ok(orders)
    }

    fn await_adoption(&self) -> Result<(), Error> {
        let (deadline, latest) = (Instant::now() + ADOPTION, self.control.latest());
        while !latest.is_adopted() {
            if Instant::now() >= deadline || self.control.has_stopped() {
                return Err(Error::runtime(
                    "a session has not taken in the change yet; it will before it checks another order",
                ));
            }
            thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}

/// Unblocks one session or each, and returns those that had a block.
pub(super) fn unblock_sessions(config: &Config, session: Option<&str>) -> Result<Vec<String>, Error> {
    let mut unblocked = Vec::new();
    for name in session.map_or_else(|| config.session_names().collect(), |name| vec![name]) {
        unblocked.extend(unblock(config, name)?.then(|| name.to_owned()));
    }
    Ok(unblocked)
}

fn json(value: &impl Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(Error::runtime)
}
