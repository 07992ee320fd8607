//! A router whose engine is in another process.

use std::path::Path;
use std::sync::Arc;

use boltline_base::Error;

use super::{EventReader, FeedAccess, Router};
use crate::attach::{Line, Link};
use crate::config::Config;
use crate::control::Control;
use crate::event::Event;
use crate::os::Parker;
use crate::risk::Rules;

impl Router {
    /// Attaches to the engine that is running on a configuration's state folder, in any process of the same user. The
    /// strategy's table must have `attach = true`. No password or master file is read.
    ///
    /// If this process dies, or does not poll within `lease_ms`, the strategy's quotes and non-persistent orders are
    /// cancelled. Its next process goes on after the last event that was finished with, which an event is once the next
    /// has been asked for or the router dropped. Each session that is ready then says `Ready` again.
    ///
    /// Fails if no such engine is running, or if another process is attached as this strategy and is still polling.
    ///
    /// ```no_run
    /// let mut router = boltline::Router::attach("boltline.toml", "maker")?;
    /// while !router.is_closed() {
    ///     if let Some(event) = router.wait(std::time::Duration::from_secs(1)) {
    ///         println!("{:?}", event.kind());
    ///     }
    /// }
    /// # Ok::<(), boltline::Error>(())
    /// ```
    pub fn attach(config_file: impl AsRef<Path>, strategy: &str) -> Result<Self, Error> {
        let (mut config, name) = (Config::load_outline(config_file.as_ref())?, strategy);
        let strategy = config.strategy_index(name)?;
        if !config.strategies[strategy].attach {
            let remedy = "give its `[[strategy]]` table `attach = true`, and restart the engine";
            return Err(Error::config(format_args!("strategy {name} runs in the engine's process: {remedy}")));
        }
        let (line, welcome, files) = Line::open(&config, strategy)?;
        let (line, terms) = (Arc::new(line), welcome.terms);
        (config.idle, config.strategies[strategy].lease_ms) = (terms.idle, Some(terms.lease_ms));
        let control = Control::new(config, line.clone(), None)?;
        let (link, mut ends) = Link::new(line.clone(), &control, strategy, &welcome.standings, files)?;
        let parker = Parker::new(control.shared().strategies[strategy].bell.clone()).map_err(Error::runtime)?;
        link.watch(&parker).map_err(Error::runtime)?;
        ends.parker = Some(parker);
        let mut router = Self::new(control, strategy, ends, terms.clock);
        (router.link, router.spin) = (Some(Box::new(link)), terms.spin);
        if terms.has_feed {
            router.join_feed(FeedAccess::Attached(line));
        }
        router.follow_instruments().map(|()| router)
    }

    /// [`poll`](Self::poll), with a link.
    #[inline(never)]
    pub(super) fn poll_afar(&mut self) -> Option<Event> {
        self.acknowledge();
        self.hear();
        let event = self.next_event();
        if event.is_none() {
            self.let_go();
        }
        event
    }

    /// Once the engine has stopped or gone, hangs up as soon as there is nothing left to wait for.
    #[inline]
    pub(super) fn let_go(&mut self) {
        let Some(link) = self.link.as_ref().filter(|_| self.has_ended()) else { return };
        if link.is_cut() || !self.ends.readers.iter().any(EventReader::has_next) {
            link.acknowledge(&self.ends.readers);
            link.line.hang_up();
            self.ends.readers.clear();
        }
    }

    #[inline]
    pub(super) fn acknowledge(&self) {
        self.link.iter().for_each(|link| link.acknowledge(&self.ends.readers));
    }

    #[inline]
    pub(super) fn hear(&mut self) {
        if self.link.as_mut().is_some_and(|link| !link.hear(self.clock.now_ns())) {
            // What has not been handed over is the next process's, and may have gone to it already.
            self.ends.readers.clear();
        }
    }

    pub(super) fn look_at_sessions(&self) {
        self.link.iter().for_each(|link| link.look_at_sessions());
    }

    /// Fetches the engine's instruments if it has reloaded them. Its limits stay with it.
    pub(super) fn follow_instruments(&mut self) -> Result<(), Error> {
        if let Some(instruments) = self.link.as_mut().map_or(Ok(None), |link| link.new_instruments())? {
            self.rules.0 = Arc::new(Rules::unlimited(Arc::new(instruments)));
        }
        Ok(())
    }
}
