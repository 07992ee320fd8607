//! Outages, restarts and several strategies, for a [`Desk`].

use std::fs;
use std::path::PathBuf;

use boltline_sim::Throttle;

use super::*;

/// The second session, `s2`.
pub const SESSION_2: u32 = SESSION + 10;

/// A session that may send this many messages in a window that no test outlasts.
pub fn session_with_slots(id: u32, messages: u32) -> SessionSpec {
    SessionSpec::new(id).throttle(Throttle::new(messages, 600_000))
}

impl Setup {
    pub fn two_sessions(self) -> Self {
        self.session(SessionSpec::new(SESSION)).session(SessionSpec::new(SESSION_2))
    }

    /// Strategies named `a` and `b`.
    pub fn two_strategies(self) -> Self {
        self.toml(r#"strategy = [{ name = "a" }, { name = "b" }]"#)
    }
}

impl<Venue> Desk<Venue> {
    /// The session of this name.
    pub fn named(&self, name: &str) -> SessionHandle {
        self.session(name).unwrap()
    }

    /// Stops the engine, starts it again and waits until it is ready.
    pub fn start_again(&mut self) {
        self.stop();
        self.start();
    }

    /// Sets a mode as `boltline ctl` does, which can lift what a strategy cannot.
    #[track_caller]
    pub fn operator_sets(&self, strategy: Option<&str>, mode: Mode) {
        boltline::operator::Operator::of_config(self.config_path()).unwrap().set_mode(strategy, mode).unwrap();
    }

    /// Replaces text in the configuration file.
    #[track_caller]
    pub fn edit_config(&self, old: &str, new: &str) {
        let text = fs::read_to_string(self.config_path()).unwrap();
        assert!(text.contains(old), "no {old} in:\n{text}");
        fs::write(self.config_path(), text.replace(old, new)).unwrap();
    }

    pub fn loaded_config(&self) -> Config {
        Config::load(self.config_path()).unwrap()
    }

    /// Today's journal of `s1`.
    /// All that the journal of `s1` says of operators and limits.
    pub fn notes(&self) -> String {
        let mut reader = journal::Reader::open(self.journal_file()).unwrap();
        let text = |entry: journal::Entry| match entry.kind() {
            journal::EntryKind::Note { text, .. } => text.clone(),
            _ => String::new(),
        };
        std::iter::from_fn(|| reader.read().unwrap()).map(text).collect()
    }

    pub fn journal_file(&self) -> PathBuf {
        self.folder.path().join(format!("state/{}/s1.journal", today()))
    }

    /// Waits for the first event that has all of `fields`.
    #[track_caller]
    pub fn sees(&mut self, fields: Value) -> Value {
        self.wait_until(&fields.to_string(), |desk| !desk.matching(&fields).is_empty());
        self.matching(&fields)[0].clone()
    }

    /// The events so far that have all of `fields`.
    pub fn matching(&self, fields: &Value) -> Vec<&Value> {
        let fields = fields.as_object().unwrap();
        self.events.iter().filter(|event| fields.iter().all(|(key, value)| event[key] == *value)).collect()
    }

    /// Has a strategy place an order, and gives its first event other than `received`.
    #[track_caller]
    pub fn answer_to(&mut self, strategy: usize, order: Order) -> Value {
        let fields = json!({"id": order.id(), "strategy": strategy});
        let before = self.matching(&fields).len();
        let answer = |desk: &Self| {
            desk.matching(&fields).into_iter().skip(before).find(|event| event["event"] != "received").cloned()
        };
        self.routers[strategy].place(order).unwrap();
        self.wait_until("the order's answer", |desk| answer(desk).is_some());
        answer(self).unwrap()
    }

    /// Has a strategy place an order that must be accepted, and gives its OrderID.
    #[track_caller]
    pub fn books(&mut self, strategy: usize, order: Order) -> u64 {
        let answer = self.answer_to(strategy, order);
        assert_eq!(answer["event"], "accepted", "{answer}");
        answer["order_id"].as_str().unwrap().parse().unwrap()
    }

    /// Has a strategy place an order that must be refused for this reason.
    #[track_caller]
    pub fn is_refused(&mut self, strategy: usize, order: Order, reason: &str) -> Value {
        let answer = self.answer_to(strategy, order);
        assert!(answer["event"] == "refused" && answer["reason"] == reason, "not refused with {reason}: {answer}");
        answer
    }

    /// The ids of a strategy's open orders and quotes.
    pub fn open_ids(&mut self, strategy: usize) -> Vec<u64> {
        self.routers[strategy].status().unwrap().open_orders().iter().map(|order| order.id).collect()
    }
}

impl Desk {
    /// Drops a session's connection, and lets no session connect until [`let_in`](Self::let_in).
    pub fn shut_out(&mut self, session: u32) {
        let downs = json!({"event": "down", "reason": "closed"});
        let before = self.matching(&downs).len();
        self.act("gateway connection1 down");
        self.act("gateway connection2 down");
        self.act(&format!("drop {session}"));
        self.wait_until("the session to be down", |desk| desk.matching(&downs).len() > before);
    }

    /// Waits until the session that was shut out is ready again.
    pub fn let_in(&mut self) {
        let before = self.all("ready").len();
        self.act("gateway connection1 up");
        self.act("gateway connection2 up");
        self.wait_for_nth("ready", before + self.routers.len());
    }

    /// Drops the first session's connection, and waits until it is ready again.
    pub fn bounce(&mut self) {
        let before = self.all("ready").len();
        self.act(&format!("drop {SESSION}"));
        self.wait_for_nth("ready", before + self.routers.len());
    }

    /// Has the strategy trade all of a new order.
    #[track_caller]
    pub fn trades(&mut self, strategy: usize, order: Order) {
        let order_id = self.books(strategy, order);
        self.act(&format!("fill {order_id}"));
        self.sees(json!({"event": "trade_confirmed", "id": order.id(), "strategy": strategy}));
    }

    /// The OrderID of the first session's one open order, once it has one.
    pub fn only_order(&mut self) -> u64 {
        self.wait_at_exchange("one open order", |exchange| exchange.open_orders(SESSION).len() == 1);
        self.venue.inspect(|exchange| exchange.open_orders(SESSION)[0].order_id)
    }
}
