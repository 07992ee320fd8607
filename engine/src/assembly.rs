//! Builds an engine's parts from its configuration and its journals, and joins them with rings. It starts no thread.

use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::{Opened, Previous, Writer};
use boltline_rings::ring;

use crate::config::Config;
use crate::control::{Control, Site};
use crate::ends::{Ends, Feed, Queue, Routing};
use crate::ledger::Ledger;
use crate::session::{Past, Replay, Resume, Session};

/// The smallest rings that hold the largest request and the largest event, with room to spare.
const LEAST_COMMANDS: usize = 512;
const LEAST_EVENTS: usize = 1024;

/// The size of a command ring.
pub(crate) fn command_slots(config: &Config) -> usize {
    (config.capacity.commands as usize).max(LEAST_COMMANDS).next_power_of_two()
}

pub(crate) struct Assembly {
    pub control: Control,
    pub sessions: Vec<Session>,
    /// By strategy.
    pub ends: Vec<Ends>,
    /// By session.
    pub writers: Vec<Writer>,
}

impl Assembly {
    /// `one_thread` is the strategy whose thread will drive the sessions, if they are to have none of their own.
    pub fn new(
        config: Config,
        site: Arc<dyn Site>,
        run: u32,
        now_ns: u64,
        one_thread: Option<usize>,
    ) -> Result<Self, Error> {
        let control = Control::new(config, site.clone(), one_thread)?;
        let (config, shared) = (control.config(), control.shared());
        let mut ends: Vec<Ends> = config.strategies.iter().map(|_| Ends::new(now_ns)).collect();
        let (mut sessions, mut writers) = (Vec::new(), Vec::new());
        for (index, shared_session) in shared.sessions.iter().enumerate() {
            let (mut replay, mut ledger) = (Replay::new(config, index), Ledger::new(config, index));
            let Opened { appender, writer, cursors, previous, torn_bytes, delivered, .. } =
                site.open_journal(index, &mut |record| replay.apply(&mut ledger, record))?;
            if previous != Previous::Closed {
                replay.halted().try_for_each(|strategy| control.restore_halt(strategy))?;
            }
            let (queues, commands): (Vec<_>, _) = ends.iter().map(|_| ring(command_slots(config))).unzip();
            let (events, feeds): (_, Vec<_>) =
                ends.iter().map(|_| ring((config.capacity.events as usize).max(LEAST_EVENTS))).unzip();
            let resume = Resume {
                appender,
                cursors: cursors.clone(),
                previous,
                torn_bytes,
                delivered,
                run,
                now_ns,
                commands,
                events,
            };
            let (session, earlier) = replay.finish(ledger, shared.clone(), resume)?;
            for (strategy, ((ends, queue), feed)) in ends.iter_mut().zip(queues).zip(feeds).enumerate() {
                ends.queues.push(Queue::new(queue));
                ends.feeds.push(Feed::new(
                    feed,
                    (shared_session, &shared.strategies[strategy]),
                    (index, strategy),
                    cursors.clone(),
                    earlier[strategy],
                    site.clone(),
                ));
            }
            sessions.push(session);
            writers.push(writer);
        }
        if sessions.len() > 1 {
            for (strategy, ends) in ends.iter_mut().enumerate() {
                let pasts: Vec<Past> = sessions.iter().map(|session| session.past(strategy as u8)).collect();
                ends.routing = Some(Routing::new(config, strategy as u8, pasts.iter()));
            }
        }
        // The counters are whole before any session can check an order against them.
        sessions.iter_mut().for_each(Session::catch_up);
        sessions.iter_mut().for_each(Session::publish);
        Ok(Self { control, sessions, ends, writers })
    }
}
