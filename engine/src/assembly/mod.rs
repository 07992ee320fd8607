//! Builds an engine's parts from its configuration and its journals, and joins them with rings. It starts no thread.

mod earlier;

use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::{Opened, Previous, Writer};
use boltline_rings::ring;
use earlier::{Earlier, Journal};

use crate::config::Config;
use crate::control::{Control, Site};
use crate::ends::{Ends, EventReader, Queue, Routing};
use crate::event::Alarm;
use crate::ledger::Claims;
use crate::log::Notice;
use crate::market_data::MarketData;
use crate::session::{Past, Resume, Session};
use crate::table::Stock;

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
    /// `None` if there is no feed.
    pub market: Option<MarketData>,
}

impl Assembly {
    /// `one_thread` is the strategy whose thread will drive the sessions, if they are to have none of their own.
    pub fn new(
        mut config: Config,
        site: Arc<dyn Site>,
        run: u32,
        now_ns: u64,
        one_thread: Option<usize>,
    ) -> Result<Self, Error> {
        let (mut earlier, known_warnings) = (Earlier::replay(&config, &*site, now_ns)?, config.warnings.clone());
        earlier.settle(&mut config, &*site, now_ns)?;
        let control = Control::new(config, site.clone(), one_thread)?;
        let (config, shared, run) = (control.config(), control.shared(), earlier.next_run(run));
        config
            .warnings
            .iter()
            .filter(|it| !known_warnings.contains(it))
            .for_each(|it| shared.log(Notice::warning("configuration", it)));
        earlier.restore_modes(&control);
        earlier.restore_risk(&shared.rules(), now_ns);
        if earlier.has_lost_a_session() {
            control.raise(Alarm::JournalMissing);
        }
        let opening = earlier.opening().map_or_else(|| shared.rules().opening_record(), <[u8]>::to_vec);
        let mut ends: Vec<Ends> = config.strategies.iter().map(|_| Ends::new(now_ns)).collect();
        let (mut sessions, mut writers) = (Vec::new(), Vec::new());
        for (index, (journal, shared_session)) in earlier.journals.into_iter().zip(&shared.sessions).enumerate() {
            let is_missing = journal.is_missing();
            let Journal { replay, ledger, opened, .. } = journal;
            let Opened { appender, mut writer, cursors, previous, torn_bytes, delivered, .. } = opened;
            let (queues, commands): (Vec<_>, _) = ends.iter().map(|_| ring(command_slots(config))).unzip();
            let (events, rings): (_, Vec<_>) =
                ends.iter().map(|_| ring((config.capacity.events as usize).max(LEAST_EVENTS))).unzip();
            let resume = Resume {
                config,
                index,
                shared: shared.clone(),
                appender,
                cursors: cursors.clone(),
                previous,
                torn_bytes,
                delivered,
                is_missing,
                opening: Some(&opening[..])
                    .filter(|&it| !config.is_logon_only && replay.found.opening.whole() != Some(it)),
                run,
                now_ns,
                commands,
                events,
            };
            let (session, earlier) = resume.begin(replay, ledger)?;
            if previous == Previous::TailLost || is_missing {
                // The events' numbers have leapt, and a second power cut must not take that back.
                writer.step().and_then(|_| writer.sync()).ok();
            }
            for (strategy, ((ends, queue), ring)) in ends.iter_mut().zip(queues).zip(rings).enumerate() {
                ends.queues.push(Queue::new(queue));
                ends.readers.push(EventReader::new(
                    ring,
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
        control.list_journals(config.day(now_ns));
        if sessions.len() > 1 {
            for (strategy, ends) in ends.iter_mut().enumerate() {
                let pasts: Vec<Past> = sessions.iter().map(|session| session.past(strategy as u8)).collect();
                ends.routing = Some(Routing::new(config, strategy as u8, pasts.iter()));
            }
        }
        // The counters are whole before any session can check an order against them.
        sessions.iter_mut().for_each(Session::catch_up);
        sessions.iter_mut().for_each(Session::publish);
        let market = (!config.feeds.is_empty()).then(|| {
            let join = |session: &mut Session| {
                let (claims, heard) = ring(config.capacity.order_slots().next_power_of_two());
                session.claim_orders_to(Claims::new(claims, shared.feed.bell.clone()));
                heard
            };
            MarketData::new(config, shared.clone(), sessions.iter_mut().map(join).collect(), now_ns)
        });
        Ok(Self { control, sessions, ends, writers, market })
    }

    /// The means to make the next piece of each table that grows.
    pub fn stocks(&self) -> Vec<Stock> {
        let routes = self.ends.iter().filter_map(|ends| ends.routing.as_ref()).flat_map(Routing::stocks);
        self.sessions.iter().flat_map(Session::stocks).chain(routes).collect()
    }
}
