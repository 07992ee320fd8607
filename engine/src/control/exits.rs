//! What an operator does to get out of positions.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::thread;
use std::time::{Duration, Instant};

use boltline_base::Error;
use boltline_market::{InstrumentId, Price};

use super::Control;
use crate::client::Client;
use crate::overview::Exit;
use crate::record::SYSTEM;
use crate::refusal::Reason;
use crate::request::{Order, OrderType, TimeInForce};
use crate::risk::Owner;
use crate::shared::{Closing, ControlCommand};
use crate::sync::lock;

/// How long an order waits for room in a throttle, and then for its session's word.
const PATIENCE: Duration = Duration::from_secs(5);

impl Control {
    pub(crate) fn set_band(&self, instrument: InstrumentId, low: Price, high: Price, now_ns: u64) -> Result<(), Error> {
        // No reload can replace the rules meanwhile.
        let _state = lock(&self.0.state);
        let rules = self.shared().rules();
        let index = rules.instruments().resolve(instrument).ok_or_else(|| unknown(instrument))?;
        if rules.has_fed_band(index) {
            return Err(Error::config(format_args!("the band of {instrument} comes from the feed")));
        }
        if !rules.set_band(index, [low.raw(), high.raw()], now_ns) {
            return Err(Error::config(format_args!("instrument {instrument} cannot have a band from {low} to {high}")));
        }
        self.note(format_args!("the band of {instrument} set to {low} to {high}"));
        Ok(())
    }

    /// Has a ready session send the order, and gives its id.
    pub(crate) fn close(&self, exit: &Exit) -> Result<u64, Error> {
        let Exit { instrument, side, qty, price, client, .. } = *exit;
        let strategy = exit.strategy.as_deref().map(|name| self.config().strategy_index(name)).transpose()?;
        let owner = Owner { strategy: strategy.map_or(SYSTEM, |index| index as u8), client: Client::require(client)? };
        let segment = instrument.segment().ok_or_else(|| unknown(instrument))?;
        let command = Order::new(0, instrument, side, qty, OrderType::Limit { price }).tif(TimeInForce::Ioc).command;
        let ready = self.shared().sessions.iter().filter(|it| it.segment == segment && it.ready.load(Acquire));
        let (began, mut refusal) = (Instant::now(), Reason::NotReady.into());
        for session in ready.cycle().take_while(|_| began.elapsed() < PATIENCE) {
            let (answer, answered) = crossbeam_channel::bounded(1);
            self.require_room()?;
            let is_taken = Arc::new(AtomicBool::new(false));
            let closing = Closing { owner, command, answer, is_taken: is_taken.clone() };
            session.control_commands.sender.try_send(ControlCommand::Close(closing)).ok();
            self.shared().call_attention();
            let silent = |_| {
                let fate = if is_taken.swap(true, AcqRel) { "may have sent it" } else { "will not send it" };
                Error::runtime(format_args!("session {} has stalled, and {fate}", session.name))
            };
            match answered.recv_timeout(PATIENCE).map_err(silent)? {
                Ok(id) => {
                    self.note(format_args!("order {id} to {side} {qty} of {instrument} at {price} sent to flatten"));
                    return Ok(id);
                }
                Err(why) => refusal = why,
            }
            if !matches!(refusal.reason(), Reason::Throttle | Reason::MaxMessages | Reason::NotReady) {
                break;
            }
            thread::sleep(Duration::from_millis(10));
        }
        Err(Error::runtime(refusal))
    }
}

fn unknown(instrument: InstrumentId) -> Error {
    Error::config(format_args!("instrument {instrument} is in no master file, or needs its segment"))
}
