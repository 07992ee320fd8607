//! The client's side of both gateways, with no socket and no clock: lines in, lines out, and when to connect again.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::time::{Duration, Instant};

use boltline_base::back_off_ns;
use zeroize::Zeroizing;

use crate::assumed;
use crate::event::{Event, Gateway, Subscription};
use crate::framer::{Framer, MAX_LINE_BYTES};
use crate::ids::Key;
use crate::message::Message;

/// A gateway answers a bad key by closing, so only a connection that has lasted resets the back-off.
const STEADY: Duration = Duration::from_secs(5);

#[derive(Default)]
struct Link {
    /// When it connected and when it last sent, while it is up.
    up: Option<(Instant, Instant)>,
    failures: u64,
    framer: Framer,
    outbox: Zeroizing<String>,
}

pub(crate) struct Links {
    user_id: i64,
    session_key: Zeroizing<String>,
    keep_alive: Duration,
    /// Whether the broadcast gateway stands in for the order gateway.
    wants_confirmations: bool,
    links: [Link; 2],
    watches: BTreeMap<i64, BTreeSet<Key>>,
    depths: BTreeSet<Key>,
    indices: BTreeSet<i64>,
}

impl Links {
    pub(crate) fn new(user_id: i64, session_key: &str, keep_alive: Duration, wants_confirmations: bool) -> Links {
        Links {
            user_id,
            session_key: session_key.to_owned().into(),
            keep_alive,
            wants_confirmations,
            links: Default::default(),
            watches: BTreeMap::new(),
            depths: BTreeSet::new(),
            indices: BTreeSet::new(),
        }
    }

    pub(crate) fn is_up(&self, gateway: Gateway) -> bool {
        self.links[gateway as usize].up.is_some()
    }

    pub(crate) fn connected(&mut self, gateway: Gateway, now: Instant) {
        let link = &mut self.links[gateway as usize];
        *link = Link { up: Some((now, now)), failures: link.failures, ..Link::default() };
        let flag = if self.is_up(Gateway::Order) || !self.wants_confirmations { "Y" } else { "N" };
        self.request(gateway, "CONNECT", format_args!("TCP||||Y|{flag}"));
        if gateway == Gateway::Order {
            return self.request(Gateway::Broadcast, "RECEIVEORDERGATEWAY", "Y");
        }
        let watches = self.watches.iter().map(|(id, keys)| Subscription::Touchlines(*id, Vec::from_iter(keys.clone())));
        let others = self
            .depths
            .iter()
            .copied()
            .map(Subscription::Depth)
            .chain(self.indices.iter().copied().map(Subscription::Index));
        for subscription in watches.chain(others).collect::<Vec<_>>() {
            self.subscribe(&subscription);
        }
    }

    /// After a lost connection or a failed attempt. Says how long to wait, and whether the outage is news.
    pub(crate) fn disconnected(&mut self, gateway: Gateway, now: Instant) -> (Duration, bool) {
        let link = &mut self.links[gateway as usize];
        let up = link.up.take();
        if up.is_some_and(|(since, _)| now.duration_since(since) >= STEADY) {
            link.failures = 0;
        }
        let earlier = link.failures;
        link.failures += 1;
        if gateway == Gateway::Order && up.is_some() {
            self.request(Gateway::Broadcast, "RECEIVEORDERGATEWAY", "N");
        }
        (Duration::from_nanos(back_off_ns(earlier)), up.is_some() || earlier == 0)
    }

    pub(crate) fn received(&mut self, gateway: Gateway, bytes: &[u8]) -> Vec<Event> {
        let fault = |why: &dyn Display| Event::warning(format_args!("the {gateway} gateway: {why}"));
        let event = |line: Option<String>| match line {
            None => Some(fault(&format_args!("a line of more than {MAX_LINE_BYTES} bytes was skipped"))),
            Some(line) if assumed::is_keep_alive(&line) => None,
            Some(line) => {
                Message::parse(&line).transpose().map(|read| read.map_or_else(|why| fault(&why), Event::Message))
            }
        };
        self.links[gateway as usize].framer.push(bytes).into_iter().filter_map(event).collect()
    }

    /// What is to be written now, which after a quiet spell is a bare line feed.
    pub(crate) fn take_output(&mut self, gateway: Gateway, now: Instant) -> Zeroizing<String> {
        let link = &mut self.links[gateway as usize];
        let Some((_, last_sent)) = &mut link.up else { return Zeroizing::default() };
        if link.outbox.is_empty() && now.duration_since(*last_sent) >= self.keep_alive {
            link.outbox.push('\n');
        }
        if !link.outbox.is_empty() {
            *last_sent = now;
        }
        std::mem::take(&mut link.outbox)
    }

    /// Says whether the line was taken. None is kept for a later connection.
    pub(crate) fn send(&mut self, gateway: Gateway, line: &str) -> bool {
        let is_up = self.is_up(gateway);
        if is_up {
            self.links[gateway as usize].outbox.extend([line, "\n"]);
        }
        is_up
    }

    pub(crate) fn subscribe(&mut self, subscription: &Subscription) {
        match subscription {
            Subscription::Touchlines(id, keys) => {
                let all = self.watches.entry(*id).or_default();
                all.extend(keys);
                // A second OPEN may replace the first, so each has all the keys.
                let all: Vec<String> = all.iter().map(Key::to_string).collect();
                self.request(Gateway::Broadcast, "OPEN", format_args!("{id}|{}", all.join("~")));
            }
            Subscription::Depth(key) => {
                self.depths.insert(*key);
                self.request(Gateway::Broadcast, "OPENMBP", key);
            }
            Subscription::Index(id) => {
                self.indices.insert(*id);
                let all: String = self.indices.iter().map(|id| format!("{id}~")).collect();
                self.request(Gateway::Broadcast, "OPENCONCISEINDEX", all);
            }
        }
    }

    pub(crate) fn unsubscribe(&mut self, subscription: &Subscription) {
        match subscription {
            Subscription::Touchlines(id, _) => {
                self.watches.remove(id);
                self.request(Gateway::Broadcast, "REMOVE", id);
            }
            Subscription::Depth(key) => {
                self.depths.remove(key);
                self.request(Gateway::Broadcast, "CLOSEMBP", key);
            }
            Subscription::Index(id) => drop(self.indices.remove(id)),
        }
    }

    fn request(&mut self, gateway: Gateway, word: &str, rest: impl Display) {
        let line = Zeroizing::new(format!("{word}|{}|{}|{rest}", self.user_id, *self.session_key));
        self.send(gateway, &line);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::Gateway::{Broadcast, Order};
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn links() -> (Links, Instant) {
        (Links::new(41, "KEY", 10 * SECOND, true), Instant::now())
    }

    #[test]
    fn each_request_is_as_its_table_has_it_and_is_repeated_after_an_outage() {
        let ((mut links, now), key) = (links(), |text: &str| text.parse::<Key>().unwrap());
        links.subscribe(&Subscription::Touchlines(7, vec![key("9^1^1"), key("12^1^4")]));
        links.subscribe(&Subscription::Depth(key("9^1^1")));
        links.subscribe(&Subscription::Index(1));
        for _ in 0..2 {
            links.connected(Broadcast, now);
            let lines = "CONNECT|41|KEY|TCP||||Y|N\nOPEN|41|KEY|7|9^1^1~12^1^4\nOPENMBP|41|KEY|\
                9^1^1\nOPENCONCISEINDEX|41|KEY|1~\n";
            assert_eq!(*links.take_output(Broadcast, now), lines);
            links.disconnected(Broadcast, now);
        }
        links.connected(Broadcast, now);
        links.take_output(Broadcast, now);
        links.unsubscribe(&Subscription::Touchlines(7, Vec::new()));
        links.unsubscribe(&Subscription::Depth(key("9^1^1")));
        links.unsubscribe(&Subscription::Index(1));
        assert_eq!(*links.take_output(Broadcast, now), "REMOVE|41|KEY|7\nCLOSEMBP|41|KEY|9^1^1\n");
        links.connected(Broadcast, now);
        assert_eq!(*links.take_output(Broadcast, now), "CONNECT|41|KEY|TCP||||Y|N\n");
    }

    #[test]
    fn confirmations_move_to_the_broadcast_gateway_while_the_order_gateway_is_down() {
        let (mut links, now) = links();
        links.connected(Broadcast, now);
        links.take_output(Broadcast, now);
        links.connected(Order, now);
        assert_eq!(*links.take_output(Order, now), "CONNECT|41|KEY|TCP||||Y|Y\n");
        links.disconnected(Order, now);
        assert_eq!(*links.take_output(Broadcast, now), "RECEIVEORDERGATEWAY|41|KEY|Y\nRECEIVEORDERGATEWAY|41|KEY|N\n");
    }

    #[test]
    fn an_order_is_never_carried_over_to_another_connection() {
        let (mut links, now) = links();
        assert!(!links.send(Order, "early"));
        links.connected(Order, now);
        assert!(links.send(Order, "unwritten"));
        links.disconnected(Order, now);
        links.connected(Order, now);
        assert_eq!(*links.take_output(Order, now), "CONNECT|41|KEY|TCP||||Y|Y\n");
    }

    #[test]
    fn a_quiet_link_sends_a_line_feed() {
        let (mut links, now) = links();
        links.connected(Order, now);
        links.take_output(Order, now);
        assert_eq!(
            [9, 10, 19, 20].map(|at| links.take_output(Order, now + at * SECOND).to_string()),
            ["", "\n", "", "\n"]
        );
    }

    #[test]
    fn the_wait_grows_until_a_connection_lasts() {
        let (mut links, now) = links();
        let waits = [0, 0, 0, 5].map(|lasted| {
            links.connected(Order, now);
            links.disconnected(Order, now + lasted * SECOND).0.as_millis()
        });
        assert_eq!(waits, [200, 400, 800, 200]);
    }

    #[test]
    fn a_bad_line_costs_only_itself() {
        let text = format!("\nDummy 1\r\n62|new\nrubbish\n61|x\n{}\n69|1|5.25|0|\r\n", "9".repeat(MAX_LINE_BYTES));
        let events = links().0.received(Broadcast, text.as_bytes());
        let [
            Event::Warning { .. },
            Event::Warning { text: field },
            Event::Warning { text: long },
            Event::Message(Message::Index(_)),
        ] = &events[..]
        else {
            panic!("{events:?}")
        };
        assert!(field.contains("message 61: field 3 (exchange)") && long.contains("65536 bytes"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None,
            ..ProptestConfig::default() })]

        #[test]
        fn the_events_do_not_depend_on_how_the_bytes_are_split(text in "((75|76|61|69|x)?[|0-9é\r]{0,30}\n){0,6}",
            size in 1..9_usize) {
            let mut split = links().0;
            let pieces: Vec<Event> = text.as_bytes().chunks(size).flat_map(|piece| split.received(Order,
                piece)).collect();
            prop_assert_eq!(format!("{pieces:?}"), format!("{:?}", links().0.received(Order, text.as_bytes())));
        }
    }
}
