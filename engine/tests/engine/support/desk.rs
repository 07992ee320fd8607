//! An engine with its strategies, the venue that it trades on, and every event so far.

use std::collections::BTreeMap;
use std::fs;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use boltline_sim::{Exchange, Simulator};
use tempfile::TempDir;

use super::*;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

/// It dereferences to the first strategy's [`Router`]. Give each strategy its own ids, since stories go by id alone.
pub struct Desk<Venue = Simulator> {
    /// In the configuration's order. Inline, there is only the first.
    pub routers: Vec<Router>,
    pub engine: Option<Engine>,
    /// Every strategy's events as JSON, across restarts, each with the strategy's place under `strategy`.
    pub events: Vec<Value>,
    /// The same events as the library gives them.
    pub typed: Vec<Event>,
    pub venue: Venue,
    pub folder: TempDir,
    runtime: Runtime,
}

impl<Venue> Desk<Venue> {
    pub(super) fn new(venue: Venue, folder: TempDir, runtime: Runtime) -> Self {
        Self { routers: Vec::new(), engine: None, events: Vec::new(), typed: Vec::new(), venue, folder, runtime }
    }

    pub(super) fn with_venue<Other>(self, venue: Other) -> Desk<Other> {
        Desk::new(venue, self.folder, self.runtime)
    }

    pub fn config_path(&self) -> PathBuf {
        self.folder.path().join("boltline.toml")
    }

    /// The names in the configuration's `[[session]]` or `[[strategy]]` tables.
    fn names(&self, tables: &str) -> Vec<String> {
        let config: toml::Table = fs::read_to_string(self.config_path()).unwrap().parse().unwrap();
        let tables = config.get(tables).and_then(toml::Value::as_array).into_iter().flatten();
        tables.map(|table| table["name"].as_str().unwrap().into()).collect()
    }

    pub fn profile(&self, name: &str) -> ProfileHandle {
        self.loaded_config().profile(name).unwrap()
    }

    /// Starts the engine on the folder, and does not wait for it.
    pub fn launch(&mut self) -> Result<(), Error> {
        let config = Config::load(self.config_path())?;
        if self.runtime == Runtime::Inline {
            self.routers.push(Router::inline(config)?);
            return Ok(());
        }
        let engine = Engine::start(config)?;
        let names = Some(self.names("strategy")).filter(|names| !names.is_empty()).unwrap_or(vec!["main".into()]);
        self.routers = names.iter().map(|name| engine.router(name)).collect::<Result<_, _>>()?;
        self.engine = Some(engine);
        Ok(())
    }

    /// Starts the engine, and waits until every session has told every strategy that it is ready.
    pub fn start(&mut self) {
        let before = self.all("ready").len();
        self.launch().unwrap();
        self.wait_for_nth("ready", before + self.names("session").len() * self.routers.len());
    }

    /// Logs out, reads the last events and releases the folder. It can then be started again.
    pub fn stop(&mut self) {
        self.engine = None;
        self.routers.iter_mut().for_each(Router::stop);
        self.read_events();
        self.routers.clear();
    }

    fn note(&mut self, strategy: usize, event: Event) {
        let mut json = json_of(&event);
        json["strategy"] = strategy.into();
        self.events.push(json);
        self.typed.push(event);
    }

    fn read_events(&mut self) {
        for strategy in 0..self.routers.len() {
            while let Some(event) = self.routers[strategy].poll() {
                self.note(strategy, event);
            }
        }
    }

    /// Reads events, which also drives an inline engine, until `holds`.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let started = Instant::now();
        self.read_events();
        while !holds(self) {
            assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}, after:\n{}", self.last_events());
            if let Some(event) = self.routers[0].wait(Duration::from_millis(2)) {
                self.note(0, event);
            }
            self.read_events();
        }
    }

    fn last_events(&self) -> String {
        self.events[self.events.len().saturating_sub(30)..].iter().map(|event| format!("{event}\n")).collect()
    }

    /// The events of this name so far.
    pub fn all(&self, name: &str) -> Vec<&Value> {
        self.events.iter().filter(|event| event["event"] == name).collect()
    }

    /// Waits for the `nth` event of this name, counting from 1.
    #[track_caller]
    pub fn wait_for_nth(&mut self, name: &str, nth: usize) -> Value {
        self.wait_until(&format!("{name} number {nth}"), |desk| desk.all(name).len() >= nth);
        self.all(name)[nth - 1].clone()
    }

    /// Waits for the first event of this name that carries `id`.
    #[track_caller]
    pub fn wait_for(&mut self, id: u64, name: &str) -> Value {
        let find = |desk: &Self| desk.all(name).into_iter().find(|event| event["id"] == id).cloned();
        self.wait_until(&format!("{name} for {id}"), |desk| find(desk).is_some());
        find(self).unwrap()
    }

    /// The events of `id` so far, as their names with the `reason` or `cause` if there is one: `cancelled:ioc`.
    /// `trade_confirmed` is left out, since it comes on a stream of its own at any time. So is `received`, which says
    /// nothing of the order's fate.
    pub fn story(&self, id: u64) -> Vec<String> {
        let is_told = |event: &&Value| event["event"] != "trade_confirmed" && event["event"] != "received";
        let events = self.events.iter().filter(|event| event["id"] == id).filter(is_told);
        let words = |event: &Value| ["event", "reason", "cause"].map(|key| event[key].as_str().map(String::from));
        events.map(|event| words(event).into_iter().flatten().collect::<Vec<_>>().join(":")).collect()
    }

    /// Waits until the story of `id` is as long as `expected`, or departs from it, and compares them.
    #[track_caller]
    pub fn expect(&mut self, id: u64, expected: &[&str]) {
        self.wait_until(&format!("the story of {id} to be {expected:?}"), |desk| {
            let story = desk.story(id);
            story.len() >= expected.len() || story != expected[..story.len()]
        });
        assert_eq!(self.story(id), expected, "the story of {id}, after:\n{}", self.last_events());
    }

    /// Places an order, waits until it is accepted, and gives its OrderID.
    #[track_caller]
    pub fn rests(&mut self, order: Order) -> u64 {
        self.place(order).unwrap();
        self.wait_until("the order's answer", |desk| desk.story(order.id()).iter().any(|it| it == "accepted"));
        self.wait_for(order.id(), "accepted")["order_id"].as_str().unwrap().parse().unwrap()
    }

    /// Sends a request that is to be refused, and gives the `refused` event.
    #[track_caller]
    pub fn refusal(&mut self, send: impl FnOnce(&mut Router) -> Result<(), SendError>) -> Value {
        let before = self.all("refused").len();
        send(self).unwrap();
        self.wait_for_nth("refused", before + 1)
    }

    /// The first strategy's position, as the engine has it now.
    pub fn position(&mut self, instrument: InstrumentId) -> i64 {
        self.status().unwrap().strategy_position(instrument).get()
    }

    /// Checks that no order was accepted twice, ended twice, or had a fill before the one or after the other.
    #[track_caller]
    pub fn check_stories(&self) {
        let mut seen = BTreeMap::<_, (bool, bool)>::new();
        for event in &self.events {
            let (accepted, ended) = seen.entry((event["strategy"].as_u64(), event["id"].as_u64())).or_default();
            let (is_in_turn, ends) = match event["event"].as_str().unwrap() {
                "accepted" => (!std::mem::replace(accepted, true), false),
                "fill" => (*accepted, event["leaves"] == 0),
                "replaced" => (*accepted, false),
                "cancelled" => (true, true),
                "rejected" if event["cmd"] == "new" => (true, true),
                _ => continue,
            };
            assert!(is_in_turn && !*ended, "out of turn: {event}, after:\n{}", self.last_events());
            *ended = ends;
        }
    }
}

/// The OrderIDs apart: each open order's instrument, side and open quantity, and then the positions.
type Books = (Vec<(InstrumentId, i64, Qty)>, BTreeMap<InstrumentId, Qty>);

impl Desk {
    /// Has the simulator do something, in the words of its manual page.
    #[track_caller]
    pub fn act(&self, words: &str) {
        self.venue.act(words.parse().unwrap()).unwrap();
    }

    /// Reads events until the exchange is in this state.
    #[track_caller]
    pub fn wait_at_exchange(&mut self, what: &str, holds: impl Fn(&Exchange) -> bool) {
        self.wait_until(what, |desk| desk.venue.inspect(&holds));
    }

    fn our_books(&mut self) -> Books {
        let statuses: Vec<_> = self.routers.iter_mut().map(|router| router.status().unwrap()).collect();
        let orders = statuses.iter().flat_map(Status::open_orders);
        let mut orders: Vec<_> = orders.map(|order| (order.instrument, order.side.sign(), order.leaves)).collect();
        orders.sort();
        (orders, statuses[0].firm_positions().iter().copied().collect())
    }

    fn their_books(exchange: &Exchange) -> Books {
        let sessions = exchange.session_ids();
        let orders = sessions.iter().flat_map(|&id| [exchange.open_orders(id), exchange.open_quotes(id)]).flatten();
        let mut orders: Vec<_> = orders.map(|order| (order.instrument, order.side.sign(), order.leaves_qty)).collect();
        orders.sort();
        let traded = sessions.iter().flat_map(|&id| exchange.positions(id).into_keys());
        (orders, traded.map(|id| (id, exchange.position(id))).filter(|(_, qty)| *qty != Qty::ZERO).collect())
    }

    /// Checks the engine's promises: its orders and positions come to equal the simulator's, the simulator saw no
    /// violation of the manual, and every story is in order.
    #[track_caller]
    pub fn check(&mut self) {
        let started = Instant::now();
        let (mut ours, mut theirs) = Default::default();
        self.wait_until("the books to agree", |desk| {
            (ours, theirs) = (desk.our_books(), desk.venue.inspect(Self::their_books));
            ours == theirs || started.elapsed() > PATIENCE / 2
        });
        self.read_events();
        assert_eq!(self.venue.inspect(|exchange| exchange.violations().to_vec()), []);
        assert_eq!(ours, theirs, "our books and the exchange's, after:\n{}", self.last_events());
        self.check_stories();
    }
}

impl<Venue> Deref for Desk<Venue> {
    type Target = Router;

    fn deref(&self) -> &Router {
        &self.routers[0]
    }
}

impl<Venue> DerefMut for Desk<Venue> {
    fn deref_mut(&mut self) -> &mut Router {
        &mut self.routers[0]
    }
}
