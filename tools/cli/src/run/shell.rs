//! The loop that carries out commands and prints events.

use std::collections::HashSet;
use std::path::Path;
use std::time::Duration;

use boltline::{Config, Event, EventKind, InstrumentId, Mode, Price, Receipts, Router, SendError, Status};
use crossbeam_channel::{Receiver, TryRecvError};
use serde::Serialize;

use super::command::{Command, Parser, Request};
use super::fields::Id;
use super::reply::Reply;
use crate::failure::{Failure, Result};
use crate::lines::Line;
use crate::output::{Output, has_room_soon, log};
use crate::process::{Interrupted, Start};

/// The most events printed between two commands, so that a flood of events cannot hold up a `kill`.
const EVENTS_A_TURN: usize = 64;
/// Anything that needs this thread wakes it, so the length of a wait hardly matters.
const WAIT: Duration = Duration::from_secs(1);
const WAIT_FOR_ROOM: Duration = Duration::from_millis(1);
/// How many ids are remembered between two barriers.
const RECENT_IDS: usize = 1 << 20;

pub struct Shell<'a> {
    router: Router,
    receipts: Receipts,
    /// With several sessions, the ids that have been given to the router since the last barrier.
    recent_ids: HashSet<u64>,
    config: &'a Config,
    path: &'a Path,
    strategy: &'a str,
    out: Output,
    /// The sessions that have yet to say `ready` or `down`. What `--from-seq` repeats does not count.
    unheard: Vec<&'a str>,
    start: Start,
    interrupted: Interrupted,
    /// The engine has refused a call because an operator has logged it out.
    is_logged_out: bool,
}

impl<'a> Shell<'a> {
    pub fn new(
        mut router: Router,
        config: &'a Config,
        path: &'a Path,
        strategy: &'a str,
        start: Start,
        interrupted: Interrupted,
    ) -> Self {
        let (unheard, receipts) = (config.session_names().collect(), router.take_receipts());
        let (recent_ids, out) = (HashSet::new(), Output::stdout());
        Self {
            router,
            receipts,
            recent_ids,
            config,
            path,
            strategy,
            out,
            unheard,
            start,
            interrupted,
            is_logged_out: false,
        }
    }

    /// Returns at the end of input, which is `None`, or at a signal, once the sessions have taken every request. It also
    /// returns once an operator has logged them out.
    pub fn serve(&mut self, input: &Receiver<Option<Line>>) -> Result {
        self.obey_all(input).or_else(|failure| if self.is_logged_out { Ok(()) } else { Err(failure) })
    }

    fn obey_all(&mut self, input: &Receiver<Option<Line>>) -> Result {
        let control = self.router.control();
        while !self.interrupted.is_set() && !control.has_stopped() {
            let next = if self.unheard.is_empty() { input.try_recv() } else { Err(TryRecvError::Empty) };
            match next {
                Ok(Some(line)) => {
                    self.obey(line)?;
                    self.print_events(Duration::ZERO)?;
                }
                Err(TryRecvError::Empty) => self.print_events(WAIT)?,
                Ok(None) | Err(TryRecvError::Disconnected) => break,
            }
        }
        if let Ok(Some(line)) = input.try_recv() {
            log("warning", format_args!("interrupted: the commands from line {} on were not carried out", line.number));
        }
        self.barrier().map(drop)
    }

    /// For after the engine has stopped.
    pub fn print_the_rest(&mut self) -> Result {
        // The first wait may be cut short by a wake-up that was meant for `serve`.
        for _ in 0..2 {
            while let Some(event) = self.router.wait(WAIT) {
                self.print(&event)?;
            }
        }
        Ok(())
    }

    fn obey(&mut self, line: Line) -> Result {
        let parser = Parser { config: self.config, router: &self.router };
        let fault = match line.text.as_deref().map_err(String::clone).and_then(|text| parser.parse(text)) {
            Ok(command) => self.carry_out(command)?.err(),
            Err(fault) => Some(fault),
        };
        let Some(text) = fault else { return Ok(()) };
        self.reply(&Reply::Error { line: line.number, id: line.text.ok().and_then(|it| Id::in_line(&it)), text: &text })
    }

    /// The inner error is the command's, and the outer one ends the run.
    fn carry_out(&mut self, command: Command) -> Result<Result<(), String>> {
        // These act at once, and would overtake the orders in the rings. Only a kill should.
        if matches!(
            command,
            Command::SetMode(Mode::Active | Mode::ReduceOnly, _)
                | Command::Reload
                | Command::ReferencePrice(..)
                | Command::PriceBand(..)
                | Command::Marks(_)
                | Command::Delta(..)
                | Command::Rearm(_)
        ) {
            self.barrier()?;
        }
        match command {
            Command::Send(requests) => self.send(&requests)?,
            Command::WarmUp(order) => self.router.warm_up(order),
            Command::Latency => {
                self.router.control().latency().iter().try_for_each(|latency| self.reply(&Reply::latency(latency)))?;
            }
            Command::Status => {
                let status = self.barrier()?;
                let reply = Reply::status(&status, self.config, &mut self.router);
                self.reply(&reply)?;
            }
            Command::SetMode(mode, strategy) => return Ok(logged(self.set_mode(mode, strategy.as_deref()))),
            Command::ReferencePrice(instrument, price) => {
                if self.router.instruments().get(instrument).is_none() {
                    return Ok(Err(unknown(instrument)));
                }
                if !self.router.set_reference_price(instrument, price) {
                    return Ok(Err(match price > Price::ZERO {
                        true => format!("the reference price of {instrument} comes from the feed"),
                        false => format!("price: {instrument} is no spread, so it cannot have a price of {price}"),
                    }));
                }
                self.reply(&Reply::Done { cmd: "reference_price" })?;
            }
            Command::Delta(instrument, delta) => {
                if self.router.instruments().get(instrument).is_none() {
                    return Ok(Err(unknown(instrument)));
                }
                if !self.router.set_delta(instrument, delta) {
                    let ranges = "a call's is from 0 to 1, a put's from -1 to 0 and a future's from 0 to 2";
                    return Ok(Err(format!("`delta`: {instrument} cannot have a delta of {delta}: {ranges}")));
                }
                self.reply(&Reply::Done { cmd: "delta" })?;
            }
            Command::PriceBand(instrument, low, high) => {
                if self.router.instruments().get(instrument).is_none() {
                    return Ok(Err(unknown(instrument)));
                }
                if !self.router.set_price_band(instrument, low, high) {
                    return Ok(Err(format!(
                        "instrument {instrument} cannot have a band from {low} to {high}, or has the feed's"
                    )));
                }
                self.reply(&Reply::Done { cmd: "price_band" })?;
            }
            Command::Marks(marks) => {
                let prices = marks.iter().filter_map(|&(instrument, price, _)| Some((instrument, price?)));
                let deltas = marks.iter().filter_map(|&(instrument, _, delta)| Some((instrument, delta?)));
                let asked = prices.clone().count() + deltas.clone().count();
                let unset = asked - self.router.set_reference_prices(prices) - self.router.set_deltas(deltas);
                if unset > 0 {
                    return Ok(Err(format!(
                        "{unset} of {asked} are impossible, or for no known instrument; the rest are set"
                    )));
                }
                self.reply(&Reply::Done { cmd: "marks" })?;
            }
            Command::Rearm(instrument) => {
                if !self.router.rearm(instrument) {
                    return Ok(Err(unknown(instrument)));
                }
                self.reply(&Reply::Done { cmd: "rearm" })?;
            }
            Command::Book(instrument, depth) => match self.router.fetch_book(instrument, depth.into()) {
                Ok(book) => self.reply(&Reply::Book(&book))?,
                Err(fault) => return Ok(Err(fault.to_string())),
            },
            Command::Watch(watch) => match self.router.watch(watch) {
                Ok(()) => self.reply(&Reply::Done { cmd: "watch" })?,
                Err(fault) => return Ok(Err(fault.to_string())),
            },
            Command::Unwatch(instrument) => match self.router.unwatch(instrument) {
                Ok(()) => self.reply(&Reply::Done { cmd: "unwatch" })?,
                Err(fault) => return Ok(Err(fault.to_string())),
            },
            Command::Throttle(name, session) => {
                let room = self.router.throttle(session);
                let next_free_in_ns = room.next_free_in.map(|wait| wait.as_nanos() as u64);
                self.reply(&Reply::ThrottleRoom { session: &name, free: room.free, next_free_in_ns })?;
            }
            Command::Reload => match logged(self.reload()) {
                Ok(()) => self.reply(&Reply::Done { cmd: "reload" })?,
                failed => return Ok(failed),
            },
            Command::Unblock(session) => match logged(boltline::unblock(self.config, &session)) {
                Ok(was_blocked) => self.reply(&Reply::Unblocked { session: &session, was_blocked })?,
                Err(fault) => return Ok(Err(fault)),
            },
        }
        Ok(Ok(()))
    }

    /// The router keeps an id for the session that it went to until it reads a refusal, so a second use waits for that.
    fn await_reused_ids(&mut self, requests: &[Request]) -> Result {
        let ids = requests.iter().filter_map(Request::new_id);
        if self.recent_ids.len() >= RECENT_IDS || ids.clone().any(|id| self.recent_ids.contains(&id)) {
            self.barrier()?;
        }
        self.recent_ids.extend(ids);
        Ok(())
    }

    fn send(&mut self, mut requests: &[Request]) -> Result {
        if self.config.session_names().len() > 1 {
            self.await_reused_ids(requests)?;
        }
        loop {
            let sent = self.router.batch(|router| {
                while let [request, rest @ ..] = requests {
                    request.send(router)?;
                    requests = rest;
                }
                Ok(())
            });
            match sent {
                Err(SendError::Full) => self.print_events(WAIT_FOR_ROOM)?,
                sent => return sent.map_err(|error| self.failed(error)),
            }
        }
    }

    fn failed(&mut self, error: SendError) -> Failure {
        self.is_logged_out = error == SendError::Closed;
        Failure::runtime(error)
    }

    fn set_mode(&self, mode: Mode, strategy: Option<&str>) -> Result<(), boltline::Error> {
        let control = self.router.control();
        if let Some(strategy) = strategy {
            return control.set_strategy_mode(strategy, mode);
        }
        // Whoever says `resume` means to trade again, so each scope is tried, and either one's error is reported.
        let own = if mode == Mode::Active { control.set_strategy_mode(self.strategy, mode) } else { Ok(()) };
        control.set_mode(mode).and(own)
    }

    fn reload(&self) -> Result<(), boltline::Error> {
        let config = Config::load(self.path)?;
        config.warnings().iter().for_each(|warning| log("warning", warning));
        self.router.control().reload(&config)
    }

    /// Waits until the sessions have taken every request so far, and prints the events that the status reflects.
    fn barrier(&mut self) -> Result<Status> {
        let status = self.router.status().map_err(|error| self.failed(error))?;
        while let Some(event) = self.router.poll_before(&status) {
            self.print(&event)?;
        }
        self.recent_ids.clear();
        Ok(status)
    }

    /// Waits up to `patience` for one event, and prints it and a few that follow.
    fn print_events(&mut self, patience: Duration) -> Result {
        let Some(first) = self.router.wait(patience) else { return Ok(()) };
        self.print(&first)?;
        for _ in 1..EVENTS_A_TURN {
            let Some(event) = self.router.poll() else { break };
            self.print(&event)?;
        }
        Ok(())
    }

    fn print(&mut self, event: &Event) -> Result {
        if let EventKind::Book { instrument, .. } = *event.kind() {
            return self.router.book(instrument).cloned().map_or(Ok(()), |book| self.reply(&Reply::Book(&book)));
        }
        let (session, seq) = (event.session(), event.seq());
        self.write(event, Some(event)).map_err(cause_of).map_err(|cause| {
            Failure::runtime(format_args!("{cause}; start again with --from-seq {session}={} to lose nothing", seq - 1))
        })?;
        if matches!(event.kind(), EventKind::Ready { .. } | EventKind::Down { .. }) && self.start.precedes(event) {
            self.unheard.retain(|name| *name != session);
        }
        Ok(())
    }

    fn reply(&mut self, reply: &Reply<'_>) -> Result {
        self.write(reply, None).map_err(cause_of).map_err(Failure::runtime)
    }

    /// Writes a line in pieces that cannot block. A `kill -9` between the receipt and the last `write` loses the event,
    /// so all else is done before the receipt.
    fn write(&mut self, value: &impl Serialize, event: Option<&Event>) -> Result {
        let mut line = serde_json::to_vec(value).map_err(Failure::runtime)?;
        line.push(b'\n');
        for piece in line.chunks(libc::PIPE_BUF) {
            self.wait_for_room()?;
            event.filter(|_| piece.ends_with(b"\n")).into_iter().for_each(|event| self.receipts.sign(event));
            self.out.write_now(piece)?;
        }
        Ok(())
    }

    /// A strategy that has stopped reading must not keep a signal from logging the sessions out.
    fn wait_for_room(&self) -> Result {
        loop {
            let was_interrupted = self.interrupted.is_set();
            if has_room_soon() {
                return Ok(());
            } else if was_interrupted {
                return Err(Failure::runtime("standard output is not being read"));
            }
        }
    }
}

/// Here a closed pipe is a failure, since the strategy has gone.
fn cause_of(failure: Failure) -> String {
    match failure {
        Failure::Runtime(cause) | Failure::Input(cause) => cause,
        Failure::ClosedPipe => "standard output has been closed".to_owned(),
    }
}

/// An operator's command that fails is news for the operator as well as for the strategy.
fn logged<T>(outcome: Result<T, boltline::Error>) -> Result<T, String> {
    outcome.inspect_err(|error| log("error", error)).map_err(|error| error.to_string())
}

fn unknown(instrument: InstrumentId) -> String {
    format!("`instrument`: {instrument} is not in the masters, or is in two segments")
}
