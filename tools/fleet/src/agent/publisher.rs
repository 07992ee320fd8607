//! Copies events to the server, once each.
//!
//! Each day's file has a subject of its own. The last line on that subject says how far the file has been published, so
//! the agent keeps no count that a crash could leave wrong, and relies on no window in which duplicates are dropped.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use boltline::journal::Folder;
use boltline::{Date, today};
use boltline_base::{Error, back_off_ns};

use super::Site;
use super::nse::{self, Positions};
use super::source::{self, Batch, Origin, Source};
use crate::broker::{Broker, Stream};
use crate::config::DAY;

const PATIENCE: Duration = Duration::from_secs(10);
/// The pause once every file has been read to its end.
const PAUSE: Duration = Duration::from_millis(100);
/// How often to look for new files.
const SCAN: Duration = Duration::from_secs(1);

pub(super) struct Publisher<'a> {
    site: &'a Site,
    /// By the end of their subjects.
    feeds: BTreeMap<String, Feed>,
    nse: Option<Positions>,
    failures: u64,
}

/// One file, on its way to one subject.
struct Feed {
    origin: Origin,
    source: Option<Box<dyn Source>>,
    /// The place of the subject's last event, and what the source has given since.
    place: Option<String>,
    batch: Batch,
    /// The number of the subject's last message, unless that has to be asked.
    seq: Option<u64>,
    problem: Option<Error>,
}

impl<'a> Publisher<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self { site, feeds: BTreeMap::new(), nse: site.drop_copy.as_deref().map(Positions::new), failures: 0 }
    }

    pub fn run(mut self, should_stop: &dyn Fn() -> bool) {
        let mut next_try = Instant::now();
        while !should_stop() {
            if Instant::now() < next_try || !self.site.is_admitted.load(Relaxed) {
                thread::sleep(PAUSE);
            } else if let Err(why) = self.serve(should_stop) {
                self.count_nse_positions();
                let mut progress = self.site.progress();
                (progress.caught_up, progress.problems) = (false, vec![format!("events are waiting: {why}")]);
                next_try = Instant::now() + Duration::from_nanos(back_off_ns(self.failures));
                self.failures += 1;
            }
        }
    }

    /// For the life of one connection.
    fn serve(&mut self, should_stop: &dyn Fn() -> bool) -> Result<(), Error> {
        let mut broker = Broker::connect(&self.site.config, PATIENCE)?;
        self.feeds.values_mut().for_each(|feed| feed.seq = None);
        let mut next_scan = Instant::now();
        while !should_stop() && !broker.is_broken() {
            if Instant::now() >= next_scan {
                self.scan(broker.provide(Stream::Events)?)?;
                next_scan = Instant::now() + SCAN;
            }
            let (mut is_idle, mut problems) = (true, Vec::new());
            for (key, feed) in &mut self.feeds {
                if feed.problem.is_none() {
                    match feed.step(&broker, key, self.site) {
                        Ok(is_at_end) => is_idle &= is_at_end,
                        Err(why) if broker.is_broken() => return Err(why),
                        // It is tried again after the next scan, and holds up no other file.
                        Err(why) => feed.problem = Some(why),
                    }
                }
                problems.extend(feed.problem.as_ref().map(|why| format!("the events of {key} are waiting: {why}")));
            }
            problems.extend(self.count_nse_positions());
            let mut progress = self.site.progress();
            (progress.caught_up, progress.problems, self.failures) = (is_idle && problems.is_empty(), problems, 0);
            drop(progress);
            if is_idle {
                broker.pause(PAUSE);
            }
        }
        Ok(())
    }

    fn scan(&mut self, kept_for: Duration) -> Result<(), Error> {
        let (first_day, host) = (first_day(today(), kept_for)?, &self.site.keys.host);
        let folder = Folder::new(self.site.engine.state_dir());
        let mut origins = Vec::new();
        for day in folder.days()?.into_iter().filter(|day| *day >= first_day) {
            for session in folder.sessions(day)?.into_iter().filter(|name| source::is_token(name)) {
                origins.push((format!("{host}.{day}.bse.{session}"), Origin::Journal(folder.journal(day, &session))));
            }
        }
        if let Some(state_dir) = &self.site.drop_copy {
            for day in nse::days(state_dir)?.into_iter().filter(|day| *day >= first_day) {
                origins.push((format!("{host}.{day}.nse.trades"), Origin::DropCopy(state_dir.clone(), day)));
            }
        }
        let mut known = std::mem::take(&mut self.feeds);
        for (key, origin) in origins {
            let new = || Feed { origin, source: None, place: None, batch: Batch::default(), seq: None, problem: None };
            let feed = known.remove(&key).unwrap_or_else(new);
            self.feeds.insert(key, Feed { problem: None, ..feed });
        }
        Ok(())
    }

    /// Returns what is wrong, if anything is.
    fn count_nse_positions(&mut self) -> Option<String> {
        match self.nse.as_mut()?.update() {
            Ok(changed) => changed.into_iter().for_each(|now| self.site.progress().nse_positions = now),
            Err(why) => return Some(format!("the drop copy's positions are out of date: {why}")),
        }
        None
    }
}

impl Feed {
    /// Publishes at most one message. Returns whether the file had no more.
    fn step(&mut self, broker: &Broker, key: &str, site: &Site) -> Result<bool, Error> {
        let seq = match self.seq {
            Some(seq) => seq,
            None => self.find_place(broker, key, site)?,
        };
        let source = match self.source.take().filter(|source| !source.is_replaced() || self.batch.count > 0) {
            Some(source) => self.source.insert(source),
            None => self.source.insert(self.origin.open(&site.keys.host, self.place.as_deref())?),
        };
        // A batch that may have been sent stays as it is, so that its last place tells whether it arrived.
        let is_at_end = if self.batch.count == 0 { source.fill(&mut self.batch) } else { Ok(false) };
        if self.batch.count > 0 {
            source.sync()?;
            self.seq = None;
            self.seq = broker.append(Stream::Events, key, seq, self.batch.lines.clone())?;
            self.seq.ok_or_else(|| Error::runtime("another write to their subject came first"))?;
            self.count_as_published(site);
        }
        is_at_end
    }

    /// Asks the server how far it has got, and returns the number of that message.
    fn find_place(&mut self, broker: &Broker, key: &str, site: &Site) -> Result<u64, Error> {
        let last = broker.last(Stream::Events, key)?;
        let place = last.as_ref().map(|message| source::last_place(key, &message.value)).transpose()?;
        if self.batch.count > 0 && place.as_ref() == Some(&self.batch.place) {
            self.count_as_published(site);
        } else if place != self.place {
            (self.source, self.batch, self.place) = (None, Batch::default(), place);
        }
        Ok(*self.seq.insert(last.map_or(0, |message| message.seq)))
    }

    fn count_as_published(&mut self, site: &Site) {
        let batch = std::mem::take(&mut self.batch);
        site.published.fetch_add(batch.count, Relaxed);
        self.place = Some(batch.place);
    }
}

/// The first day of which nothing can have expired. An empty subject of that day or a later one has never been written.
fn first_day(today: Date, kept_for: Duration) -> Result<Date, Error> {
    match kept_for {
        Duration::ZERO => Ok(Date::MIN),
        _ if kept_for < 2 * DAY => Err(Error::runtime("the stream of events must keep them for two days or more")),
        _ => Ok(today.saturating_sub(kept_for - DAY)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_is_left_alone_once_its_messages_may_have_expired() {
        let today = Date::constant(2026, 3, 2);
        assert_eq!(first_day(today, 7 * DAY).unwrap(), Date::constant(2026, 2, 24));
        assert_eq!(first_day(today, 3 * DAY - DAY / 2).unwrap(), Date::constant(2026, 3, 1));
        assert_eq!(first_day(today, Duration::ZERO).unwrap(), Date::MIN);
        assert!(first_day(today, DAY).is_err());
    }
}
